"""How long the edges of an adapted mesh should be, at each place on a shape."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from energy.hamiltonian.hamiltonian import SOFT_BALLS
from energy.membrane import Membrane
from energy.surface.geometry import (
    area,
    edge_lengths,
    mean_edges,
    smooth_normals,
    steepness,
    vertex_areas,
)
from energy.surface.proximity import Proximity
from energy.surface.topology import Floats, Surface
from mcsim.remesh.spherical import dot

# Edges are up to so many times shorter where two sheets face each other, as beside a fluid's neck.
_CONTACT, _FLUID_CONTACT = 2.0, 3.0
_GAP = (
    1.3 * SOFT_BALLS
)  # the gap between them over the edges, at which self-avoidance does not yet act


class Resolution(NamedTuple):
    """The rule for a mesh.

    Attributes:
        longest, shortest: The limits of an edge's length, in µm.
        angle: By how much the normal turns along an edge. If it is infinite, the mesh is even.
        grading: The steepest rise of the edges' length along the surface.
        fineness: The lengths that terms ask for are divided by this.
    """

    longest: float
    shortest: float = 0.0
    angle: float = math.inf
    grading: float = 1.0
    fineness: float = 1.0

    def sizes(self, membrane: Membrane) -> Floats:
        """(N,) the edges in its frame that follow the curvature, the apparatus and any contact."""
        surface, frame = membrane.surface, frame_of(membrane)
        longest = self.longest * math.sqrt(area(frame) / area(surface))
        if math.isinf(self.angle):
            return np.full(len(surface.positions), longest)
        turning = steepness(frame, smooth_normals(surface))
        sizes = self.angle / np.maximum(turning, self.angle / longest)
        stretch = steepness(frame, surface.positions) / math.sqrt(2)
        for term in (*membrane.loads, *(membrane.cell.terms if membrane.cell else ())):
            if term.site != "law":
                asked = term.longest_edge(*surface.positions.T) / self.fineness
                sizes = np.minimum(sizes, asked / stretch)
        sizes = graded(frame, sizes.clip(self.shortest), self.grading)
        reach = _GAP * sizes * mean_edges(surface) / mean_edges(frame)
        most = _FLUID_CONTACT if membrane.fluid else _CONTACT
        shares = np.clip(_gaps(surface, reach) / reach, 1 / most, 1)
        return sizes if shares.min() == 1 else graded(frame, shares * sizes, self.grading)


def frame_of(membrane: Membrane) -> Surface:
    """Where its triangles are kept equilateral: on the stress-free shape, if it has one."""
    return membrane.surface if membrane.fluid else membrane.stress_free()


def vertices_needed(surface: Surface, sizes: Floats) -> int:
    """About how many vertices a mesh has whose edges are of these sizes."""
    return round(2 / math.sqrt(3) * np.sum(vertex_areas(surface) / sizes**2))


def graded(surface: Surface, sizes: Floats, slope: float) -> Floats:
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
