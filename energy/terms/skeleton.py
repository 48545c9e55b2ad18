"""The skeleton, whatever its law."""

from dataclasses import dataclass
from typing import Any

from energy.laws.law import Law
from energy.patterns.local import UNIFORM, Local
from energy.terms.sites import FaceSite
from energy.terms.term import Term


@dataclass(frozen=True)
class Skeleton(Term):
    """∫w dA₀ for a law w, with the moduli K and μ in κ/µm² and their local factors."""

    site = "face"
    law: Law
    stretch: float
    shear: float
    local: Local = UNIFORM

    def energy(self, face: FaceSite) -> Any:
        unit = self.shear or self.stretch or 1.0
        factor, k = face.of_corners(self.local.shear), self.stretch / unit
        if self.local.stretch is not self.local.shear:
            k = k * face.of_corners(self.local.stretch) / factor
        return unit * factor * face.rest_area * self.law.energy(face, k, self.shear / unit)
