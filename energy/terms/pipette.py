"""What a micropipette does to a membrane."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.terms.loads import Solid
from energy.terms.sites import TriangleSite, VertexSite
from energy.terms.term import Term

_AT_THE_MOUTH, _IN_THE_BORE = 0.09, 0.14  # the longest edges, over the radius
_GROWTH = 0.06  # of the edges, with the distance from the mouth


@dataclass(frozen=True)
class Tube(Solid):
    """A pipette along z, with its mouth at z = 0. Its wall ends in a half circle, the lip."""

    radius: float
    lip: float

    def skin(self, cell: Cell) -> float:
        """It is deeper, or a skeleton's vertices would catch on the lip as they slide over it."""
        return (0.005 if cell.skeleton == "none" else 0.02) * self.radius

    def clearance(self, x: Any, y: Any, z: Any) -> Any:
        outward = np.sqrt(x**2 + y**2 + 1e-12) - (self.radius + self.lip)
        return np.sqrt(outward**2 + np.minimum(z - self.lip, 0) ** 2 + 1e-12) - self.lip

    def longest_edge(self, x: Any, y: Any, z: Any) -> Any:
        """The strains fall away from the mouth, and a tongue must be round to fill the bore."""
        across = np.hypot(x, y)
        away = np.hypot(np.maximum(across - self.radius - self.lip, 0), z)
        edge = _AT_THE_MOUTH * self.radius + _GROWTH * away
        inside = (across < self.radius) & (z > 0)
        return np.where(inside, np.minimum(edge, _IN_THE_BORE * self.radius), edge)


@dataclass(frozen=True)
class Suction(Term):
    """−ΔP·V, for a suction ΔP in Pa and the cell's volume V within the pipette.

    V is all that lies above a bowl, which spans the mouth and rises through the lip. The
    membrane meets the bowl where it is sealed against the glass. V is a sum over the triangles, of
    each one's shadow times its height above the bowl.
    """

    site = "triangle"
    pressure: float
    radius: float
    lip: float

    def energy(self, triangle: TriangleSite) -> Any:
        heights = sum(self._above_bowl(*corner) for corner in triangle.corners) / 3
        return -self.pressure / triangle.cell.pascal * triangle.shadow * heights

    def _above_bowl(self, x: Any, y: Any, z: Any) -> Any:
        """The height, or zero below the bowl, with the kink between the two rounded off."""
        bowl = self.lip * (1.3 * ((x**2 + y**2) / (self.radius + self.lip) ** 2) ** 6 - 0.3)
        height, width = z - bowl, 0.3 * self.lip
        rounded = np.maximum(height + width, 0) ** 2 / (4 * width)
        return np.where(height > width, height, rounded)


@dataclass(frozen=True, eq=False)
class Centring(Term):
    """Springs, in κ/µm², that keep some vertices on the z axis, as friction at a lip would.

    They let go beyond the distance `reach`, or they would pull a spike out of an adapted mesh.
    """

    site = "vertex"
    springs: np.ndarray
    reach: float = 1e3  # µm; a checkpoint may have none

    def energy(self, vertex: VertexSite) -> Any:
        squares = vertex.x**2 + vertex.y**2
        return squares / (2 + squares / self.reach**2) * self.springs
