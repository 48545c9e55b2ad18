"""The walk over the numbers of spicules, without a mesh."""

import math
from dataclasses import dataclass

import numpy as np

from energy.errors import ComputationError
from energy.patterns.local import is_patterned
from energy.smooth.harmonics import degree_of
from energy.surface.geometry import unit
from energy.surface.topology import Floats
from mcsim.diagnostics.clumping import clumping_of
from mcsim.operations.smoothing import Grow, flat_axis, tip_labels
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.shapes.choices import expected_spicules
from mcsim.shapes.even import CLOSE_PACKED
from mcsim.shapes.regrow import most_even, spread
from mcsim.smooth.ladder import first_degree
from mcsim.smooth.minimum import Smooth
from mcsim.stages.minima import census_of
from mcsim.stages.ranking import SAME_ENERGY, relaxed, roughly

FEWEST = 8  # spicules; fewer are bumps on a rim or buds, and no ball of them is a minimum
# F has clearly risen once so many counts in a row lie this far above the lowest, in κ. That is more
# than the dip of a count that packs well, but for those of CLOSE_PACKED, which are tried anyway.
_IN_A_ROW, _RISEN = 2, 1.0
_USUAL = 0.9  # the lowest count in 3D, over that which is expected from the theory
_NEAR = 0.2  # the share by which two counts may differ
_SHAKEN_ROUNDS = 60  # of spreading, which leave points apart but not in their best order


@dataclass(frozen=True, eq=False)
class Walk:
    """Gives the minima of the series that it was given, and those that it grew.

    It begins at a count that follows from the cell alone, so that every seed takes the same way.

    Attributes:
        given: The mesh's minima as series, that of the run's shape first.
        arrangements: How many are tried of each count that is near the lowest.
    """

    given: list[Smooth]
    arrangements: int

    def run(self, run: Run, shape: Shape) -> Work[list[Smooth]]:
        # Grow each count at its most even places, until F has clearly risen on both sides.
        grown: dict[int, Smooth | None] = run.recall({})
        while count := _next_count(grown, self._first_counts(shape)):
            known = [*filter(None, grown.values())]
            grown[count] = yield from self._grown(run, shape, known, most_even(count))
            run.remember(grown)
        minima = [*filter(None, grown.values())]

        # The mesh's own minima come first, but need little work where a grown one is far lower.
        minima = [*(yield from relaxed(run, shape, self.given, minima)), *minima]

        # Try other arrangements of the low counts.
        reach = _lowest(minima).energy + _RISEN
        for count in sorted({one.spicules for one in minima if one.energy < reach}):
            for _ in range(self.arrangements - 1 if count >= FEWEST else 0):
                places = spread(unit(run.random().standard_normal((count, 3))), _SHAKEN_ROUNDS)
                minima += filter(None, [(yield from self._grown(run, shape, minima, places))])

        # A flat body may be lower with a spicule more or less in the middle of a face.
        before = math.inf
        while (lowest := _lowest(minima)).energy < before - SAME_ENERGY:
            if (axis := flat_axis(lowest)) is not None and lowest.spicules > FEWEST:
                for places in _with_other_faces(tip_labels(lowest), axis):
                    minima += filter(
                        None, [(yield from self._grown(run, shape, minima, places, axis))]
                    )
            before = lowest.energy
        return minima

    def _first_counts(self, shape: Shape) -> list[int]:
        usual = max(FEWEST, round(_USUAL * expected_spicules(shape.cell)))
        annealed = self.given[0].spicules
        return [usual] if abs(annealed - usual) <= _NEAR * usual else [usual, annealed]

    def _grown(
        self,
        run: Run,
        shape: Shape,
        known: list[Smooth],
        places: Floats,
        axis: Floats | None = None,
    ) -> Work[Smooth | None]:
        reference = self.given[0].reference
        degree = first_degree(max(self._first_counts(shape)), degree_of(reference))
        try:
            start = yield from run.do(Grow(places, reference, degree, axis), shape)
            return (yield from roughly(run, shape, start, known))
        except ComputationError as error:
            run.warn(f"An arrangement of {len(places)} spicules was left out, since {error}.")
            return None


def is_walked(shape: Shape) -> bool:
    """Buds on a fluid, and spicules that clump, are not what a walk grows."""
    return not shape.fluid and census_of(shape).n_spicules >= FEWEST and not clumping_of(shape)


def grows_round_bodies(run: Run, shape: Shape) -> bool:
    """Whether the walk from this shape stands in for the mesh's other round minima."""
    return run.starts.arrangements == 1 and not is_patterned(shape.cell) and is_walked(shape)


def _lowest(minima: list[Smooth]) -> Smooth:
    return min(minima, key=lambda one: one.energy)


def _next_count(grown: dict[int, Smooth | None], first: list[int]) -> int | None:
    """The next one on the lower side on which F has not risen. One that did not last has risen."""
    energies = {n: x.energy if x and x.spicules == n else math.inf for n, x in grown.items()}
    for count in (count for count in first if count not in energies):
        return count
    best, open_ends = min(energies, key=energies.__getitem__), []
    for way in (1, -1):
        end = best
        while end + way in energies:
            end += way
        last = [energies[n] for n in range(end, best, -way)][:_IN_A_ROW]
        if end + way >= FEWEST and (len(last) < _IN_A_ROW or min(last) < energies[best] + _RISEN):
            open_ends.append((energies[end], end + way))
    if open_ends:
        return min(open_ends)[1]
    near = (n for n in CLOSE_PACKED if abs(n - best) <= _NEAR * best)
    return next((n for n in near if n not in energies), None)


def _with_other_faces(places: Floats, axis: Floats) -> list[Floats]:
    """For each face, the places without its most central one, and with one more on the axis."""
    spacing, variants = math.sqrt(4 * math.pi / len(places)), []
    for pole in (axis, -axis):
        central = int(np.argmax(places @ pole))
        variants.append(np.delete(places, central, axis=0))
        if np.linalg.norm(places[central] - pole) > spacing / 2:
            variants.append(np.vstack([places, pole]))
    return variants
