"""The fit of a sample: plan trials, have them carried out, and read each cell off them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from energy.cell import Cell
from energy.errors import InputError, require_count, require_kind
from energy.membrane import Membrane, shape_in
from energy.surface.topology import Floats, Surface
from mcsim.fitting.calibration import CONFIDENCE, HIGHEST, LOWEST
from mcsim.fitting.fit import OBLATE, require_model
from mcsim.fitting.population import design
from mcsim.fitting.population.distribution import Distribution, distribution
from mcsim.fitting.population.likelihood import Likelihoods, likelihoods, quantiles
from mcsim.fitting.population.sightings import Optics, Sighting, sighting_of
from mcsim.fitting.population.trials import Model, SharedTrial, completed
from mcsim.imaging.flat.cell import FlatCell
from mcsim.measuring.measurement import measure

MOST_TRIALS = 5 * design.ROUND  # new ones, in one fit

_POINTS = 361
_UNLIKELY = 1e-4  # a cell whose miss is rarer than this among trials is not the model's
_DISCS = 0.1  # the share of flat cells from which the stress-free shape is oblate
_FEWEST_CELLS, _REPLICAS = 3, 24
_SHARES = (1 - CONFIDENCE) / 2, 0.5, (1 + CONFIDENCE) / 2

# Takes trials and the optics to see them through, and gives them completed.
CarryOut = Callable[[list[SharedTrial], list[Optics]], list[SharedTrial]]


class CellFit(NamedTuple):
    """One cell's Δa₀ and its 95% interval, of which an open end is None; or why none fits."""

    da0: float | None = None
    interval: tuple[float | None, float | None] = (None, None)
    reason: str | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class PopulationFit:
    """The outcome of `fit_population`.

    Attributes:
        cells: The result for each cell, in the order given.
        distribution: The sample's; None with fewer than three cells that fit.
        model: The cell and the stress-free shape of the trials.
        trials: The simulated cells, with those of an earlier fit.
    """

    cells: tuple[CellFit, ...]
    distribution: Distribution | None
    model: Model
    trials: tuple[SharedTrial, ...]
    warnings: tuple[str, ...]


def fit_population(
    observed: Sequence[Surface | Membrane | FlatCell],
    cell: Cell | None = None,
    reference: str | Surface | None = None,
    seed: int = 0,
    earlier: PopulationFit | None = None,
) -> PopulationFit:
    """Find the Δa₀ of each of many cells, and its distribution among them.

    Args:
        observed: Surfaces in µm, or what `segment`, `measure_heights` or `measure_outlines` gives.
        cell: The moduli and the skeleton's law. None takes the paper's.
        reference: The stress-free shape. None takes a sphere, or `oblate:0.95` if over a tenth of
            the cells are flat.
        seed: Decides the trials.
        earlier: A fit whose model and trials are taken over. Only those that it lacks are added.

    >>> import echinocyte as ec
    >>> ec.fit_population([ec.sphere_mesh()]).cells[0].reason
    'Its class is sphere, which is not on the sequence ...'
    """
    require_kind("observed", observed, list | tuple, "a list of cells")
    require_kind("earlier", earlier, PopulationFit | None, "what fit_population gave")
    if earlier and (cell or reference):
        raise InputError("An earlier fit brings its own cell and reference; leave these out.")
    sightings = []
    for one in map(shape_in, observed):
        require_kind(
            "A cell", one, Surface | Membrane | FlatCell, "a Surface, or what segment gives"
        )
        sightings.append(sighting_of(one if isinstance(one, FlatCell) else measure(one)))
    model = earlier.model if earlier else model_for(sightings, cell or Cell(), reference)
    return fit_sightings(
        sightings,
        model,
        seed,
        earlier.trials if earlier else (),
        lambda trials, optics: [completed(trial, model, optics) for trial in trials],
    )


def model_for(cells: Sequence[Sighting], cell: Cell, reference: str | Surface | None) -> Model:
    """One stress-free shape serves the whole sample, so that its cells compare."""
    discs = [one.is_disc for one in cells if not one.reason]
    reference = reference or (OBLATE if discs and np.mean(discs) > _DISCS else "sphere")
    require_model(cell, reference)
    return Model(replace(cell, check_units=False), reference)


