"""The constraints of an apparatus: rigid patches, and a quantity that is kept at a value."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from energy.surface.topology import Floats, Indices
from energy.terms.term import Term


@dataclass(frozen=True, eq=False)
class Grips:
    """Two rigid patches, each of which can only shift along one axis.

    Attributes:
        sides: (N,) −1 and 1 at the vertices of the two, and 0 at those that are free.
        axis: 0, 1 or 2, for x, y or z.
    """

    sides: Indices
    axis: int = 0

    @property
    def free(self) -> np.ndarray:
        """(N,) whether each vertex is outside both."""
        return np.asarray(self.sides == 0)

    def project(self, fields: Floats) -> None:
        """Leave of (K, N, 3) forces or moves only the part that the grips allow, in place."""
        for patch in self._patches:
            shift = fields[:, patch, self.axis].sum(axis=1, keepdims=True) / len(patch)
            fields[:, patch] = 0.0
            fields[:, patch, self.axis] = shift

    @cached_property
    def _patches(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.sides == side) for side in (-1, 1)]


@dataclass(frozen=True, eq=False)
class Hold:
    """A load whose displacement is set, and whose strength is found. The mesh must be adapted.

    Attributes:
        term: The load at a strength of one. Its sites are triangles.
        value: What its energy is kept at, in κ.
        tension: If a reservoir feeds the membrane at a tension, in κ/µm², its area is free.
        strength: The multiple of the term that would hold the shape, once a quench has found it.
    """

    term: Term
    value: float
    tension: float | None = None
    strength: float = 0.0
