"""The law of Skalak, Tözeren, Zarda and Chien, Biophys. J. 13, 245 (1973)."""

from dataclasses import dataclass
from typing import Any

from energy.laws.law import Law


@dataclass(frozen=True)
class Skalak(Law):
    """μ/4·(I₁² + 2I₁ − 2I₂ + C·I₂²), with I₁ = λ₁² + λ₂² − 2, I₂ = λ₁²λ₂² − 1 and K = μ(1 + 2C)."""

    def energy(self, strain: Any, k: float, mu: float) -> Any:
        a, b = strain.area_strain, strain.shear_strain
        first, second = 2 * (a + b + a * b), a * (2 + a)
        return mu / 4 * (first**2 + 2 * (first - second)) + (k - mu) / 8 * second**2
