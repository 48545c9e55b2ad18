"""From the trials to an estimate, an interval, and the next Δa₀ to try.

Δa₀ enters the energy only through its product with the shape's own area difference Δa. So Δa is
the one number of a shape that carries information on Δa₀, and in equilibrium it rises with it. The
trials trace that curve, and the observed Δa is read off it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from energy.surface.topology import Floats
from mcsim.fitting.trials import Trial

CONFIDENCE = 0.95
LOWEST, HIGHEST = -0.01, 0.026  # of Δā₀: from a closed cup to spicules that clump
SCORE_ERROR = 0.1
# Relative errors of Δa: between two meshes of one shape; of a rough mesh whose optics are unknown;
# and for each unit by which the image's misfit exceeds the trials'.
MESH_ERROR, ROUGH_ERROR, _PER_MISFIT = 0.01, 0.04, 2.0
_USUAL_SLOPE = 0.27  # of Δa over Δa₀, among spiculated cells
_NEAR = 0.002  # the curve is taken as straight within this of the estimate
_SPREAD = 0.0008, 0.006  # from the estimate to the next trial, with spicules and without


class Reading(NamedTuple):
    """An estimate and its interval, whose ends are None where they are open."""

    da0: float
    low: float | None
    high: float | None


class Target(NamedTuple):
    """What is known of the observed cell, and where its Δa₀ is sought.

    Attributes:
        error: The standard error of its Δa, from optics that the trials do not imitate.
        spiculated: Whether it has so many spicules that the curve is steep, with many minima.
        limits: The range of Δa₀ that is searched.
    """

    delta_a: float
    error: float
    score: float
    spiculated: bool
    first_guess: float
    limits: tuple[float, float]


def delta_a_error(misfit: float, usual: float) -> float:
    """Relative, for an image with this misfit where the trials' images have the `usual` one."""
    return float(np.hypot(MESH_ERROR, _PER_MISFIT * max(misfit - usual, 0)))


def read(trials: Sequence[Trial], target: Target) -> Reading | None:
    """None if no Δa₀ within the limits agrees with the observation."""
    grid = np.linspace(*target.limits, 3601)
    misses = (_along_a_line if target.spiculated else _along_a_curve)(trials, target, grid)
    agree = np.flatnonzero(misses <= 1)
    if not len(agree):
        return None
    # Where the curve is flat, many values are as good; the middle one stands for them.
    best = float(np.median(grid[misses <= misses.min() + 0.02]))
    tried = _column(trials, "delta_a")[0]
    reach = _NEAR if target.spiculated else 0.0
    low, high = grid[agree[[0, -1]]].tolist()
    return Reading(
        round(best, 5),
        round(low, 5) if low > max(tried.min() - reach, grid[0]) else None,
        round(high, 5) if high < min(tried.max() + reach, grid[-1]) else None,
    )


def next_da0(trials: Sequence[Trial], target: Target) -> float | None:
    """The trials go to either end of the interval in turns. None if nothing is left to learn."""
    tried, values = _column(trials, "delta_a")
    side, everything = (-1) ** len(trials), np.array([trial.da0 for trial in trials])
    if not len(tried):
        return target.first_guess + side * len(trials) * _SPREAD[0] / 2
    if target.spiculated:
        centre = _centre(tried, values, target)
        wanted = centre + side * _SPREAD[0] * (len(trials) > 1)
        return round(float(np.clip(wanted, *target.limits)), 5)
    # The widest gap in which the trials pass from too low to agreeing, or from that to too high.
    order, sides = np.argsort(tried), _sides(trials, target)
    places = np.concatenate([[target.limits[0]], tried[order], [target.limits[1]]])
    gaps = np.diff(places) * (np.diff(np.concatenate([[-1], sides[order], [1]])) != 0)
    for k in np.argsort(-gaps)[: np.count_nonzero(gaps > _SPREAD[0] / 2)]:
        wanted = (places[k] + places[k + 1]) / 2
        if k in (0, len(gaps) - 1):
            wanted = places[1] - _SPREAD[1] if k == 0 else places[-2] + _SPREAD[1]
        wanted = round(float(np.clip(wanted, *target.limits)), 5)
        if np.abs(everything - wanted).min() > 1e-4:
            return wanted
    return None


def _column(trials: Sequence[Trial], name: str) -> tuple[Floats, Floats]:
    pairs = [(trial.da0, value) for trial in trials if (value := getattr(trial, name)) is not None]
    tried, values = np.reshape(pairs, (-1, 2)).T
    return tried, values


def _centre(tried: Floats, values: Floats, target: Target) -> float:
    """A first estimate, from the trials that came closest and the usual slope."""
    closest = np.argsort(np.abs(values - target.delta_a))[: max(len(tried) - 2, 1)]
    return float(np.mean(tried[closest] + (target.delta_a - values[closest]) / _USUAL_SLOPE))


def _along_a_line(trials: Sequence[Trial], target: Target, grid: Floats) -> Floats:
    """The observation's distance from a straight line, over the half-width of its prediction band.

    Each trial has fallen into another minimum, so their scatter about the line is that of minima.
    """
    from scipy.special import stdtrit

    tried, values = _column(trials, "delta_a")
    if len(tried) >= 4:
        near = np.abs(tried - _centre(tried, values, target)) < _NEAR
        tried, values = tried[near], values[near]
    if len(tried) < 4 or np.ptp(tried) < _SPREAD[0]:
        return np.full(len(grid), np.inf)
    count, offsets = len(tried), tried - tried.mean()
    slope = offsets @ values / (offsets @ offsets)
    variance = ((values - values.mean() - slope * offsets) ** 2).sum() / (count - 2)
    away = grid - tried.mean()
    minima = variance * (1 + 1 / count + away**2 / (offsets @ offsets))
    student, normal = stdtrit([count - 2, 1e9], (1 + CONFIDENCE) / 2)
    width = np.sqrt(student**2 * minima + (normal * target.error) ** 2)
    return np.abs(values.mean() + slope * away - target.delta_a) / width


def _along_a_curve(trials: Sequence[Trial], target: Target, grid: Floats) -> Floats:
    """The same for a smooth cell, which must also have its place on the scale of shapes."""
    from scipy.optimize import isotonic_regression

    misses = np.full(len(grid), 0.0 if len(_column(trials, "sde_score")[0]) else np.inf)
    for name, seen, error in _statistics(target):
        tried, values = _column(trials, name)
        if len(tried):
            order = np.argsort(tried)
            curve = np.interp(grid, tried[order], isotonic_regression(values[order]).x)
            misses = np.maximum(misses, np.abs(curve - seen) / (2 * error))
    return misses


def _sides(trials: Sequence[Trial], target: Target) -> np.ndarray:
    """For each trial that did not fail, −1 if it is too low, 1 if too high, and 0 if it agrees."""
    sides = []
    for trial in (trial for trial in trials if trial.delta_a is not None):
        misses = [
            (value - seen) / (2 * error)
            for name, seen, error in _statistics(target)
            if (value := getattr(trial, name)) is not None
        ]
        worst = max(misses, key=abs)
        sides.append(np.sign(worst) * (abs(worst) > 1))
    return np.array(sides)


def _statistics(target: Target) -> list[tuple[str, float, float]]:
    return [("delta_a", target.delta_a, target.error), ("sde_score", target.score, SCORE_ERROR)]
