"""Triangular factors of screened Laplacians on a mesh, and quick solves with them."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from energy.compiled.jit import formula
from energy.compiled.lanes import WIDTH, address, load, store, three_and_one
from energy.surface.topology import Floats, Indices

# Entries of a factor are left out below this, times the share of the diagonal that screens.
_NEGLIGIBLE = 0.2


class Factor(NamedTuple):
    """A symmetric matrix as U·D·Uᵀ in a fill-reducing order; U is unit triangular, by column.

    `paired` puts two of them in one, with two numbers in each row of `values` and `inverses`.
    """

    place: Indices
    starts: Indices
    rows: Indices
    values: np.ndarray
    inverses: np.ndarray


def factor(matrix: sparse.sparray) -> Factor:
    """That of a Laplacian plus a positive diagonal, less entries that the screening makes tiny."""
    screening = float(np.median(matrix.sum(axis=1) / matrix.diagonal()))
    lu = splu(
        sparse.csc_array(matrix, dtype=np.float32),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        panel_size=4,
        relax=1,
        options={"SymmetricMode": True},
    )
    inverses, place = 1 / lu.U.diagonal(), lu.perm_c.astype(np.int32)
    lower = lu.L
    del lu
    lower.setdiag(0)
    lower.data[np.abs(lower.data) < _NEGLIGIBLE * screening] = 0
    lower.eliminate_zeros()
    indices = lower.indptr.astype(np.int32), lower.indices.astype(np.int32)
    return Factor(place, *indices, lower.data.copy(), inverses)


def paired(first: Factor, second: Factor) -> Factor:
    """Two factors of matrices with the same pattern, which have the same order, side by side."""
    shape = (len(first.place),) * 2
    one, two = (sparse.csc_array((f.values, f.rows, f.starts), shape) for f in (first, second))
    both = one + two * np.complex64(1j)
    indices = both.indptr.astype(np.int32), both.indices.astype(np.int32)
    values = both.data.astype(np.complex64).view(np.float32).reshape(-1, 2)
    return Factor(first.place, *indices, values, np.column_stack([first.inverses, second.inverses]))


@formula
def solve(factor: Factor, x: Floats) -> None:
    """Multiply by the matrix's inverse, in place and in the factor's order."""
    starts, rows, values = address(factor.starts), address(factor.rows), address(factor.values)
    b = address(x)
    for column in range(len(x)):
        known = b[column]
        for k in range(starts[column], starts[column + 1]):
            b[rows[k]] -= values[k] * known
    for column in range(len(x) - 1, -1, -1):
        total = b[column] * factor.inverses[column]
        for k in range(starts[column + 1] - 1, starts[column] - 1, -1):
            total -= values[k] * b[rows[k]]
        b[column] = total


@formula
def solve_four(pair: Factor, x: Floats) -> None:
    """The same for (N, 4): three columns with the first of a pair, and one with the second."""
    starts, rows, values = address(pair.starts), address(pair.rows), address(pair.values)
    b, inverses = address(x), address(pair.inverses)
    for column in range(len(x)):
        known = load(b, 4 * column)
        for k in range(starts[column], starts[column + 1]):
            store(b, 4 * rows[k], load(b, 4 * rows[k]) - three_and_one(values, 2 * k) * known)
    for column in range(len(x) - 1, -1, -1):
        total = load(b, 4 * column) * three_and_one(inverses, 2 * column)
        for k in range(starts[column + 1] - 1, starts[column] - 1, -1):
            total -= three_and_one(values, 2 * k) * load(b, 4 * rows[k])
        store(b, 4 * column, total)


@formula
def solve_lanes(factor: Factor, x: np.ndarray) -> None:
    """The same for (N, 16) in single precision, every column with the one factor."""
    starts, rows, values = address(factor.starts), address(factor.rows), address(factor.values)
    b = address(x)
    for column in range(len(x)):
        known = load(b, WIDTH * column)
        for k in range(starts[column], starts[column + 1]):
            store(b, WIDTH * rows[k], load(b, WIDTH * rows[k]) - values[k] * known)
    for column in range(len(x) - 1, -1, -1):
        total = load(b, WIDTH * column) * factor.inverses[column]
        for k in range(starts[column + 1] - 1, starts[column] - 1, -1):
            total -= values[k] * load(b, WIDTH * rows[k])
        store(b, WIDTH * column, total)
