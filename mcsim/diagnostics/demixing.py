"""Where a mobile species would gather on a scale that only the mesh sets.

The model has no cost for a gradient of the composition. So wherever the uniform mixture is
unstable, the shortest waves grow as readily as any, and nothing but the mesh stops them.
"""

import math
from collections.abc import Iterator

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.membrane import Membrane
from energy.surface.geometry import edge_lengths
from energy.terms.species import bending_left, is_mobile, susceptibility
from mcsim.measuring.material import material_fields
from mcsim.shapes.resolution import COARSEST

_SOFT = 0.5  # the share of a modulus that is left, below which there is a warning
_ABRUPT = 0.4  # a jump of the fraction across one edge
_KINK = 1.0  # the same jump of the species' curvature, times the edge's length
_PURE = 1e-10  # so near to 0 or 1, a fraction has too few digits left for exact forces
_WHY = "The model has no line tension to give such domains a size"
_WEAKER = "lower inclusion_area, inclusion_c0 or inclusion_coupling"


def compression_left(cell: Cell) -> float:
    """The share of K + μ that is left against a wave of compression, at the softest place."""
    table = cell.pattern.values if cell.pattern else {}
    on_shear = table.get("shear_modulus", 1)
    modulus = np.min(cell.stretch * table.get("stretch_modulus", on_shear) + cell.shear * on_shear)
    modulus *= min(cell.defect_strength, 1) if cell.defects else 1
    coupling = cell.inclusion_coupling / cell.pascal
    return float(1 + coupling * (2 * cell.inclusions - coupling * susceptibility(cell)) / modulus)


def refuse_demixing(cell: Cell) -> None:
    """Refuse a species that demixes on a flat skeleton, which no finer mesh would mend."""
    if cell.inclusions and cell.inclusion_coupling and compression_left(cell) <= 0:
        raise InputError(
            f"With inclusion_coupling {cell.inclusion_coupling:g} µN/m the inclusions take away "
            "all of the skeleton's resistance to compression, so they would demix at the scale of "
            f"the mesh. {_WHY}; weaken the coupling, or lower inclusion_area."
        )


def demixing_warnings(cell: Cell, edge: float) -> Iterator[str]:
    """What is doubtful about a species on a mesh with edges of this length, before any run."""
    if not is_mobile(cell):
        return
    rich = abs(cell.inclusion_c0) * max(cell.inclusions, 1 - cell.inclusions)
    if bending_left(cell) < _SOFT and rich * edge > COARSEST:
        yield (
            f"The inclusions leave only {bending_left(cell):.0%} of the bending modulus, and would "
            f"demix into buds about {4 / rich:.2g} µm across, at the scale of the mesh, whose "
            f"edges are {edge:.2g} µm long. {_WHY}, so the numbers will depend on the mesh; use "
            f"{math.ceil((rich * edge / COARSEST) ** 2):,} times the vertices, or {_WEAKER}."
        )
    if cell.inclusion_coupling and compression_left(cell) < _SOFT:
        yield (
            f"The inclusions leave only {compression_left(cell):.0%} of the skeleton's resistance "
            f"to compression, and may demix at the scale of the mesh. {_WHY}; check the result "
            "on a finer mesh."
        )


def demixed(shape: Membrane) -> str | None:
    """The warning about a shape whose composition jumps from one vertex to the next."""
    if shape.cell is None or not is_mobile(shape.cell):
        return None
    fractions = material_fields(shape)["composition"]
    jumps = np.ptp(fractions[shape.surface.topology.edges], axis=1)
    kinks = jumps * abs(shape.cell.inclusion_c0) * edge_lengths(shape.surface)
    pure = fractions.min() < _PURE * shape.cell.inclusions or fractions.max() > 1 - _PURE
    if (jump := float(jumps.max())) < _ABRUPT and kinks.max() < _KINK and not pure:
        return None
    return (
        f"The inclusions have demixed at the scale of the mesh: their fraction jumps by {jump:.2g} "
        f"across one edge. {_WHY}, so the numbers depend on the mesh; use more vertices, or "
        f"{_WEAKER}."
    )
