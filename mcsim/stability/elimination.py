"""Gaussian elimination of a symmetric matrix on a mesh, by nested dissection.

The mesh is cut in two again and again. The unknowns of each cut are eliminated as one dense block,
after those of its two halves. By Sylvester's law of inertia the matrix has as many negative
eigenvalues as those blocks have together, so a count needs to keep none of them.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from energy.compiled.jit import kernel
from energy.surface.topology import Floats, Indices

_LEAF = 150  # unknowns that are not worth another cut


class Front(NamedTuple):
    """One block A of unknowns, and its coupling B to those that are eliminated later.

    Attributes:
        solve: Multiplies by A⁻¹.
        reach: A⁻¹·B.
        negative: The number of negative eigenvalues of A.
    """

    own: Indices
    later: Indices
    solve: Callable[[Floats], Floats]
    reach: Floats
    negative: int


def eliminate(matrix: sparse.csr_array, places: Floats) -> Iterator[Front]:
    """The fronts in turn. The first unknowns lie at (K, 3) `places`; the others couple to all."""
    size = matrix.shape[0]
    done, slot = np.zeros(size, bool), np.zeros(size, np.intp)
    updates: list[tuple[Indices, Floats]] = []
    *cuts, (last, halves) = _dissection(matrix, places, np.arange(len(places), dtype=np.int32))
    cuts.append((np.concatenate([last, np.arange(len(places), size)]), halves))
    for own, halves in cuts:
        rows, children = matrix[own].tocoo(), [updates.pop() for _ in range(halves)]
        fresh = ~done[rows.col]
        done[own] = True
        near = np.unique(np.concatenate([rows.col, *(unknowns for unknowns, _ in children)]))
        later, n = near[~done[near]], len(own)
        slot[own], slot[later] = np.arange(n), np.arange(n, n + len(later))
        front = np.zeros((n + len(later),) * 2)
        front[rows.row[fresh], slot[rows.col[fresh]]] = rows.data[fresh]
        while children:
            unknowns, update = children.pop()
            _add(front, slot[unknowns], update)
        solve, negative = _factor(front[:n, :n])
        reach = solve(front[:n, n:])
        updates.append((later, front[n:, n:] - front[:n, n:].T @ reach))
        yield Front(own, later, solve, reach, negative)


def substitute(fronts: list[Front], loads: Floats) -> Floats:
    """The matrix's inverse times the columns of `loads`."""
    x = loads.copy()
    for front in fronts:
        x[front.later] -= front.reach.T @ x[front.own]
    for front in reversed(fronts):
        x[front.own] = front.solve(x[front.own]) - front.reach @ x[front.later]
    return x


def _dissection(
    matrix: sparse.csr_array, places: Floats, part: Indices
) -> Iterator[tuple[Indices, int]]:
    """The cuts, each after the cuts of its halves and with the number of those halves."""
    if len(part) <= _LEAF:
        yield part, 0
        return
    arms = places[part] - places[part].mean(axis=0)
    order = np.argsort(arms @ np.linalg.eigh(arms.T @ arms)[1][:, -1], kind="stable")
    left, right = np.array_split(part[order], 2)
    beyond = np.zeros(matrix.shape[0], bool)
    beyond[matrix[right].indices] = True
    yield from _dissection(matrix, places, left[~beyond[left]])
    yield from _dissection(matrix, places, right)
    yield left[beyond[left]], 2


@kernel
def _add(front: Floats, slots: Indices, update: Floats) -> None:
    for i in range(len(slots)):
        for j in range(len(slots)):
            front[slots[i], slots[j]] += update[i, j]


def _factor(block: Floats) -> tuple[Callable[[Floats], Floats], int]:
    """How to solve with a symmetric block, and its number of negative eigenvalues."""
    try:
        factor = linalg.cho_factor(block, check_finite=False)
    except linalg.LinAlgError:
        pivots = linalg.ldl(block)[1]
        values = linalg.eigvalsh_tridiagonal(pivots.diagonal(), pivots.diagonal(1))
        return partial(linalg.lu_solve, linalg.lu_factor(block)), int((values < 0).sum())
    return partial(linalg.cho_solve, factor, check_finite=False), 0
