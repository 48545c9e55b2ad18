"""How far each vertex of a surface gives way to a force, if its curvature is made to diffuse."""

import math
from typing import Any, NamedTuple

import numpy as np

from energy.compiled.jit import formula, kernel, summing_kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import add_to, cross, dot, minus, point, put, times
from energy.surface.topology import Floats, Indices, Surface

_TOLERANCE, _MOST_ITERATIONS = 0.01, 300


class Sheet(NamedTuple):
    """A surface's geometry, as `energy.surface.geometry` defines it.

    Attributes:
        edges: (E, 2).
        weights: (E,) those of the cotangent stiffness matrix L.
        normals: (N, 3).
        areas: (N,) the diagonal of the matrix A.
        curvature: (N,) C₁ + C₂, from L and the positions.
    """

    edges: Indices
    weights: Floats
    normals: Floats
    areas: Floats
    curvature: Floats

    @classmethod
    def of(cls, surface: Surface) -> "Sheet":
        mesh = surface.topology
        return cls(mesh.edges, *_geometry(surface.positions, mesh.triangles, mesh.face_edges))

    def moves(self, pull: Floats, hold: Floats, rigidity: float) -> Floats:
        """The normal moves u with A·(pull − hold·u) = rigidity·L·(curvature + A⁻¹·L·u)."""
        load, springs = pull * self.areas, hold * self.areas
        give = rigidity / self.areas
        return _solved(self.edges, self.weights, springs, give, load, rigidity * self.curvature)


@kernel
def _geometry(
    positions: Floats, triangles: Indices, face_edges: Indices
) -> tuple[Floats, Floats, Floats, Floats]:
    weights, areas = np.zeros(3 * len(triangles) // 2), np.zeros(len(positions))
    normals, bends = np.zeros(positions.shape), np.zeros(positions.shape)
    x, curvature = address(positions), np.empty(len(positions))
    for face in range(len(triangles)):
        i, j, k = point(address(triangles), face)
        a = minus(point(x, j), point(x, i))
        b, c = minus(point(x, k), point(x, j)), minus(point(x, i), point(x, k))
        normal = cross(a, b)
        twice = math.sqrt(dot(normal, normal))
        u, v, w = times(-0.5 / twice, (dot(b, c), dot(c, a), dot(a, b)))
        a, b, c = times(u, a), times(v, b), times(w, c)
        p, q, r = point(address(face_edges), face)
        for vertex, edge, weight, bend in (
            (i, p, u, minus(c, a)),
            (j, q, v, minus(a, b)),
            (k, r, w, minus(b, c)),
        ):
            address(weights)[edge] += weight
            address(areas)[vertex] += twice * (1 / 6)
            add_to(address(normals), vertex, normal)
            add_to(address(bends), vertex, bend)
    for i in range(len(positions)):
        normal = point(address(normals), i)
        normal = times(1 / math.sqrt(dot(normal, normal)), normal)
        put(address(normals), i, normal)
        curvature[i] = dot((bends[i, 0], bends[i, 1], bends[i, 2]), normal) / areas[i]
    return weights, normals, areas, curvature


@summing_kernel
def _solved(
    edges: Indices, weights: Floats, springs: Floats, give: Floats, load: Floats, moments: Floats
) -> Floats:
    """(springs + L·give·L)·u = load − L·moments, by conjugate gradients scaled by the diagonal."""
    size = len(load)
    diagonal, sums = springs.copy(), np.zeros(size)
    for edge in range(len(edges)):
        for side in range(2):
            sums[edges[edge, side]] += weights[edge]
            diagonal[edges[edge, side]] += weights[edge] ** 2 * give[edges[edge, 1 - side]]
    scale = 1 / (diagonal + sums**2 * give)
    moves, way, bend, force = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    _add_stiffness(edges, weights, moments, force)
    left, before = load - force, 1.0
    enough = _TOLERANCE**2 * (left**2).sum()
    for _ in range(_MOST_ITERATIONS):
        square, scaled, work = 0.0, 0.0, 0.0
        for i in range(size):
            square, scaled = square + left[i] ** 2, scaled + left[i] ** 2 * scale[i]
        if square <= enough:
            break
        kept, before = scaled / before, scaled
        for i in range(size):
            way[i] = scale[i] * left[i] + kept * way[i]
            bend[i], force[i] = 0.0, springs[i] * way[i]
        _add_stiffness(edges, weights, way, bend)
        bend *= give
        _add_stiffness(edges, weights, bend, force)
        for i in range(size):
            work += way[i] * force[i]
        for i in range(size):
            moves[i] += scaled / work * way[i]
            left[i] -= scaled / work * force[i]
    return moves


@formula
def _add_stiffness(edges: Any, weights: Any, values: Any, out: Any) -> None:
    for edge in range(len(edges)):
        i, j = np.uint32(edges[edge, 0]), np.uint32(edges[edge, 1])
        flow = weights[edge] * (values[i] - values[j])
        out[i] += flow
        out[j] -= flow
