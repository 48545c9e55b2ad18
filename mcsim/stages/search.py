"""Basin hopping."""

import math
from dataclasses import dataclass

import numpy as np

from energy.cell import Cell
from energy.errors import (
    ComputationError,
    require_count,
)
from mcsim.operations.minimise import Minimise
from mcsim.operations.saddles import Push, SoftestModes
from mcsim.operations.starting import Hop
from mcsim.operations.thermal import Heat
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import QUENCH_SWEEPS, Stage, Work
from mcsim.shapes.resolution import SPICULATED, spiculation
from mcsim.shapes.starts import Starts
from mcsim.stages.anneal import annealing_temperature
from mcsim.stages.minima import SAME_ENERGY, choose, kept, varied
from mcsim.stages.quench import Quench

_HOPS, _PATIENCE = 60, 15
_WARMTH = 0.8  # of the annealing temperature, so that most spicules outlast a hop's heat
_WINDOW = 0.7  # κ; a minimum this far above the lowest is 1/e as likely to be hopped from
_LISTED_MINIMA, _FEWER_MINIMA = 8, 4  # the second is for a search that may end early
_NUDGED_MODES, _MOST_NUDGES = 3, 18
_NUDGE = 0.02  # the RMS of a push along a mode, over the cell's radius
_LEAST_GAIN = 1e-3  # κ
_ROUGH = Minimise(tolerance=0.05, max_iterations=200, rough=True, cost=1000)
_AFTER_A_NUDGE = Minimise(max_iterations=1000, rough=True, cost=1000)


@dataclass(frozen=True, kw_only=True)
class Search(Stage):
    """Hop from minimum to minimum, keep the lowest, and list the distinct ones.

    Attributes:
        hops: The number of minima tried; 60 by default.
        sweeps: The length of the annealing after each hop.
        patience: The search ends early after so many hops in a row that find nothing lower. If
            `hops` is given, the default is never to end early; otherwise it is 15.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> search = ec.Search(hops=2, sweeps=40)
    >>> ec.simulate(ec.Setup(**small, stages=[search])).shape.converged
    True
    """

    hops: int | None = None
    sweeps: int = 1500
    patience: int | None = None

    leaves_minimum = True
    arrangements = 4

    def __post_init__(self) -> None:
        if self.hops is None:
            patience = _PATIENCE if self.patience is None else self.patience
            vars(self).update(hops=_HOPS, patience=patience)
        if self.patience is not None:
            require_count("patience", self.patience, 1)
        require_count("hops", self.hops, 1, 100_000)
        require_count("sweeps", self.sweeps, 1)

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        minima: list[Shape] = []
        for rough in (yield from run.do(Hopping(self), shape)):
            minima = kept(minima, (yield from run.do(Quench(), rough)))
        if spiculation(shape.cell) >= SPICULATED:
            minima = yield from _nudged(run, minima)
        return choose(run, minima)

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        hopping = (self.hops or 0) * (self.sweeps + _ROUGH.cost)
        return (hopping + (self.listed + 1) * QUENCH_SWEEPS) * vertices

    @property
    def listed(self) -> int:
        """How many of the minima are quenched in full."""
        return min((self.hops or 0) + 1, _FEWER_MINIMA if self.patience else _LISTED_MINIMA)


@dataclass(frozen=True)
class Hopping:
    """The hops of a search. Gives the lowest of each kind of minimum, roughly quenched."""

    search: Search

    def run(self, run: Run, shape: Shape) -> Work[list[Shape]]:
        search, hot = self.search, annealing_temperature(shape.cell, len(shape.surface.positions))
        heat = Heat(sweeps=search.sweeps, temperature=_WARMTH * hot, hold=0.5, film=False)
        minima, hops, lowest, fruitless = run.recall(([], 0, math.inf, 0))
        while hops <= (search.hops or 0) and fruitless < (search.patience or math.inf):
            try:
                if minima:
                    shape = yield from run.do(Hop(), _parent(minima, run.random()))
                    shape = yield from run.do(heat, shape)
                minima = kept(minima, (yield from run.do(_ROUGH, shape)))
            except ComputationError as error:
                if not minima:
                    raise
                run.warn(f"A hop of the search was left out. {error}")
            hops, fruitless = hops + 1, fruitless + 1
            if minima[0].energies.total < lowest - SAME_ENERGY:
                lowest, fruitless = minima[0].energies.total, 0
            run.remember((minima, hops, lowest, fruitless))
        return varied(minima, search.listed)


def _parent(minima: list[Shape], random: np.random.Generator) -> Shape:
    sound = [shape for shape in minima if shape.converged] or minima
    energies = np.array([shape.energies.total for shape in sound])
    weights = np.exp((energies.min() - energies) / _WINDOW)
    return sound[random.choice(len(sound), p=weights / weights.sum())]


def _nudged(run: Run, minima: list[Shape]) -> Work[list[Shape]]:
    """Push the lowest both ways along its softest modes, and begin again from any lower shape.

    A spicule has several seats on the mesh, whose energies are too close for a hop to tell apart.
    """
    pushes = yield from _pushes(run, minima[0])
    for _ in range(_MOST_NUDGES):
        if not pushes:
            break
        try:
            shape = yield from run.do(pushes.pop(0), minima[0])
            shape = yield from run.do(_AFTER_A_NUDGE, shape)
        except ComputationError:  # as where a push overstretches a chain
            continue
        if shape.energies.total < minima[0].energies.total - _LEAST_GAIN:
            minima = kept(minima, (yield from run.do(Quench(), shape)))
            pushes = yield from _pushes(run, minima[0])
    return minima


def _pushes(run: Run, shape: Shape) -> Work[list[Push]]:
    modes = yield from run.do(SoftestModes(_NUDGED_MODES), shape)
    return [Push(mode, size) for mode in modes for size in (_NUDGE, -_NUDGE)]
