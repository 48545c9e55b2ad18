"""The degrees through which a series is raised, and what they say of its error.

Each degree is the highest that a whole number of the grid's blocks can integrate.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

DEGREES = tuple(32 * blocks // 3 for blocks in range(2, 21))
_A_SPICULE = 7.0  # degrees for each √n_s; with fewer, the truncation rearranges the spicules
_MOST_RAISING = 3  # over the first degree; a series that needs more is not converging exponentially
_SAFETY, _SLOWEST = 3.0, 0.7


def first_degree(spicules: int, least: float = 0.0) -> int:
    """The degree at which so many spicules are relaxed; beyond the ladder if they are too many."""
    needed = max(least, _A_SPICULE * math.sqrt(spicules))
    return next((degree for degree in DEGREES if degree >= needed), math.ceil(needed))


def next_degree(degrees: Sequence[int]) -> int | None:
    """The one after those so far, a quarter to a half higher; None at the end."""
    blocks = DEGREES.index(degrees[-1]) + 2
    degree = 32 * (blocks + max(1 if blocks < 4 else 2, blocks // 4)) // 3
    return degree if degree <= min(DEGREES[-1], _MOST_RAISING * max(degrees[0] + 1, 43)) else None


def truncation_error(values: Sequence[float]) -> float:
    """By how much a number may still change, from its values at the degrees so far.

    The changes shrink about geometrically, so this is three times the rest of that progression. It
    is no less than half the last change, and allows for one that was small by chance.
    """
    changes = [abs(b - a) for a, b in pairwise(values)]
    if len(changes) < 2:
        return changes[0] / 2 if changes else math.inf
    before, last = changes[-2:]
    ratio = min(last / before, _SLOWEST) if before else _SLOWEST
    return max(_SAFETY * last * ratio / (1 - ratio), last / 2, before / 20)
