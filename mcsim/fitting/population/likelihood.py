"""How likely a cell's signs are at each Δa₀, judged from the trials.

The model has three branches of shapes: cups, discs and spiculated cells. On each of them the signs
change smoothly with Δa₀ and size, so a plane through the nearest trials predicts them, with the
scatter that those trials have about it. The branches count by their share of the trials near Δa₀.

A smooth outline is that of any cup or disc, so its likelihood is just the share of such outlines.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, gammaln, logsumexp

from energy.surface.topology import Floats
from mcsim.fitting.calibration import MESH_ERROR, ROUGH_ERROR, SCORE_ERROR, delta_a_error
from mcsim.fitting.population.sightings import FLAT_VIEWS, Optics, Sighting
from mcsim.fitting.population.trials import SharedTrial

_BRANCHES = -1 / 6, 1 / 6  # the scores that part them
_NEAREST, _FEWEST = 20, 4  # trials, for a plane
_VOTERS = 3  # the distance to this trial is the range within which the branches are counted
_NARROWEST = 0.0008, 0.0002  # the least range of Δa₀ for a plane, and for the count
_RIDGE = 0.01**2  # keeps a plane flat along a size that its trials all but share
_COUNT_ERROR = 0.5  # of the root of the count, which the mesh and the annealing decide in part
_FLAT_ERROR = 0.01  # of each sign of a flat view; they are logarithms and ratios
_UNSHARED = 0.25  # of the mesh's error of Δa, the part that differs from cell to cell
_LEAST_FREEDOM = 3.0
_LEAST_LOG = -150.0  # products of smaller numbers would be subnormal, and slow
_AT_ONCE = 64  # cells


class Likelihoods(NamedTuple):
    """For some cells.

    Attributes:
        logs: (cells, grid) the logarithm of the likelihood.
        chances: (cells,) how often a trial would miss by as much, where the cell is likeliest.
    """

    logs: Floats
    chances: Floats


def likelihoods(
    cells: Sequence[Sighting],
    optics: Optics,
    trials: Sequence[SharedTrial],
    grid: Floats,
    relative: bool = False,
    random: np.random.Generator | None = None,
) -> Likelihoods:
    """For cells that were seen through these optics.

    Args:
        relative: Whether to leave out the error that all the cells share, as a spread must.
        random: Gives one of the results that other trials and another mesh might have given.
    """
    trials = [one for one in trials if one.sde_score is not None and one.views.get(optics)]
    tried = np.array([trial.da0 for trial in trials])
    branches = np.searchsorted(_BRANCHES, [trial.sde_score or 0 for trial in trials])
    if np.bincount(branches, minlength=1).max() < _FEWEST:
        return Likelihoods(np.zeros((len(cells), len(grid))), np.zeros(len(cells)))
    luck = random.exponential(size=len(trials)) if random else np.ones(len(trials))
    votes = luck * _kernel(tried, grid, _VOTERS, _NARROWEST[1])
    planes = []
    for branch in np.flatnonzero(np.bincount(branches) >= _FEWEST):
        own = np.flatnonzero(branches == branch)
        weights = luck[own] * _kernel(tried[own], grid, _NEAREST, _NARROWEST[0])
        share = np.log(np.maximum(votes[:, own].sum(axis=1) / votes.sum(axis=1), 1e-6))
        planes.append((share, _Planes([trials[k] for k in own], optics, weights, grid)))

    sizes, signs = (np.array([getattr(cell, key) for cell in cells]) for key in ("sizes", "signs"))
    errors = _errors(cells, optics, trials)
    shift = errors.min(axis=0) * random.normal(size=signs.shape[1]) if random else 0
    if relative and optics.view not in FLAT_VIEWS:
        shared = (1 - _UNSHARED**2) * (MESH_ERROR * signs[:, 0]) ** 2
        errors[:, 0] = np.sqrt(errors[:, 0] ** 2 - shared)
    signs = signs + shift
    logs, chances = [], []
    for part in (slice(k, k + _AT_ONCE) for k in range(0, len(cells), _AT_ONCE)):
        densities, misses = zip(
            *(plane.judge(sizes[part], signs[part], errors[part]) for _, plane in planes),
            strict=True,
        )
        joint = np.array(densities) + np.array([share for share, _ in planes])[:, None]
        logs.append(logsumexp(joint, axis=0))
        weighted = (np.exp(joint - logs[-1]) * misses).sum(axis=0)
        chances.append(np.take_along_axis(weighted, logs[-1].argmax(axis=1)[:, None], 1)[:, 0])
    found = Likelihoods(np.concatenate(logs), np.concatenate(chances))
    if smooth := [k for k, cell in enumerate(cells) if cell.is_smooth_outline]:
        shares = [np.mean([seen.is_smooth_outline for seen in t.views[optics]]) for t in trials]
        found.logs[smooth] = np.log(np.maximum(votes @ shares / votes.sum(axis=1), 1e-6))
        found.chances[smooth] = max(shares)
    return found


def _kernel(tried: Floats, grid: Floats, rank: int, narrowest: float) -> Floats:
    """(grid, trials) Gaussian weights, which have fallen to a third at the trial of this rank."""
    distances = np.abs(grid[:, None] - tried)
    width = np.sort(distances, axis=1)[:, min(rank, len(tried)) - 1]
    return np.exp(-((distances / np.maximum(width, narrowest)[:, None]) ** 2))


def _errors(cells: Sequence[Sighting], optics: Optics, trials: Sequence[SharedTrial]) -> Floats:
    """(cells, signs) the errors that the trials' scatter does not show."""
    if optics.view in FLAT_VIEWS:
        return np.full((len(cells), len(cells[0].signs)), _FLAT_ERROR)
    shares = [ROUGH_ERROR if optics.view == "rough" else MESH_ERROR] * len(cells)
    if optics.voxel:
        usual = np.median([seen.quality[-1] for one in trials for seen in one.views[optics]])
        shares = [delta_a_error(cell.quality[-1], float(usual)) for cell in cells]
    of_delta_a = np.abs(shares * np.array([cell.signs[0] for cell in cells]))
    return np.array([[error, SCORE_ERROR, _COUNT_ERROR] for error in of_delta_a])


