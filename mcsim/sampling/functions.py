"""Random numbers and elementary functions on lanes, to single precision."""

import math
from typing import Any

import numpy as np

from energy.compiled.jit import formula
from energy.compiled.lanes import high_product, magnitude, reinterpret, to_real, where


def _arctangent_series() -> tuple[float, ...]:
    """2·atan(t)/t as a polynomial in t² on [0, 1], good to 4e-8."""
    fit = np.polynomial.Chebyshev.interpolate(
        lambda u: 2 * np.arctan(np.sqrt(u)) / np.sqrt(u), 8, domain=[0, 1]
    )
    return tuple(float(np.float32(c)) for c in fit.convert(kind=np.polynomial.Polynomial).coef)


_ATAN = _arctangent_series()


@formula
def philox(a: Any, b: Any, c: Any, d: Any, key_low: int, key_high: int) -> Any:
    """Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): 128 random bits for each counter."""
    for _ in range(10):
        a, b, c, d = (
            high_product(c, 0xCD9E8D57) ^ b ^ key_low,
            c * 0xCD9E8D57,
            high_product(a, 0xD2511F53) ^ d ^ key_high,
            a * 0xD2511F53,
        )
        key_low += 0x9E3779B9
        key_high += 0xBB67AE85
    return a, b, c, d


@formula
def symmetric(word: Any) -> Any:
    """Random bits as a uniform number in (−1, 1), with x and −x exactly as likely."""
    return (to_real(word >> 9) - (2.0**22 - 0.5)) * 2.0**-22


@formula
def exponential(word: Any) -> Any:
    """Random bits as −ln u, for u uniform in (0, 1]."""
    pattern = reinterpret(to_real(word >> 1) + 0.5) + (0x3F800000 - 0x3F3504F3)
    mantissa = reinterpret((pattern & 0x007FFFFF) + 0x3F3504F3)  # between √½ and √2
    t = (mantissa - 1.0) / (mantissa + 1.0)
    u = t * t
    logarithm = t * (2.0 + u * (2 / 3 + u * (2 / 5 + u * (2 / 7))))
    return (127.0 + 31.0 - to_real(pattern >> 23)) * math.log(2.0) - logarithm


@formula
def angle(sine: Any, cosine: Any, norm: Any) -> Any:
    """atan2(sine, cosine), given the norm of the pair."""
    c: Any = _ATAN
    t = sine / (norm + magnitude(cosine))
    u = t * t
    v = u * u
    low = (c[0] + u * c[1]) + v * (c[2] + u * c[3])
    high = (c[4] + u * c[5]) + v * ((c[6] + u * c[7]) + v * c[8])
    acute = t * (low + v * v * high)
    half_turn = reinterpret((reinterpret(sine) & 0x80000000) | 0x40490FDB)  # π, signed
    return where(cosine < 0.0, half_turn - acute, acute)
