"""The compiled energy of a surface and its analytic gradient, in double precision."""

import math
from typing import Any, NamedTuple

import numpy as np

from energy.compiled.jit import kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import add_to, cross, dot, minus, plus, point, times
from energy.skeleton.laws import (
    Coefficients,
    sheet_energy,
    sheet_slopes,
    spring_energy,
    spring_slope,
)
from energy.skeleton.strain import RestMetric
from energy.terms.guards import FOLD_STIFFNESS, contact_energy, contact_slope

Array = np.ndarray


class Mesh(NamedTuple):
    """The arrays of a `Topology` that the kernels read."""

    triangles: Array
    edges: Array
    edge_faces: Array
    face_edges: Array


class Work(NamedTuple):
    """What `measure_surface` leaves for `add_gradient`.

    Attributes:
        normals: (F, 3) unit normals.
        areas: (F,) triangle areas.
        hinges: (E, 2) length l and dihedral angle θ.
        vertices: (N, 2) Mᵢ and Aᵢ.
        slopes: (E, 2) room for the derivatives of the energy by l² and by θ.
    """

    normals: Array
    areas: Array
    hinges: Array
    vertices: Array
    slopes: Array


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
def measure_surface(
    positions: Array, mesh: Mesh, rest: RestMetric, law: Coefficients, c0: float, work: Work
) -> tuple[float, float, float, int, float, float, float]:
    """The bending, network and folding energies, the number of folds, A, V and ΣMᵢ."""
    x, normals, corners = address(positions), address(work.normals), address(mesh.triangles)
    vertices, hinges = work.vertices, work.hinges
    bending = network = folding = area = volume = curvature = 0.0
    folds = 0
    for vertex in range(len(positions)):
        vertices[vertex, 0] = vertices[vertex, 1] = 0.0
    for face in range(len(mesh.triangles)):
        i, j, k = point(corners, face)
        a = point(x, i)
        u, v, w = minus(point(x, j), a), minus(point(x, k), point(x, j)), minus(a, point(x, k))
        normal = cross(u, v)
        size = 0.5 * math.sqrt(dot(normal, normal))
        unit = times(0.5 / size, normal)
        normals[3 * face], normals[3 * face + 1], normals[3 * face + 2] = unit
        work.areas[face] = size
        area += size
        volume += dot(normal, minus(a, point(x, 0)))
        for vertex in (i, j, k):
            vertices[vertex, 1] += size * (1 / 3)
        ratio = size / rest.areas[face]
        mean = dot(point(address(rest.weights), face), (dot(u, u), dot(v, v), dot(w, w)))
        network += rest.areas[face] * sheet_energy(law, ratio - 1, mean / ratio - 1)
    for edge in range(len(mesh.edges)):
        i, j = mesh.edges[edge, 0], mesh.edges[edge, 1]
        way = minus(point(x, j), point(x, i))
        length = math.sqrt(dot(way, way))
        left = point(normals, mesh.edge_faces[edge, 0])
        right = point(normals, mesh.edge_faces[edge, 1])
        cosine = dot(left, right)
        if cosine < 0:
            angle = math.atan2(dot(cross(left, right), way), cosine * length)
            folding += FOLD_STIFFNESS * cosine * cosine
            folds += 1
        else:
            angle = math.atan(dot(cross(left, right), way) / (abs(cosine) * length))
        hinges[edge, 0], hinges[edge, 1] = length, angle
        vertices[i, 0] += 0.5 * length * angle
        vertices[j, 0] += 0.5 * length * angle
        network += rest.edge_areas[edge] * spring_energy(law, length / rest.lengths[edge] - 1)
    for vertex in range(len(positions)):
        curvature += vertices[vertex, 0]
        excess = vertices[vertex, 0] - c0 * vertices[vertex, 1]
        bending += 0.5 * excess * excess / vertices[vertex, 1]
    return bending, network, folding, folds, area, volume / 6, curvature


