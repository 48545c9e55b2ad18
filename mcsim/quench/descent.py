"""Preconditioned L-BFGS on the set of shapes that have exactly the cell's area and volume.

After each step the shape is pushed back onto that set along two smooth fields. What is minimised is
thus an unconstrained function, whose gradient is that of the Lagrangian F + ΣA − PV. What the
unknowns are is the `Problem`'s own matter.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from energy.compiled.arrays import combined, inner, inners
from energy.surface.topology import Floats
from mcsim.quench.constraints import Tolerance, small_inverse
from mcsim.quench.lbfgs import Memory

TOLERANCE = Tolerance(exact=1e-11, hopeless=0.01, tries=12)
_REFRESH = 20  # steps between updates of the preconditioner
_NUDGE = 1e-7  # of an unknown, for a finite difference of the gradient
_BALANCED = 1e-4  # the share of a probe's forces that may be left
_ARMIJO = 1e-4  # the share of the promised fall that a step must give; the usual choice
_BACKTRACK, _MOST_BACKTRACKS = 0.35, 25  # the last try is 10⁻¹¹ of the first, and lost in rounding


class State(Protocol):
    """The energy at one point, and the totals that are held, such as area and volume."""

    @property
    def objective(self) -> float: ...

    @property
    def totals(self) -> Floats:
        """Those that are held come first."""

    @property
    def gradients(self) -> Floats:
        """Those of the objective and of each total that is held, contiguous."""


S = TypeVar("S", bound=State)


@dataclass(frozen=True, eq=False)
class Point(Generic[S]):
    """Values of the unknowns, with their energy."""

    unknowns: Floats
    state: S


class Problem(Protocol[S]):
    """What is minimised. A subclass needs only the first two methods."""

    def evaluate(self, unknowns: Floats) -> S: ...

    def preconditioner(self, point: Point[S]) -> Callable[[Floats], Floats]:
        """From forces to about the move that they would cause, near this point."""

    def allowed(self, move: Floats) -> Floats:
        """The part of a move that may be made."""
        return move

    def safe_share(self, move: Floats) -> float:
        """How much of a move may be made in one step."""
        return 1.0

    def restore(self, unknowns: Floats, fields: Floats, inverse: Floats, targets: Floats) -> bool:
        """Move in place along the fields until the totals are the targets; false if that fails.

        `inverse` is that of the matrix by which the fields change the totals.
        """
        for _ in range(TOLERANCE.tries):
            lacking = targets - self.evaluate(unknowns).totals[: len(targets)]
            if (
                not TOLERANCE.exact
                < (error := np.abs(lacking / targets).max())
                < TOLERANCE.hopeless
            ):
                return bool(error <= TOLERANCE.exact)
            unknowns += np.tensordot(inverse @ lacking, fields, 1)
        return False


class Probe(NamedTuple):
    """What was found at a stationary shape; neither of the two if the search was too slow.

    Attributes:
        minimum: Whether there is no way down.
        way_down: One such displacement, with an RMS of one.
    """

    minimum: bool = False
    way_down: Floats | None = None


class Descent(Generic[S]):
    """One round of descent: `reach` the targets, and then take `steps`.

    Attributes:
        point: Where it stands.
        undefined: The last unknowns that it tried and that had no energy, or else the start.
        cost: The iterations that one of its steps counts as.
        damping: That of its Hessian, if it has one.
    """

    cost: int = 1
    damping: float | None = None

    def __init__(self, problem: Problem[S], start: Floats) -> None:
        self._problem, self.undefined = problem, start
        self.point = Point(start, problem.evaluate(start))
        self._refresh()

    def way_to(self, targets: Floats) -> Floats:
        """The smooth move that would, to first order, bring the totals to the targets."""
        state = self.point.state
        lacking = targets - state.totals[: len(targets)]
        amounts: Any = np.linalg.lstsq(self._responses(state)[1:], lacking, rcond=None)[0]
        return self._field(amounts)

    def reach(self, targets: Floats) -> bool:
        """Bring area and volume to the targets by damped Newton steps; false if that fails."""
        self._targets = targets
        for _ in range(60):
            excess = self.point.state.totals[: len(targets)] - targets
            if np.abs(excess / targets).max() < TOLERANCE.exact:
                return True
            move = self.way_to(targets)
            move *= self._problem.safe_share(move)
            while not np.isfinite((state := self._evaluate(self.point.unknowns + move)).objective):
                if (
                    not np.abs(move := move / 2).max() > TOLERANCE.exact
                ):  # a chain is at its full length
                    return False
            self.point = Point(self.point.unknowns + move, state)
            self._refresh()
        return False

    def steps(self) -> Iterator[Point[S]]:
        """Descend until no step lowers the energy."""
        memory, scale = Memory(self.point.unknowns.size), 0.5
        gradient, multipliers, jacobian = self._reduced(self.point.state)
        for count in itertools.count(1):
            if count % _REFRESH == 0:
                self._refresh()
                gradient, multipliers, jacobian = self._reduced(self.point.state)
            guess = partial(self._displacement, scale)
            found = self._search(memory.direction(gradient, guess), gradient, multipliers, jacobian)
            if found is None:
                if memory.stored == 0:
                    return
                memory.stored = 0
                continue
            scale = self._learn(memory, found[0], found[1][0] - gradient) or scale
            self.point, (gradient, multipliers, jacobian) = found
            yield self.point

    @property
    def multipliers(self) -> Floats:
        """Σ and −P, which hold the totals where it stands."""
        return self._reduced(self.point.state)[1]

    def _learn(self, memory: Memory, new: Point[S], change: Floats) -> float | None:
        """Remember a step and its change of the gradient. At times, gives the metric's scale."""
        curvature = memory.add(new.unknowns - self.point.unknowns, change)
        if curvature > 0 and memory.stored % 5 == 1:
            return curvature / inner(change, self._respond(change))
        return None

    def probe(
        self, slack: float, areas: Floats, random: np.random.Generator, most: int = 200
    ) -> Probe:
        """Look for a way along which the Hessian is below −`slack` times the unknowns' `areas`.

        Conjugate gradients balance random forces without meeting a negative curvature only if the
        matrix is positive. That is far quicker to try than to count the eigenvalues.
        """
        x, state = self.point.unknowns, self.point.state
        balanced, multipliers, inverse = self._reduced(state)
        pulls = state.gradients[1:]

        def response(forces: Floats) -> Floats:
            held = np.array([inner(field, forces) for field in self._fields]) @ inverse
            move = self._respond(reduce(np.subtract, map(np.multiply, held, pulls), forces))
            return move - self._field(inverse @ [inner(pull, move) for pull in pulls])

        forces = areas * random.standard_normal(x.shape)
        way = response(forces)
        first = left = inner(forces, way)
        for _ in range(most):
            step = _NUDGE / np.abs(way).max()
            of_energy, *of_totals = self._problem.evaluate(x + step * way).gradients
            change = sum(map(np.multiply, multipliers, of_totals), of_energy) - balanced
            change = change / step + slack * areas * way
            if not (curvature := inner(way, change)) > 0:
                return Probe(way_down=way / np.sqrt(inner(way, areas * way) / areas.sum()))
            forces -= left / curvature * change
            move, before = response(forces), left
            if (left := inner(forces, move)) < _BALANCED**2 * first:
                return Probe(minimum=True)
            way = move + left / before * way
        return Probe()

    def _evaluate(self, unknowns: Floats) -> S:
        state = self._problem.evaluate(unknowns)
        if not state.objective > -np.inf:  # an energy of +∞ is a wall, and no fault
            self.undefined = unknowns
        return state

    def _displacement(self, scale: float, forces: Floats) -> Floats:
        return scale * self._respond(forces)

    def _refresh(self) -> None:
        self._take(self._problem.preconditioner(self.point))

    def _take(self, respond: Callable[[Floats], Floats]) -> None:
        self._respond, pulls = respond, self.point.state.gradients[1:]
        self._fields = np.stack([self._problem.allowed(self._respond(pull)) for pull in pulls])

    def _field(self, amounts: Floats) -> Floats:
        return sum(map(np.multiply, amounts[1:], self._fields[1:]), amounts[0] * self._fields[0])

    def _responses(self, state: S) -> Floats:
        """How the energy and each total change along each of the fields."""
        return inners(state.gradients, self._fields)

    def _reduced(self, state: S) -> tuple[Floats, Floats, Floats]:
        """The gradient of the Lagrangian, its multipliers, and the inverse Jacobian."""
        responses = self._responses(state)
        inverse = small_inverse(responses[1:])
        multipliers = -responses[0] @ inverse
        return combined(state.gradients[0], multipliers, state.gradients[1:]), multipliers, inverse

    def _search(
        self, direction: Floats, gradient: Floats, multipliers: Floats, inverse: Floats
    ) -> tuple[Point[S], tuple[Floats, Floats, Floats]] | None:
        """Backtrack along a direction until the energy falls."""
        start, direction = self.point, self._problem.allowed(direction)
        leaving = inners(start.state.gradients[1:], direction[None])[:, 0]
        direction = combined(direction, -inverse @ leaving, self._fields)
        slope, length = inner(gradient, direction), self._problem.safe_share(direction)
        noise = 1e-13 * abs(start.state.objective) + 1e-12
        for _ in range(_MOST_BACKTRACKS if slope < 0 else 0):
            unknowns = start.unknowns + length * direction
            if self._problem.restore(unknowns, self._fields, inverse, self._targets):
                state = self._evaluate(unknowns)
                slack = (state.totals - start.state.totals)[: len(multipliers)]
                rise = state.objective - start.state.objective + multipliers @ slack
                if rise <= _ARMIJO * length * slope + noise:
                    reduced = self._reduced(state)
                    # Where rounding hides the fall, the slope must show that this is no overshoot.
                    if rise < -noise or inner(reduced[0], direction) < -slope:
                        return Point(unknowns, state), reduced
            length *= _BACKTRACK
        return None
