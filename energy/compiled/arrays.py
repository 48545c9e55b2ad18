"""Sums over whole arrays, whose rounding does not depend on how many threads BLAS has."""

import math

import numpy as np

from energy.compiled.jit import summing_kernel
from energy.compiled.lanes import address, shifted

Array = np.ndarray


def aligned(shape: tuple[int, ...], kind: type) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    raw = np.zeros(size + 128, np.uint8)
    start = -raw.ctypes.data % 128
    return raw[start : start + size].view(kind).reshape(shape)


def inner(a: Array, b: Array) -> float:
    """The dot product of two arrays of one size."""
    return _inner(a.ravel(), b.ravel())


@summing_kernel
def _inner(a: Array, b: Array) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@summing_kernel
def inners(left: Array, right: Array) -> Array:
    """(A, B) the dot products of each of (A, N, 3) contiguous arrays with each of (B, N, 3)."""
    size, out = left[0].size, np.empty((len(left), len(right)))
    for i in range(len(left)):
        for j in range(len(right)):
            a, b, total = shifted(address(left), i * size), shifted(address(right), j * size), 0.0
            for k in range(size):
                total += a[k] * b[k]
            out[i, j] = total
    return out


@summing_kernel
def combined(base: Array, amounts: Array, fields: Array) -> Array:
    """`base` plus so much of each of the first contiguous fields."""
    out = base.copy()
    total = address(out)
    for j in range(len(amounts)):
        amount, field = amounts[j], shifted(address(fields), j * base.size)
        for k in range(base.size):
            total[k] += amount * field[k]
    return out


@summing_kernel
def all_within(moves: Array, limits: Array) -> bool:
    """Whether each of the (N, 3) contiguous moves is shorter than its limit."""
    x, beyond = address(moves), 0
    for k in range(len(limits)):
        beyond += not x[3 * k] ** 2 + x[3 * k + 1] ** 2 + x[3 * k + 2] ** 2 < limits[k] ** 2
    return beyond == 0