@kernel
def add_gradient(
    positions: Array,
    mesh: Mesh,
    rest: RestMetric,
    law: Coefficients,
    c0: float,
    c0_eff: float,
    work: Work,
    out: Array,
) -> None:
    """Add to out[0], out[1] and out[2] the gradients of the energy, the area and the volume.

    The energy depends on positions through each edge's l and θ and each triangle's area, so the
    chain rule needs one pass over edges and one over triangles.
    """
    x, normals, corners = address(positions), address(work.normals), address(mesh.triangles)
    of_energy, of_area, of_volume = address(out[0]), address(out[1]), address(out[2])
    vertices, hinges, slopes = work.vertices, work.hinges, work.slopes
    for edge in range(len(mesh.edges)):
        i, j = mesh.edges[edge, 0], mesh.edges[edge, 1]
        length, angle = hinges[edge, 0], hinges[edge, 1]
        moment = 0.5 * (vertices[i, 0] / vertices[i, 1] + vertices[j, 0] / vertices[j, 1]) - c0_eff
        strain = length / rest.lengths[edge] - 1
        pull = rest.edge_areas[edge] * spring_slope(law, strain) / rest.lengths[edge]
        slopes[edge, 0] = (moment * angle + pull) / (2 * length)
        slopes[edge, 1] = moment * length
        if abs(angle) > math.pi / 2:
            slopes[edge, 1] -= FOLD_STIFFNESS * math.sin(2 * angle)
    for face in range(len(mesh.triangles)):
        ids: Any = point(corners, face)
        sides: Any = point(address(mesh.face_edges), face)
        weights: Any = point(address(rest.weights), face)
        normal, size = point(normals, face), work.areas[face]
        ratio, mean, by_size = size / rest.areas[face], 0.0, 0.5 * c0 * c0
        for k in range(3):
            mean += weights[k] * hinges[sides[k], 0] * hinges[sides[k], 0]
            curvature = vertices[ids[k], 0] / vertices[ids[k], 1]
            by_size -= curvature * curvature * (1 / 6)
        by_area, by_shear = sheet_slopes(law, ratio - 1, mean / ratio - 1)
        by_size += by_area - by_shear * mean / (ratio * ratio)
        by_mean = rest.areas[face] * by_shear / ratio
        for k in range(3):
            tail, head, tip, edge = ids[k], ids[(k + 1) % 3], ids[(k + 2) % 3], sides[k]
            way = minus(point(x, head), point(x, tail))
            length = hinges[edge, 0]
            pulling = times(slopes[edge, 0] + 2 * by_mean * weights[k], way)
            turning = times(slopes[edge, 1] * length / (2 * size), normal)
            share = dot(minus(point(x, tip), point(x, tail)), way) / (length * length)
            growing = times(0.5, cross(normal, way))
            add_to(of_energy, tail, minus(times(1 - share, turning), pulling))
            add_to(of_energy, head, plus(times(share, turning), pulling))
            add_to(of_energy, tip, minus(times(by_size, growing), turning))
            add_to(of_area, tip, growing)
            add_to(of_volume, tip, times(size * (1 / 3), normal))


@kernel
def add_contacts(positions: Array, radii: Array, pairs: Array, out: Array) -> tuple[float, int]:
    """The energy and number of the pairs that touch. Adds its gradient to `out`, unless empty."""
    x, gradient = address(positions), address(out)
    energy, contacts = 0.0, 0
    for pair in range(len(pairs)):
        i, j = pairs[pair, 0], pairs[pair, 1]
        gap, diameter = minus(point(x, i), point(x, j)), radii[i] + radii[j]
        square = dot(gap, gap)
        if square < diameter * diameter:
            energy += contact_energy(square, diameter)
            contacts += 1
            if len(out):
                slope = 2 * contact_slope(square, diameter)
                add_to(gradient, i, times(slope, gap))
                add_to(gradient, j, times(-slope, gap))
    return energy, contacts
