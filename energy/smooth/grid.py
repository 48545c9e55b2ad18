"""A Gauss grid on the unit sphere, and the transforms between a series and its values there.

The rings come in blocks of eight northern ones and their mirror images. A block's two halves go
through one complex Fourier transform, as its real and its imaginary part.
"""

import functools
import math
from typing import Any

import numpy as np

from energy.compiled.arrays import aligned
from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address, load_eight, shifted, total_of
from energy.compiled.vectors import plus, point, times
from energy.smooth.fourier import element, fast_length, roots_of_unity, set_element, transform
from energy.smooth.harmonics import legendre_table, recurrence
from energy.surface.topology import Floats

# The fields of a series are its values and derivatives, in this order: how often each is
# differentiated by θ and by φ.
_BY_THETA, _BY_PHI = (0, 1, 0, 2, 1, 0), (0, 0, 1, 0, 1, 2)
VALUES, TANGENTS, SECOND_DERIVATIVES = 1, 3, 6  # how many fields reach that far
RINGS_A_DEGREE = 1.5  # the least at which the volume is exact


class Grid:
    """The points on which series of a degree are integrated.

    Fields are arrays of shape (blocks, longitudes, fields, 3, 16). Not for use by two threads.

    Attributes:
        directions: (S, 3) the points.
        solid_angles: (S,) their weights in an integral over the unit sphere.
        weights: (blocks, 8) each ring's weight in an integral over θ and φ.
    """

    def __init__(self, degree: int, rings_a_degree: float = RINGS_A_DEGREE) -> None:
        self.degree, least = degree, math.ceil(rings_a_degree * degree)
        blocks, longitudes = math.ceil(least / 16), fast_length(2 * least)
        cosines, weights, self._table = _rings(degree, blocks)
        sines, weights = np.sqrt(1 - cosines**2), weights * 2 * np.pi / longitudes
        self.weights, self._roots = weights / sines, roots_of_unity(longitudes)
        self.shape = blocks, longitudes, 16
        rings = np.tile(sines, 2)[:, None] * self._roots[:, None]
        heights = np.broadcast_to(np.hstack([cosines, -cosines])[:, None], self.shape)
        self.directions = np.stack([rings.real, rings.imag, heights], axis=-1).reshape(-1, 3)
        self.solid_angles = np.broadcast_to(np.tile(weights, 2)[:, None], self.shape).ravel()
        # For each block, derivative by θ, axis and m: the amplitudes of cos mφ and sin mφ, twice.
        self._waves = {
            fields: aligned((blocks, orders, 3, degree + 1, 2, 16), np.float64)
            for orders, fields in enumerate((VALUES, TANGENTS, SECOND_DERIVATIVES), 1)
        }
        self._work = aligned((2, longitudes, 16), np.float64)

    def empty(self, fields: int, blocks: int | None = None) -> Floats:
        return aligned((blocks or self.shape[0], self.shape[1], fields, 3, 16), np.float64)

    def synthesis(self, series: Floats, out: Floats) -> Floats:
        """Fill in as many fields of a series as `out` has room for."""
        _to_rings(series, self._table, waves := self._waves[out.shape[2]])
        _along_rings(waves, self._roots, self._work, out)
        return out

    def collect(self, slopes: Floats, first: int = 0) -> None:
        """Take something's slopes by the first so many fields, in the blocks from `first` on."""
        _from_points(slopes, self._roots, self._work, self._waves[slopes.shape[2]][first:])

    def collected(self, fields: int) -> Floats:
        """Its slopes by the series, once those by so many fields have been taken in every block."""
        return _from_rings(self._waves[fields], self._table)

    def values(self, series: Floats, fields: int = VALUES) -> Floats:
        """(fields, S, 3) those of a series at the points."""
        found = self.synthesis(series, self.empty(fields))
        return found.transpose(2, 0, 1, 4, 3).reshape(fields, -1, 3)

    def packed(self, values: Floats) -> Floats:
        """(S, 3) values as one field."""
        return np.ascontiguousarray(values.reshape(*self.shape, 3).swapaxes(2, 3)[:, :, None])

    def analysis(self, values: Floats) -> Floats:
        """The series that is nearest to (S, 3) values."""
        self.collect(self.packed(values * self.solid_angles[:, None]))
        return self.collected(VALUES)


@functools.lru_cache(maxsize=6)
def _rings(degree: int, blocks: int) -> tuple[Floats, Floats, Floats]:
    """(blocks, 8) cos θ and the weight of the northern rings, and their Legendre functions."""
    both = np.polynomial.legendre.leggauss(16 * blocks)
    cosines, weights = (each[8 * blocks :].reshape(blocks, 8) for each in both)
    return cosines, weights, _with_derivatives(cosines, recurrence(degree))


def _with_derivatives(cosines: Floats, factors: Floats) -> Floats:
    """(pairs of m ≤ l, block, 3, 8) each Legendre function and its first two derivatives by θ."""
    (m, n), table = np.triu_indices(len(factors)), legendre_table(cosines, factors)
    table[np.abs(table) < 1e-100] = 0  # denormal numbers are slow
    p, below, a = table[m, :, n], table[m, :, n - 1] * (n > m)[:, None, None], factors[m, n]
    orders, ls, a = (np.array(each, float)[:, None, None] for each in (m, n, a))
    sines = np.sqrt(1 - cosines**2)
    first = (ls * cosines * p - (2 * ls + 1) / a * below) / sines
    second = (orders**2 / sines**2 - ls * (ls + 1)) * p - cosines / sines * first
    return np.stack([p, first, second], axis=2, out=aligned((*p.shape[:2], 3, 8), np.float64))


