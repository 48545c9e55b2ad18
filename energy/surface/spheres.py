"""Meshes of the unit sphere."""

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull, cKDTree

from energy.errors import InputError, require_choice, require_count
from energy.surface.geometry import unit
from energy.surface.topology import MAX_VERTICES, Floats, Surface

MESH_KINDS = ("icosahedral", "irregular")
# Of the repulsion, in spacings: past a point's neighbours at 1.07, and short of the next at 1.86.
_REACH = 1.6


def sphere_mesh(vertices: int = 2562, kind: str = "icosahedral", seed: int = 0) -> Surface:
    """The unit sphere, triangulated.

    An `icosahedral` mesh has 10m² + 2 vertices (642, 2,562, 10,242, …), twelve of them five-fold.
    An `irregular` one has any number, well-shaped triangles and no symmetry; the seed picks it.

    >>> import echinocyte as ec
    >>> ec.sphere_mesh(642).triangles.shape
    (1280, 3)
    """
    check_sphere_mesh(vertices, kind)
    if kind == "icosahedral":
        return _hull(_geodesic_points(_frequency(vertices)))
    return _irregular(vertices, np.random.default_rng(seed))


def check_sphere_mesh(vertices: int, kind: str) -> None:
    """Refuse a mesh that cannot be made, without making it."""
    require_choice("mesh", kind, MESH_KINDS)
    require_count("vertices", vertices, 12, MAX_VERTICES)
    nearest = 10 * _frequency(vertices) ** 2 + 2
    if kind == "icosahedral" and nearest != vertices:
        raise InputError(
            f"No icosahedral mesh has {vertices} vertices; the nearest has {nearest}. "
            "An irregular mesh takes any number."
        )


def _frequency(vertices: int) -> int:
    return round(((vertices - 2) / 10) ** 0.5)


def _hull(points: Floats) -> Surface:
    """The Delaunay triangulation of points on the sphere."""
    triangles = ConvexHull(points).simplices
    inward = np.linalg.det(points[triangles] - points.mean(axis=0)) < 0
    triangles[inward] = triangles[inward, ::-1]
    return Surface.from_triangles(points, triangles[np.argsort(triangles.min(1), kind="stable")])


def _geodesic_points(m: int) -> Floats:
    """A grid of m steps a side on each face of the icosahedron, spread over the sphere."""
    golden = (1 + 5**0.5) / 2
    corners = unit(
        np.array(
            [np.roll([0, s, t * golden], k) for k in range(3) for s in (1, -1) for t in (1, -1)]
        )
    )
    base = _hull(corners).topology
    along = np.array([(i, m - i) for i in range(1, m)]).reshape(-1, 2)
    inside = np.array([(i, j, m - i - j) for i in range(1, m) for j in range(1, m - i)])
    # Sines of the arc make the steps along each edge equal, and the triangles nearly so.
    arc = np.arctan(2.0) / m
    on_edges = np.sin(arc * along) @ corners[base.edges]
    on_faces = np.sin(arc * inside.reshape(-1, 3)) @ corners[base.triangles]
    return unit(np.vstack([corners, on_edges.reshape(-1, 3), on_faces.reshape(-1, 3)]))


def _irregular(count: int, random: np.random.Generator) -> Surface:
    """Points on a spiral, shaken until its order is lost, then left to repel each other."""
    index = np.arange(count) + 0.5
    height, turn = 1 - 2 * index / count, np.pi * (1 + 5**0.5) * index
    ring = np.sqrt(1 - height**2)
    points = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])
    spacing = np.sqrt(4 * np.pi / count)
    points = unit(points + 0.4 * min(spacing, 0.3) * random.standard_normal((count, 3)))
    reach, velocity = _REACH * spacing, np.zeros_like(points)
    for step in range(100):
        if step % 5 == 0:
            pairs = cKDTree(points).query_pairs(1.2 * reach, output_type="ndarray")
            pairs = pairs[np.argsort(pairs[:, 0].astype(np.int64) * count + pairs[:, 1])]
            columns = np.repeat(np.arange(len(pairs)), 2)
            ends = sparse.csr_array((np.tile([1.0, -1.0], len(pairs)), (pairs.ravel(), columns)))
        gaps = ends.T @ points
        distance = np.sqrt(np.einsum("pc,pc->p", gaps, gaps))
        push = ends @ (gaps * (np.maximum(1 - distance / reach, 0) ** 2 / distance)[:, None])
        push -= points * np.einsum("nc,nc->n", push, points)[:, None]
        velocity = 0.8 * velocity + 0.5 * spacing * push
        points = unit(points + velocity)
    return _hull(points)


def mesh_kind(surface: Surface) -> str:
    """Which of `MESH_KINDS` a surface's triangles are of."""
    valence = surface.topology.valence
    regular = np.isin(valence, (5, 6)).all() and np.count_nonzero(valence == 5) == 12
    frequency = round(((len(valence) - 2) / 10) ** 0.5)
    return "icosahedral" if regular and len(valence) == 10 * frequency**2 + 2 else "irregular"
