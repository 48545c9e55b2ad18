"""Defects: round spots of the skeleton, at random places of its stress-free shape."""

import functools
import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from energy.surface.geometry import unit
from energy.surface.topology import Floats

_APART = 0.6  # the least distance between two spots, over that in a close packing
_RIM = 0.3  # a spot fades between 0.7 and 1.3 times its radius


@functools.lru_cache(maxsize=8)
def defect_directions(count: int, seed: int) -> Floats:
    """(K, 3) unit vectors, each drawn uniformly until it keeps its distance from the others."""
    random, kept = np.random.default_rng(seed), np.empty((0, 3))
    least = _APART * math.sqrt(8 * math.pi / (math.sqrt(3) * count))
    while len(kept) < count:
        z, azimuth = random.random(2) * (2, 2 * math.pi) - (1, 0)
        ring = math.sqrt(1 - z**2)
        new = np.array([ring * math.cos(azimuth), ring * math.sin(azimuth), z])
        if (kept @ new < math.cos(least)).all():
            kept = np.vstack([kept, new])
    return kept


def defect_weights(cell: Any, arms: Floats) -> Floats:
    """(N,) 1 in the middle of a spot, ½ at its radius, and 0 outside it.

    `arms` lead from the stress-free shape's centre to its points, and a spot lies where its
    direction meets that shape. It is taken at the cell's own area, so a prestress moves no spot.
    """
    arms = arms * math.sqrt(cell.gamma)
    chords = KDTree(defect_directions(cell.defects, cell.defect_seed)).query(unit(arms))[0]
    distances = chords * np.linalg.norm(arms, axis=1) / cell.defect_radius
    t = np.clip((1 + _RIM - distances) / (2 * _RIM), 0, 1)
    return t**2 * (3 - 2 * t)
