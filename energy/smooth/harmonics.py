"""Series of real spherical harmonics, and their values at any points of the unit sphere.

A series of degree L is a ((L + 1)², 3) array, whose row l² + l + m multiplies the orthonormal
harmonic Pₗₘ(θ)·cos mφ, or for a negative m, Pₗ|ₘ|(θ)·sin |m|φ.
"""

import functools
import math
from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address, load_eight, store
from energy.compiled.vectors import plus, point, times
from energy.surface.topology import Floats


def degree_of(series: Floats) -> int:
    return math.isqrt(len(series)) - 1


def degrees(degree: int) -> Floats:
    """The l of each row."""
    return np.floor(np.sqrt(np.arange((degree + 1) ** 2)))


def at_degree(series: Floats, degree: int) -> Floats:
    """The series cut off, or filled up with zeros."""
    out = np.zeros(((degree + 1) ** 2, 3))
    out[: len(series)] = series[: len(out)]
    return out


def linear(centre: Floats, matrix: Floats) -> Floats:
    """The series of the ellipsoid centre + u·matrix."""
    return math.sqrt(4 * math.pi) * np.vstack([centre, matrix[[1, 2, 0]] / math.sqrt(3)])


@functools.lru_cache(maxsize=8)
def recurrence(degree: int) -> Floats:
    """(m, l) the a of Pₗₘ = aₗ·(cos θ·Pₗ₋₁ − Pₗ₋₂/aₗ₋₁), and on the diagonal Pₘₘ/sinᵐ θ."""
    m, n = np.mgrid[: degree + 1, : degree + 2].astype(float)
    factors = np.sqrt(np.abs(4 * n**2 - 1) / np.maximum(n**2 - m**2, 1))
    growth = np.sqrt(np.append(1 / (4 * np.pi), 1 + 0.5 / m[1:, 0]))
    np.fill_diagonal(factors, np.cumprod(growth) * np.where(m[:, 0] > 0, math.sqrt(2), 1))
    return factors


@formula
def _legendre(factors: Floats, m: int, cosine: Any, power: Any, out: Any) -> None:
    """Pₗₘ of eight points for each l from m on, given their sinᵐ θ."""
    before, now, back = cosine * 0.0, power * factors[m, m], 0.0
    for n in range(m, len(factors)):
        store(out, 8 * n, now)
        factor = factors[m, n + 1]
        before, now, back = now, cosine * factor * now - before * (factor * back), 1 / factor


@kernel
def legendre_table(cosines: Floats, factors: Floats) -> Floats:
    """(m, block, l, 8) the Pₗₘ of (blocks, 8) points; zero where l < m."""
    table = np.zeros((len(factors), len(cosines), len(factors), 8))
    for m in range(len(factors)):
        powers = (1 - cosines**2) ** (m / 2)
        for block in range(len(cosines)):
            given = load_eight(address(cosines), 8 * block), load_eight(address(powers), 8 * block)
            _legendre(factors, m, given[0], given[1], address(table[m, block]))
    return table


def values_at(series: Floats, directions: Floats) -> Floats:
    """(N, 3) the series at (N, 3) unit vectors."""
    padded = np.vstack([directions, np.zeros((-len(directions) % 8, 3))]).reshape(-1, 8, 3)
    by_axis = np.ascontiguousarray(padded.transpose(0, 2, 1))
    values = _sums(np.ascontiguousarray(series), by_axis, recurrence(degree_of(series)))
    return np.ascontiguousarray(values.transpose(0, 2, 1).reshape(-1, 3)[: len(directions)])


@kernel
def _sums(series: Floats, directions: Floats, factors: Floats) -> Floats:
    """sinᵐ θ·exp(imφ) is (x + iy)ᵐ, so the Legendre functions are taken without that factor."""
    out, column = np.empty_like(directions), np.empty(8 * len(factors))
    rows, legendre = address(series), address(column)
    for block in range(len(directions)):
        u = address(directions[block])
        x, y, z = load_eight(u, 0), load_eight(u, 8), load_eight(u, 16)
        zero = z * 0.0
        total, real, imaginary = (zero, zero, zero), zero + 1.0, zero
        for m in range(len(factors)):
            _legendre(factors, m, z, zero + 1.0, legendre)
            cosine = sine = (zero, zero, zero)
            for n in range(m, len(factors)):
                value = load_eight(legendre, 8 * n)
                cosine = plus(cosine, times(value, point(rows, n * n + n + m)))
                sine = plus(sine, times(value, point(rows, n * n + n - m)))
            total = plus(total, plus(times(real, cosine), times(imaginary, sine)))
            real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        for axis in range(3):
            store(address(out[block]), 8 * axis, total[axis])
    return out
