"""Mesh files carry no units: notice a size that does not look like µm."""

import math

from energy.surface.geometry import area
from energy.surface.topology import Surface

_MICROMETRES_IN = {"metres": 1e6, "centimetres": 1e4, "millimetres": 1e3, "nanometres": 1e-3}
_USUAL_AREA_RATIO = 6.0


def size_warning(surface: Surface, expected_area: float = 140.0) -> str | None:
    """A warning if the area, taken as µm², is too far from the cell's to be in the same units."""
    found = area(surface)
    factor = math.sqrt(expected_area / found)
    if 1 / _USUAL_AREA_RATIO < factor**2 < _USUAL_AREA_RATIO:
        return None
    guess = "other units"
    if 6 < found < 14:
        guess = "units of the cell's radius"
    for unit, size in _MICROMETRES_IN.items():
        if 1 / 3 < factor / size < 3:
            guess = unit
    return (
        f"The mesh's area is {found:.4g} µm² if its lengths are µm, against the cell's "
        f"{expected_area:.4g} µm². If it is in {guess}, --fit-area scales it (by {factor:.4g})."
    )
