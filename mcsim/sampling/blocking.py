"""Means and error bars of correlated series in constant memory (Flyvbjerg and Petersen, 1989).

Level k of the table describes the means of blocks of 2ᵏ samples. Their scatter gives the error of
the overall mean once the blocks are much longer than the autocorrelation time.
"""

import numpy as np

from energy.surface.topology import Floats

_LEVELS = 48
_COUNT, _MEAN, _SQUARES, _LAST, _STEPS = range(5)
_FEWEST_BLOCKS = 16


def empty_table(series: int) -> Floats:
    return np.zeros((_LEVELS, 5, series))


def add_sample(table: Floats, values: Floats) -> None:
    """Add one value to each series."""
    for level in table:
        last, deviation = level[_LAST].copy(), values - level[_MEAN]
        level[_COUNT] += 1
        level[_MEAN] += deviation / level[_COUNT]
        level[_SQUARES] += deviation * (values - level[_MEAN])
        level[_LAST] = values
        if level[_COUNT, 0] > 1:
            level[_STEPS] += (values - last) ** 2
        if level[_COUNT, 0] % 2:
            return
        values = (values + last) / 2


def estimate(table: Floats, series: int) -> tuple[float, float | None, float | None, bool]:
    """The mean, its error, the integrated autocorrelation time in samples, and whether to trust them.

    The error comes from the longest blocks of which there are sixteen. It is trusted if these span
    four autocorrelation times and neighbours among them are not visibly correlated.
    """
    count, mean, squares, _, steps = table[:, :, series].T
    usable = np.flatnonzero(count >= _FEWEST_BLOCKS)
    if len(usable) == 0:
        return float(mean[0]), None, None, False
    top = usable[-1]
    if squares[0] == 0 or squares[top] == 0:
        return float(mean[0]), 0.0, None, True
    variance = squares[top] / (count[top] - 1) * 2.0**top / count[0]
    time = 0.5 * variance * count[0] * (count[0] - 1) / squares[0]
    correlation = 1 - steps[top] / (2 * squares[top])
    reliable = 2.0**top >= 4 * time and correlation < 2 / np.sqrt(count[top])
    return float(mean[0]), float(np.sqrt(variance)), float(time), bool(reliable)
