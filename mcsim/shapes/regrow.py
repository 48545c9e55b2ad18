"""Builds an echinocyte with spicules at chosen places: the large move of the search for minima.

Thermal motion changes the number of spicules only rarely, and favours fewer than the lowest shape
has. Here one is added, removed or moved outright, and the cell is grown again around the new set.
"""

import numpy as np
import scipy
from scipy.spatial import cKDTree

from energy.cell import Cell
from energy.surface.geometry import reduced_volume, unit, with_area
from energy.surface.topology import Floats, Surface
from mcsim.shapes.contours import band_areas


def spread(places: Floats, rounds: int = 300) -> Floats:
    """Points on the unit sphere, after they have pushed each other apart."""
    spacing = np.sqrt(4 * np.pi / len(places))
    velocity = np.zeros_like(places)
    for _ in range(rounds):
        gaps = (places[:, None] - places) / spacing
        push = np.einsum("ijc,ij->ic", gaps, 1 / (0.3 + np.einsum("ijc,ijc->ij", gaps, gaps)) ** 3)
        push -= places * np.einsum("ic,ic->i", push, places)[:, None]
        velocity = 0.8 * velocity + 0.05 * spacing * push
        places = unit(places + velocity)
    return places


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
