"""Preconditioned L-BFGS on the set of shapes that have exactly the cell's area and volume.

After each step the shape is pushed back onto that set along two smooth fields. What is minimised is
thus an unconstrained function, whose gradient is that of the Lagrangian F + ΣA − PV.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from energy.compiled.arrays import all_within, combined, inner, inners
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import unit
from energy.surface.symmetry import Symmetry
from energy.surface.topology import Floats
from mcsim.quench.constraints import Tolerance, inverse_2x2, restore
from mcsim.quench.lbfgs import Memory
from mcsim.quench.preconditioner import preconditioner

_EXACT = 1e-11  # the relative error left in area and volume
_TOLERANCE = Tolerance(_EXACT, hopeless=0.01, tries=12)
_REFRESH = 20  # steps between updates of the normals
_NUDGE = 1e-7  # µm, for a finite difference of the gradient
_MOST_PROBES, _BALANCED = 200, 1e-4


@dataclass(frozen=True, eq=False)
class Point:
    """Positions with their energy."""

    positions: Floats
    state: Evaluation


class Probe(NamedTuple):
    """What was found at a stationary shape; neither of the two if the search was too slow.

    Attributes:
        minimum: Whether there is no way down.
        way_down: (N, 3) one such displacement, with an RMS of one.
    """

    minimum: bool = False
    way_down: Floats | None = None


class Descent:
    """One round of descent. No vertex moves by more than `caution` times its size in a step.

    A start that has the `symmetry` keeps it, even on a saddle.
    """

    def __init__(
        self,
        hamiltonian: Hamiltonian,
        positions: Floats,
        caution: float,
        symmetry: Symmetry | None = None,
    ) -> None:
        self._hamiltonian = hamiltonian
        self._allowed = symmetry.average if symmetry else np.asarray
        self._limit = caution * 2 * hamiltonian.radii
        self.point = Point(positions, hamiltonian.evaluate(positions))
        self._undefined = positions
        if not np.isfinite(self.point.state.objective + self.point.state.gradients.sum()):
            self.require_finite()
        self._metric = preconditioner(hamiltonian, positions, self.point.state)
        self._refresh()

    def reach(self, targets: Floats) -> bool:
        """Bring area and volume to the targets by damped Newton steps; false if that fails."""
        self._targets = targets
        for _ in range(60):
            state = self.point.state
            excess = np.array([state.area, state.volume]) - targets
            if np.abs(excess / targets).max() < _EXACT:
                return True
            move = -self._field(np.linalg.lstsq(self._jacobian(state), excess, rcond=None)[0])
            move *= self._safe_length(move)
            while not np.isfinite((state := self._evaluate(self.point.positions + move)).objective):
                if not np.abs(move := move / 2).max() > _EXACT:  # a chain is at its full length
                    return False
            self.point = Point(self.point.positions + move, state)
            self._refresh()
        return False

    def steps(self) -> Iterator[Point]:
        """Descend until no step lowers the energy."""
        memory, scale = Memory(self.point.positions.size), 0.5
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

    def _learn(self, memory: Memory, new: Point, change: Floats) -> float | None:
        """Remember a step and its change of the gradient. At times, gives the metric's scale."""
        curvature = memory.add(new.positions - self.point.positions, change)
        if curvature > 0 and memory.stored % 5 == 1:
            return curvature / inner(change, self._displacement(1.0, change))
        return None

    def probe(self, slack: float, random: np.random.Generator) -> Probe:
        """Look for a way along which the Hessian is below −`slack`.

        Conjugate gradients balance random forces without meeting a negative curvature only if the
        matrix is positive. That is far quicker to try than to count the eigenvalues.
        """
        x, state = self.point.positions, self.point.state
        balanced, multipliers, inverse = self._reduced(state)
        areas, pulls = state.vertices[:, 1:], state.gradients[1:]

        def response(forces: Floats) -> Floats:
            held = np.array([inner(field, forces) for field in self._fields]) @ inverse
            move = self._displacement(1.0, forces - held[0] * pulls[0] - held[1] * pulls[1])
            return move - self._field(inverse @ [inner(pull, move) for pull in pulls])

        forces = areas * random.standard_normal(x.shape)
        way = response(forces)
        first = left = inner(forces, way)
        for _ in range(_MOST_PROBES):
            step = _NUDGE / np.abs(way).max()
            of_energy, of_area, of_volume = self._hamiltonian.evaluate(x + step * way).gradients
            change = of_energy + multipliers[0] * of_area + multipliers[1] * of_volume - balanced
            change = change / step + slack * areas * way
            if not (curvature := inner(way, change)) > 0:
                return Probe(way_down=way / np.sqrt(inner(way, areas * way) / areas.sum()))
            forces -= left / curvature * change
            move, before = response(forces), left
            if (left := inner(forces, move)) < _BALANCED**2 * first:
                return Probe(minimum=True)
            way = move + left / before * way
        return Probe()

    def require_finite(self) -> None:
        """Name the term that has no value here, or where a step was to lead, if there is one."""
        for positions in (self.point.positions, self._undefined):
            self._hamiltonian.require_finite(positions)

    def _evaluate(self, positions: Floats) -> Evaluation:
        state = self._hamiltonian.evaluate(positions)
        if not state.objective > -np.inf:  # an energy of +∞ is a wall, and no fault
            self._undefined = positions
        return state

    def _displacement(self, scale: float, forces: Floats) -> Floats:
        return scale * self._metric.apply(forces, self._normals)

    def _refresh(self) -> None:
        self._normals = unit(self.point.state.gradients[2])
        pulls = self.point.state.gradients[1:]
        self._fields = np.stack([self._allowed(self._displacement(1.0, g)) for g in pulls])

    def _field(self, amounts: Floats) -> Floats:
        return amounts[0] * self._fields[0] + amounts[1] * self._fields[1]

    def _jacobian(self, state: Evaluation) -> Floats:
        return self._responses(state)[1:]

    def _responses(self, state: Evaluation) -> Floats:
        """(3, 2) how energy, area and volume change along each of the two fields."""
        return inners(state.gradients, self._fields)

    def _reduced(self, state: Evaluation) -> tuple[Floats, Floats, Floats]:
        """The gradient of the Lagrangian, its multipliers, and the inverse Jacobian."""
        responses = self._responses(state)
        inverse = inverse_2x2(responses[1:])
        multipliers = -responses[0] @ inverse
        return combined(state.gradients[0], multipliers, state.gradients[1:]), multipliers, inverse

    def _safe_length(self, move: Floats) -> float:
        if all_within(move, self._limit):
            return 1.0
        largest = np.sqrt((np.einsum("nc,nc->n", move, move) / self._limit**2).max())
        return 1.0 / max(1.0, float(largest))

    def _search(
        self, direction: Floats, gradient: Floats, multipliers: Floats, inverse: Floats
    ) -> tuple[Point, tuple[Floats, Floats, Floats]] | None:
        """Backtrack along a direction until the energy falls."""
        start, triangles = self.point, self._hamiltonian.topology.triangles
        direction = self._allowed(direction)
        leaving = inners(start.state.gradients[1:], direction[None])[:, 0]
        direction = combined(direction, -inverse @ leaving, self._fields)
        slope, length = inner(gradient, direction), self._safe_length(direction)
        noise = 1e-13 * abs(start.state.objective) + 1e-12
        for _ in range(25 if slope < 0 else 0):
            positions = start.positions + length * direction
            if restore(positions, triangles, self._fields, inverse, self._targets, _TOLERANCE)[0]:
                state = self._evaluate(positions)
                slack = state.area - start.state.area, state.volume - start.state.volume
                rise = state.objective - start.state.objective + multipliers @ slack
                if rise <= 1e-4 * length * slope + noise:
                    reduced = self._reduced(state)
                    # Where rounding hides the fall, the slope must show that this is no overshoot.
                    if rise < -noise or inner(reduced[0], direction) < -slope:
                        return Point(positions, state), reduced
            length *= 0.35
        return None
