"""When a neck counts as closed."""

import numpy as np

from energy.surface.geometry import angle_deficits, vertex_areas
from energy.surface.topology import Surface

CLOSED_NECK = 1e-3  # its radius over the cell's; for a red cell, about the bilayer's thickness


def closed_necks(surface: Surface, radius: float) -> np.ndarray:
    """Which vertices lie on a saddle that is so tight, on a cell of this radius."""
    return angle_deficits(surface) < -vertex_areas(surface) / (CLOSED_NECK * radius) ** 2
