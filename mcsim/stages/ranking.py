"""Raising the degree of minima until the lowest is known, and known well."""

import math
from dataclasses import dataclass, replace

from energy.errors import ComputationError
from energy.smooth.harmonics import degree_of
from mcsim.operations.relax import Relax, WayDown
from mcsim.operations.smoothing import recounted
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.recipe.stage import Work
from mcsim.smooth.minimum import Smooth
from mcsim.smooth.report import TOO_CLOSE

# Falls of the energy in κ at which a descent ends: for a first look, and for the lowest shape. A
# shape without spicules has no slow modes, and a far smaller energy.
_ROUGH, _TIGHT, _TIGHT_WITHOUT_SPICULES = 2e-3, 5e-5, 1e-6
_SECOND_ROUGH = 5e-3  # at the second degree, whose own error is still far larger
_MOST_ROUGH_ITERATIONS = 600
_OUT_OF_REACH = 0.7  # κ above another minimum at the same degree
RAISING_WINDOW = 8  # iterations; a higher degree adds only stiff modes
_PUSH, _MOST_SADDLES = 0.02, 4  # the RMS of a push over the radius
# A push that gains less than so many tolerances, and this share of the truncation's error, has only
# turned the whole cell on the grid.
_LEAST_GAIN, _GRID_SHARE = 10, 0.01
_USELESS = 1.0  # κ; a larger error is no better than a refined mesh's
_RAISING_SHARE = 1e-3  # of the error so far; a descent need be no more exact than that
# Two minima are one if their energies differ by less, in κ, and their bending by this share.
SAME_ENERGY, _SAME_BENDING = 0.03, 0.003


def roughly(run: Run, shape: Shape, smooth: Smooth, known: list[Smooth]) -> Work[Smooth]:
    """The nearest minimum at two degrees, which is enough to tell whether it may be the lowest."""

    def ceiling(degree: int) -> float:
        alike = (rung for one in known for rung in one.rungs if rung.degree == degree)
        return min((rung.energies.total for rung in alike), default=math.inf) + _OUT_OF_REACH

    first, most = degree_of(smooth.series), _MOST_ROUGH_ITERATIONS
    relax = Relax(smooth, first, _ROUGH, max_iterations=most, ceiling=ceiling(first))
    smooth = recounted((yield from run.do(relax, shape)))
    second = smooth.next_degree
    assert second
    relax = Relax(smooth, second, _SECOND_ROUGH, RAISING_WINDOW, most, ceiling(second))
    return (yield from run.do(relax, shape))


def relaxed(run: Run, shape: Shape, given: list[Smooth], known: list[Smooth]) -> Work[list[Smooth]]:
    """The same for a mesh's minima. The first is the run's shape, which must not fail."""
    minima = [(yield from roughly(run, shape, given[0], known))]
    for other in given[1:]:
        try:
            minima.append((yield from roughly(run, shape, other, known + minima)))
        except ComputationError as error:
            run.warn(f"A metastable shape was not ranked without the mesh, since {error}.")
    return minima


@dataclass(frozen=True, eq=False)
class Rank:
    """Gives the minima lowest first. Only those that could be the lowest get a high degree."""

    minima: list[Smooth]

    def run(self, run: Run, shape: Shape) -> Work[list[Smooth]]:
        minima: list[Smooth] = run.recall(_distinct(self.minima))
        while True:
            lowest, *others = minima = sorted(minima, key=lambda one: one.energy)
            reach = lowest.energy + TOO_CLOSE
            rivals = [
                one
                for one in others
                if one.energy - one.error < reach and one.error > TOO_CLOSE / 2
            ]
            if lowest.stable is None:
                minima[0] = yield from _settled(run, shape, lowest)
            elif rough := next((one for one in (*rivals, lowest) if one.next_degree), None):
                minima[minima.index(rough)] = yield from _raised(run, shape, rough)
            elif lowest.error > _USELESS:
                raise ComputationError(
                    f"it would take too high a degree (at {lowest.rungs[-1].degree}, F is still "
                    f"uncertain by {lowest.error:.2g} κ)"
                )
            else:
                return [recounted(lowest), *others]
            run.remember(minima)


def _distinct(minima: list[Smooth]) -> list[Smooth]:
    """The first of each. Their counts cannot tell, since a low bump may or may not be counted."""

    def same(one: Smooth, other: Smooth) -> bool:
        a, b = one.rungs[-1], other.rungs[-1]
        gap = abs(a.energies.total - b.energies.total)
        reach = SAME_ENERGY + (0.0 if a.degree == b.degree else max(one.error, other.error))
        return gap < reach and math.isclose(
            a.energies.bending, b.energies.bending, rel_tol=_SAME_BENDING
        )

    return [one for k, one in enumerate(minima) if not any(same(one, old) for old in minima[:k])]


def _raised(run: Run, shape: Shape, smooth: Smooth) -> Work[Smooth]:
    assert smooth.next_degree
    tolerance = _ROUGH
    if smooth.stable is not None:
        tolerance = max(_tight(smooth), _RAISING_SHARE * min(smooth.error, _USELESS))
    relax = Relax(smooth, smooth.next_degree, tolerance, RAISING_WINDOW, _MOST_ROUGH_ITERATIONS)
    return run.do(relax, shape)


def _tight(smooth: Smooth) -> float:
    return _TIGHT if smooth.spicules else _TIGHT_WITHOUT_SPICULES


def _settled(run: Run, shape: Shape, smooth: Smooth) -> Work[Smooth]:
    """The minimum past any saddles. Its slow modes come to rest where iterations are cheapest."""
    first, second = smooth.rungs[:2]
    truncation, tolerance = abs(first.energies.total - second.energies.total), _tight(smooth)
    smooth = replace(
        (yield from run.do(Relax(smooth, first.degree, tolerance), shape)), stable=True
    )
    if not run.starts.spicules:  # a symmetry holds its saddle
        smooth = yield from past_saddles(run, shape, smooth, truncation, tolerance)
    return (yield from run.do(Relax(recounted(smooth), second.degree, 4 * tolerance), shape))


def past_saddles(
    run: Run, shape: Shape, smooth: Smooth, truncation: float, tolerance: float
) -> Work[Smooth]:
    """Push it along any way down, and descend again. `truncation` is the error of its degree."""
    push, degree = _PUSH * Scaled(run.workspace, shape).cell.radius, degree_of(smooth.series)
    for _ in range(_MOST_SADDLES):
        if (way := (yield from run.do(WayDown(smooth, truncation), shape))) is None:
            return replace(smooth, stable=True)
        pushed = replace(smooth, series=smooth.series + push * way)
        lower = yield from run.do(Relax(pushed, degree, tolerance), shape)
        if lower.energy > smooth.energy - _LEAST_GAIN * tolerance - _GRID_SHARE * truncation:
            return replace(smooth, stable=True)
        smooth = lower
    return replace(smooth, stable=False)
