"""The bending of the bilayer, after Helfrich, in the discretisation of Jülicher."""

from dataclasses import dataclass
from typing import Any

from energy.patterns.local import UNIFORM, Local
from energy.terms.sites import VertexSite
from energy.terms.species import Inclusions
from energy.terms.term import Term


@dataclass(frozen=True)
class Bending(Term):
    """½∫κ(C₁ + C₂ − C₀ − cφ)² dA, for C₀ in µm⁻¹ and a species of curvature c and fraction φ."""

    site = "vertex"
    c0: float
    local: Local = UNIFORM
    species: Inclusions | None = None

    def energy(self, vertex: VertexSite) -> Any:
        own = self.species.curvature * self.species.fraction(vertex) if self.species else 0
        preferred = self.c0 + self.local.c0 + own
        return vertex.area * self.local.kappa * (vertex.curvature - preferred) ** 2 / 2
