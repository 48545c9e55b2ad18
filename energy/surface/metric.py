"""What the skeleton remembers of its stress-free shape."""

import math
from typing import Any, NamedTuple

from energy.surface.geometry import edge_lengths, opposite_cotangents, triangle_areas
from energy.surface.topology import Surface


class RestMetric(NamedTuple):
    """The triangles at rest. Where all are the same, each field is one number.

    Attributes:
        lengths: (F, 3) the length l₀ of the edge from corner k to corner k + 1.
        areas: (F,) triangle areas A₀.
        weights: (F, 3) w, such that (λ₁² + λ₂²)/2 = Σ w·l² over a triangle's edges.
    """

    lengths: Any
    areas: Any
    weights: Any


def rest_metric(reference: Surface) -> RestMetric:
    areas = triangle_areas(reference)
    weights = opposite_cotangents(reference) / (4 * areas[:, None])
    return RestMetric(edge_lengths(reference)[reference.topology.face_edges], areas, weights)


def equilateral(area: float) -> RestMetric:
    """Triangles that are all equilateral, and have this area."""
    length = math.sqrt(4 * area / math.sqrt(3))
    return RestMetric(length, area, 1 / (3 * length**2))
