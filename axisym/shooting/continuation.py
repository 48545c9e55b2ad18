"""Following a branch of solutions from one problem to another."""

import math
from collections.abc import Iterator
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


class BranchEnd(Exception):
    """The branch goes no further than `last`, which lies `share` of the way to the goal."""

    def __init__(self, last: Solution, share: float, folded: bool) -> None:
        super().__init__()
        self.last, self.share, self.folded = last, share, folded

    @property
    def cause(self) -> str:
        """What happens at the end, as a clause."""
        path = self.last.path
        log_r = path[:, eq.LOG_R]
        if np.min(log_r - np.maximum.accumulate(log_r)) < math.log(0.01):
            return "the neck closes"
        if path[:, [eq.STRETCH_M, eq.STRETCH_P]].min() < 0.02:
            return "the skeleton collapses"
        return "it turns back" if self.folded else "the equations become singular"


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
            factors = dgetrf(jacobian(problem, x))[:2]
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
def _tangent(start: Problem, goal: Problem, share: float, x: Floats) -> tuple[Floats, float]:
    """dx/d(share), and the sign of the Jacobian's determinant, which is constant on a branch."""
    here, before = start.towards(goal, share), start.towards(goal, share + 1e-6)
    slope = (residual(here, x, STEPS) - residual(before, x, STEPS)) / 1e-6
    lu, pivots, _ = dgetrf(jacobian(here, x))
    swaps = np.count_nonzero(pivots != np.arange(len(x)))
    return dgetrs(lu, pivots, slope)[0], np.prod(np.sign(np.diag(lu))) * (-1) ** swaps


def walk(start: Solution, goal: Problem) -> Iterator[Solution]:
    """The solutions on the way to `goal`, by tangent prediction and Newton's correction.

    Raises:
        BranchEnd: If the branch does not get there.
    """
    here, share, length = start, 0.0, _LONGEST / 2
    tangent, sign = _tangent(start.problem, goal, 0.0, start.x)
    first_speed = _size(tangent, scales(start.x))
    for _ in range(_MOST_STEPS):
        scale = scales(here.x)
        speed = _size(tangent, scale)
        if not math.isfinite(speed) or length < _SHORTEST:
            break
        ahead = min(1.0, share + length / max(speed, 1e-12))
        guess = here.x + (ahead - share) * tangent
        problem = start.problem.towards(goal, ahead)
        found = correct(problem, guess, tolerance=1e-8 if ahead == 1 else 1e-5)
        taken = min(length, (ahead - share) * speed)
        error = math.inf if found is None else _size(found.x - guess, scale) / max(taken, 1e-2)
        if found is not None and error < 0.5:
            if ahead == 1:
                yield found
                return
            next_tangent, next_sign = _tangent(start.problem, goal, ahead, found.x)
            if next_sign == sign:
                yield found
                here, share, tangent = found, ahead, next_tangent
                length = min(_LONGEST, length * (1.6 if error < 0.2 else 1.0))
                continue
        length = taken / 2.5
    # Towards a fold the solution changes ever faster with the parameter.
    raise BranchEnd(here, share, folded=speed > 20 * max(first_speed, 0.1))


def follow(start: Solution, goal: Problem) -> Solution:
    """The last solution of `walk`."""
    *_, last = walk(start, goal)
    return last
