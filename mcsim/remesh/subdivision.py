"""Split each triangle in four, on a surface of any genus."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from energy.surface.geometry import area_vectors, laplacian, vertex_areas
from energy.surface.topology import Floats, Surface
from mcsim.remesh.spherical import dot


def split(surface: Surface) -> Surface:
    """The same polyhedron with a vertex at the middle of each edge.

    Old vertices keep their numbers; edge e becomes vertex N + e, and triangle f, 4f to 4f + 3.
    """
    topology = surface.topology
    triangles = quartered(topology.triangles, topology.face_edges + topology.n_vertices)
    middles = surface.positions[topology.edges].mean(axis=1)
    return Surface.from_triangles(np.vstack([surface.positions, middles]), triangles)


def quartered(triangles: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """Four triangles for each, given (F, 3) the vertices at the middles of its sides."""
    (a, b, c), (ab, bc, ca) = triangles.T, middles.T
    return np.column_stack([a, ab, ca, b, bc, ab, c, ca, bc, ab, bc, ca]).reshape(-1, 3)


def faired(flat: Surface, fixed: int, metric: Surface) -> Surface:
    """A split surface with its new vertices where they bend it least: a thin-plate spline.

    The first `fixed` vertices stay, and the rest minimise ∫|Δx|² dA, with the Laplacian and the
    areas of `metric`. Every fourth vertex is held, so the iterations do not grow with the mesh.
    """
    weighted = sparse.diags_array(vertex_areas(metric) ** -0.5) @ laplacian(metric)
    free = sparse.csc_array(weighted)[:, fixed:]
    normal = sparse.csr_array(free.T @ free)
    jacobi = sparse.diags_array(1 / normal.diagonal())
    loads = -(free.T @ (weighted @ flat.positions))
    shifts = np.zeros_like(flat.positions)
    for axis, load in enumerate(loads.T):
        shifts[fixed:, axis] = cg(normal, load, rtol=1e-8, maxiter=300, M=jacobi)[0]
    return _unfolded(flat, shifts)


def _unfolded(flat: Surface, shifts: Floats) -> Surface:
    """The shifted surface, with the shifts cut back wherever they would turn a sliver over."""
    before = area_vectors(flat)
    for attempt in range(40):
        moved = flat.moved(flat.positions + shifts)
        spoilt = dot(area_vectors(moved), before) < 0.2 * dot(before, before)
        if not spoilt.any():
            return moved
        shifts[flat.triangles[spoilt]] *= 0.5 if attempt < 20 else 0.0
    return flat
