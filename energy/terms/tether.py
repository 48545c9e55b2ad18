"""What holds a vesicle while a tube is pulled out of it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.terms.sites import TriangleSite, VertexSite
from energy.terms.term import Term


@dataclass(frozen=True, eq=False)
class Trap(Term):
    """Springs, in κ/µm², that keep some vertices at the origin.

    Attributes:
        near, far: The longest edges that the mesh may have there and anywhere, in µm.
    """

    site = "vertex"
    springs: np.ndarray
    near: float
    far: float

    def energy(self, vertex: VertexSite) -> Any:
        return (vertex.x**2 + vertex.y**2 + vertex.z**2) / 2 * self.springs

    def longest_edge(self, x: Any, y: Any, z: Any) -> Any:
        return np.minimum(self.near + np.sqrt(x**2 + y**2 + z**2) / 4, self.far)


@dataclass(frozen=True)
class Ballast(Term):
    """∫z dV/V times 1 pN: a downward pull on the contents, which leaves the tension even."""

    site = "triangle"

    def energy(self, triangle: TriangleSite) -> Any:
        (*_, a), (*_, b), (*_, c) = triangle.corners
        moment = triangle.shadow * (a * (a + b) + b * (b + c) + c * (c + a)) / 12
        return moment / (triangle.cell.volume * triangle.cell.pascal)
