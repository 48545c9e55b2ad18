"""Cells of different sizes that have the same shapes and energies."""

from dataclasses import replace
from typing import Any

from energy.cell import PARAMETERS, Cell
from energy.terms.own import Rescaled
from energy.units.quantities import UNITS

# Similar cells differ in their last bits, which annealing would amplify into other minima. So
# their parameters keep this many digits.
_DIGITS = 12


def similar_cell(cell: Cell, scale: float) -> Cell:
    """The cell whose shapes are `scale` times smaller, and have the same energies."""
    values: dict[str, Any] = {}
    for name, parameter in PARAMETERS.items():
        if (power := UNITS[parameter.unit].length) and (value := getattr(cell, name)) is not None:
            values[name] = value / scale**power if power > 0 else value * scale**-power
    # Only Δa₀/D enters the energy, so every similar cell is given the usual D.
    thinning = Cell.leaflet_distance / cell.leaflet_distance
    values |= {"da0": cell.da0 * scale * thinning, "leaflet_distance": Cell.leaflet_distance}
    values = {name: value and float(f"{value:.{_DIGITS}g}") for name, value in values.items()}
    if scale != 1:
        values["pattern"] = cell.pattern and cell.pattern.shrunk(scale)
        values["terms"] = [t if t.site == "law" else Rescaled(t, cell, scale) for t in cell.terms]
    return replace(cell, **values, check_units=False)
