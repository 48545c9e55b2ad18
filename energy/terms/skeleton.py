"""The skeleton, whatever its law."""

from dataclasses import dataclass
from typing import Any

from energy.laws.law import Law
from energy.terms.sites import FaceSite
from energy.terms.term import Term


@dataclass(frozen=True)
class Skeleton(Term):
    """∫w dA₀ for a law w, with the moduli K and μ in κ/µm²."""

    site = "face"
    law: Law
    stretch: float
    shear: float

    def energy(self, face: FaceSite) -> Any:
        unit = self.shear or self.stretch or 1.0
        return unit * face.rest_area * self.law.energy(face, self.stretch / unit, self.shear / unit)
