"""The exact test of whether a surface passes through itself."""

import math
from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import cross, dot, minus, plus, point, put, times
from energy.surface.proximity import Proximity
from energy.surface.topology import Floats, Indices, Surface


def self_intersections(surface: Surface) -> Indices:
    """(K, 2) the pairs of triangles that cross. Touching is not crossing."""
    centres, radii = _balls(surface.positions, surface.triangles)
    pairs = Proximity(centres).pairs(centres, radii)
    crossing = np.zeros(len(pairs), np.bool_)
    _test_pairs(surface.positions, surface.triangles, pairs, crossing)
    return pairs[crossing]


@kernel
def _balls(positions: Floats, triangles: Indices) -> tuple[Floats, Floats]:
    """The centre and the radius of a ball around each triangle."""
    x, centres, radii = address(positions), np.empty((len(triangles), 3)), np.empty(len(triangles))
    for face in range(len(triangles)):
        i, j, k = point(address(triangles), face)
        centre = times(1 / 3, plus(plus(point(x, i), point(x, j)), point(x, k)))
        a, b, c = minus(point(x, i), centre), minus(point(x, j), centre), minus(point(x, k), centre)
        put(address(centres), face, centre)
        radii[face] = math.sqrt(max(dot(a, a), dot(b, b), dot(c, c)))
    return centres, radii


@formula
def _pierces(p: Any, q: Any, a: Any, b: Any, c: Any) -> bool:
    """Whether the segment pq passes through the triangle abc, clear of its plane at both ends."""
    a, b, c, way = minus(a, p), minus(b, p), minus(c, p), minus(q, p)
    normal = cross(minus(b, a), minus(c, a))
    before = -dot(normal, a)
    after = before + dot(normal, way)
    noise = 1e-20 * dot(normal, normal) * dot(way, way)
    if before * after >= 0 or min(before * before, after * after) <= noise:
        return False
    u, v, w = dot(way, cross(a, b)), dot(way, cross(b, c)), dot(way, cross(c, a))
    return u * v >= 0 and v * w >= 0 and w * u >= 0


@kernel
def _test_pairs(positions: Floats, triangles: Indices, pairs: Indices, out: np.ndarray) -> None:
    x, corners = address(positions), address(triangles)
    for index in range(len(pairs)):
        for side in range(2):
            a, b, c = point(corners, pairs[index, side])
            for k in range(3):
                p = triangles[pairs[index, 1 - side], k]
                q = triangles[pairs[index, 1 - side], (k + 1) % 3]
                if (p - a) * (p - b) == 0 or p == c or (q - a) * (q - b) == 0 or q == c:
                    continue
                if _pierces(point(x, p), point(x, q), point(x, a), point(x, b), point(x, c)):
                    out[index] = True
