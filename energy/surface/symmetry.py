"""The sixty rotations of the icosahedron, and fields on a mesh that they leave unchanged."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from energy.errors import InputError
from energy.surface.geometry import unit
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats

_SAME = 1e-5  # two directions this close are one


def rotations() -> Floats:
    """(60, 3, 3) those of `sphere_mesh`. Each takes one directed edge to another."""
    body = sphere_mesh(12)
    edges = body.topology.edges
    tail, head = body.positions[np.vstack([edges, edges[:, ::-1]]).T]
    side = unit(np.cross(tail, head))
    frames = np.stack([tail, side, np.cross(tail, side)], axis=2)
    return frames @ frames[0].T


class Symmetry:
    """How the rotations permute the vertices of a mesh, known from their places on a sphere."""

    def __init__(self, places: Floats) -> None:
        directions, group = unit(places - places.mean(axis=0)), rotations()
        tree, vertices = KDTree(directions), np.arange(len(places))
        # Each vertex is named by the lowest of its orbit, and by the rotation that takes it there.
        lowest, turns = vertices.copy(), np.zeros((len(places), 3, 3))
        for rotation in group:
            misses, images = tree.query(directions @ rotation.T, distance_upper_bound=_SAME)
            if not np.isfinite(misses).all():
                raise InputError(
                    "The start's skeleton lacks icosahedral symmetry; start from a run that had "
                    "it imposed, or leave the start out."
                )
            turns[images < lowest] = 0
            lowest = np.minimum(lowest, images)
            turns[images == lowest] += rotation
        orbits = np.unique(lowest, return_inverse=True)[1]
        # A vertex on an axis gets the mean of several rotations, which keeps it on that axis.
        sizes = np.bincount(orbits)[orbits]
        blocks = turns.transpose(0, 2, 1) * (np.sqrt(sizes) / len(group))[:, None, None]
        self._basis = sparse.bsr_array((blocks, orbits, np.append(vertices, len(places)))).tocsr()

    def average(self, field: Floats) -> Floats:
        """The mean of an (N, 3) field of vectors over the rotations."""
        return (self._basis @ (self._basis.T @ field.ravel())).reshape(field.shape)
