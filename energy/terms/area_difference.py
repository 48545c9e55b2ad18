"""The elasticity of the area difference between the two leaflets."""

from dataclasses import dataclass
from typing import Any

from energy.terms.sites import CellSite
from energy.terms.term import Term


@dataclass(frozen=True)
class AreaDifference(Term):
    """(πα/2AD²)(ΔA − ΔA₀)², Eq. 3 of Mukhopadhyay, Lim and Wortis (2002), with ΔA = D·ΣMᵢ.

    Attributes:
        stiffness: πα/A, for the cell's area A.
        relaxed: ΔA₀/D.
    """

    site = "cell"
    stiffness: float
    relaxed: float

    def energy(self, whole: CellSite) -> Any:
        return self.stiffness / 2 * (whole.total_curvature - self.relaxed) ** 2
