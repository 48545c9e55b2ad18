"""Meshes laid on the unit sphere: whether they cover it, and smooth interpolation over them."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from energy.errors import ComputationError
from energy.surface.geometry import unit
from energy.surface.topology import Floats, Indices, Surface

_MAX_STENCIL = 40
_BATCH = 2048


def dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...k,...k->...", a, b)


def covers_once(directions: Floats, triangles: Indices) -> bool:
    """Whether no spherical triangle is folded over, and their solid angles add up to 4π."""
    a, b, c = directions[triangles.T]
    triple = dot(a, np.cross(b - a, c - a))
    solid_angles = 2 * np.arctan2(triple, 1 + dot(a, b) + dot(b, c) + dot(c, a))
    return bool((triple > 0).all() and abs(solid_angles.sum() - 4 * np.pi) < 1)


def locate(sphere: Surface, directions: Floats) -> tuple[np.ndarray, Floats]:
    """The triangle that each direction passes through, and the barycentric weights there.

    Each search starts at the nearest centroid and walks over edges towards its direction. Choosing
    the edge at random (from a fixed seed) keeps the walk from circling on a poor mesh.
    """
    corners = sphere.positions[sphere.triangles]
    faces = KDTree(unit(corners.sum(axis=1))).query(directions)[1]
    weights = np.empty_like(directions)
    walking, random = np.arange(len(directions)), np.random.default_rng(0)
    for _ in range(len(corners) + 1000):
        target = directions[walking, None]
        arms = corners[faces[walking]] - target
        # Column k is the weight of the corner that faces the edge from corner k to corner k + 1.
        sides = dot(target, np.cross(arms, np.roll(arms, -1, axis=1)))
        weights[walking] = np.roll(sides, -1, axis=1)
        outside = sides < -1e-9 * np.abs(sides).sum(axis=1, keepdims=True)
        still = outside.any(axis=1)
        if not still.any():
            return faces, weights / weights.sum(axis=1, keepdims=True)
        walking, outside = walking[still], outside[still]
        edge = np.argmax(outside * (1 + random.random(outside.shape)), axis=1)
        faces[walking] = sphere.topology.twins[3 * faces[walking] + edge] // 3
    raise ComputationError("A point was not found on the mesh's spherical map; remesh it evenly.")


def interpolate(sphere: Surface, values: Floats, directions: Floats) -> Floats:
    """The (N, K) values at a spherical mesh's vertices, carried smoothly to other directions.

    Around each vertex a polyharmonic spline, r⁵ plus a quadratic in space, passes through the
    vertices up to two edges away. A point blends the splines of its triangle's corners, with the
    squares of its barycentric weights. Quadratic functions of the direction are reproduced.
    """
    faces, weights = locate(sphere, directions)
    weights = weights**2 / (weights**2).sum(axis=1, keepdims=True)
    owners = sphere.triangles[faces].ravel()
    result = np.zeros((len(owners), values.shape[1]))
    slots = np.arange(len(owners))
    asked_of = sparse.csr_array((slots + 1, (owners, slots)), (len(values), len(owners)))
    starts, sizes, members = _stencils(sphere)
    sizes = sizes * (np.diff(asked_of.indptr) > 0)
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        for centres in np.array_split(alike, -(-len(alike) // _BATCH)):
            stencils = members[starts[centres, None] + np.arange(size)]
            splines = _Splines(sphere.positions[stencils], values[stencils])
            asked = asked_of[centres].tocoo()
            for part in range(0, asked.nnz, 8 * _BATCH):
                which, slot = (a[part : part + 8 * _BATCH] for a in (asked.row, asked.col))
                result[slot] = splines(which, directions[slot // 3])
    return np.einsum("pc,pck->pk", weights, result.reshape(len(directions), 3, -1))


def _stencils(sphere: Surface) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where each vertex's list starts, its length, and the lists: itself, then ring by ring."""
    ring = sphere.topology.adjacency.astype(np.float64)
    # Paths through a hub, such as the pole of a latitude–longitude mesh, would list its whole ring.
    through = sparse.diags_array((sphere.topology.valence <= _MAX_STENCIL) * 1.0)
    itself = sparse.eye_array(ring.shape[0])
    near = sparse.csr_array((ring @ through @ ring).sign() + 2 * ring + 4 * itself)
    counts = np.diff(near.indptr)
    rows = np.repeat(np.arange(len(counts)), counts)
    # Where a list is cut short, the shuffle leaves its members spread around the ring.
    shuffle = np.random.default_rng(0).random(near.nnz)
    order = np.argsort(16 * rows - 2 * (near.data // 2) + shuffle)
    return near.indptr[:-1], np.minimum(counts, _MAX_STENCIL), near.indices[order]


class _Splines:
    """One spline for each stencil of a batch, in coordinates centred on its first point."""

    def __init__(self, nodes: Floats, values: Floats) -> None:
        count, size, _ = nodes.shape
        self._centres = nodes[:, 0]
        east = unit(np.cross(self._centres, np.eye(3)[np.argmin(np.abs(self._centres), axis=1)]))
        self._tangents = np.stack([east, np.cross(self._centres, east)], axis=2)
        offsets = nodes - self._centres[:, None]
        self._radii = np.sqrt(dot(offsets, offsets).max(axis=1))
        self._nodes = offsets / self._radii[:, None, None]
        rows = self._basis(np.arange(count), nodes)
        system = np.zeros((count, size + 9, size + 9))
        system[:, :size] = rows
        system[:, size:, :size] = rows[:, :, size:].transpose(0, 2, 1)
        # A trace of penalty settles the quadratic terms that too few points leave free.
        system[:, size + 4 :, size + 4 :] = 1e-11 * np.eye(5)
        known = np.concatenate([values, np.zeros((count, 9, values.shape[2]))], axis=1)
        self._coefficients = np.linalg.solve(system, known)

    def __call__(self, which: np.ndarray, directions: Floats) -> Floats:
        return (self._basis(which, directions[:, None]) @ self._coefficients[which])[:, 0]

    def _basis(self, which: np.ndarray, points: Floats) -> Floats:
        offsets = (points - self._centres[which, None]) / self._radii[which, None, None]
        nodes = self._nodes[which]
        squares = sum((offsets[:, :, None, k] - nodes[:, None, :, k]) ** 2 for k in range(3))
        x, y = np.moveaxis(offsets @ self._tangents[which], -1, 0)
        z = dot(offsets, offsets)  # on the sphere, the depth below the tangent plane, rescaled
        polynomials = [np.ones_like(x), x, y, z, x * y, x * x - y * y, x * z, y * z, z * z]
        return np.concatenate([squares**2 * np.sqrt(squares), np.stack(polynomials, -1)], axis=-1)
