"""Basin hopping: the tasks that lead from known minima to a new start, and that pick the best."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from energy.cell import Cell
from energy.surface.geometry import unit
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats, Surface
from mcsim.protocol.records import Shape
from mcsim.protocol.shapes.regrow import regrow, spread
from mcsim.protocol.tasks.base import Instant, Workshop
from mcsim.protocol.tasks.changes import census_of, varied

_WINDOW = 0.7  # κ; a minimum this far above the lowest is 1/e as likely to be hopped from
_MOVES = ("reheating", "adding a spicule", "removing a spicule", "moving a spicule", "turning")
_FEWEST_SPICULES = 8


@dataclass(frozen=True, kw_only=True)
class Hop(Instant):
    """Take a low minimum from the pool, and change its spicules or leave it to be reheated."""

    def apply(self, shop: Workshop) -> None:
        state, random = shop.state, shop.random()
        sound = [shape for shape in state.pool if shape.converged] or state.pool
        excess = np.array([shape.energies.total for shape in sound])
        weights = np.exp((excess.min() - excess) / _WINDOW)
        parent = sound[random.choice(len(sound), p=weights / weights.sum())]
        state.adopt(parent)
        move = _MOVES[random.integers(len(_MOVES))]
        grown = None if move == "reheating" else _regrown(parent, shop.cell, move, random)
        if grown is None:
            move = "reheating"
        else:
            state.surface = grown
        state.origin, state.verdict = f"after {move}", None


@dataclass(frozen=True, kw_only=True)
class Shortlist(Instant):
    """Set the pool's lowest of each kind aside to be quenched in full, and empty it."""

    count: int

    def apply(self, shop: Workshop) -> None:
        shop.state.queue, shop.state.pool = varied(shop.state.pool, self.count), []


@dataclass(frozen=True, kw_only=True)
class Dequeue(Instant):
    """Go on from the next of the shortlist, if any is left."""

    def apply(self, shop: Workshop) -> None:
        if shop.state.queue:
            shop.state.adopt(shop.state.queue.pop(0))


def _regrown(parent: Shape, cell: Cell, move: str, random: np.random.Generator) -> Surface | None:
    """None where the cell has too few spicules, or a reference that is not roughly a ball."""
    if parent.reference is None:
        return None
    tips = [spicule.tip for spicule in census_of(parent).spicules]
    globe = parent.surface.moved(unit(parent.reference - parent.reference.mean(axis=0)))
    if len(tips) < _FEWEST_SPICULES or (np.linalg.det(globe.positions[globe.triangles]) <= 0).any():
        return None
    places = globe.positions[cKDTree(parent.surface.positions).query(tips)[1]]
    grown = regrow(globe, spread(_changed(places, move, random)), cell)
    return None if len(self_intersections(grown)) else grown


def _changed(places: Floats, move: str, random: np.random.Generator) -> Floats:
    if move == "turning":
        return Rotation.from_quat(random.standard_normal(4)).apply(places)
    if move != "adding a spicule":
        places = np.delete(places, random.integers(len(places)), axis=0)
    if move != "removing a spicule":
        trials = unit(random.standard_normal((20, 3)))
        places = np.vstack([places, trials[cKDTree(places).query(trials)[0].argmax()]])
    return places
