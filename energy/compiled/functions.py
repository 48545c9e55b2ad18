"""Elementary functions that take numbers, arrays or lanes. On lanes they have single precision."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from energy.compiled.jit import by_type, formula
from energy.compiled.lanes import (
    WIDTH,
    blend,
    fill,
    load,
    magnitude,
    on_lanes,
    reinterpret,
    root,
    to_real,
)


def _series(function: Callable[..., Any], low: float, high: float, degree: int) -> Any:
    """The polynomial that is nearest to a function, to about a part in 10⁷."""
    fit = np.polynomial.Chebyshev.interpolate(function, degree, domain=[low, high])
    return tuple(float(np.float32(c)) for c in fit.convert(kind=np.polynomial.Polynomial).coef)


_ATAN = _series(lambda u: 2 * np.arctan(np.sqrt(u)) / np.sqrt(u), 0, 1, 8)
_EXP = _series(np.exp2, -0.5, 0.5, 6)
_SIN = _series(lambda u: np.sin(np.sqrt(u)) / np.sqrt(u), 0, (np.pi / 2) ** 2, 5)
_ROUNDING = 1.5 * 2.0**23  # adding this leaves the nearest whole number in the lowest bits


@formula
def twice_arctan(t: Any) -> Any:
    """The acute angles whose halves have these tangents, on lanes."""
    c, u = _ATAN, t * t
    high = c[4] + u * (c[5] + u * (c[6] + u * (c[7] + u * c[8])))
    return t * (c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * high))))


@formula
def angle(sine: Any, cosine: Any, norm: Any) -> Any:
    """atan2(sine, cosine) on lanes, given the norm of the pair."""
    acute = twice_arctan(sine / (norm + magnitude(cosine)))
    half_turn = reinterpret((reinterpret(sine) & 0x80000000) | 0x40490FDB)  # π, signed
    return blend(cosine < 0.0, half_turn - acute, acute)


@formula
def exact_angle(sine: float, cosine: float) -> float:
    """atan2 of a pair of norm one, in double precision. It is quick for the usual angles."""
    return small_angle(sine, cosine) if cosine > 0.5 else math.atan2(sine, cosine)


@formula
def small_angle(sine: float, cosine: float) -> float:
    """The same, without a branch, for an angle of under 60°."""
    t = sine / (1.0 + cosine + math.sqrt(2.0 + 2.0 * cosine))  # tan(θ/4)
    u, total = t * t, 0.0
    for odd in range(25, 0, -2):
        total = 4 / odd - u * total
    return t * total


@formula
def positive_log(x: Any) -> Any:
    """The logarithm of lanes that are known to be positive."""
    pattern = reinterpret(x) + (0x3F800000 - 0x3F3504F3)
    mantissa = reinterpret((pattern & 0x007FFFFF) + 0x3F3504F3)  # between √½ and √2
    t = (mantissa - 1.0) / (mantissa + 1.0)
    u = t * t
    rest = t * (2.0 + u * (2 / 3 + u * (2 / 5 + u * (2 / 7))))
    return (to_real(pattern >> 23) - 127.0) * math.log(2.0) + rest


def _exp(x: Any) -> Any:
    twos, c = x * (1 / math.log(2.0)), _EXP
    whole = twos + _ROUNDING
    t = twos - (whole - _ROUNDING)
    rest = c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * (c[4] + t * (c[5] + t * c[6])))))
    value = rest * reinterpret((reinterpret(whole) + 127) * 0x800000)
    return blend(twos < -126.0, 0.0, blend(twos > 127.0, math.inf, value))


def _sin(x: Any) -> Any:
    turns, c = x * (1 / math.pi) + _ROUNDING, _SIN
    t = x - (turns - _ROUNDING) * math.pi
    u = t * t
    value = t * (c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * (c[4] + u * c[5])))))
    return reinterpret(reinterpret(value) ^ (reinterpret(turns) * 0x80000000))


def _power(x: Any, y: Any) -> Any:
    x, y = x + fill(0.0), y + fill(0.0)
    size, whole = exp(y * log(magnitude(x))), y + _ROUNDING
    signed = reinterpret(reinterpret(size) ^ (reinterpret(whole) * 0x80000000))
    of_negative = blend(magnitude(y - (whole - _ROUNDING)) > 0.0, math.nan, signed)
    return blend(magnitude(y) > 0.0, blend(x < 0.0, of_negative, size), 1.0)


def _elementary(on_arrays: Any, on_numbers: Any, for_lanes: Any) -> Any:
    choose = by_type(lambda *kinds: for_lanes if on_lanes(*kinds) else on_numbers)
    return choose(lambda *values: on_arrays(*values))


where = _elementary(np.where, lambda t, a, b: a if t else b, lambda t, a, b: blend(t, a, b))
sqrt = _elementary(np.sqrt, lambda x: math.sqrt(x), lambda x: root(x))
exp = _elementary(np.exp, lambda x: math.exp(x), _exp)
log = _elementary(
    np.log,
    lambda x: math.log(x),
    lambda x: blend(x > 0.0, positive_log(x), blend(x >= 0.0, -math.inf, math.nan)),
)
sin = _elementary(np.sin, lambda x: math.sin(x), _sin)
cos = _elementary(np.cos, lambda x: math.cos(x), lambda x: sin(x + math.pi / 2))
power = _elementary(np.power, lambda x, y: x**y, _power)
arctan2 = _elementary(
    np.arctan2,
    lambda y, x: math.atan2(y, x),
    lambda y, x: angle(y + fill(0.0), x + fill(0.0), root(x * x + y * y)),
)


@by_type(
    lambda table, k: (
        (lambda table, k: load(table, k * WIDTH))
        if table == types.CPointer(types.float32)
        else (lambda table, k: table[k])
    )
)
def column(table: Any, k: int) -> Any:
    """Entry k of a site's own values. A table in single precision holds sixteen sites."""
    return table[k]


ELEMENTARY = {"column": column, "where": where, "sqrt": sqrt, "exp": exp, "log": log}
ELEMENTARY |= {"sin": sin, "cos": cos, "power": power, "arctan2": arctan2}
