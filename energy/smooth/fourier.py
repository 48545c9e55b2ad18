"""The fast Fourier transform of eight sequences at once, by Stockham's algorithm.

An element is sixteen doubles: eight real parts, and then eight imaginary parts.
"""

import math
from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address, load_eight, store

_SIN_60 = math.sqrt(3) / 2


def fast_length(least: int) -> int:
    """The first length from this on that has no prime factor but 2 and 3."""
    return min(n for twos in range(1, 16) for k in range(7) if (n := 2**twos * 3**k) >= least)


def roots_of_unity(length: int) -> np.ndarray:
    return np.exp(2j * np.pi * np.arange(length) / length)


@formula
def element(sequence: Any, index: int) -> Any:
    return load_eight(sequence, 16 * index), load_eight(sequence, 16 * index + 8)


@formula
def set_element(sequence: Any, index: int, z: Any) -> None:
    store(sequence, 16 * index, z[0])
    store(sequence, 16 * index + 8, z[1])


@formula
def _sum_and_difference(a: Any, b: Any) -> Any:
    return (a[0] + b[0], a[1] + b[1]), (a[0] - b[0], a[1] - b[1])


@formula
def _times(z: Any, w: complex) -> Any:
    return z[0] * w.real - z[1] * w.imag, z[0] * w.imag + z[1] * w.real


@kernel
def transform(given: Any, spare: Any, roots: np.ndarray) -> Any:
    """Σₖ zₖ·exp(2πi·jk/N) for each j. It overwrites both, and returns the one that has it."""
    x, y, left, stride, w = given, spare, len(roots), 1, address(roots)
    while left > 1:
        radix = 4 if left % 4 == 0 else 3 if left % 3 == 0 else 2
        left //= radix
        apart = stride * left
        for p in range(left):
            turn = p * stride
            for q in range(stride):
                source, to = q + turn, q + radix * turn
                a, b = element(x, source), element(x, source + apart)
                if radix == 2:
                    first, second = _sum_and_difference(a, b)
                elif radix == 3:
                    s, d = _sum_and_difference(b, element(x, source + 2 * apart))
                    first, rest = (a[0] + s[0], a[1] + s[1]), (a[0] - s[0] * 0.5, a[1] - s[1] * 0.5)
                    second, third = _sum_and_difference(rest, (d[1] * -_SIN_60, d[0] * _SIN_60))
                    set_element(y, to + 2 * stride, _times(third, w[2 * turn]))
                else:
                    even, odd = _sum_and_difference(a, element(x, source + 2 * apart))
                    s, d = _sum_and_difference(b, element(x, source + 3 * apart))
                    first, third = _sum_and_difference(even, s)
                    second, fourth = _sum_and_difference(odd, (0.0 - d[1], d[0]))
                    set_element(y, to + 2 * stride, _times(third, w[2 * turn]))
                    set_element(y, to + 3 * stride, _times(fourth, w[3 * turn]))
                set_element(y, to, first)
                set_element(y, to + stride, _times(second, w[turn]))
        x, y, stride = y, x, stride * radix
    return x
