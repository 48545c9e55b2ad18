"""The law of Mukhopadhyay, Lim and Wortis, Biophys. J. 82, 1756 (2002), Eq. 4."""

from dataclasses import dataclass
from typing import Any

from energy.laws.law import Law


@dataclass(frozen=True)
class Paper(Law):
    """K/2·a² + μb, which does not harden."""

    def energy(self, strain: Any, k: float, mu: float) -> Any:
        return k / 2 * strain.area_strain**2 + mu * strain.shear_strain
