"""The end of the beads' travel, which a vesicle that gives tubes would otherwise never reach."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.terms.sites import VertexSite
from energy.terms.term import Term


@dataclass(frozen=True, eq=False)
class Catch(Term):
    """Springs, in κ/µm², that hold some vertices back once they are beyond x = ±`reach`."""

    site = "vertex"
    springs: np.ndarray
    reach: float

    def energy(self, vertex: VertexSite) -> Any:
        return np.maximum(abs(vertex.x) - self.reach, 0) ** 2 / 2 * self.springs
