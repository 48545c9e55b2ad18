"""Means and error bars of correlated series in constant memory (Flyvbjerg and Petersen, 1989).

Level k of the table describes the means of blocks of 2ᵏ samples. Their scatter gives the error of
the overall mean once the blocks are much longer than the autocorrelation time. The table keeps the
covariances between series too, so any linear combination of them can be estimated afterwards.
"""

import numpy as np

from energy.surface.topology import Floats

_LEVELS = 40
_COUNT, _MEAN, _LAST, _MATRICES = range(4)  # rows of a level; the two matrices come last
_FEWEST_BLOCKS = 16


def empty_table(series: int) -> Floats:
    return np.zeros((_LEVELS, _MATRICES + 2 * series, series))


def _matrices(table: Floats) -> list[Floats]:
    """The sums of products of deviations from the mean, and of steps from block to block."""
    series = table.shape[-1]
    return [table[..., _MATRICES:-series, :], table[..., -series:, :]]


def add_sample(table: Floats, values: Floats) -> None:
    """Add one value to each series."""
    for level in table:
        squares, steps = _matrices(level)
        last, deviation = level[_LAST].copy(), values - level[_MEAN]
        level[_COUNT] += 1
        level[_MEAN] += deviation / level[_COUNT]
        level[_LAST] = values
        squares += np.outer(deviation, values - level[_MEAN])
        if level[_COUNT, 0] > 1:
            steps += np.outer(values - last, values - last)
        if level[_COUNT, 0] % 2:
            return
        values = (values + last) / 2


def estimate(
    table: Floats, series: int, given: dict[int, float] | None = None
) -> tuple[float, float | None, float | None, bool]:
    """The mean, its error, the integrated autocorrelation time in samples, and if they are sound.

    `given` asks for the mean where other series have these values, by linear regression on them.
    The error then includes that of the slopes, for given series that change from sample to sample.
    """
    means, count = means_of(table), table[0, _COUNT, 0]
    mean, weights, of_slopes = means[series], np.eye(len(means))[series], 0.0
    if given and count >= _FEWEST_BLOCKS:
        held, squares = list(given), _matrices(table)[0][0]
        offsets = means[held] - list(given.values())
        sides = np.column_stack([squares[held, series], offsets])
        slopes, levers = np.linalg.lstsq(squares[np.ix_(held, held)], sides)[0].T
        mean -= slopes @ offsets
        weights[held] -= slopes
        of_slopes = max(weights @ squares @ weights / count * (levers @ offsets), 0.0)
    error, time, reliable = error_of(table, weights)
    return float(mean), error and float(np.sqrt(error**2 + of_slopes)), time, reliable


def means_of(table: Floats) -> Floats:
    return np.asarray(table[0, _MEAN])


def error_of(table: Floats, weights: Floats) -> tuple[float | None, float | None, bool]:
    """The last three of `estimate`, for a weighted sum of the series.

    The error comes from the longest blocks of which there are sixteen. It is trusted if these span
    four autocorrelation times and neighbours among them are not visibly correlated.
    """
    count = table[:, _COUNT, 0]
    usable = np.flatnonzero(count >= _FEWEST_BLOCKS)
    if len(usable) == 0:
        return None, None, False
    squares, steps = (matrix @ weights @ weights for matrix in _matrices(table))
    top = usable[-1]
    if squares[0] <= 0 or squares[top] <= 0:
        return 0.0, None, True
    variance = squares[top] / (count[top] - 1) * 2.0**top / count[0]
    time = 0.5 * variance * count[0] * (count[0] - 1) / squares[0]
    # Blocks miss the correlation across their ends: this share of it, if it decays exponentially.
    missed = np.clip((time - 1 / (4 * time)) / 2.0**top, 0, 0.25)
    variance, time = variance / (1 - missed), time / (1 - missed)
    correlation = 1 - steps[top] / (2 * squares[top])
    reliable = 2.0**top >= 4 * time and correlation < 3 / np.sqrt(count[top])
    return float(np.sqrt(variance)), float(time), bool(reliable)
