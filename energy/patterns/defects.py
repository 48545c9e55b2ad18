"""Defects: round spots of the skeleton, at random places of its stress-free shape."""

import functools
import math
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from energy.errors import InputError, require_count, require_number
from energy.surface.geometry import centred, unit
from energy.surface.topology import Floats, Surface

_MOST = 2000
_APART = 0.6  # the least distance between two spots, over that in a close packing
_RIM = 0.3  # a spot fades between 0.7 and 1.3 times its radius


def check_defects(cell: Any) -> None:
    """Refuse values that describe no spots."""
    require_count("defects", cell.defects, 0, _MOST)
    require_count("defect_seed", cell.defect_seed, 0, 2**63 - 1)
    require_number("defect_radius", cell.defect_radius, above=0)
    require_number("defect_c0", cell.defect_c0)
    require_number("defect_strength", cell.defect_strength)
    if cell.defect_strength <= 0:
        raise InputError(
            f"defect_strength is {cell.defect_strength:g}, but a modulus must be positive; give "
            "the factor on the moduli in a spot, such as 0.5 for soft spots or 2 for stiff ones."
        )
    if cell.defects and cell.defect_radius > cell.radius:
        raise InputError(
            f"defect_radius is {cell.defect_radius:g} µm, on a cell of radius {cell.radius:.2g} "
            f"µm; give one such as {0.15 * cell.radius:.1g}."
        )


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


def defect_weights(cell: Any, rest: Surface) -> Floats:
    """(N,) 1 in the middle of a spot, ½ at its radius, and 0 outside it.

    A spot lies where its direction from the centre meets the stress-free shape. That shape is
    taken at the cell's own area, so a prestress leaves the spots as they are.
    """
    arms = centred(rest).positions * math.sqrt(cell.gamma)
    chords = KDTree(defect_directions(cell.defects, cell.defect_seed)).query(unit(arms))[0]
    distances = chords * np.linalg.norm(arms, axis=1) / cell.defect_radius
    t = np.clip((1 + _RIM - distances) / (2 * _RIM), 0, 1)
    return t**2 * (3 - 2 * t)
