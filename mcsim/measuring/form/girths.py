"""A shape's girth along its long axis, which tells pears, dumbbells and tethers from prolates."""

from typing import NamedTuple

import numpy as np

from energy.surface.geometry import area_vectors, vertex_areas
from energy.surface.topology import Floats, Surface

_LEVELS = 100
_THIN = 0.25  # of the greatest girth


class Girths(NamedTuple):
    """The lengths of the cuts at even steps from one end to the other, and the whole length."""

    values: Floats
    length: float

    @property
    def lopsidedness(self) -> float:
        """The RMS change of the girths as the ends are swapped, over the greatest girth."""
        return float(np.sqrt(np.mean((self.values - self.values[::-1]) ** 2)) / self.values.max())

    @property
    def thin_length(self) -> float:
        """The length over which the girth is under a quarter of the greatest."""
        return self.length * float(np.mean(self.values < _THIN * self.values.max()))


def long_axis(surface: Surface) -> Floats | None:
    """The direction in which the area spreads most; None for a shape that is flat and not long."""
    moments, axes = np.linalg.eigh(np.cov(surface.positions.T, aweights=vertex_areas(surface)))
    return axes[:, 2] if moments[2] * moments[0] > moments[1] ** 2 else None


def girths(surface: Surface, axis: Floats) -> Girths:
    low, middle, high = np.sort((surface.positions @ axis)[surface.triangles]).T
    # A triangle's cut is longest through its middle corner, and falls linearly to the other two.
    longest = (
        2 * np.linalg.norm(np.cross(area_vectors(surface), axis), axis=1) / (high - low + 1e-30)
    )
    values = np.zeros(_LEVELS)
    for k, level in enumerate(np.linspace(low.min(), high.max(), _LEVELS + 2)[1:-1]):
        cut = (low < level) & (level < high)
        ends = np.where(level < middle[cut], low[cut], high[cut])
        values[k] = np.sum(longest[cut] * (level - ends) / (middle[cut] - ends))
    return Girths(values, float(high.max() - low.min()))
