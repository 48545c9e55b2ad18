"""A smooth surface through a mesh's vertices, for drawing only.

It is Loop's subdivision surface of a control mesh, which is chosen so that the surface passes
through the given vertices. Plain subdivision would shrink the spicules.
"""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from energy.surface.topology import Floats, Surface, Topology
from mcsim.remesh.subdivision import quartered


def smoothed(surface: Surface, most_triangles: int) -> tuple[Surface, sparse.csr_array]:
    """The finest subdivision within the budget, and the matrix that carries values onto it.

    The given vertices keep their numbers and their places.
    """
    topology = surface.topology
    carry = sparse.eye_array(topology.n_vertices, format="csr")
    if 4 * len(topology.triangles) > most_triangles:
        return surface, carry
    control: Floats = splu(_limit(topology).tocsc()).solve(surface.positions)
    while 4 * len(topology.triangles) <= most_triangles:
        topology, loop, linear = _subdivide(topology)
        control, carry = loop @ control, linear @ carry
    return Surface(_limit(topology) @ control, topology), carry


def _ring_weights(topology: Topology) -> Floats:
    """Loop's β: the weight of each neighbour in a vertex's new position."""
    n = topology.valence
    return (5 / 8 - (3 / 8 + np.cos(2 * np.pi / n) / 4) ** 2) / n


def _ring_average(topology: Topology, weights: Floats) -> sparse.csr_array:
    own = sparse.diags_array(1 - topology.valence * weights)
    return sparse.csr_array(own + sparse.diags_array(weights) @ topology.adjacency.astype(float))


def _limit(topology: Topology) -> sparse.csr_array:
    """The matrix that takes control points to their places on the limit surface."""
    return _ring_average(topology, 1 / (3 / (8 * _ring_weights(topology)) + topology.valence))


def _pair_sums(pairs: np.ndarray, columns: int) -> sparse.csr_array:
    rows = np.repeat(np.arange(len(pairs)), 2)
    return sparse.csr_array((np.ones(len(rows)), (rows, pairs.ravel())), (len(pairs), columns))


@lru_cache(maxsize=4)
def _subdivide(topology: Topology) -> tuple[Topology, sparse.csr_array, sparse.csr_array]:
    """The finer mesh, and the matrices that carry values onto it: Loop's, and the linear one."""
    n = topology.n_vertices
    ends, wings = _pair_sums(topology.edges, n), _pair_sums(topology.wings, n)
    old = _ring_average(topology, _ring_weights(topology))
    return (
        Topology(quartered(topology.triangles, topology.face_edges + n)),
        sparse.vstack([old, (3 * ends + wings) / 8], format="csr"),
        sparse.vstack([sparse.eye_array(n), ends / 2], format="csr"),
    )
