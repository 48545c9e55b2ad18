"""Gaussian elimination of a symmetric matrix on a mesh, by nested dissection.

The mesh is cut in two again and again. The unknowns of each cut are eliminated as one dense block,
after those of its two halves. By Sylvester's law of inertia the matrix has as many negative
eigenvalues as those blocks have together, so a count needs to keep none of them.
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from threadpoolctl import ThreadpoolController

from energy.compiled.jit import kernel
from energy.compiled.lanes import address, shifted
from energy.surface.topology import Floats, Indices

_LEAF = 100  # unknowns that are not worth another cut


class Bordered(NamedTuple):
    """The matrix [[local, borderᵀ], [border, diag(corner)]]. `local` has a block for each link."""

    local: sparse.bsr_array
    border: Floats
    corner: Floats

    @property
    def negatives(self) -> int:
        """The negative eigenvalues that the border brings, by Haynsworth's formula."""
        return int((self.corner <= 0).sum())

    def plus(self, diagonal: Floats) -> "Bordered":
        """With a number for each vertex added to the diagonal of its own block."""
        data, columns, starts = self.local.data.copy(), self.local.indices, self.local.indptr
        own = np.flatnonzero(np.arange(len(diagonal)).repeat(np.diff(starts)) == columns)
        data[own] += diagonal[:, None, None] * np.eye(data.shape[1])
        return self._replace(local=sparse.bsr_array((data, columns, starts)))


class Front(NamedTuple):
    """One block A of unknowns, and its coupling B to those that are eliminated later.

    Attributes:
        root, signs: G and the diagonal of S, in A⁻¹ = Gᵀ·S·G.
        reach: B·Gᵀ·S.
    """

    own: Indices
    later: Indices
    root: Floats
    signs: Floats
    reach: Floats


def one_thread() -> Any:
    """A context for BLAS, whose last bits would otherwise depend on the machine's threads."""
    return _libraries().limit(limits=1)


_libraries = functools.cache(ThreadpoolController)


