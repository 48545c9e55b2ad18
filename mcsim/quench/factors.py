"""Incomplete Cholesky factors of screened Laplacians on a mesh, and quick solves with them."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address, load, store
from energy.surface.topology import Floats, Indices

# Entries of a factor are left out below this, times the root of the diagonal's share that screens.
_NEGLIGIBLE = 0.04
_FULLEST = 40  # entries a column, on average


class Factor(NamedTuple):
    """A symmetric matrix as U·D·Uᵀ in a banded order; U is unit triangular, by column."""

    place: Indices
    starts: Indices
    rows: Indices
    values: np.ndarray
    inverses: np.ndarray


def factors(laplacian: sparse.csr_array, *diagonals: Floats) -> list[Factor]:
    """Those of a Laplacian plus each of some positive diagonals, all in one order."""
    order = reverse_cuthill_mckee(laplacian, symmetric_mode=True).astype(np.int32)
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    entries = laplacian.indptr.astype(np.int32), place[laplacian.indices], laplacian.data
    found, own = [], laplacian.diagonal()
    for diagonal in diagonals:
        least = _NEGLIGIBLE * math.sqrt(np.median(diagonal / (own + diagonal)))
        while not (parts := _eliminate(order, *entries, diagonal[order], least))[0][-1] >= 0:
            least *= 2
        found.append(Factor(place, *parts))
    return found


def exact_factor(matrix: sparse.csr_array, diagonal: Floats) -> Factor:
    """That of any positive matrix plus a diagonal. Incomplete ones assume one scale of length."""
    whole = sparse.csc_array(matrix + sparse.diags_array(diagonal))
    found = splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    below = sparse.tril(found.L, -1, format="csc")
    return Factor(
        found.perm_c.copy(), below.indptr, below.indices, below.data, 1 / found.U.diagonal()
    )


@kernel
def _eliminate(
    order: Indices, firsts: Indices, columns: Indices, entries: Floats, pivots: Floats, least: float
) -> tuple[Indices, Indices, np.ndarray, np.ndarray]:
    """Column by column, each from the earlier ones that reach its row. `pivots` starts as the
    diagonal that is added.

    An entry below `least` is moved to the diagonal, which keeps the matrix's effect on a smooth
    field (Gustafsson, 1978). The last start is −1 if the factor grew too large.
    """
    n = len(order)
    rows, values = np.empty(_FULLEST * n, np.int32), np.empty(_FULLEST * n, np.float32)
    starts, work = np.zeros(n + 1, np.int32), np.zeros(n)
    # The columns whose next entry, at `reached`, is in a row form a list from `heads`.
    heads, links, reached = np.full(n, -1, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    seen, touched = np.full(n, -1, np.int32), np.empty(n, np.int32)
    for j in range(n):
        count, pivot, k = 0, pivots[j], heads[j]
        for at in range(firsts[order[j]], firsts[order[j] + 1]):
            if columns[at] == j:
                pivot += entries[at]
            elif columns[at] > j:
                i = columns[at]
                work[i], seen[i], touched[count], count = entries[at], j, i, count + 1
        while k >= 0:
            at, following = reached[k], links[k]
            weight = values[at] * pivots[k]
            pivot -= weight * values[at]
            for below in range(at + 1, starts[k + 1]):
                i = rows[below]
                if seen[i] != j:
                    work[i], seen[i], touched[count], count = 0.0, j, i, count + 1
                work[i] -= weight * values[below]
            if at + 1 < starts[k + 1]:
                reached[k], links[k], heads[rows[at + 1]] = at + 1, heads[rows[at + 1]], k
            k = following
        if starts[j] + count > len(rows):
            starts[n] = -1
            break
        end, threshold = starts[j], least * pivot
        for i in touched[:count]:
            if abs(work[i]) < threshold:
                pivot, pivots[i] = pivot + work[i], pivots[i] + work[i]
                continue
            at, end = end, end + 1
            while at > starts[j] and rows[at - 1] > i:
                rows[at], at = rows[at - 1], at - 1
            rows[at] = i
        for at in range(starts[j], end):
            values[at] = work[rows[at]] / pivot
        starts[j + 1], pivots[j] = end, pivot
        if end > starts[j]:
            reached[j], links[j], heads[rows[starts[j]]] = starts[j], heads[rows[starts[j]]], j
    size = max(starts[n], 0)
    return starts, rows[:size].copy(), values[:size].copy(), (1 / pivots).astype(np.float32)


@formula
def solve(factor: Factor, x: np.ndarray) -> None:
    """Multiply by the matrix's inverse, in place and in the factor's order.

    A row of `x` is one set of lanes: four doubles or sixteen floats.
    """
    starts, rows, values = address(factor.starts), address(factor.rows), address(factor.values)
    b, width = address(x), x.shape[1]
    for column in range(len(x)):
        known = load(b, width * column)
        for k in range(starts[column], starts[column + 1]):
            store(b, width * rows[k], load(b, width * rows[k]) - values[k] * known)
    for column in range(len(x) - 1, -1, -1):
        total = load(b, width * column) * factor.inverses[column]
        for k in range(starts[column + 1] - 1, starts[column] - 1, -1):
            total -= values[k] * load(b, width * rows[k])
        store(b, width * column, total)
