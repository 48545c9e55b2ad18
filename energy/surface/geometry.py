"""Geometry of a surface in plain numpy: the specification of what the kernels compute."""

import numpy as np
from scipy import sparse

from energy.compiled.vectors import cross, dot
from energy.surface.topology import Floats, Surface

# A floor for the Laplacian's weights, a tenth of those among equilateral triangles. Obtuse ones
# have negative weights, with which factors and maps that are built on it could break down.
LEAST_WEIGHT = 0.05


def unit(vectors: Floats) -> Floats:
    """The vectors at length one."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def _coordinates(surface: Surface, elements: np.ndarray) -> Floats:
    """(K, 3, E) the x, y and z of each of the K vertices of the edges or triangles."""
    return np.ascontiguousarray(surface.positions.T).take(elements.T, axis=1).swapaxes(0, 1)


def _normals(surface: Surface) -> Floats:
    a, b, c = _coordinates(surface, surface.triangles)
    return 0.5 * np.array(cross(b - a, c - a))


def area_vectors(surface: Surface) -> Floats:
    """Each triangle's outward normal times its area."""
    return np.ascontiguousarray(_normals(surface).T)


def triangle_areas(surface: Surface) -> Floats:
    normals = _normals(surface)
    return np.sqrt(dot(normals, normals))


def area(surface: Surface) -> float:
    return float(triangle_areas(surface).sum())


def volume(surface: Surface) -> float:
    """The enclosed volume; negative if the normals point inward."""
    x = surface.positions
    corners = x.take(surface.triangles[:, 0], axis=0) - x.mean(axis=0)
    return float((corners * area_vectors(surface)).sum() / 3)


def reduced_volume(surface: Surface) -> float:
    """The volume over that of a sphere with the same area."""
    return float(6 * np.sqrt(np.pi) * volume(surface) / area(surface) ** 1.5)


def with_area(surface: Surface, target: float) -> Surface:
    """The surface scaled about the origin to the given area."""
    return surface.moved(surface.positions * np.sqrt(target / area(surface)))


def centred(surface: Surface) -> Surface:
    """The surface with its centre of area at the origin."""
    centre = np.average(surface.positions, axis=0, weights=vertex_areas(surface))
    return surface.moved(surface.positions - centre)


def vertex_areas(surface: Surface) -> Floats:
    """Aᵢ: a third of the area of the triangles at each vertex."""
    return sum_at_vertices(surface.triangles, triangle_areas(surface) / 3)


def vertex_normals(surface: Surface) -> Floats:
    """Outward unit normals, the area-weighted mean of the triangles'."""
    sums = np.column_stack([sum_at_vertices(surface.triangles, n) for n in area_vectors(surface).T])
    return unit(sums)


def smooth_normals(surface: Surface) -> Floats:
    """Outward unit normals that are exact on a sphere, however uneven its mesh (Max, 1999)."""
    squares = edge_lengths(surface)[surface.topology.face_edges] ** 2
    weights, corners = 1 / (squares * np.roll(squares, 1, axis=1)), surface.triangles.ravel()
    sums = [np.bincount(corners, (weights * n[:, None]).ravel()) for n in _normals(surface)]
    return unit(np.column_stack(sums))


def curvedness(surface: Surface) -> Floats:
    """√(C₁² + C₂²) at each vertex, from how far the normals turn along the edges around it."""
    return steepness(surface, smooth_normals(surface))


def steepness(surface: Surface, vectors: Floats) -> Floats:
    """The RMS size of the gradient of (N, 3) vectors, around each vertex."""
    edges, triangles = surface.topology.edges, surface.triangles
    turns = vectors[edges[:, 0]] - vectors[edges[:, 1]]
    squares = np.einsum("ec,ec->e", turns, turns)[surface.topology.face_edges]
    integrals = (opposite_cotangents(surface) * squares).sum(axis=1) / 2
    return np.sqrt(sum_at_vertices(triangles, integrals / 3).clip(0) / vertex_areas(surface))


def mean_edges(surface: Surface) -> Floats:
    """At each vertex, the edge of an equilateral triangle as large as those around it."""
    return np.sqrt(4 * np.sqrt(3) * vertex_areas(surface) / surface.topology.valence)


def edge_lengths(surface: Surface) -> Floats:
    tail, head = _coordinates(surface, surface.topology.edges)
    way = head - tail
    return np.sqrt(dot(way, way))


def dihedral_angles(surface: Surface) -> Floats:
    """The angle θ between the normals at each edge: 0 where flat, positive where convex."""
    tail, head = _coordinates(surface, surface.topology.edges)
    left, right = _normals(surface).take(surface.topology.edge_faces.T, axis=1).swapaxes(0, 1)
    sine = dot(cross(left, right), head - tail) / edge_lengths(surface)
    return np.arctan2(sine, dot(left, right))


def vertex_curvatures(surface: Surface) -> Floats:
    """Mᵢ = ½Σ l·θ over the edges at each vertex: the integral of C₁ + C₂ over Aᵢ, in µm."""
    halves = 0.5 * edge_lengths(surface) * dihedral_angles(surface)
    return sum_at_vertices(surface.topology.edges, halves)


def opposite_cotangents(surface: Surface) -> Floats:
    """(F, 3) the cotangent of the angle that faces the edge from corner k to corner k + 1."""
    squares = edge_lengths(surface)[surface.topology.face_edges] ** 2
    excess = squares.sum(axis=1, keepdims=True) - 2 * squares
    return excess / (4 * triangle_areas(surface)[:, None])


def angle_deficits(surface: Surface) -> Floats:
    """2π less the angles at each vertex: the integral of the Gaussian curvature over Aᵢ."""
    angles = np.arctan2(1, opposite_cotangents(surface))
    apexes = np.roll(surface.triangles, 1, axis=1)
    return 2 * np.pi - sum_at_vertices(apexes.reshape(-1, 1), angles.ravel())


def laplacian(
    surface: Surface, least_weight: float = -np.inf, modulus: Floats | None = None
) -> sparse.csr_array:
    """The cotangent stiffness matrix L, with uᵀLu = ∫|∇u|² dA; edge weights may be floored.

    A `modulus` at each vertex goes under the integral.
    """
    topology = surface.topology
    weights = np.bincount(topology.face_edges.ravel(), opposite_cotangents(surface).ravel()) / 2
    size = topology.n_vertices
    weights = np.maximum(weights, least_weight)
    if modulus is not None:
        weights *= modulus[topology.edges].mean(axis=1)
    half = sparse.csr_array((weights, topology.edges.T), (size, size))
    both = half + half.T
    return sparse.csr_array(sparse.diags_array(both.sum(axis=1)) - both)


def sum_at_vertices(elements: np.ndarray, values: Floats) -> Floats:
    """For each vertex, the sum of the values of the edges or triangles that it belongs to."""
    sums = np.bincount(elements.ravel(), np.repeat(values, elements.shape[1]))
    return np.asarray(sums, dtype=np.float64)