class _Planes:
    """At each Δa₀ of the grid, the weighted regression of the signs on Δa₀ and the sizes."""

    def __init__(
        self, trials: Sequence[SharedTrial], optics: Optics, weights: Floats, grid: Floats
    ) -> None:
        views = [trial.views[optics] for trial in trials]
        owner = np.repeat(np.arange(len(trials)), [len(seen) for seen in views])
        weights = weights / weights.sum(axis=1, keepdims=True)
        count = 1 / (weights**2).sum(axis=1)
        weights = (weights / np.bincount(owner))[:, owner]
        given = np.array([[t.da0, *seen.sizes] for t in trials for seen in t.views[optics]])
        signs = np.array([seen.signs for own in views for seen in own])
        both, known = np.hstack([given, signs]), given.shape[1]
        self.means = weights @ both
        offsets = both - self.means[:, None]
        moments = (weights[:, :, None] * offsets).transpose(0, 2, 1) @ offsets
        ridge = np.diag([_NARROWEST[1] ** 2 / 100] + [_RIDGE] * (known - 1))
        self.inverse = np.linalg.inv(moments[:, :known, :known] + ridge)
        self.slopes = self.inverse @ moments[:, :known, known:]
        left = np.maximum(count - known - 1, 1)
        scatter = moments[:, known:, known:] - moments[:, known:, :known] @ self.slopes
        self.scatter = scatter * (count / left)[:, None, None]
        # Further views of one trial tell of the scatter too, but less than another trial.
        self.freedom = left * np.sqrt(len(owner) / len(trials)) - signs.shape[1] + 1
        self.freedom = np.maximum(self.freedom, _LEAST_FREEDOM)
        self.grid, self.count = grid, count

    def judge(self, sizes: Floats, signs: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """(cells, grid) the logarithm of Student's density, and the chance of a wider miss."""
        known, width, freedom = sizes.shape[1] + 1, signs.shape[1], self.freedom
        given = np.empty((len(sizes), len(self.grid), known))
        given[..., 0], given[..., 1:] = self.grid, sizes[:, None]
        given -= self.means[:, :known]
        misses = signs[:, None] - self.means[:, known:]
        misses -= np.einsum("cgk,gks->cgs", given, self.slopes)
        leverage = (1 + np.einsum("cgk,gkl,cgl->cg", given, self.inverse, given)) / self.count
        covariance = self.scatter * (1 + leverage)[..., None, None]
        covariance += (errors**2)[:, None, None] * np.eye(width)
        squares = (misses * np.linalg.solve(covariance, misses[..., None])[..., 0]).sum(axis=-1)
        logs = gammaln((freedom + width) / 2) - gammaln(freedom / 2) - width / 2 * np.log(freedom)
        logs = logs - np.linalg.slogdet(covariance)[1] / 2
        logs -= (freedom + width) / 2 * np.log1p(squares / freedom)
        return logs, fdtrc(width, freedom, squares / width)


def normalised(logs: Floats) -> Floats:
    """Each row as a distribution over the grid."""
    values = np.exp(np.maximum(logs - logs.max(axis=-1, keepdims=True), _LEAST_LOG))
    return values / values.sum(axis=-1, keepdims=True)


def quantiles(logs: Floats, grid: Floats, shares: Sequence[float]) -> Floats:
    """(cells, shares) the Δa₀ below which each share of a cell's likelihood lies."""
    step = grid[1] - grid[0]
    edges = np.append(grid - step / 2, grid[-1] + step / 2)
    below = np.pad(normalised(logs).cumsum(axis=1), ((0, 0), (1, 0)))
    return np.array([np.interp(shares, row, edges) for row in below]).reshape(-1, len(shares))
