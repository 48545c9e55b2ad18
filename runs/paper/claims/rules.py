"""The rules that turn the paper's wording into a test. No claim has a tolerance of its own."""

from dataclasses import dataclass
from typing import Literal

ABOUT = 0.1  # also the line between a change that is appreciable and one that is not
SOMEWHAT = 0.25  # the paper calls a height of 1.0 µm "somewhat larger" than 0.8 µm
NOTHING = 0.01  # and a height that changes by less than this "strongly insensitive"
COMPARABLE = 2
ORDER = 3
DA0_STEP = 0.001  # the paper tells 0.016 from 0.017, which a tenth of either would not

Outcome = Literal["agrees", "partly", "differs"]


@dataclass(frozen=True)
class Check:
    """The test of one part of a claim, in words, and its outcome."""

    test: str
    outcome: Outcome


def holds(test: str, true: bool, partly: bool = False) -> Check:
    """A sign, a bound or a kind of shape, taken as it is stated."""
    return Check(test, "agrees" if true else "partly" if partly else "differs")


def to_last_digit(name: str, ours: float, theirs: float, unit: float) -> Check:
    """A plain number holds to one unit of its last digit, and partly if it is only about right."""
    close = abs(ours - theirs) <= unit * (1 + 1e-9)
    return holds(f"{name} within {unit:g}", close, _within(ours, theirs))


def about(name: str, ours: float, theirs: float) -> Check:
    """For "about", "close to" and "approximately"."""
    return holds(f"{name} within {ABOUT:.0%}", _within(ours, theirs))


def changes_by(name: str, after: float, before: float, share: float) -> Check:
    """A change of about this share of the value. It holds partly if only its direction does."""
    ours = after / before - 1
    low, high = (abs(100 * share) * (1 + side * ABOUT) for side in (-1, 1))
    test = f"{name} {_direction(share)} by {low:g} to {high:g}%"
    return holds(test, _within(ours, share), ours * share > 0)


def somewhat(name: str, after: float, before: float, sign: int) -> Check:
    """For "somewhat" and "a little". It holds partly if the change is right but larger."""
    ours = sign * (after / before - 1)
    test = f"{name} {_direction(sign)} by {100 * NOTHING:g} to {SOMEWHAT:.0%}"
    return holds(test, NOTHING < ours <= SOMEWHAT, ours > SOMEWHAT)


def unchanged(name: str, after: float, before: float) -> Check:
    """For "no appreciable change", "roughly independent" and "stable"."""
    return holds(f"{name} changes by under {ABOUT:.0%}", _within(after, before))


def changed(name: str, after: float, before: float) -> Check:
    """For "appreciably" and "considerably"."""
    return holds(f"{name} changes by over {ABOUT:.0%}", not _within(after, before))


def comparable(name: str, ours: float, theirs: float) -> Check:
    """For "comparable to"."""
    return _within_factor(name, ours / theirs, COMPARABLE)


def of_order(name: str, ours: float, theirs: float) -> Check:
    """Only for "of the order of" and "orders of magnitude"."""
    return _within_factor(name, ours / theirs, ORDER)


def _within(ours: float, theirs: float) -> bool:
    return abs(ours / theirs - 1) <= ABOUT


def _within_factor(name: str, ratio: float, factor: int) -> Check:
    return holds(f"{name} within a factor of {factor}", 1 / factor <= ratio <= factor)


def _direction(sign: float) -> str:
    return "up" if sign > 0 else "down"
