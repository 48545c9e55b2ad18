"""The distinct minima that a stage has found, lowest first."""

import math
from weakref import WeakKeyDictionary

from mcsim.diagnostics.clumping import clumping_of
from mcsim.measuring.census import Census, census
from mcsim.measuring.spicules.peaks import count_peaks
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run

# In κ. Minima this close, with equal counts, differ only in how they sit on the mesh.
SAME_ENERGY = 0.05
_SAME_FLUID_ENERGY = 0.25  # a fluid's minima each have triangles of their own
_MOST_MINIMA = 20
_CROWD = 25  # spicules
_CENSUSES: WeakKeyDictionary[Shape, Census] = WeakKeyDictionary()


def kept(minima: list[Shape], new: Shape) -> list[Shape]:
    """The minima with one more, unless it is there already. Sound ones come first."""
    twins = [old for old in minima if _alike(old, new)]
    others = [old for old in minima if old not in twins]
    return varied(sorted([*others, min([*twins, new], key=_rank)], key=_rank), _MOST_MINIMA)


def choose(run: Run, minima: list[Shape]) -> Shape:
    """The lowest. The others, if sound, are the run's metastable shapes."""
    lowest, *others = minima
    run.found.metastable = [shape for shape in others if shape.converged]
    for shape in others:
        if shape.energies.total < lowest.energies.total - SAME_ENERGY:
            how = clumping_of(shape)
            run.found.pinched |= bool(how and shape.folds)
            run.warn(
                f"The attempt {shape.origin} stopped at {shape.energies.total:.2f} κ, below the "
                f"result, but is no sound minimum: {shape.reason}."
                + (f" Its spicules have clumped: {how}" if how else "")
            )
    return lowest


def varied(ranked: list[Shape], count: int) -> list[Shape]:
    """The first of each number of spicules, then the second of each, up to a count, in order."""
    if len(ranked) <= count:
        return ranked
    numbers = [count_peaks(shape.surface) for shape in ranked]
    turns = sorted(range(len(ranked)), key=lambda k: numbers[:k].count(numbers[k]))
    return [ranked[k] for k in sorted(turns[:count])]


def census_of(shape: Shape) -> Census:
    """Taken once for each shape, for as long as the shape is kept."""
    if shape not in _CENSUSES:
        _CENSUSES[shape] = census(shape.surface)
    return _CENSUSES[shape]


def _rank(shape: Shape) -> tuple[bool, float]:
    return not shape.converged, shape.energies.total


def _alike(a: Shape, b: Shape) -> bool:
    margin = _SAME_FLUID_ENERGY if a.fluid else SAME_ENERGY
    if abs(a.energies.total - b.energies.total) >= margin:
        return False
    # Unlike shapes have equal energies where their branches cross.
    if (peaks := count_peaks(a.surface)) >= _CROWD:  # then the body is round, and a census is slow
        return peaks == count_peaks(b.surface)
    one, other = census_of(a), census_of(b)
    same_body = math.isclose(one.body_radius, other.body_radius, rel_tol=0.01)
    return same_body and one.n_spicules == other.n_spicules
