"""How well shapes agree: the distance between two profiles, and means and spreads over shapes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from energy.surface.topology import Floats


def profile_distance(one: Floats, other: Floats) -> float:
    """The RMS distance from each of two curves r + iz to the other, by arc length."""
    squares = []
    for curve, target in ((one, other), (other, one)):
        moving = np.diff(target) != 0
        starts, steps = target[:-1][moving], np.diff(target)[moving]
        offsets = (curve[1:] + curve[:-1])[:, None] / 2 - starts
        nearest = np.abs(offsets - steps * np.clip((offsets / steps).real, 0, 1)).min(axis=1)
        squares.append(np.average(nearest**2, weights=np.abs(np.diff(curve))))
    return float(np.sqrt(np.mean(squares)))


def mean(values: Sequence[float]) -> float:
    """The arithmetic mean."""
    return float(np.mean(values))


def spread(values: Sequence[float]) -> float | None:
    """The standard deviation of a sample, or None if there is only one value."""
    return float(np.std(values, ddof=1)) if len(values) > 1 else None


def rms(values: Sequence[float] | Floats) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(np.square(values))))


def over_rows(rows: Sequence[Any], statistic: Callable[[Sequence[float]], float | None]) -> Any:
    """A statistic of each number in rows that are nested alike; None where any row has None."""
    if isinstance(rows[0], dict):
        return {key: over_rows([row[key] for row in rows], statistic) for key in rows[0]}
    return None if None in rows else statistic(rows)
