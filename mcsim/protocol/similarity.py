"""Every cell is computed at the size of a red cell, so that no result depends on its size.

Dividing all lengths by a scale, and changing the moduli to match, leaves every energy as it is.
A run therefore works on the similar cell of 140 µm², which all steps and thresholds suit, and its
shapes are scaled back when they are reported.
"""

import math
from dataclasses import replace
from typing import Any

from energy.cell import BelievedCell, Cell
from energy.terms.own import Rescaled
from mcsim.protocol.records import Shape

_RED_CELL = Cell()
# Similar cells differ in their last bits, which annealing would amplify into other minima.
_DIGITS = 12


def scale_of(cell: Cell) -> float:
    """The cell's radius over a red cell's."""
    return math.sqrt(cell.area / _RED_CELL.area)


def similar_cell(cell: Cell, scale: float) -> Cell:
    """The cell whose shapes are `scale` times smaller, and have the same energies."""
    thinning = _RED_CELL.leaflet_distance / cell.leaflet_distance
    values = {
        "area": cell.area / scale**2,
        "volume": cell.volume / scale**3,
        "c0": cell.c0 * scale,
        "da0": cell.da0 * scale * thinning,
        "leaflet_distance": _RED_CELL.leaflet_distance,
        "shear_modulus": cell.shear_modulus * scale**2,
        "stretch_modulus": cell.stretch_modulus and cell.stretch_modulus * scale**2,
        "defect_radius": cell.defect_radius / scale,
        "defect_c0": cell.defect_c0 * scale,
        "inclusion_c0": cell.inclusion_c0 * scale,
        "inclusion_area": cell.inclusion_area / scale**2,
        "inclusion_coupling": cell.inclusion_coupling * scale**2,
    }
    rounded: dict[str, Any] = {
        key: value and float(f"{value:.{_DIGITS}g}") for key, value in values.items()
    }
    if scale != 1:
        rounded["pattern"] = cell.pattern and cell.pattern.shrunk(scale)
        rounded["terms"] = [t if t.site == "law" else Rescaled(t, cell, scale) for t in cell.terms]
    return BelievedCell(**vars(cell) | rounded)


def at_true_size(shape: Shape, scale: float) -> Shape:
    """A shape that was found for the similar cell, scaled back to its own."""
    return replace(
        shape,
        surface=shape.surface.moved(scale * shape.surface.positions),
        reference=None if shape.reference is None else scale * shape.reference,
        residual=shape.residual / scale**3,
    )
