"""Places for evenly spread spicules, with the symmetry of the icosahedron."""

import functools
import itertools

import numpy as np
import scipy

from energy.errors import InputError, require_choice, require_count
from energy.surface.geometry import unit
from energy.surface.spheres import sphere_mesh
from energy.surface.symmetry import rotations
from energy.surface.topology import Floats

SYMMETRIES = ("icosahedral",)
# Spicules on the five-, three- or two-fold axes come in sets of 12, 20 or 30; others in sixties.
_ON_AXES = {sum(s): s for size in range(4) for s in itertools.combinations((12, 20, 30), size)}
_ORBITS = {n + 60 * free: (sets, free) for free in (2, 1, 0) for n, sets in _ON_AXES.items()}
EVEN_COUNTS = tuple(count for count in sorted(_ORBITS) if 0 < count <= 132)
CLOSE_PACKED = 12, 32, 42, 72, 92, 122, 132  # those that a net of triangles joins
_TRIALS = 8


def require_even_count(symmetry: str | None, count: int | None) -> None:
    """Refuse a number of spicules that the symmetry does not allow, and name the nearest."""
    if symmetry is None or count is None:
        raise InputError("symmetry and n go together, as in --symmetry icosahedral --n 42.")
    require_choice("symmetry", symmetry, SYMMETRIES)
    require_count("n", count, 1)
    if count not in EVEN_COUNTS:
        below, above = [n for n in EVEN_COUNTS if n < count], [n for n in EVEN_COUNTS if n > count]
        nearest = " or ".join(map(str, below[-1:] + above[:1]))
        raise InputError(
            f"n is {count}; the nearest that icosahedral symmetry offers is {nearest}. "
            f"The whole list is {', '.join(map(str, EVEN_COUNTS))}."
        )


@functools.cache
def even_places(count: int) -> Floats:
    """(count, 3) unit vectors. Those that are not on an axis repel all others."""
    body, group, (sets, free) = sphere_mesh(12), rotations(), _ORBITS[count]
    parts: dict[int, np.ndarray] = {
        12: np.arange(12)[:, None],
        20: body.triangles,
        30: body.topology.edges,
    }
    fixed = [unit(body.positions[parts[size]].mean(axis=1)) for size in sets]

    def places(seeds: Floats) -> Floats:
        return np.vstack([*fixed, *(group @ seed for seed in unit(seeds.reshape(-1, 3)))])

    def crowding(seeds: Floats) -> float:
        return float(np.log(np.sum(scipy.spatial.distance.pdist(places(seeds)) ** -4.0)))

    trials = np.random.default_rng(0).standard_normal((_TRIALS, 3 * free))
    if not free:
        return places(trials[0])
    # Mirror images are equally good, so rounding must not choose between them.
    found = [scipy.optimize.minimize(crowding, trial) for trial in trials]
    return places(min(found, key=lambda best: round(best.fun, 6)).x)
