"""A symmetric matrix on a mesh, summed from the quadratic forms of its sites."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from energy.compiled.jit import kernel
from energy.compiled.lanes import address, shifted
from energy.compiled.vectors import add_to, plus, point, times
from energy.surface.topology import Floats, Indices, Topology


@lru_cache(maxsize=1)
def stars(topology: Topology) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray]:
    """The vertices within one edge of each, and those within two.

    Also (F, 3, 3) where, among the former, each corner of a triangle has each of its corners.
    """
    n, corners = topology.n_vertices, topology.triangles.astype(np.int64)
    near = sparse.csr_array(topology.adjacency + sparse.eye_array(n), dtype=np.int32)
    (far := near @ near).sort_indices()
    near.sort_indices()
    keys = n * np.arange(n).repeat(np.diff(near.indptr)) + near.indices
    return near, far, np.searchsorted(keys, n * corners[:, :, None] + corners[:, None])


class Blocks:
    """It has a 3 × 3 block for any two vertices within two edges, and for each of some `pairs`."""

    def __init__(self, topology: Topology, pairs: Indices) -> None:
        links = stars(topology)[1]
        if len(pairs):
            more = sparse.csr_array((np.ones(len(pairs), np.int32), pairs.T), links.shape)
            (links := links + more + more.T).sort_indices()
        self._starts, self._columns = links.indptr.astype(np.int32), links.indices.astype(np.int32)
        self._data = np.zeros((links.nnz, 3, 3))

    def add(
        self, vertices: Indices, rows: Floats, forms: Floats, starts: Indices | None = None
    ) -> None:
        """Add rowsᵀ·form·rows of each of S sites, which have K vertices each.

        Args:
            vertices: (S, K), or all in a row if each site's begin at its entry of `starts`.
            rows: (S, K, R, 3) the gradients of R numbers by each of those vertices.
            forms: (S, R, R) the second derivatives by those numbers.
        """
        if starts is None:
            starts = vertices.shape[1] * np.arange(len(vertices) + 1)
        sites = (np.require(each, np.int32, ["C", "W"]).ravel() for each in (starts, vertices))
        values = (np.require(each, float, ["C", "W"]) for each in (rows.ravel(), forms))
        _add(self._starts, self._columns, self._data, *sites, *values)

    def matrix(self) -> sparse.bsr_array:
        return sparse.bsr_array((self._data, self._columns, self._starts))


@kernel
def _add(
    firsts: Indices,
    columns: Indices,
    data: Floats,
    starts: Indices,
    vertices: Indices,
    rows: Floats,
    forms: Floats,
) -> None:
    size, zero = forms.shape[1], (0.0, 0.0, 0.0)
    weighed, places = np.empty((size, 3)), np.empty(len(firsts), np.int32)
    for site in range(len(forms)):
        for one in range(starts[site], starts[site + 1]):
            for r in range(size):
                total = zero
                for q in range(size):
                    row = point(address(rows), one * size + q)
                    total = plus(total, times(forms[site, r, q], row))
                weighed[r, 0], weighed[r, 1], weighed[r, 2] = total
            for place in range(firsts[vertices[one]], firsts[vertices[one] + 1]):
                places[columns[place]] = place
            for other in range(starts[site], starts[site + 1]):
                x = y = z = zero
                for r in range(size):
                    row = point(address(rows), other * size + r)
                    x = plus(x, times(weighed[r, 0], row))
                    y = plus(y, times(weighed[r, 1], row))
                    z = plus(z, times(weighed[r, 2], row))
                block = shifted(address(data), 9 * places[vertices[other]])
                add_to(block, 0, x)
                add_to(block, 1, y)
                add_to(block, 2, z)
