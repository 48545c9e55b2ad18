"""A sample's distribution of Δa₀, without the scatter that measuring adds.

It is the sum of up to three normal distributions under which the cells' signs are likeliest. Each
cell enters with its whole likelihood, so one that says little neither widens nor shifts the result.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from energy.surface.topology import Floats
from mcsim.fitting.calibration import CONFIDENCE
from mcsim.fitting.population.likelihood import normalised, quantiles

_MOST_PARTS, _CELLS_PER_PART = 3, 15
_ITERATIONS, _SETTLED = 300, 1e-8
_RESAMPLINGS = 8  # of the cells, for each set of likelihoods
_OUTLIERS = 1e-6  # the density's floor, so that one wild cell decides nothing


@dataclass(frozen=True, eq=False, kw_only=True)
class Distribution:
    """The intervals allow for the choice of the cells, for that of the trials, and for the mesh.

    Attributes:
        cells: How many it rests on.
        raw_sd: The standard deviation of their estimates, with the scatter of measuring.
        scatter: The median standard error of one estimate.
        parts: (n, 3) the share, the mean and the standard deviation of each normal part.
        density: At each Δa₀ of the `grid`.
    """

    cells: int
    mean: float
    mean_interval: tuple[float, float]
    sd: float
    sd_interval: tuple[float, float]
    raw_sd: float
    scatter: float
    parts: Floats
    grid: Floats
    density: Floats

    def summary(self) -> dict[str, object]:
        """The numbers as plain values."""
        names = "mean", "mean_interval", "sd", "sd_interval", "raw_sd", "scatter"
        parts = [
            dict(zip(("share", "mean", "sd"), row, strict=True)) for row in self.parts.tolist()
        ]
        rounded = {f"da0_{name}": np.round(getattr(self, name), 6).tolist() for name in names}
        return {"cells": self.cells, **rounded, "parts": parts}


def distribution(
    logs: Floats, others: Iterable[Floats], grid: Floats, random: np.random.Generator
) -> Distribution:
    """From the cells' log-likelihoods, and `others` such as they might have been."""
    count, chances = len(logs), normalised(logs)
    low, middle, high = quantiles(logs, grid, [0.16, 0.5, 0.84]).T
    fits = []
    for parts in range(1, np.clip(count // _CELLS_PER_PART, 1, _MOST_PARTS) + 1):
        groups = np.array_split(np.sort(middle), parts)
        first = [
            [1 / parts, one.mean(), np.hypot(one.std(), np.mean(high - low))] for one in groups
        ]
        found, density = _mixture(chances, np.ones((1, count)), np.array(first), grid)
        penalty = (3 * parts - 1) * np.log(count) / 2  # Schwarz's criterion
        fits.append((penalty - np.log(chances @ density[0]).sum(), first, found[0], density[0]))
    _, first, found, density = min(fits, key=lambda fit: fit[0])

    replicas: list[tuple[float, float]] = []
    for other in others:
        weights = random.exponential(size=(_RESAMPLINGS, count))
        replicas += map(_moments, _mixture(normalised(other), weights, np.array(first), grid)[0])
    (mean, sd), (means, sds) = _moments(found), np.transpose(replicas)
    reach, tails = _student(count) * means.std(), 50 * (1 + CONFIDENCE * np.array([-1, 1]))
    least, most = np.percentile(sds, tails).tolist()
    return Distribution(
        cells=count,
        mean=mean,
        mean_interval=(mean - reach, mean + reach),
        sd=sd,
        sd_interval=(min(least, sd), max(most, _widest(chances, found, grid))),
        raw_sd=float(middle.std(ddof=1)),
        scatter=float(np.median(high - low) / 2),
        parts=found,
        grid=grid,
        density=density / (grid[1] - grid[0]),
    )


def _mixture(
    chances: Floats, weights: Floats, first: Floats, grid: Floats
) -> tuple[Floats, Floats]:
    """By expectation and maximisation, for each row of the cells' weights: the parts, their sum."""
    parts = np.repeat(first[None], len(weights), axis=0)
    for _ in range(_ITERATIONS):
        each = _densities(parts, grid)
        total = each.sum(axis=1) + _OUTLIERS / len(grid)
        held = each * ((weights / (total @ chances.T)) @ chances)[:, None] + 1e-100
        shares = held.sum(axis=2)
        means = held @ grid / shares
        spreads = np.sqrt((held * (grid - means[..., None]) ** 2).sum(axis=2) / shares)
        before = parts
        parts = np.stack([shares / shares.sum(axis=1, keepdims=True), means, spreads], axis=-1)
        if np.abs(parts - before)[..., 1:].max() < _SETTLED:
            break
    return parts, total


def _densities(parts: Floats, grid: Floats) -> Floats:
    shares, means, spreads = np.moveaxis(parts, -1, 0)[..., None]
    spreads = np.maximum(spreads, (grid[1] - grid[0]) / 2)
    return shares * normalised(-(((grid - means) / spreads) ** 2) / 2)


def _moments(parts: Floats) -> tuple[float, float]:
    shares, means, spreads = parts.T
    mean = float(shares @ means)
    return mean, float(np.sqrt(shares @ (spreads**2 + (means - mean) ** 2)))


def _widest(chances: Floats, parts: Floats, grid: Floats) -> float:
    """The standard deviation up to which the parts can be widened at little cost in likelihood.

    Resampling cannot show this where the cells are all compatible with one value.
    """
    widened = np.repeat(parts[None], 200, axis=0)
    widened[..., 2] = np.hypot(parts[:, 2], np.geomspace(1e-5, np.ptp(grid) / 2, 200)[:, None])
    totals = _densities(widened, grid).sum(axis=1) + _OUTLIERS / len(grid)
    logs = np.log(totals @ chances.T).sum(axis=1)
    return _moments(widened[np.flatnonzero(logs >= logs[0] - _student(10**9) ** 2 / 2)[-1]])[1]


def _student(count: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