class Dissection:
    """The order for matrices with the links of this one, on vertices at these `places`."""

    def __init__(self, like: Bordered, places: Floats) -> None:
        local, n = like.local, len(places)
        links, extra, width = (local.indices, local.indptr), len(like.corner), local.blocksize[0]
        graph = sparse.csr_array((np.ones(len(local.indices), bool), *links), (n, n))
        cuts = list(_cuts(graph, places, np.arange(n, dtype=np.int32), _LEAF // width))
        order = np.concatenate([own for own, _, _ in cuts])
        rank, inner, end = np.argsort(order), np.arange(width), 0
        self._steps, reached = [], list[Indices]()
        for own, near, halves in cuts:
            end += len(own)
            near = np.unique(np.concatenate([rank[near], *(reached.pop() for _ in range(halves))]))
            reached.append(near[near >= end])
            mine, later = ((width * k[:, None] + inner).ravel() for k in (own, order[reached[-1]]))
            self._steps.append((own, mine, np.r_[later, width * n + np.arange(extra)], halves))

    def eliminate(self, matrix: Bordered) -> Iterator[Front]:
        """The fronts in turn. Only their lower triangles are filled in."""
        local, border, corner = matrix
        links = local.indptr.astype(np.int32), local.indices.astype(np.int32), local.data
        slot, updates = np.full(local.shape[0] + len(corner), -1), list[tuple[Indices, Floats]]()
        for vertices, own, later, halves in self._steps:
            n, m = len(own), len(later)
            slot[own], slot[later] = np.arange(n), np.arange(n, n + m)
            left, rest = np.zeros((n, n + m)), np.zeros((m, m))
            _gather(*links, vertices, slot, left)
            left[:, n + m - len(corner) :] = border[:, own].T
            for unknowns, update in (updates.pop() for _ in range(halves)):
                _extend(slot[unknowns], update, left, rest)
            slot[own] = -1
            if n:
                front, rest = _eliminated(own, later, left[:, :n].T, left[:, n:].T, rest.T)
                yield front
            updates.append((later, rest))
        if len(corner):
            root, signs = _root(rest.T + np.diag(corner))
            yield Front(later, later[:0], root, signs, root[:0])


def negatives(fronts: Any) -> int:
    """The matrix's number of negative eigenvalues."""
    return sum(int((front.signs < 0).sum()) for front in fronts)


def substitute(fronts: list[Front], loads: Floats) -> Floats:
    """The matrix's inverse times a vector, or times the columns of a matrix."""
    x, halfway = loads.copy(), []
    for own, later, root, signs, reach in fronts:
        x[later] -= reach @ (part := root @ x[own])
        halfway.append((signs * part.T).T)
    for own, later, root, _, reach in reversed(fronts):
        x[own] = root.T @ (halfway.pop() - reach.T @ x[later])
    return x


def _cuts(
    graph: sparse.csr_array, places: Floats, part: Indices, leaf: int
) -> Iterator[tuple[Indices, Indices, int]]:
    """The cuts, each after those of its halves, with its neighbours and the number of halves."""
    if len(part) > leaf:
        arms = places[part] - places[part].mean(axis=0)
        order = np.argsort(arms @ np.linalg.eigh(arms.T @ arms)[1][:, -1], kind="stable")
        left, right = np.array_split(part[order], 2)
        beyond = np.zeros(len(places), bool)
        beyond[_neighbours(graph, right)] = True
        yield from _cuts(graph, places, left[~beyond[left]], leaf)
        yield from _cuts(graph, places, right, leaf)
        yield left[beyond[left]], _neighbours(graph, left[beyond[left]]), 2
    else:
        yield part, _neighbours(graph, part), 0


def _neighbours(graph: sparse.csr_array, part: Indices) -> Indices:
    counts = graph.indptr[part + 1] - graph.indptr[part]
    firsts = graph.indptr[part] - (np.cumsum(counts) - counts)
    return graph.indices[firsts.repeat(counts) + np.arange(counts.sum())]


def _eliminated(
    own: Indices, later: Indices, block: Floats, coupling: Floats, rest: Floats
) -> tuple[Front, Floats]:
    """The front, and what it leaves of the later unknowns' block."""
    root, signs = _root(block)
    if not len(later):
        return Front(own, later, root, signs, coupling), rest
    if positive := signs.min() > 0:
        reach = blas.dtrmm(1.0, root, coupling, side=1, lower=1, trans_a=1)
    else:
        reach = coupling @ root.T
    rest = blas.dsyrk(-1.0, reach, 1.0, rest, lower=1, overwrite_c=1)
    if not positive:
        rest = blas.dsyrk(2.0, reach[:, signs < 0], 1.0, rest, lower=1, overwrite_c=1)
    return Front(own, later, root, signs, reach if positive else reach * signs), rest.T


def _root(block: Floats) -> tuple[Floats, Floats]:
    """G and S for a block, from its lower triangle. A positive one has a triangular G."""
    factor, failed = lapack.dpotrf(block, lower=1)
    if not failed:
        return lapack.dtrtri(factor, lower=1, overwrite_c=1)[0], np.ones(len(block))
    if (half := len(block) // 2) < _LEAF / 2:
        scale = 1 / np.sqrt(np.abs(block.diagonal()) + (block.diagonal() == 0))
        values, vectors = np.linalg.eigh(block * scale * scale[:, None])
        signs = np.r_[-1.0, np.sign(values[1:])]  # Cholesky has failed, if only by rounding
        return (vectors / np.sqrt(np.abs(values))).T * scale, signs
    first, signs = _root(block[:half, :half])
    reach = block[half:, :half] @ first.T
    second, more = _root(block[half:, half:] - (reach * signs) @ reach.T)
    above = np.zeros((half, len(second)))
    return np.block([[first, above], [-second @ ((reach * signs) @ first), second]]), np.r_[
        signs, more
    ]


@kernel
def _gather(
    starts: Indices, columns: Indices, data: Floats, vertices: Indices, slot: Indices, left: Floats
) -> None:
    """Copy these vertices' rows of the matrix, but for the unknowns that are gone."""
    width = data.shape[1]
    for k in range(len(vertices)):
        for link in range(starts[vertices[k]], starts[vertices[k] + 1]):
            column = slot[width * columns[link]]
            if column >= 0:
                for i in range(width):
                    for j in range(width):
                        left[width * k + i, column + j] = data[link, i, j]


@kernel
def _extend(slots: Indices, update: Floats, left: Floats, rest: Floats) -> None:
    """Add what an earlier front has left. The slots rise, so a triangle stays a triangle."""
    n, places = len(left), address(slots)
    for i in range(len(slots)):
        given = shifted(address(update), i * len(slots))
        row = shifted(address(left), places[i] * left.shape[1])
        if places[i] >= n:
            row = shifted(address(rest), (places[i] - n) * len(rest) - n)
        for j in range(i, len(slots)):
            row[places[j]] += given[j]
