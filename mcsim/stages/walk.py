"""The walk over the numbers of spicules, without a mesh."""

import math
from dataclasses import dataclass

from energy.errors import ComputationError
from energy.surface.geometry import unit
from energy.surface.topology import Floats
from mcsim.operations.smoothing import Grow
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.shapes.choices import expected_spicules
from mcsim.shapes.even import CLOSE_PACKED
from mcsim.shapes.regrow import most_even, spread
from mcsim.smooth.ladder import first_degree
from mcsim.smooth.minimum import Smooth
from mcsim.stages.minima import census_of
from mcsim.stages.ranking import roughly

FEWEST = 8  # spicules; fewer are bumps on a rim or buds, and no ball of them is a minimum
# F has clearly risen once so many counts in a row lie this far above the lowest, in κ. That is
# more than the dip of a count that packs well, but for those of CLOSE_PACKED, which are tried anyway.
_IN_A_ROW, _RISEN = 2, 1.0
_FLAT = 0.03  # the asphericity of a body; one that spicules cover has about 0.01
_USUAL = 0.9  # the lowest count in 3D, over that which is expected from the theory
_PACKED_REACH = 0.2  # of the lowest count
_SHAKEN_ROUNDS = 60  # of spreading, which leave points apart but not in their best order


@dataclass(frozen=True, eq=False)
class Walk:
    """Grow each count from that of a first minimum on, until F has clearly risen on both sides.

    Attributes:
        arrangements: How many are tried of each count that is near the lowest.
    """

    first: Smooth
    arrangements: int

    def run(self, run: Run, shape: Shape) -> Work[list[Smooth]]:
        grown: dict[int, Smooth | None] = run.recall({})
        while count := _next_count(grown, self._first_counts(shape)):
            grown[count] = yield from self._grown(run, shape, most_even(count))
            run.remember(grown)
        minima = [one for one in grown.values() if one]
        lowest = min((one.energy for one in minima), default=0.0)
        for count in sorted({one.spicules for one in minima if one.energy < lowest + _RISEN}):
            for _ in range(self.arrangements - 1 if count >= FEWEST else 0):
                places = spread(unit(run.random().standard_normal((count, 3))), _SHAKEN_ROUNDS)
                minima += filter(None, [(yield from self._grown(run, shape, places))])
        return minima

    def _first_counts(self, shape: Shape) -> list[int]:
        """A flat body says little of how many spicules a round one would have."""
        flat = census_of(shape).asphericity > _FLAT
        return [self.first.spicules, *[max(FEWEST, round(_USUAL * expected_spicules(shape.cell)))] * flat]

    def _grown(self, run: Run, shape: Shape, places: Floats) -> Work[Smooth | None]:
        degree = first_degree(max(self._first_counts(shape)), self.first.rungs[0].degree)
        try:
            start = yield from run.do(Grow(places, self.first.reference, degree), shape)
            return (yield from roughly(run, shape, start))
        except ComputationError as error:
            run.warn(f"An arrangement of {len(places)} spicules was left out, since {error}.")
            return None


def _next_count(grown: dict[int, Smooth | None], first: list[int]) -> int | None:
    """The next one on the lower side on which F has not risen. One that did not last counts as risen."""
    energies = {
        n: one.energy if one and one.spicules == n else math.inf for n, one in grown.items()
    }
    for count in (count for count in first if count not in energies):
        return count
    best = min(energies, key=energies.__getitem__)
    open_ends = []
    for way in (1, -1):
        end = best
        while end + way in energies:
            end += way
        last = [energies[n] for n in range(end, best, -way)][:_IN_A_ROW]
        if end + way >= FEWEST and (len(last) < _IN_A_ROW or min(last) < energies[best] + _RISEN):
            open_ends.append((energies[end], end + way))
    if open_ends:
        return min(open_ends)[1]
    near = (n for n in CLOSE_PACKED if abs(n - best) <= _PACKED_REACH * best)
    return next((n for n in near if n not in energies), None)
