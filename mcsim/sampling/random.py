"""Random numbers on lanes, to single precision."""

from typing import Any

from energy.compiled.functions import positive_log
from energy.compiled.jit import formula
from energy.compiled.lanes import high_product, to_real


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
    return 0.0 - positive_log((to_real(word >> 1) + 0.5) * 2.0**-31)
