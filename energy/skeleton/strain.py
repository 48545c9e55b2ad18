"""The skeleton on a mesh: its stress-free metric, its strains and its energy, in plain numpy."""

from typing import NamedTuple

import numpy as np

from energy.skeleton.laws import Coefficients, sheet_energy, spring_energy
from energy.surface.geometry import edge_lengths, opposite_cotangents, triangle_areas
from energy.surface.topology import Floats, Surface


class RestMetric(NamedTuple):
    """What the skeleton remembers of its stress-free shape.

    Attributes:
        lengths: (E,) edge lengths l₀.
        areas: (F,) triangle areas A₀.
        weights: (F, 3) w, such that (λ₁² + λ₂²)/2 = Σ w·l² over a triangle's edges.
        edge_areas: (E,) a third of the area A₀ of each edge's two triangles.
    """

    lengths: Floats
    areas: Floats
    weights: Floats
    edge_areas: Floats


def rest_metric(reference: Surface) -> RestMetric:
    areas = triangle_areas(reference)
    weights = opposite_cotangents(reference) / (4 * areas[:, None])
    edge_areas = areas[reference.topology.edge_faces].sum(axis=1) / 3
    return RestMetric(edge_lengths(reference), areas, weights, edge_areas)


def strains(surface: Surface, rest: RestMetric) -> tuple[Floats, Floats]:
    """Each triangle's area strain a = λ₁λ₂ − 1 and shear strain b = (λ₁/λ₂ + λ₂/λ₁)/2 − 1."""
    ratio = triangle_areas(surface) / rest.areas
    squares = edge_lengths(surface)[surface.topology.face_edges] ** 2
    return ratio - 1, (rest.weights * squares).sum(axis=1) / ratio - 1


def skeleton_energy(surface: Surface, rest: RestMetric, law: Coefficients) -> float:
    """∫w dA₀ in κ, with w from `energy.skeleton.laws`."""
    sheet = rest.areas * sheet_energy(law, *strains(surface, rest))
    springs = rest.edge_areas * spring_energy(law, edge_lengths(surface) / rest.lengths - 1)
    return float(np.sum(sheet) + np.sum(springs))
