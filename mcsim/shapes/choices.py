"""Which starts are worth trying for a cell, and on which meshes."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from energy.cell import Cell
from energy.surface.topology import Surface
from mcsim.measuring.census import Census
from mcsim.shapes.even import CLOSE_PACKED
from mcsim.shapes.resolution import (
    SPICULATED,
    curvature_drive,
    natural_vertices,
    resolving_vertices,
    spiculation,
    split_vertices,
)
from mcsim.shapes.starts import Starts, origin_of

_COVERED = 2.4  # the `spiculation` from which spicules may cover a round body
_CROWDED = 3.6  # that from which they crowd it, so that a flat body cannot be lower
_HOLLOW = -6.0  # C₀ᵉᶠᶠ times the radius, below which a cup may be deep
_BUDDING = 2.0  # the same, above which a fluid may be a pear, which heat does not find
_TWO_SPHERES = 0.5**0.5  # the least reduced volume of a body with one bud
_SMOOTH_VERTICES = 642  # enough to choose an experiment's resting shape, if it has no spicules
_LEAST_PER_SPICULE = 30  # vertices
_WORTH_REFINING = 1.6  # a coarser mesh must save this factor in vertices to pay for a second quench
# A·C₀ᵉᶠᶠ²·(1 − v)^0.6/270 is within a third of the theory's count for cells around the paper's, and
# 3D cells lie a little further off. The counts that are tried reach so far to either side.
_COUNT_POWER, _COUNT_DIVISOR = 0.6, 270
_COUNT_SPREAD = 1.6
_BRIEFLY = 0.1  # of the sweeps; enough for a shape that has no spicules to grow


class Choice(NamedTuple):
    """A start, with its share of the run's sweeps and of the annealing temperature."""

    start: str
    share: float = 0.0
    warmth: float = 1.0
    spicules: int = 0

    @property
    def origin(self) -> str:
        return origin_of(self.start, self.spicules)


def choices(starts: Starts) -> list[Choice]:
    """The starts that are always tried."""
    cell, given, drive = starts.cell, starts.given, spiculation(starts.cell)
    if starts.spicules:
        return [Choice("given") if given.start else Choice("sphere", spicules=starts.spicules)]
    if given.start:  # one that is to be refined, or is adapted, is taken as it is
        heated = starts.vertices <= first_mesh(starts) and not starts.start_adapted
        return [Choice("given")] + [Choice("given", 1.0)] * heated
    first = [Choice("sphere", 1.0)] if drive >= SPICULATED else []
    if isinstance(given.reference, Surface):
        first = [Choice("given", 1.0 if drive >= SPICULATED else _BRIEFLY)]
        if given.reference.topology.genus:
            return first
    if drive >= SPICULATED:  # the disc stays cool, or it would round up
        return first + [Choice("disc", 0.15, warmth=0.2)] * (drive < _CROWDED)
    hollow = ["deep cup"] * (curvature_drive(cell) * cell.radius < _HOLLOW)
    first += [Choice(start, _BRIEFLY) for start in ("disc", "cup", *hollow, "rod")]
    budding = cell.skeleton == "none" and curvature_drive(cell) * cell.radius > _BUDDING
    return first + [Choice("pear")] * (budding and cell.reduced_volume > _TWO_SPHERES)


def even_choices(starts: Starts) -> list[Choice]:
    """Spheres with closely packed spicules, about as many as the cell should have."""
    if starts.spicules or starts.given_mesh or spiculation(starts.cell) < _COVERED:
        return []
    guess, most = expected_spicules(starts.cell), first_mesh(starts) / _LEAST_PER_SPICULE
    low, high = guess / _COUNT_SPREAD, min(guess * _COUNT_SPREAD, most)
    return [Choice("sphere", spicules=count) for count in CLOSE_PACKED if low < count < high]


def too_few_spicules(starts: Starts, found: Census) -> bool:
    return found.n_spicules < expected_spicules(starts.cell) / _COUNT_SPREAD


def expected_spicules(cell: Cell) -> float:
    slack = (1 - cell.reduced_volume) ** _COUNT_POWER
    return cell.area * curvature_drive(cell) ** 2 * slack / _COUNT_DIVISOR


def first_mesh(starts: Starts) -> int:
    """The number of vertices on which the starts are tried."""
    cell, fluid = starts.cell, starts.cell.skeleton == "none"
    if starts.given_mesh:
        return len(starts.given_mesh.positions)
    smooth = spiculation(cell) < SPICULATED and curvature_drive(cell) * cell.radius > _HOLLOW
    if smooth and not fluid and starts.for_experiments:
        coarse = _SMOOTH_VERTICES
    else:
        needed = max(
            0 if fluid else natural_vertices(cell), resolving_vertices(cell, starts.spicules)
        )
        coarse = 10 * round(math.sqrt(needed / 10)) ** 2 + 2
    return starts.vertices if starts.vertices < _WORTH_REFINING * coarse else coarse


def refinements(starts: Starts, vertices: int) -> Iterator[int | None]:
    """The meshes on the way to the run's own. None stands for splitting each triangle."""
    given, wanted = starts.given_mesh, starts.vertices
    while vertices < wanted:
        split = split_vertices(vertices, given.topology.genus if given else 0)
        nested = wanted == split or wanted > 1.5 * split
        vertices = split if nested else wanted
        yield None if nested and (given or starts.mesh != "irregular") else vertices
