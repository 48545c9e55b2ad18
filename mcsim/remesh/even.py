"""Replace poor triangles by even ones on the same surface, at any genus.

Short edges are collapsed, long ones split and others flipped. The vertices then slide towards the
middle of their neighbours, and are put back on the old surface. A few such rounds suffice.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from energy.surface.geometry import (
    area,
    area_vectors,
    centred,
    edge_lengths,
    sum_at_vertices,
    triangle_areas,
    vertex_normals,
)
from energy.surface.topology import Floats, Surface
from mcsim.remesh import edits
from mcsim.remesh.spherical import dot

# The shapes of runs stay well above both bounds, and marching cubes falls far below them.
_LEAST_QUALITY = 0.1
_LEAST_SIZE = 0.05  # a triangle's longest edge, over that of its largest neighbour at a vertex
_SHORT, _LONG = 0.7, 1.4  # of the edge of an even mesh
_ROUNDS, _MOST_PASSES = 8, 40


class EvenMesh(NamedTuple):
    """A new mesh, and where each of its vertices lies on the old one.

    Attributes:
        corners: (N, 3) the old vertices of the triangle that it lies in.
        weights: (N, 3) its barycentric weights there.
    """

    surface: Surface
    corners: np.ndarray
    weights: Floats

    def carried(self, values: Floats) -> Floats:
        """(N, 3) values at the old vertices, interpolated to the new."""
        return np.einsum("nc,nck->nk", self.weights, values[self.corners])


def poor_triangles(surface: Surface) -> np.ndarray:
    """Which triangles are so thin, or so small beside their neighbours, that they stall a quench.

    The quality 4√3·A/Σl² is 1 for an equilateral triangle, and 0.1 for a needle with a tip of 3°.
    """
    sides = edge_lengths(surface)[surface.topology.face_edges]
    thin = 4 * math.sqrt(3) * triangle_areas(surface) <= _LEAST_QUALITY * (sides**2).sum(axis=1)
    longest, around = sides.max(axis=1), np.zeros(len(surface.positions))
    np.maximum.at(around, surface.triangles, longest[:, None])
    return thin | (longest < _LEAST_SIZE * around[surface.triangles].max(axis=1))


def even_mesh(surface: Surface) -> EvenMesh:
    """A mesh with as many vertices, all on the old triangles, and edges of about one length."""
    count, random = len(surface.positions), np.random.default_rng(0)
    edge = math.sqrt(4 * area(surface) / (math.sqrt(3) * len(surface.triangles)))
    # Rounding makes the choices among equal edges the same at every scale and place.
    mesh = old = surface.moved(np.round(centred(surface).positions / edge, 7))
    ground = _Ground(old)
    faces = np.unique(old.triangles, return_index=True)[1] // 3
    for _ in range(_ROUNDS):
        for _ in range(_MOST_PASSES):
            before = mesh
            mesh, rows = edits.collapse(mesh, _SHORT, _LONG, random)
            mesh, faces = edits.widen_angles(mesh, random), faces[rows]
            if mesh is before:
                break
        while missing := count - len(mesh.positions):
            mesh, ends = edits.split(mesh, np.argsort(-edge_lengths(mesh), kind="stable")[:missing])
            mesh, faces = edits.widen_angles(mesh, random), faces[ends[:, 0]]
        for _ in range(3):
            mesh = edits.level_valences(edits.level_valences(mesh, random), random)
            mesh = mesh.moved(relaxed(mesh))
        positions, faces = ground.nearest(mesh.positions, faces)
        mesh = mesh.moved(positions)
    even = EvenMesh(mesh, old.triangles[faces], ground.weights(mesh.positions, faces))
    return even._replace(surface=mesh.moved(even.carried(surface.positions)))


def relaxed(mesh: Surface, density: Floats | float = 1.0) -> Floats:
    """Each vertex moved, within its tangent plane, to the centre of mass of its triangles."""
    areas, centres = density * triangle_areas(mesh), mesh.positions[mesh.triangles].mean(axis=1)
    sums = np.column_stack([sum_at_vertices(mesh.triangles, areas * axis) for axis in centres.T])
    moves = sums / sum_at_vertices(mesh.triangles, areas)[:, None] - mesh.positions
    normals = vertex_normals(mesh)
    return mesh.positions + moves - dot(moves, normals)[:, None] * normals


class _Ground:
    """The old surface. A point walks over it, and so cannot jump to another sheet close by."""

    def __init__(self, surface: Surface) -> None:
        self._corners = surface.positions[surface.triangles]
        self._normals = area_vectors(surface)
        slots = np.arange(surface.triangles.size)
        touches = sparse.csr_array((np.ones(len(slots)), (slots // 3, surface.triangles.ravel())))
        self._around = sparse.csr_array(touches @ touches.T)

    def nearest(self, points: Floats, faces: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The nearest place to each point and its triangle, searching from the given triangles."""
        from trimesh.triangles import closest_point

        places, faces = np.empty_like(points), faces.copy()
        least, walking = np.full(len(points), np.inf), np.arange(len(points))
        while len(walking):
            near = self._around[faces[walking]]
            owner = walking.repeat(np.diff(near.indptr))
            with np.errstate(invalid="ignore", divide="ignore"):
                found = closest_point(self._corners[near.indices], points[owner])
            gaps = np.linalg.norm(found - points[owner], axis=1)
            best = np.lexsort([gaps, owner])[near.indptr[:-1]]
            best = best[gaps[best] < least[walking] - 1e-9]
            walking = owner[best]
            moved = faces[walking] != near.indices[best]
            places[walking], least[walking] = found[best], gaps[best]
            faces[walking] = near.indices[best]
            walking = walking[moved]
        return places, faces

    def weights(self, points: Floats, faces: np.ndarray) -> Floats:
        """The barycentric weights of points that lie in the given triangles."""
        arms = self._corners[faces] - points[:, None]
        opposite = np.cross(arms[:, [1, 2, 0]], arms[:, [2, 0, 1]])
        shares = np.maximum(dot(opposite, self._normals[faces, None]), 1e-300)
        return shares / shares.sum(axis=1, keepdims=True)
