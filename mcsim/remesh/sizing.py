"""How long the edges of an adapted mesh should be, at each place on a shape."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from energy.hamiltonian.hamiltonian import SOFT_BALLS
from energy.membrane import Membrane
from energy.surface.geometry import curvedness, edge_lengths, smooth_normals, vertex_areas
from energy.surface.proximity import Proximity
from energy.surface.topology import Floats, Surface
from mcsim.remesh.spherical import dot

_GRADING = 0.7  # an edge's length grows along the surface at this rate, times the angle
_CONTACT = 2.0  # edges are up to so many times shorter where two sheets face each other
_GAP = (
    1.3 * SOFT_BALLS
)  # the gap between them over the edges, at which self-avoidance does not yet act


class Resolution(NamedTuple):
    """The rule for a mesh.

    Attributes:
        angle: An edge's length times √(C₁² + C₂²). If it is infinite, the mesh is even.
        longest, shortest: The limits of an edge's length, in µm.
        fineness: The lengths that terms ask for are divided by this.
    """

    angle: float
    longest: float
    shortest: float = 0.0
    fineness: float = 1.0

    def sizes(self, membrane: Membrane) -> Floats:
        """(N,) the edges that follow the curvature, the apparatus and any contact."""
        surface = membrane.surface
        sizes = np.full(len(surface.positions), self.longest)
        if math.isinf(self.angle):
            return sizes
        sizes = self.angle / np.maximum(curvedness(surface), self.angle / sizes)
        for term in (*membrane.loads, *(membrane.cell.terms if membrane.cell else ())):
            if term.site != "law":
                sizes = np.minimum(sizes, term.longest_edge(*surface.positions.T) / self.fineness)
        sizes = _graded(surface, sizes.clip(self.shortest), _GRADING * self.angle)
        near = np.clip(_gaps(surface, _GAP * sizes) / _GAP, sizes / _CONTACT, sizes)
        return sizes if (near == sizes).all() else _graded(surface, near, _GRADING * self.angle)


def vertices_needed(surface: Surface, sizes: Floats) -> int:
    """About how many vertices a mesh has whose edges are of these sizes."""
    return round(2 / math.sqrt(3) * np.sum(vertex_areas(surface) / sizes**2))


def _graded(surface: Surface, sizes: Floats, slope: float) -> Floats:
    """The largest sizes below these that rise along no edge more steeply than the slope."""
    count, edges = len(sizes), surface.topology.edges
    tails = np.concatenate([*edges.T, np.full(count, count)]).astype(np.int32)
    heads = np.concatenate([*edges.T[::-1], np.arange(count)]).astype(np.int32)
    rises = np.concatenate([np.tile(slope * edge_lengths(surface), 2), sizes])
    graph = sparse.csr_array((rises, (tails, heads)), (count + 1, count + 1))
    return np.asarray(dijkstra(graph, indices=count)[:count])


def _gaps(surface: Surface, reach: Floats) -> Floats:
    """(N,) the distance to another sheet that faces each vertex, where one is within reach."""
    x, normals = surface.positions, smooth_normals(surface)
    pairs = Proximity(x, surface.topology.adjacency, 2).pairs(x, 0.6 * reach)
    pairs = pairs[dot(*normals[pairs.T]) < -0.7]
    across = np.abs(dot(np.subtract(*x[pairs.T]), np.subtract(*normals[pairs.T]))) / 2
    gaps = np.full(len(x), np.inf)
    np.minimum.at(gaps, pairs, across[:, None])
    return gaps