def fit_sightings(
    given: Sequence[Sighting],
    model: Model,
    seed: int,
    earlier: Sequence[SharedTrial],
    carry_out: CarryOut,
    smooth: float | None = None,
) -> PopulationFit:
    """The same trials are asked for each time, so a fit goes on by being called again."""
    require_count("seed", seed, 0, 2**32)
    results = [CellFit(reason=cell.reason) for cell in given]
    places = [k for k, cell in enumerate(given) if not cell.reason]
    if not places:
        return PopulationFit(
            cells=tuple(results), distribution=None, model=model, trials=tuple(earlier), warnings=()
        )
    shift = model.cell.da0 - model.cell.effective_da0  # what C₀ stands in for
    sample = _Sample([given[k] for k in places], smooth, shift)
    trials = carry_out(list(earlier), list(sample.groups))
    while True:
        found = sample.likelihoods(trials)
        ranges, fitting = sample.ranges(found), found.chances > _UNLIKELY
        planned = design.next_trials(sample.cells, ranges, trials, sample.limits, seed)
        if not planned or len(trials) - len(earlier) >= MOST_TRIALS:
            break
        trials += carry_out(planned, list(sample.groups))

    for place, result in zip(places, sample.results(found, trials), strict=True):
        results[place] = result
    random, spread = np.random.default_rng(seed), None
    if fitting.sum() >= _FEWEST_CELLS:
        relative = partial(sample.likelihoods, trials, True)
        others = (relative(random).logs[fitting] for _ in range(_REPLICAS))
        spread = distribution(relative().logs[fitting], others, sample.grid, random)
    return PopulationFit(
        cells=tuple(results),
        distribution=spread,
        model=model,
        trials=tuple(trials),
        warnings=tuple(_warnings(results, spread, trials, sample, bool(planned))),
    )


class _Sample:
    """The cells that may fit, grouped by their optics."""

    def __init__(self, cells: list[Sighting], smooth: float | None, shift: float) -> None:
        alike = defaultdict(list)
        for k, cell in enumerate(cells):
            alike[cell.view, *(f"{side:.3g}" for side in cell.voxel)].append(k)
        self.groups = {Optics.of([cells[k] for k in own], smooth): own for own in alike.values()}
        self.cells, self.shift = cells, shift
        self.limits = np.array([LOWEST, HIGHEST]) + shift
        self.grid = np.linspace(LOWEST, HIGHEST, _POINTS) + shift

    def likelihoods(
        self,
        trials: Sequence[SharedTrial],
        relative: bool = False,
        random: np.random.Generator | None = None,
    ) -> Likelihoods:
        found = Likelihoods(np.empty((len(self.cells), _POINTS)), np.empty(len(self.cells)))
        for optics, own in self.groups.items():
            cells = [self.cells[k] for k in own]
            found.logs[own], found.chances[own] = likelihoods(
                cells, optics, trials, self.grid, relative, random
            )
        return found

    def ranges(self, found: Likelihoods) -> Floats:
        """Where each cell is sought: in its interval, or by its class while no trial is like it."""
        first = np.array([design.first_range(cell) for cell in self.cells]) + self.shift
        intervals = quantiles(found.logs, self.grid, _SHARES[::2])
        return np.where((found.chances > _UNLIKELY)[:, None], intervals, first)

    def results(self, found: Likelihoods, trials: Sequence[SharedTrial]) -> Iterator[CellFit]:
        tried = [trial.da0 for trial in trials if trial.sde_score is not None]
        rows = np.round(quantiles(found.logs, self.grid, _SHARES), 5).tolist()
        for (low, middle, high), chance in zip(rows, found.chances, strict=True):
            if chance > _UNLIKELY:  # beyond the last trial nothing is known
                ends = low if low > min(tried) else None, high if high < max(tried) else None
                yield CellFit(middle, ends)
            else:
                yield CellFit(
                    reason="No trial from Δa₀ = {:.3g} to {:.3g} looks like it; another law or "
                    "stress-free shape may.".format(*self.limits)
                )


def _warnings(
    results: list[CellFit],
    spread: Distribution | None,
    trials: list[SharedTrial],
    sample: _Sample,
    wanting: bool,
) -> Iterator[str]:
    if failed := sum(trial.sde_score is None for trial in trials):
        yield (
            f"{failed} of the {len(trials)} trials did not converge or left the sequence of "
            "shapes, and were left out."
        )
    if wanting:
        yield (
            f"The cells differ so much that {MOST_TRIALS} new trials leave some with few near "
            "them, and with wide intervals. A fit that takes over these trials adds more."
        )
    if any(optics.view == "outlines" for optics in sample.groups):
        yield "An outline shows no volume, so each cell was taken to be as full as a healthy one."
    if spread and spread.cells < len(results):
        yield (
            f"The distribution leaves out the {len(results) - spread.cells} of {len(results)} "
            "cells that no Δa₀ fits."
        )
    if spread and spread.scatter > spread.sd:
        yield (
            f"One cell's Δa₀ is uncertain by {spread.scatter:.2g}, which is more than the cells "
            "differ. Quote the intervals of the mean and the spread, and not their values."
        )
