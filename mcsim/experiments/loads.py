"""Which loads are computed for a table of measurements, and where each measurement lies on them."""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d

MOST_EXACT = 30  # data with more distinct loads are compared with an interpolated curve
_KNOTS = 13  # of that curve
_TREND = 50  # the direction of a noisy pull is taken over one such part of it


def loads_for(
    given: Sequence[float], measured: Sequence[float], descending: bool, most: float = MOST_EXACT
) -> list[float]:
    """The given loads and the measured ones, in the order in which they are run.

    Data that go one way, or there and back, keep their order. In any other each load is run once.
    """
    distinct = set(measured)
    if distinct <= set(given):
        return list(given)
    if len(distinct) > most:
        distinct = _knots(given, min(distinct), max(distinct))
    elif not given:
        path = [value for value, _ in itertools.groupby(measured)]
        turns = np.count_nonzero(np.diff(np.sign(np.diff(path))))
        if turns == 0 or (turns == 1 and len(path) > len(distinct)):
            return path
    if len(given) > 1 and given[0] != given[-1]:
        descending = given[0] > given[-1]
    return sorted({*given, *distinct}, reverse=descending)


def _knots(given: Sequence[float], low: float, high: float) -> set[float]:
    """Loads that span a range, where the given ones leave room.

    They are even in the square root of the load, since a cell gives most at first.
    """
    roots, step = np.linspace(low**0.5, high**0.5, _KNOTS, retstep=True)
    free = [all(abs(np.sqrt(given) - root) > step / 2) for root in roots]
    loads = [low, *(float(f"{root**2:.4g}") for root in roots[1:-1]), high]
    beyond = [end for end in (low, high) if given and not min(given) <= end <= max(given)]
    return {*itertools.compress(loads, free), *beyond}


def rows_of(measured: Sequence[float], course: Sequence[float]) -> list[int]:
    """For each measured load its row, or else the first of the two rows that it lies between."""
    if set(measured) <= set(course):
        rows, at = [], 0
        for load in measured:  # data that go there and back meet the rows in turn
            at = course.index(load, at if load in course[at:] else 0)
            rows.append(at)
        return rows
    way = np.sign(course[1] - course[0]) if len(course) > 1 else 1.0
    loads, path = way * np.array(measured), way * np.array(course)
    turn = int(np.argmax(path))
    there = np.searchsorted(path[: turn + 1], loads, "right").clip(1, max(turn, 1)) - 1
    if turn == len(path) - 1 or len(loads) < 2:
        return [int(row) for row in there]
    back = turn + np.searchsorted(-path[turn:], -loads, "right").clip(1, len(path) - 1 - turn) - 1
    trend = np.gradient(uniform_filter1d(loads, 1 + len(loads) // _TREND))
    return [int(row) for row in np.where(trend < 0, back, there)]
