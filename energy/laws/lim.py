"""The law of Lim, Wortis and Mukhopadhyay, PNAS 99, 16766 (2002)."""

from dataclasses import dataclass
from typing import Any

from energy.laws.law import Law


@dataclass(frozen=True)
class Lim(Law):
    """K/2·(a² + a₃a³ + a₄a⁴) + μ(b + b₁ab + b₂b²)."""

    stretch_ratio = 2.0
    a3: float = -2.0
    a4: float = 8.0
    b1: float = 0.7
    b2: float = 0.75

    def energy(self, strain: Any, k: float, mu: float) -> Any:
        a, b = strain.area_strain, strain.shear_strain
        dilation = a**2 * (1 + a * (self.a3 + a * self.a4))
        return k / 2 * dilation + mu * b * (1 + self.b1 * a + self.b2 * b)
