"""The geometry of every site, and the chain rule from the sites' slopes back to the positions."""

import math
from typing import Any, NamedTuple

import numpy as np

from energy.compiled.functions import small_angle
from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address, shifted
from energy.compiled.vectors import add_to, cross, dot, minus, plus, point, times

Array = np.ndarray


class BySite(NamedTuple):
    """A row for each vertex, face and edge, in the order of the symbols of `energy.terms.sites`."""

    vertex: Array
    face: Array
    edge: Array


@kernel
def area_and_volume(positions: Array, triangles: Array) -> tuple[float, float]:
    x, corners = address(positions), address(triangles)
    area = volume = 0.0
    for face in range(len(triangles)):
        i, j, k = point(corners, face)
        a = point(x, i)
        normal = cross(minus(point(x, j), a), minus(point(x, k), a))
        area += math.sqrt(dot(normal, normal))
        volume += dot(normal, minus(a, point(x, 0)))
    return area / 2, volume / 6


@kernel
def measure_sites(
    positions: Array, mesh: Any, normals: Array, given: BySite
) -> tuple[float, float, float]:
    """Fill in the faces' unit normals and what each site is given. Returns A, V and ΣMᵢ."""
    x, n, corners, face_edges = (
        address(positions),
        address(normals),
        address(mesh[0]),
        address(mesh[3]),
    )
    edges, edge_faces, area, volume, curvature = address(mesh[1]), address(mesh[2]), 0.0, 0.0, 0.0
    vertices, faces, hinges = address(given.vertex), address(given.face), address(given.edge)
    for vertex in range(len(positions)):
        own = shifted(vertices, 5 * vertex)
        own[0], own[1], (own[2], own[3], own[4]) = 0.0, 0.0, point(x, vertex)
    for face in range(len(normals)):
        i, j, k = point(corners, face)
        a = point(x, i)
        normal = cross(minus(point(x, j), a), minus(point(x, k), a))
        faces[4 * face] = size = 0.5 * math.sqrt(dot(normal, normal))
        n[3 * face], n[3 * face + 1], n[3 * face + 2] = times(0.5 / size, normal)
        area += size
        volume += dot(normal, minus(a, point(x, 0)))
        for vertex in (i, j, k):
            vertices[5 * vertex + 1] += size * (1 / 3)
    for edge in range(len(given.edge)):
        way, own = (
            minus(point(x, edges[2 * edge + 1]), point(x, edges[2 * edge])),
            shifted(hinges, 4 * edge),
        )
        left, right = point(n, edge_faces[2 * edge]), point(n, edge_faces[2 * edge + 1])
        own[0], own[2], own[3] = dot(way, way), dot(left, right), dot(cross(left, right), way)
    for edge in range(len(given.edge)):  # this loop alone takes vector instructions
        own = shifted(hinges, 4 * edge)
        length, cosine = math.sqrt(own[0]), own[2]
        sine = own[3] / length
        own[0], own[1], own[2], own[3] = length, small_angle(sine, cosine), cosine, sine
    for edge in range(len(given.edge)):
        own = shifted(hinges, 4 * edge)
        if not own[2] > 0.5:
            own[1] = math.atan2(own[3], own[2])
        vertices[5 * edges[2 * edge]] += 0.5 * own[0] * own[1]
        vertices[5 * edges[2 * edge + 1]] += 0.5 * own[0] * own[1]
        curvature += own[0] * own[1]
    for face in range(len(normals)):
        for side in range(3):
            faces[4 * face + 1 + side] = hinges[4 * face_edges[3 * face + side]]
    return area, volume / 6, curvature


@formula
def _side(way: Any, before: Any, length: float, by_length: float, edge: Any, across: float) -> Any:
    """A side's pull along itself, its angle's lift on its ends, and the head's part of that."""
    inverse = 1 / length
    turning = edge[1] * length * across
    share = -dot(before, way) * inverse * inverse
    return times((0.5 * edge[0] + by_length) * inverse, way), turning, share * turning


@kernel
def add_gradients(
    positions: Array,
    mesh: Any,
    normals: Array,
    given: BySite,
    slopes: BySite,
    whole: Array,
    out: Array,
) -> None:
    """Add to out[0], out[1] and out[2] the gradients of the energy, the area and the volume.

    `whole` has the slopes by A, V and ΣMᵢ. Those of the edges are overwritten with all that the
    energy owes to an edge's length and angle, so one pass over the triangles is left.
    """
    x, n, corners, edges = address(positions), address(normals), address(mesh[0]), address(mesh[1])
    by_vertex, by_edge, hinges = address(slopes.vertex), address(slopes.edge), address(given.edge)
    of_energy, of_area, of_volume = address(out[0]), address(out[1]), address(out[2])
    by_area, by_volume, by_bend = point(address(whole), 0)
    for vertex in range(len(positions)):
        add_to(of_energy, vertex, point(shifted(by_vertex, 5 * vertex + 2), 0))
    for edge in range(len(given.edge)):
        moment = (
            0.5 * (by_vertex[5 * edges[2 * edge]] + by_vertex[5 * edges[2 * edge + 1]]) + by_bend
        )
        by_edge[2 * edge] += moment * hinges[4 * edge + 1]
        by_edge[2 * edge + 1] += moment * hinges[4 * edge]
    for face in range(len(normals)):
        ids: Any = point(corners, face)
        own, by_face = (
            shifted(address(given.face), 4 * face),
            shifted(address(slopes.face), 4 * face),
        )
        normal, by_size = point(n, face), by_face[0] + by_area
        for k in range(3):
            by_size += by_vertex[5 * ids[k] + 1] * (1 / 3)
        swelling, across = times(own[0] * (1 / 3), normal), 0.5 / own[0]
        a, b, c = point(x, ids[0]), point(x, ids[1]), point(x, ids[2])
        ways, sides = (minus(b, a), minus(c, b), minus(a, c)), point(address(mesh[3]), face)
        ab = _side(ways[0], ways[2], own[1], by_face[1], shifted(by_edge, 2 * sides[0]), across)
        bc = _side(ways[1], ways[0], own[2], by_face[2], shifted(by_edge, 2 * sides[1]), across)
        ca = _side(ways[2], ways[1], own[3], by_face[3], shifted(by_edge, 2 * sides[2]), across)
        lift, half = by_volume * own[0] * (1 / 3), times(0.5, normal)
        for vertex, leaving, facing, arriving, way in (
            (ids[0], ab, bc, ca, ways[1]),
            (ids[1], bc, ca, ab, ways[2]),
            (ids[2], ca, ab, bc, ways[0]),
        ):
            growing = cross(half, way)
            up = lift + leaving[1] - leaving[2] + arriving[2] - facing[1]
            pushing = plus(times(by_size, growing), times(up, normal))
            add_to(of_energy, vertex, plus(pushing, minus(arriving[0], leaving[0])))
            add_to(of_area, vertex, growing)
            add_to(of_volume, vertex, swelling)
