"""The terms that keep a mesh a surface. They are no part of the physical energy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.terms.sites import EdgeSite, FaceSite, PairSite
from energy.terms.term import Term


@dataclass(frozen=True)
class Folding(Term):
    """Ridges and valleys at a vertex cancel in Mᵢ, so a mesh could otherwise crumple."""

    site = "edge"
    only_at_folds = True
    stiffness: float = 200.0

    def energy(self, edge: EdgeSite) -> Any:
        return self.stiffness * np.minimum(np.cos(edge.angle), 0) ** 2


@dataclass(frozen=True)
class SelfAvoidance(Term):
    """Each vertex is a ball, a little smaller than the edges around it."""

    site = "pair"
    stiffness: float = 50.0

    def energy(self, pair: PairSite) -> Any:
        return self.stiffness * ((pair.diameter / pair.distance) ** 2 - 1) ** 2


@dataclass(frozen=True)
class ShortEdges(Term):
    """A cold fluid's necks would shrink to nothing, so an edge gently resists getting too short."""

    site = "edge"
    shortest: float
    stiffness: float = 0.1

    def energy(self, edge: EdgeSite) -> Any:
        return self.stiffness * np.maximum((self.shortest / edge.length) ** 2 - 1, 0) ** 2


@dataclass(frozen=True)
class MeshQuality(Term):
    """A fluid's triangles are strained from an equilateral one, which keeps them well shaped."""

    site = "face"
    stiffness: float

    def energy(self, face: FaceSite) -> Any:
        return self.stiffness * (face.shear_strain + face.area_strain**2 / 2)


@dataclass(frozen=True, eq=False)
class MeshDrag(Term):
    """An adapted fluid's triangles are strained from those that a descent began with.

    They may shrink or grow far more easily than shear, so that they follow a neck or a tube.

    Attributes:
        stiffness: (F,) in κ.
        floor: (F,) a further stiffness against shrinking, where a neck has closed.
    """

    site = "face"
    stiffness: np.ndarray
    floor: np.ndarray

    def energy(self, face: FaceSite) -> Any:
        growth = face.area_strain
        strain = face.shear_strain + 0.05 * growth**2 / (1 + growth)
        return self.stiffness * strain + self.floor * np.minimum(growth, 0) ** 2
