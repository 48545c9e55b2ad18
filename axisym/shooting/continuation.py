"""Following a branch of solutions from one problem to another."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from axisym.shooting import equations as eq
from axisym.shooting.problem import Problem
from axisym.shooting.segments import STEPS, jacobian, path, residual, scales, shoot
from energy.surface.topology import Floats

_LONGEST, _SHORTEST = 0.15, 2e-4  # steps along a branch, as the RMS relative change of the unknowns
_MOST_STEPS = 400
# Newton's correction over the step's length. Beyond the second it may have found another branch.
_GOOD_MISS, _WORST_MISS = 0.2, 0.5
# A step grows after a good miss, by less than it shrinks after a failure, so it cannot cycle.
_GROWTH, _SHRINKAGE = 1.6, 2.5
_NUDGE = 1e-6  # of the way to the goal, for the tangent
_COARSE, _FINEST = 1e-4, 8 * STEPS  # the error at which the steps are halved, and their limit
_CLOSED_NECK = 0.01  # for a spicule's bulb that is the thickness of the bilayer


@dataclass(frozen=True, eq=False)
class Solution:
    """The unknowns that solve a problem with `steps` Runge–Kutta steps a segment."""

    problem: Problem
    x: Floats
    steps: int = STEPS

    @cached_property
    def path(self) -> Floats:
        """A row a point, in the columns of `equations`."""
        return path(self.problem, self.x, self.steps)

    @property
    def energy(self) -> float:
        """In κ, less a constant that depends on the cell alone."""
        return self.problem.energy(self.path[-1])

    @property
    def neck(self) -> float:
        """Roughly, the radius of the waist over that of the bulb above it."""
        log_r = self.x[6 + eq.LOG_R :: eq.STATES]
        return math.exp(np.min(log_r - np.maximum.accumulate(log_r)))


class BranchEnd(Exception):
    """The branch goes no further than `last`, which lies `share` of the way to the goal."""

    def __init__(self, last: Solution, share: float, folded: bool) -> None:
        super().__init__()
        self.last, self.share, self.folded = last, share, folded

    @property
    def cause(self) -> str:
        """What happens at the end, as a clause."""
        if self.last.neck < 5 * _CLOSED_NECK:
            return f"the neck all but closes (to {self.last.neck:.0%} of the bud's width)"
        if self.last.path[:, [eq.STRETCH_M, eq.STRETCH_P]].min() < 0.02:
            return "the skeleton collapses"
        return "it turns back" if self.folded else "the solver can follow it no further"


def _size(change: Floats, scale: Floats) -> float:
    return math.sqrt(np.mean((change / scale) ** 2))


@np.errstate(all="ignore")
def correct(
    problem: Problem, guess: Floats, steps: int = STEPS, tolerance: float = 1e-9
) -> Solution | None:
    """Newton's method. None unless it contracts at once, so it never wanders to another branch."""
    x, scale = guess, scales(guess)
    previous, factors = _LONGEST, None
    for _ in range(16):
        if factors is None:
            factors = dgetrf(jacobian(problem, x, steps))[:2]
        change = dgetrs(*factors, residual(problem, x, steps))[0]
        size = _size(change, scale)
        if size < tolerance:
            return Solution(problem, x - change, steps)
        if not size < 0.7 * previous:
            return None
        if size > 0.15 * previous:
            factors = None
        x, previous = x - change, size
    return None


@cache
def anchor(problem: Problem, guess: tuple[float, ...]) -> Solution:
    """Solve a problem from a good guess of its first six unknowns."""
    solution = correct(problem, shoot(problem, np.array(guess)))
    assert solution is not None
    return solution


@np.errstate(all="ignore")
def _survey(here: Solution, ahead: Problem) -> tuple[Floats, float, float]:
    """What a step from here needs to know.

    Returns the change of x that leads to the nearby problem `ahead`; the sign of the Jacobian's
    determinant, which is constant along a branch; and the error of the integration.
    """
    problem, x, steps = here.problem, here.x, here.steps
    lu, pivots, _ = dgetrf(jacobian(problem, x, steps))
    base = residual(problem, x, steps)
    change = dgetrs(lu, pivots, base - residual(ahead, x, steps))[0]
    error = dgetrs(lu, pivots, base - residual(problem, x, 2 * steps))[0]
    swaps = np.count_nonzero(pivots != np.arange(len(x)))
    return change, np.prod(np.sign(np.diag(lu))) * (-1) ** swaps, _size(error, scales(x))


def follow(start: Solution, goal: Problem) -> Solution:
    """Carry a solution over to `goal`, by tangent prediction and Newton's correction.

    The integration takes finer steps wherever the branch needs them.

    Raises:
        BranchEnd: If the branch does not get there.
    """
    here, share, length, steps = start, 0.0, _LONGEST / 2, start.steps
    change, sign, error = _survey(start, start.problem.towards(goal, _NUDGE))
    first_speed = _size(change / _NUDGE, scales(start.x))
    for _ in range(_MOST_STEPS):
        scale = scales(here.x)
        speed = _size(change / _NUDGE, scale)
        if not math.isfinite(speed) or length < _SHORTEST or here.neck < _CLOSED_NECK:
            break
        if error > _COARSE and here.steps < _FINEST:
            steps = 2 * here.steps
        ahead = min(1.0, share + length / max(speed, 1e-12))
        guess = here.x + (ahead - share) * change / _NUDGE
        found = correct(
            start.problem.towards(goal, ahead), guess, steps, 1e-8 if ahead == 1 else 1e-5
        )
        taken = min(length, (ahead - share) * speed)
        miss = math.inf if found is None else _size(found.x - guess, scale) / max(taken, 1e-2)
        if found is not None and miss < _WORST_MISS:
            if ahead == 1:
                return found
            survey = _survey(found, start.problem.towards(goal, ahead + _NUDGE))
            if survey[1] == sign:
                here, share, (change, _, error) = found, ahead, survey
                length = min(_LONGEST, length * (_GROWTH if miss < _GOOD_MISS else 1.0))
                continue
        length = taken / _SHRINKAGE
    # Towards a fold the solution changes ever faster with the parameter.
    raise BranchEnd(here, share, folded=speed > 20 * max(first_speed, 0.1))
