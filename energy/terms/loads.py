"""What the laboratory's apparatus does to a membrane. Each load is in its customary unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.terms.sites import VertexSite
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
