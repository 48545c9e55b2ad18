"""Cells that a mesh cannot stand for."""

from energy.cell import Cell
from energy.errors import InputError
from mcsim.diagnostics.demixing import refuse_demixing


def roundest(vertices: int) -> float:
    """The largest reduced volume that a mesh can have."""
    return 1 - 1.5 / vertices


def check_cell(cell: Cell, vertices: int) -> None:
    """Refuse a cell that a mesh of this size cannot stand for."""
    if cell.skeleton != "none" and 0 in (cell.shear, cell.stretch):
        raise InputError(
            "A skeleton with a modulus of zero cannot hold a mesh; for a fluid use skeleton none."
        )
    refuse_demixing(cell)
    if cell.area < 1e-3 or cell.reduced_volume < 0.01:
        raise InputError(
            f"An area of {cell.area:g} µm² with a volume of {cell.volume:g} µm³ is no cell; "
            "check the units."
        )
    if cell.reduced_volume > roundest(vertices):
        raise InputError(
            f"A mesh of {vertices:,} vertices cannot be rounder than a reduced volume of "
            f"{roundest(vertices):.5f}, and the cell has {cell.reduced_volume:.5f}; lower the "
            "volume or use more vertices."
        )
