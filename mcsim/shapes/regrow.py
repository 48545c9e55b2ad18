"""Builds an echinocyte with spicules at chosen places: the large move of the search for minima.

Thermal motion changes the number of spicules only rarely, and favours fewer than the lowest shape
has. Here one is added, removed or moved outright, and the cell is grown again around the new set.
"""

import math

import numpy as np
import scipy
from scipy.spatial import cKDTree

from energy.cell import Cell
from energy.compiled.jit import kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import dot, minus, plus, point, put, times
from energy.surface.geometry import reduced_volume, unit, with_area
from energy.surface.topology import Floats, Surface
from mcsim.shapes.contours import band_areas
from mcsim.shapes.even import CLOSE_PACKED, even_places

_SOFTNESS = 0.3  # of the repulsion, in squared spacings; it keeps close points from flying apart
_TRIALS = 8


@kernel
def spread(places: Floats, rounds: int = 300) -> Floats:
    """Points on the unit sphere, after they have pushed each other apart."""
    spacing, places, velocity = math.sqrt(4 * math.pi / len(places)), places.copy(), 0 * places
    x, v = address(places), address(velocity)
    for _ in range(rounds):
        for i in range(len(places)):
            here, push = point(x, i), (0.0, 0.0, 0.0)
            for j in range(len(places)):
                gap = times(1 / spacing, minus(here, point(x, j)))
                push = plus(push, times(1 / (_SOFTNESS + dot(gap, gap)) ** 3, gap))
            push = minus(push, times(dot(push, here), here))
            put(v, i, plus(times(0.8, point(v, i)), times(0.05 * spacing, push)))
        for i in range(len(places)):
            moved = plus(point(x, i), point(v, i))
            put(x, i, times(1 / math.sqrt(dot(moved, moved)), moved))
    return places


def most_even(count: int) -> Floats:
    """The least crowded of several sets of points that have spread from random places."""
    random = np.random.default_rng(count)  # the same in every run
    starts = [even_places(count)] if count in CLOSE_PACKED else []  # these suit the usual mesh too
    starts += [unit(random.standard_normal((count, 3))) for _ in range(_TRIALS)]
    trials = [spread(start, 600) for start in starts]
    squares = (scipy.spatial.distance.pdist(trial, "sqeuclidean") for trial in trials)
    crowding = [np.sum((_SOFTNESS + each * count / (4 * np.pi)) ** -2) for each in squares]
    return trials[int(np.argmin(np.round(crowding, 6)))]


def regrow(globe: Surface, places: Floats, cell: Cell) -> Surface:
    """The mesh of the unit sphere with a spicule at each place, at the cell's area and volume."""
    tree = cKDTree(places)
    widths = np.arcsin(tree.query(places, 2)[0][:, 1] / 2)
    chords, owner = tree.query(globe.positions)
    axes, angles = places[owner], 2 * np.arcsin(np.minimum(chords / 2, 1))
    inside = angles < widths[owner]
    outward = unit(globe.positions - axes * np.cos(angles)[:, None] + 1e-12)
    across = np.linspace(0, 1, 200)

    def grown(height: float) -> Surface:
        radius = 1 + height * np.exp(-((across / 0.5) ** 3)) * (1 - across**4)
        polar = across * widths.mean()
        covered = np.cumsum([0, *band_areas(radius * np.sin(polar), radius * np.cos(polar))])
        # Equal areas of the sphere go to equal areas of the spicule.
        place = np.interp(angles / widths[owner], np.sqrt(covered / covered[-1]), across)
        turn = (place * widths[owner])[:, None]
        moved = np.interp(place, across, radius)[:, None] * (
            axes * np.cos(turn) + outward * np.sin(turn)
        )
        return globe.moved(np.where(inside[:, None], moved, globe.positions))

    def excess(height: float) -> float:
        return reduced_volume(grown(height)) - cell.reduced_volume

    height = scipy.optimize.brentq(excess, 0, 3, xtol=1e-3) if excess(0) > 0 > excess(3) else 0.3
    return with_area(grown(height), cell.area)
