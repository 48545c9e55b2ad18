"""The bending of the bilayer, after Helfrich, in the discretisation of Jülicher."""

from dataclasses import dataclass
from typing import Any

from energy.terms.sites import VertexSite
from energy.terms.term import Term


@dataclass(frozen=True)
class Bending(Term):
    """½∫(C₁ + C₂ − C₀)² dA, for the spontaneous curvature C₀ in µm⁻¹."""

    site = "vertex"
    c0: float

    def energy(self, vertex: VertexSite) -> Any:
        return vertex.area * (vertex.curvature - self.c0) ** 2 / 2
