"""The worm-like chains of Fedosov, Caswell and Karniadakis, Biophys. J. 98, 2215 (2010)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.errors import InputError
from energy.laws.law import Law


@dataclass(frozen=True)
class Wlc(Law):
    """Each edge is a chain at the share x of its full length, and its ends repel as 1/x.

    The repulsion leaves the edge free of force at rest, where x = x₀. The chains give μ, and 2μ of
    K; an area term gives the rest. A chain cannot be stretched beyond x = 1.
    """

    x0: float = 1 / 2.2

    def __post_init__(self) -> None:
        if not 0 < self.x0 < 1:
            raise InputError(f"x0 is {self.x0:g}; give a share of the full length, such as 0.45.")

    def energy(self, strain: Any, k: float, mu: float) -> Any:
        x0 = self.x0
        pull = 1 / (4 * (1 - x0) ** 2) - 1 / 4 + x0
        stiffness = x0**2 * (1 / (2 * (1 - x0) ** 3) + 1) + 2 * x0 * pull

        def chain(x: Any) -> Any:
            return x**2 * (3 - 2 * x) / (4 * (1 - x)) + pull * x0**2 / x

        def edge(e: Any) -> Any:
            x = x0 * (1 + e)
            return np.where(x < 1, chain(x) - chain(x0), np.inf)

        return 8 * mu / stiffness * strain.over_edges(edge) + (k / 2 - mu) * strain.area_strain**2