@formula
def _by_phi(cosine: Any, sine: Any, m: float, count: int) -> Any:
    """The amplitudes of cos mφ and sin mφ in a derivative by φ."""
    for _ in range(count):
        cosine, sine = sine * m, cosine * -m
    return cosine, sine


@kernel
def _to_rings(series: Floats, table: Floats, waves: Floats) -> None:
    """Sum over l. A harmonic is even or odd about the equator, so one sum serves both halves."""
    blocks, degree, row = len(waves), waves.shape[3] - 1, 0
    for m in range(degree + 1):
        for block in range(blocks):
            for order in range(waves.shape[1]):
                functions, mirror = address(table[row, block, order]), (-1.0) ** order
                zero = load_eight(functions, 0) * 0.0
                c0 = s0 = c1 = s1 = (zero, zero, zero)
                for n in range(degree, m - 1, -1):  # the two sums swap places, and end as even, odd
                    value = load_eight(functions, (n - m) * 24 * blocks)
                    c0, c1 = plus(c1, times(value, point(address(series), n * n + n + m))), c0
                    s0, s1 = plus(s1, times(value, point(address(series), n * n + n - m))), s0
                for k in range(3):
                    to = address(waves[block, order, k, m])
                    set_element(to, 0, (c0[k] + c1[k], s0[k] + s1[k]))
                    set_element(to, 1, ((c0[k] - c1[k]) * mirror, (s0[k] - s1[k]) * mirror))
        row += degree + 1 - m


@kernel
def _along_rings(waves: Floats, roots: np.ndarray, work: Floats, out: Floats) -> None:
    """Sum over m."""
    degree, (blocks, length, fields, _, _) = waves.shape[3] - 1, out.shape
    zero = load_eight(address(waves), 0) * 0.0
    for block, field, axis in np.ndindex(blocks, fields, 3):
        known, z = address(waves[block, _BY_THETA[field], axis]), address(work[0])
        for k in range(degree + 1, length - degree):
            set_element(z, k, (zero, zero))
        for m in range(degree + 1):
            north, south = element(known, 2 * m), element(known, 2 * m + 1)
            cn, sn = _by_phi(north[0] * 0.5, north[1] * 0.5, float(m), _BY_PHI[field])
            cs, ss = _by_phi(south[0] * 0.5, south[1] * 0.5, float(m), _BY_PHI[field])
            if m:
                set_element(z, m, (cn + ss, cs - sn))
                set_element(z, length - m, (cn - ss, cs + sn))
            else:
                set_element(z, 0, (cn + cn, cs + cs))
        z, to = transform(z, address(work[1]), roots), address(out[block, 0, field, axis])
        for k in range(length):
            set_element(to, 3 * fields * k, element(z, k))


@kernel
def _from_points(given: Floats, roots: np.ndarray, work: Floats, waves: Floats) -> None:
    """The adjoint of `_along_rings`. The waves get the even and odd parts, not the halves."""
    degree, (blocks, length, fields, _, _) = waves.shape[3] - 1, given.shape
    for block, field, axis in np.ndindex(blocks, fields, 3):
        known, z = address(given[block, 0, field, axis]), address(work[0])
        for k in range(length):
            set_element(z, k, element(known, 3 * fields * k))
        z, order, by_phi = transform(z, address(work[1]), roots), _BY_THETA[field], _BY_PHI[field]
        to, mirror = address(waves[block, order, axis]), 0.5 * (-1.0) ** order
        for m in range(degree + 1):
            a, b = element(z, m), element(z, length - m if m else 0)
            cn, sn = _by_phi((a[0] + b[0]) * 0.5, (a[1] - b[1]) * 0.5, -float(m), by_phi)
            cs, ss = _by_phi((a[1] + b[1]) * mirror, (b[0] - a[0]) * mirror, -float(m), by_phi)
            even, odd = (cn + cs, sn + ss), (cn - cs, sn - ss)
            if by_phi:  # the field without a derivative by φ came first
                a, b = element(to, 2 * m), element(to, 2 * m + 1)
                even, odd = (even[0] + a[0], even[1] + a[1]), (odd[0] + b[0], odd[1] + b[1])
            set_element(to, 2 * m, even)
            set_element(to, 2 * m + 1, odd)


@kernel
def _from_rings(waves: Floats, table: Floats) -> Floats:
    """The adjoint of `_to_rings`."""
    blocks, orders, degree, row = len(waves), waves.shape[1], waves.shape[3] - 1, 0
    series, apart = np.empty(((degree + 1) ** 2, 3)), 32 * (degree + 1)
    zero = load_eight(address(table), 0) * 0.0
    for m in range(degree + 1):
        for n in range(m, degree + 1):
            functions, known = address(table[row]), address(waves[0, 0, 0, m, (n - m) % 2])
            cosine = sine = (zero, zero, zero)
            for block in range(blocks):
                for order in range(orders):
                    value = load_eight(functions, 24 * block + 8 * order)
                    at = shifted(known, 3 * (block * orders + order) * apart)
                    x, y, z = element(at, 0), element(at, apart // 16), element(at, apart // 8)
                    cosine = plus(cosine, times(value, (x[0], y[0], z[0])))
                    sine = plus(sine, times(value, (x[1], y[1], z[1])))
            for axis in range(3):  # where m is 0, the two rows are one
                series[n * n + n - m, axis] = total_of(sine[axis])
                series[n * n + n + m, axis] = total_of(cosine[axis])
            row += 1
    return series
