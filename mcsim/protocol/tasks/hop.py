"""Basin hopping: the tasks that lead from known minima to a new start, and that pick the best."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from energy.surface.geometry import unit
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats, Surface
from mcsim.protocol.records import Shape
from mcsim.protocol.shapes.regrow import regrow, spread
from mcsim.protocol.tasks.base import Instant, System
from mcsim.protocol.tasks.changes import SAME_ENERGY, census_of, varied
from mcsim.protocol.tasks.escape import displaced
from mcsim.stability.modes import stability

_WINDOW = 0.7  # κ; a minimum this far above the lowest is 1/e as likely to be hopped from
_FEWEST_SPICULES = 8
_NUDGE = 0.02  # the RMS of a push along a mode, over the cell's radius
_LEAST_GAIN = 1e-3  # κ


class _Move(NamedTuple):
    """A kind of hop: what it does to the spicules' places on the unit sphere."""

    label: str
    changes: tuple[Callable[[Floats, np.random.Generator], Floats], ...]


@dataclass(frozen=True, kw_only=True)
class Hop(Instant):
    """Take a low minimum from the pool, and change its spicules or leave it to be reheated.

    Attributes:
        patience: After so many hops that found nothing lower, the search ends; 0 for never.
        tasks: How many more belong to the hops.
    """

    patience: int = 0
    tasks: int = 0

    def apply(self, system: System) -> None:
        state, random = system.state, system.random()
        lowest = state.pool[0].energies.total
        last, hops = state.fruitless or (math.inf, 0)
        state.fruitless = (lowest, 0) if lowest < last - SAME_ENERGY else (last, hops + 1)
        if 0 < self.patience <= state.fruitless[1]:
            state.task += self.tasks
            return
        sound = [shape for shape in state.pool if shape.converged] or state.pool
        excess = np.array([shape.energies.total for shape in sound])
        weights = np.exp((excess.min() - excess) / _WINDOW)
        parent = sound[random.choice(len(sound), p=weights / weights.sum())]
        state.adopt(parent)
        move = _MOVES[random.integers(len(_MOVES))]
        grown = _regrown(parent, system.cell, move, random) if move.changes else None
        state.surface = grown or state.surface
        state.origin, state.verdict = f"after {(move if grown else _REHEAT).label}", None


@dataclass(frozen=True, kw_only=True)
class Shortlist(Instant):
    """Set the pool's lowest of each kind aside to be quenched in full, and empty it."""

    count: int

    def apply(self, system: System) -> None:
        system.state.queue, system.state.pool = varied(system.state.pool, self.count), []
        system.state.fruitless = None


@dataclass(frozen=True, kw_only=True)
class Dequeue(Instant):
    """Go on from the next of the shortlist, or pass over some tasks if none is left."""

    tasks: int = 0

    def apply(self, system: System) -> None:
        if system.state.queue:
            system.state.adopt(system.state.queue.pop(0))
        else:
            system.state.task += self.tasks


@dataclass(frozen=True, kw_only=True)
class Nudge(Instant):
    """Queue the lowest minimum, pushed both ways along each of its softest modes.

    A spicule has several seats on the mesh, whose energies are too close for a hop to tell apart.
    """

    modes: int

    def apply(self, system: System) -> None:
        state, lowest = system.state, system.state.pool[0]
        try:
            found = stability(system.membrane(lowest.surface, lowest.reference), self.modes)
        except (InputError, ComputationError, MemoryError):  # it has no modes to follow
            return
        moves = _NUDGE * system.cell.radius * found.displacements
        pushed = (displaced(lowest, sign * move) for move in moves for sign in (1, -1))
        state.queue = [replace(lowest, surface=surface) for surface in pushed]


@dataclass(frozen=True, kw_only=True)
class SkipUnlessLower(Instant):
    """Pass over some tasks unless the shape is below all in the pool."""

    tasks: int

    def apply(self, system: System) -> None:
        if not system.shape().energies.total < system.state.pool[0].energies.total - _LEAST_GAIN:
            system.state.task += self.tasks


def _regrown(parent: Shape, cell: Cell, move: _Move, random: np.random.Generator) -> Surface | None:
    """None where the cell has too few spicules, or a reference that is not roughly a ball."""
    if parent.reference is None:
        return None
    tips = [spicule.tip for spicule in census_of(parent).spicules]
    globe = parent.surface.moved(unit(parent.reference - parent.reference.mean(axis=0)))
    if len(tips) < _FEWEST_SPICULES or (np.linalg.det(globe.positions[globe.triangles]) <= 0).any():
        return None
    places = globe.positions[cKDTree(parent.surface.positions).query(tips)[1]]
    for change in move.changes:
        places = change(places, random)
    grown = regrow(globe, spread(places), cell)
    return None if len(self_intersections(grown)) else grown


def _removed(places: Floats, random: np.random.Generator) -> Floats:
    return np.delete(places, random.integers(len(places)), axis=0)


def _added(places: Floats, random: np.random.Generator) -> Floats:
    trials = unit(random.standard_normal((20, 3)))
    return np.vstack([places, trials[cKDTree(places).query(trials)[0].argmax()]])


def _turned(places: Floats, random: np.random.Generator) -> Floats:
    return Rotation.from_quat(random.standard_normal(4)).apply(places)


_REHEAT = _Move("reheating", ())
_MOVES = (
    _REHEAT,
    _Move("adding a spicule", (_added,)),
    _Move("removing a spicule", (_removed,)),
    _Move("moving a spicule", (_removed, _added)),
    _Move("turning", (_turned,)),
)
