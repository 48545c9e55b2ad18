"""What the skeleton remembers of its stress-free shape."""

import math
from typing import Any, NamedTuple

import numpy as np

from energy.surface.geometry import edge_lengths, triangle_areas
from energy.surface.topology import Surface


class RestMetric(NamedTuple):
    """The triangles at rest. Where all are the same, each field is one number.

    Attributes:
        lengths: (F, 3) the length l₀ of the edge from corner k to corner k + 1.
        areas: (F,) triangle areas A₀.
    """

    lengths: Any
    areas: Any

    @property
    def weights(self) -> Any:
        """(F, 3) w, such that (λ₁² + λ₂²)/2 = Σ w·l² over a triangle's edges."""
        squares = self.lengths**2
        if not np.ndim(squares):
            return 1 / (3 * squares)
        return (squares.sum(axis=1, keepdims=True) - 2 * squares) / (4 * self.areas[:, None]) ** 2


def rest_metric(reference: Surface) -> RestMetric:
    sides = edge_lengths(reference)[reference.topology.face_edges]
    return RestMetric(sides, triangle_areas(reference))


def equilateral(area: float) -> RestMetric:
    """Triangles that are all equilateral, and have this area."""
    return RestMetric(math.sqrt(4 * area / math.sqrt(3)), area)
