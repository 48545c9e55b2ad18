"""Slide vertices onto a curve, and keep the smooth shape and its stress-free positions."""

from typing import Any

import numpy as np

from energy.surface.geometry import unit, vertex_normals
from energy.surface.topology import Floats, Indices, Surface


def along_edges(positions: Floats, normals: Floats, edges: Indices, shares: Any) -> Floats:
    """The points at these shares of the way along edges, on the arcs that the normals describe."""
    (tail, head), (one, two) = positions[edges.T], normals[edges.T]
    t = np.reshape(shares, (-1, 1))
    bulge = t * (1 - t) / 2 * ((two - one) * (head - tail)).sum(axis=1, keepdims=True)
    return np.asarray(tail + t * (head - tail) + bulge * unit(one + two))


def outlined(surface: Surface, reference: Floats, level: Floats) -> tuple[Surface, Floats, Any]:
    """The mesh with vertices slid onto the curve where `level` is zero, and those within it.

    Of each edge that the curve crosses, the nearer end moves, so the patch has its true size.
    """
    edges = surface.topology.edges
    edges = edges[(level[edges] < 0).sum(axis=1) == 1]
    edges = np.take_along_axis(edges, np.argsort(np.abs(level[edges]), axis=1), axis=1)
    shares = level[edges[:, 0]] / (level[edges[:, 0]] - level[edges[:, 1]])
    order = np.argsort(shares)
    chosen = order[np.unique(edges[order, 0], return_index=True)[1]]
    edges, shares, within = edges[chosen], shares[chosen], level < 0
    within[edges[:, 0]] = True
    slid = []
    for mesh in (surface, surface.moved(reference)):
        slid.append(x := mesh.positions.copy())
        x[edges[:, 0]] = along_edges(mesh.positions, vertex_normals(mesh), edges, shares)
    return surface.moved(slid[0]), slid[1], within
