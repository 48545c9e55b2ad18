"""Newton's steps in a trust region, for shapes whose stiff and soft modes are too far apart.

The region is set by a damping, which is added to the Hessian's eigenvalues (Levenberg, 1944;
Marquardt, 1963). It rises until they are all positive, and whenever a step has to be cut short. One
elimination costs a hundred first-order steps, so L-BFGS keeps it up to date for some steps more.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from energy.compiled.arrays import inner
from mcsim.quench.descent import Descent, Point, S
from mcsim.quench.lbfgs import Memory

STEPS = 20  # with one elimination
_PATIENCE, _NEAR = 300, 1e-4  # iterations; κ in each, below which a minimum is near
_MOST_VERTICES = 50_000  # whose factors take 1 GB
_LEAST, _MOST = 1e-3, 1e12  # the damping, in κ/µm⁴
_CUT = 0.2  # of a step; if less of it can be taken, the region is too large


class Order(NamedTuple):
    """Which kind of step the next round of a descent takes.

    Along a curved valley Newton's steps are no longer than cheap ones. So they are tried only near
    a minimum, and are put off again whenever they gain less for their cost.

    Attributes:
        due: The iteration from which they may be tried.
        rate: The energy gained for each iteration, in the last round of first-order steps.
    """

    due: int = _PATIENCE
    rate: float = math.inf
    damping: float = 1.0

    def is_second(self, iterations: int, vertices: int) -> bool:
        return iterations >= self.due and self.rate < _NEAR and vertices <= _MOST_VERTICES

    def after(self, iterations: int, rate: float, damping: float | None) -> "Order":
        """`damping` is that which a round of second-order steps has left."""
        if damping is None:
            return self._replace(rate=rate)
        return Order(self.due if rate > self.rate else 2 * iterations, self.rate / 2, damping)


class SecondOrder(Descent[S]):
    """A descent on a problem that has a `curvature`."""

    cost = 10
    damping: float

    def __init__(self, problem: Any, start: Any, damping: float) -> None:
        super().__init__(problem, start)
        self._curvature, self.damping = problem.curvature, damping

    def steps(self) -> Iterator[Point[S]]:
        while self._eliminate():
            memory = Memory(self.point.unknowns.size)
            gradient, multipliers, jacobian = self._reduced(self.point.state)
            for count in range(STEPS):
                way = memory.direction(gradient, self._respond)
                if (found := self._search(way, gradient, multipliers, jacobian)) is None:
                    break
                move = found[0].unknowns - self.point.unknowns
                if not count:
                    share = inner(move, gradient) / inner(way, gradient)
                    self.damping = max(self.damping * (2 if share < _CUT else 1 / 4), _LEAST)
                memory.add(move, found[1][0] - gradient)
                self.point, (gradient, multipliers, jacobian) = found
                yield self.point
            if not memory.stored:
                break
        self._refresh()
        yield from super().steps()  # they decide whether it is stuck

    def _eliminate(self) -> bool:
        """Take the damped Hessian for the preconditioner; false if no damping makes it positive."""
        curvature = self._curvature(self.point, self.multipliers)
        while curvature.finite and self.damping < _MOST:
            if respond := curvature.damped(self.damping):
                self._take(respond)
                return True
            self.damping = max(8 * self.damping, 1.0)
        return False
