"""A net of stiffening springs."""

from dataclasses import dataclass
from typing import Any

from energy.laws.law import Law


@dataclass(frozen=True)
class Springs(Law):
    """⟨4με²(1 + e₄ε²)⟩ + (K − 2μ)/2·a² + K/2·(a₃a³ + a₄a⁴). The springs alone have K = 2μ."""

    a3: float = -2.0
    a4: float = 8.0
    e4: float = 2.0

    def energy(self, strain: Any, k: float, mu: float) -> Any:
        a, springs = strain.area_strain, strain.over_edges(lambda e: e**2 * (1 + self.e4 * e**2))
        return 4 * mu * springs + a**2 * (k / 2 - mu + a * (k / 2 * self.a3 + k / 2 * self.a4 * a))
