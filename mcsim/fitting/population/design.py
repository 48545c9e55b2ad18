"""Where to put the next trials: beside the cells that have the fewest."""

from collections.abc import Sequence

import numpy as np

from energy.surface.topology import Floats
from mcsim.fitting.population.sightings import Sighting
from mcsim.fitting.population.trials import SharedTrial

ROUND = 16  # trials that are planned at once, whatever the number of cores

_NEAR, _BEYOND = 20, 2  # the trials that a cell wants near it, and beyond each end of its interval
_URGENCY = 1, 5, 5  # of a trial that is lacking near a cell, below it and above it
_LEFT = 0.05  # the share of the cells that may want more in the end
_MARGIN = 0.001  # the least distance in Δa₀ that counts as near
_SIZES = 0.25, 0.15  # the same for the logarithm of the area, and for the reduced volume
_JITTER = 0.04  # of a trial's area and reduced volume, so that their effects show
_USUAL_REDUCED, _FULLEST = (0.64, 0.05), 0.98
# Where the paper's cell has each class.
_FIRST_RANGES = {
    "stomatocyte": (-0.01, 0.0),
    "echinocyte III": (0.016, 0.022),
    "echinocyte II": (0.015, 0.021),
    "echinocyte I": (0.012, 0.018),
    "echinocyte": (0.014, 0.022),
    "": (-0.005, 0.015),
}


def first_range(cell: Sighting) -> tuple[float, float]:
    """Where to look for a cell's Δa₀ before there are trials."""
    return next(ends for name, ends in _FIRST_RANGES.items() if cell.shape_class.startswith(name))


def wants(
    cells: Sequence[Sighting], ranges: Floats, trials: Sequence[SharedTrial], limits: Floats
) -> Floats:
    """(cells, 3) the trials that each cell lacks: near its range of Δa₀, below it and above it."""
    tried, areas, volumes = np.reshape([(t.da0, t.area, t.volume) for t in trials], (-1, 3)).T
    lacking = []
    for cell, (low, high) in zip(cells, ranges, strict=True):
        area, margin = float(np.mean(cell.area)), _margin(low, high)
        alike = np.abs(np.log(areas / area)) < _SIZES[0]
        if cell.volume:
            alike &= np.abs(_reduced(areas, volumes) - _reduced(area, cell.volume)) < _SIZES[1]
        near = tried[alike & (tried > low - 3 * margin) & (tried < high + 3 * margin)]
        below = _BEYOND * (low - _MARGIN > limits[0]) - np.sum(near < low)
        above = _BEYOND * (high + _MARGIN < limits[1]) - np.sum(near > high)
        lacking.append(
            [_NEAR - np.sum(abs(near - np.clip(near, low, high)) < margin), below, above]
        )
    return np.maximum(lacking, 0)


def next_trials(
    cells: Sequence[Sighting],
    ranges: Floats,
    trials: Sequence[SharedTrial],
    limits: Floats,
    seed: int,
) -> list[SharedTrial]:
    """A round of trials, or none if the cells have enough."""
    random = np.random.default_rng([seed, len(trials)])
    planned = list(trials)
    if wants(cells, ranges, trials, limits).any(axis=1).mean() <= _LEFT:
        return []
    for number in range(len(trials), len(trials) + ROUND):
        lacking = wants(cells, ranges, planned, limits) * _URGENCY
        if not lacking.any():
            break
        chosen, side = divmod(random.choice(lacking.size, p=lacking.ravel() / lacking.sum()), 3)
        cell, (low, high) = cells[chosen], ranges[chosen]
        margin = _margin(low, high)
        ends = (low - margin, high + margin), (low - margin, low), (high, high + margin)
        area = random.uniform(cell.area[0], cell.area[1])
        reduced = _reduced(area, cell.volume) if cell.volume else random.normal(*_USUAL_REDUCED)
        area, reduced = np.exp(random.normal(0, _JITTER, 2)) * [area, reduced]
        trial = SharedTrial(
            number=number,
            seed=int(random.integers(2**32)),
            da0=round(float(random.uniform(*np.clip(ends[side], *limits))), 6),
            area=round(float(area), 2),
            volume=round(float(min(reduced, _FULLEST) / _reduced(area, 1)), 2),
        )
        planned.append(trial)
    return planned[len(trials) :]


def _margin(low: float, high: float) -> float:
    return max(_MARGIN, (high - low) / 6)


def _reduced(area: Floats | float, volume: Floats | float) -> Floats:
    return 6 * np.sqrt(np.pi) * np.asarray(volume) / np.asarray(area) ** 1.5
