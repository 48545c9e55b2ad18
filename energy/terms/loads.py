"""What the laboratory's apparatus does to a membrane. Each load is in its customary unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.terms.sites import TriangleSite, VertexSite
from energy.terms.term import Term


@dataclass(frozen=True, eq=False)
class Pull(Term):
    """−f·X, for a force f in pN and the distance X between the two grips."""

    site = "vertex"
    force: float
    shares: np.ndarray  # each vertex's weight in X

    def energy(self, vertex: VertexSite) -> Any:
        return -self.force / vertex.cell.pascal * vertex.x * self.shares


@dataclass(frozen=True)
class Solid(Term):
    """A body without friction. It repels the membrane within a thin skin around it.

    Attributes:
        stiffness: κ/µm⁴. An experiment raises it until no vertex is inside the body.
    """

    site = "vertex"
    stiffness: float

    def clearance(self, x: Any, y: Any, z: Any) -> Any:
        """The distance of a point from the body, in µm; negative inside."""
        raise NotImplementedError

    def skin(self, cell: Cell) -> float:
        """The depth over which it repels: under 2 nm for a red cell."""
        return 5e-4 * cell.radius

    def energy(self, vertex: VertexSite) -> Any:
        gap = self.clearance(vertex.x, vertex.y, vertex.z) - self.skin(vertex.cell)
        return self.stiffness / 2 * vertex.area * np.minimum(gap, 0) ** 2


@dataclass(frozen=True)
class Slit(Solid):
    """Two plates, a gap apart, above and below z = 0."""

    gap: float

    def clearance(self, x: Any, y: Any, z: Any) -> Any:
        return self.gap / 2 - abs(z)


@dataclass(frozen=True)
class Substrate(Solid):
    """All that lies below z = 0."""

    def clearance(self, x: Any, y: Any, z: Any) -> Any:
        return z


@dataclass(frozen=True)
class Attraction(Term):
    """−W for each area on the substrate, in µJ/m². It fades to nothing at the height `reach`.

    The well is two parabolas. The outer one is wide and shallow, or single vertices would snap into
    it and pin the contact line to the mesh.
    """

    site = "vertex"
    strength: float
    reach: float

    def energy(self, vertex: VertexSite) -> Any:
        height = np.clip(vertex.z / self.reach, 0, 1)
        depth = np.where(height < 0.1, 1 - height**2 / 0.1, (1 - height) ** 2 / 0.9)
        return -self.strength / vertex.cell.pascal * vertex.area * depth


@dataclass(frozen=True)
class Tube(Solid):
    """A pipette along z, with its mouth at z = 0. Its wall ends in a half circle, the lip."""

    radius: float
    lip: float

    def skin(self, cell: Cell) -> float:
        """It is deeper, or the vertices would catch on the lip as they slide over it."""
        return 0.02 * self.radius

    def clearance(self, x: Any, y: Any, z: Any) -> Any:
        outward = np.sqrt(x**2 + y**2 + 1e-12) - (self.radius + self.lip)
        return np.sqrt(outward**2 + np.minimum(z - self.lip, 0) ** 2 + 1e-12) - self.lip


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
    """Springs, in κ/µm², that keep some vertices on the z axis, as friction at a lip would."""

    site = "vertex"
    springs: np.ndarray

    def energy(self, vertex: VertexSite) -> Any:
        return (vertex.x**2 + vertex.y**2) / 2 * self.springs
