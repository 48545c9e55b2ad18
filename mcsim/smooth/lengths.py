"""The lengths of a smooth surface, free of the mesh on which they are read off."""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from energy.smooth.harmonics import at_degree, values_at
from energy.surface.geometry import unit
from energy.surface.topology import Floats, Surface
from mcsim.measuring.census import census
from mcsim.measuring.packing import packing
from mcsim.smooth.labels import globe_for, globe_of, on_globe
from mcsim.smooth.minimum import Smooth

_OF_THE_CENSUS = "body_radius_um", "spicule_height_um", "bald_fraction"
_DIRECTIONS, _PAIRS, _ZOOMS = 642, 32, 10
_TURNS = Rotation.from_rotvec([[0.3, 0.7, -0.4], [-0.8, 0.1, 0.5], [1.0, 0.5, 0.2]])
_LOW = 0.5  # of the tallest spicule
_LEANING = 1e-3  # of the diameter: the two farthest tips move so much as their spicules settle
_LEAST_ERROR = 2e-5  # of a length; a descent leaves about that


class Lengths(NamedTuple):
    """In the series' unit. The values and the errors are by the summary's keys.

    Attributes:
        miscount: How many bumps are so low that they may or may not be counted.
    """

    spicules: int
    miscount: int
    values: dict[str, Any]
    errors: dict[str, Any]


def lengths(smooth: Smooth) -> Lengths:
    """The census errs as the square of its mesh's edges, so it is extrapolated from two meshes.

    An error is half that correction, and the change when the series' last degrees are left out
    and its mesh is turned.
    """
    series, first = smooth.series, smooth.rungs[0].degree
    lower = at_degree(series, smooth.rungs[-2].degree)
    # On a mesh that shared the spicules' symmetry, all of them would be misread alike.
    globes = globe_for(first, 2), globe_for(first), globe_for(first)
    fine, coarse, turned = (x.moved(_TURNS[k].apply(x.positions)) for k, x in enumerate(globes))
    seen = (series, fine), (series, coarse), (lower, turned)
    counts, lows, *columns = zip(*(_census(on_globe(*each)) for each in seen), strict=True)
    values: dict[str, Any] = {}
    errors: dict[str, Any] = {}
    for key, (on_fine, on_coarse, other) in zip(_OF_THE_CENSUS, columns, strict=True):
        step = (on_fine - (on_coarse + other) / 2) / 3
        error = abs(step) / 2 + abs(on_coarse - other) + _LEAST_ERROR * on_fine
        values[key], errors[key] = on_fine + step, error
    values["bald_fraction"] = min(max(values["bald_fraction"], 0.0), 1.0)
    if not counts[0]:
        values["spicule_height_um"] = errors["spicule_height_um"] = None
    whole, cut_off = diameter(series, coarse), diameter(lower, turned)
    leaning = _LEANING * whole * bool(counts[0])
    values["diameter_um"] = whole
    errors["diameter_um"] = 2 * abs(whole - cut_off) + _LEAST_ERROR * whole + leaning
    miscount = max(*lows, *(abs(count - counts[0]) for count in counts))
    return Lengths(counts[0], miscount, values, errors)


def _census(surface: Surface) -> tuple[int, int, float, float, float]:
    found = census(surface)
    heights = [spicule.height for spicule in found.spicules]
    bald = packing(surface, found).bald_fraction
    low = sum(height < _LOW * heights[0] for height in heights)
    return found.n_spicules, low, found.body_radius, float(np.mean(heights or [0.0])), bald


def diameter(series: Floats, globe: Surface) -> float:
    """The greatest distance between two points, by zooming in from a mesh's widest directions."""
    x, directions = values_at(series, globe.positions), globe_of(_DIRECTIONS).positions
    heights = np.einsum("dc,nc->dn", directions[directions @ [0.1, 0.2, 1] > 0], x)
    pairs = np.unique(np.sort([heights.argmax(axis=1), heights.argmin(axis=1)], axis=0), axis=1)
    best = np.argsort(-np.linalg.norm(x[pairs[0]] - x[pairs[1]], axis=1), kind="stable")[:_PAIRS]
    ends = globe.positions[pairs[:, best]]
    offsets = (np.indices((3, 3, 3)).reshape(3, -1).T - 1) * np.sqrt(4 * np.pi / len(x))
    for zoom in range(_ZOOMS):
        trials = unit(ends[:, :, None] + 0.6**zoom * offsets)
        one, other = values_at(series, trials.reshape(-1, 3)).reshape(trials.shape)
        distances = np.linalg.norm(one[:, :, None] - other[:, None], axis=-1).reshape(len(best), -1)
        picks = np.divmod(distances.argmax(axis=1), len(offsets))
        ends = np.array([trials[k, np.arange(len(best)), picks[k]] for k in range(2)])
    return float(distances.max())
