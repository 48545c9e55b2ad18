"""Collapse, flip and split many edges at once, each too far from the others to affect them."""

from typing import Any

import numpy as np

from energy.surface.geometry import area_vectors, edge_lengths, opposite_cotangents, unit
from energy.surface.topology import Floats, Surface, Topology
from mcsim.remesh.spherical import dot

_LEAST_COSINE = 0.5  # an edit may turn a triangle's normal by 60°
_NO_AREA = 1e-6  # of an edge squared; a smaller triangle has no normal to keep


def collapse(
    surface: Surface, shortest: Any, longest: Any, random: np.random.Generator, fixed: Any = None
) -> tuple[Surface, np.ndarray]:
    """Merge one end of some short edges into the other. Also gives the vertices that stay.

    An edge stays if its collapse would change the genus, turn a triangle over, or stretch another
    edge beyond `longest`. The two lengths may be given for each vertex. `fixed` vertices stay.
    """
    topology, x = surface.topology, surface.positions
    lengths = edge_lengths(surface)
    shortest, longest = (np.broadcast_to(length, len(x)) for length in (shortest, longest))
    shares = lengths / shortest[topology.edges].mean(axis=1)
    edges = np.flatnonzero(shares < 1)
    if not len(edges):
        return surface, np.arange(len(x))
    ring = topology.adjacency.astype(np.int32)
    tail, head = topology.edges[edges].T
    edges = edges[(ring[tail] * ring[head]).sum(axis=1) == 2]
    edges = edges[(topology.valence[topology.wings[edges]] > 3).all(axis=1)]
    edges = edges[np.argsort(shares[edges] * random.uniform(1, 3, len(edges)))]
    ends = random.permuted(topology.edges[edges], axis=1)
    ends = ends if fixed is None else ends[~fixed[ends[:, 0]]]
    rank = _first_claims(ends, len(x))
    np.minimum.at(rank, topology.edges, rank[topology.edges[:, ::-1]])
    gone, kept = ends[(rank[ends] == np.arange(len(ends))[:, None]).all(axis=1)].T
    target = np.arange(len(x))
    target[gone] = kept
    moved = (target[topology.triangles] != topology.triangles).any(axis=1)
    old, new = topology.triangles[moved], target[topology.triangles[moved]]
    before, after = _normals(x, old), _normals(x, new)
    reach = np.maximum(longest[new].mean(axis=1), lengths[topology.face_edges[moved]].max(axis=1))
    stretched = np.linalg.norm(x[new] - x[np.roll(new, 1, axis=1)], axis=2).max(axis=1) > reach
    least = shortest[old[:, 0]]
    turned = ~_agree(before, after) & (dot(before, before) > (_NO_AREA * least**2) ** 2)
    spoilt = _whole(new) & (stretched | turned)
    target[old[spoilt]] = old[spoilt]
    new, stays = target[topology.triangles], target == np.arange(len(x))
    if len(rows := np.flatnonzero(stays)) == len(x):
        return surface, rows
    return Surface(x[rows], Topology.of_edited((np.cumsum(stays) - 1)[new[_whole(new)]])), rows


def widen_angles(surface: Surface, random: np.random.Generator, fixed: Any = None) -> Surface:
    """Flip some of the edges whose two opposite angles add up to more than 180°."""
    topology = surface.topology
    with np.errstate(divide="ignore", invalid="ignore"):
        cotangents = np.bincount(topology.face_edges.ravel(), opposite_cotangents(surface).ravel())
    edges = random.permutation(np.flatnonzero(cotangents < -1e-3))
    return _flip(surface, edges, topology.edge_faces, fixed)


def level_valences(surface: Surface, random: np.random.Generator, fixed: Any = None) -> Surface:
    """Flip some of the edges where that brings the vertices nearer to six neighbours each."""
    topology = surface.topology
    quads = np.hstack([topology.edges, topology.wings])
    gain = topology.valence[quads] @ [1, 1, -1, -1] - 2
    return _flip(surface, random.permutation(np.flatnonzero(gain > 0)), quads, fixed)


def _flip(surface: Surface, edges: np.ndarray, claims: np.ndarray, fixed: Any) -> Surface:
    """Flip the edges that can be. Of those whose rows of `claims` overlap, only the first is.

    An edge between two `fixed` vertices stays.
    """
    topology, x = surface.topology, surface.positions
    edges = edges if fixed is None else edges[~fixed[topology.edges[edges]].all(axis=1)]
    if not len(edges):
        return surface
    quads = np.hstack([topology.edges[edges], topology.wings[edges]])
    left, right = quads[:, [0, 3, 2]], quads[:, [1, 2, 3]]
    facing = area_vectors(surface)[topology.edge_faces[edges]].sum(axis=1)
    sound = _agree(_normals(x, left), facing) & _agree(_normals(x, right), facing)
    sound &= ~topology.adjacency[quads[:, 2], quads[:, 3]]
    chosen = np.flatnonzero(sound)
    chosen = chosen[unopposed(claims[edges[chosen]], len(topology.triangles))]
    # Two flips must not make the same new edge.
    chosen = chosen[np.unique(np.sort(quads[chosen, 2:], axis=1), axis=0, return_index=True)[1]]
    if not len(chosen):
        return surface
    triangles = topology.triangles.copy()
    triangles[topology.edge_faces[edges[chosen]].T] = left[chosen], right[chosen]
    return Surface(x, Topology.of_edited(triangles))


def split(surface: Surface, edges: np.ndarray) -> tuple[Surface, np.ndarray]:
    """Halve the given edges, earlier ones first. Also gives (N, 2) each vertex's old neighbours."""
    topology, x = surface.topology, surface.positions
    edges = edges[unopposed(topology.edge_faces[edges], len(topology.triangles))]
    (a, b), (c, d) = topology.edges[edges].T, topology.wings[edges].T
    m = len(x) + np.arange(len(edges))
    untouched = np.delete(topology.triangles, topology.edge_faces[edges].ravel(), axis=0)
    quarters = np.column_stack([a, m, c, m, b, c, b, m, d, m, a, d]).reshape(-1, 3)
    positions = np.vstack([x, (x[a] + x[b]) / 2])
    finer = Surface(positions, Topology.of_edited(np.vstack([untouched, quarters])))
    return finer, np.vstack([np.arange(len(x)).repeat(2).reshape(-1, 2), topology.edges[edges]])


def _first_claims(claims: np.ndarray, size: int) -> np.ndarray:
    """For each of `size` things, the first row that names it."""
    first = np.full(size, len(claims))
    np.minimum.at(first, claims, np.arange(len(claims))[:, None])
    return first


def unopposed(claims: np.ndarray, size: int) -> np.ndarray:
    """Which rows are the first to name all that they name."""
    return (_first_claims(claims, size)[claims] == np.arange(len(claims))[:, None]).all(axis=1)


def _whole(triangles: np.ndarray) -> np.ndarray:
    return (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)


def _normals(x: Floats, triangles: np.ndarray) -> Floats:
    a, b, c = x[triangles.T]
    return np.cross(b - a, c - a)


def _agree(one: Floats, other: Floats) -> np.ndarray:
    """Whether two normals point much the same way. One of no length agrees with nothing."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return dot(unit(one), unit(other)) > _LEAST_COSINE
