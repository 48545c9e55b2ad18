"""Preconditioned L-BFGS on the set of shapes that have exactly the cell's area and volume.

After each step the shape is pushed back onto that set along two smooth fields. What is minimised is
thus an unconstrained function, whose gradient is that of the Lagrangian F + ΣA − PV.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from energy.compiled.jit import kernel
from energy.compiled.lanes import address
from energy.surface.geometry import unit
from energy.surface.topology import Floats, Surface
from energy.terms.gradient import area_and_volume
from energy.terms.membrane import Evaluation, Membrane
from mcsim.quench.preconditioner import Preconditioner

MEMORY = 8
_EXACT = 1e-11  # the relative error left in area and volume
_REFRESH = 20  # steps between updates of the normals


@dataclass(frozen=True, eq=False)
class Point:
    """Positions with their energy."""

    positions: Floats
    state: Evaluation


def residual_force(state: Evaluation) -> tuple[float, Floats]:
    """The RMS force per area that no tension and pressure can balance, and the best (Σ, −P)."""
    scaled = (state.gradients / np.sqrt(state.vertices[:, 1:])).reshape(3, -1)
    gram = np.einsum("ai,bi->ab", scaled, scaled)
    multipliers = -np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=None)[0]
    left = scaled[0] + multipliers[0] * scaled[1] + multipliers[1] * scaled[2]
    return float(np.sqrt(inner(left, left) / state.area)), multipliers


def inner(a: Floats, b: Floats) -> float:
    """A dot product whose rounding does not depend on how many threads BLAS has."""
    return float(np.einsum("i,i", a.ravel(), b.ravel()))


class Descent:
    """One stretch of descent. No vertex moves by more than `caution` times its size in a step."""

    def __init__(self, membrane: Membrane, positions: Floats, caution: float) -> None:
        self._membrane = membrane
        self._limit = caution * 2 * membrane.radii
        self.point = Point(positions, membrane.evaluate(positions))
        law = membrane.law
        modulus = 2 * law[0] + law[3] + 0.75 * law[6]  # K + μ
        self._metric = Preconditioner(Surface(positions, membrane.topology), modulus)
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
            positions = self.point.positions + self._safe_length(move) * move
            self.point = Point(positions, self._membrane.evaluate(positions))
            self._refresh()
        return False

    def steps(self) -> Iterator[Point]:
        """Descend until no step lowers the energy."""
        moves = np.zeros((MEMORY, self.point.positions.size), np.float32)
        changes, curvatures = np.zeros_like(moves), np.zeros(MEMORY)
        weights, stored, scale, count = np.zeros(MEMORY), 0, 0.5, 0
        gradient, multipliers, jacobian = self._reduced(self.point.state)
        while True:
            count += 1
            if count % _REFRESH == 0:
                self._refresh()
                gradient, multipliers, jacobian = self._reduced(self.point.state)
            direction = -gradient
            _recurse(direction.ravel(), moves, changes, curvatures, weights, stored, True)
            direction = scale * self._metric.apply(direction, self._normals)
            _recurse(direction.ravel(), changes, moves, curvatures, weights, stored, False)
            found = self._search(direction, gradient, multipliers, jacobian)
            if found is None:
                if stored == 0:
                    return
                stored = 0
                continue
            previous, before = self.point.positions, gradient
            self.point, (gradient, multipliers, jacobian) = found
            move, change = self.point.positions - previous, gradient - before
            curvature = inner(move, change)
            if curvature > 0:
                slot = stored % MEMORY
                moves[slot], changes[slot], curvatures[slot] = (
                    move.ravel(),
                    change.ravel(),
                    curvature,
                )
                if stored % 5 == 0:
                    scale = curvature / inner(change, self._metric.apply(change, self._normals))
                stored += 1
            yield self.point

    def _refresh(self) -> None:
        self._normals = unit(self.point.state.volume_gradient)
        pulls = self.point.state.gradients[1:]
        self._fields = np.stack([self._metric.apply(g, self._normals) for g in pulls])

    def _field(self, amounts: Floats) -> Floats:
        return amounts[0] * self._fields[0] + amounts[1] * self._fields[1]

    def _jacobian(self, state: Evaluation) -> Floats:
        return self._responses(state)[1:]

    def _responses(self, state: Evaluation) -> Floats:
        """(3, 2) how energy, area and volume change along each of the two fields."""
        return np.array([[inner(g, u) for u in self._fields] for g in state.gradients])

    def _reduced(self, state: Evaluation) -> tuple[Floats, Floats, Floats]:
        """The gradient of the Lagrangian, its multipliers, and the inverse Jacobian."""
        responses = self._responses(state)
        (a, b), (c, d) = responses[1:]
        inverse = np.array([[d, -b], [-c, a]]) / (a * d - b * c or np.inf)
        tension, suction = multipliers = -responses[0] @ inverse
        gradient = state.gradient + tension * state.area_gradient + suction * state.volume_gradient
        return gradient, multipliers, inverse

    def _safe_length(self, move: Floats) -> float:
        largest = np.sqrt((np.einsum("nc,nc->n", move, move) / self._limit**2).max())
        return 1.0 / max(1.0, float(largest))

    def _restore(self, positions: Floats, inverse: Floats) -> Floats | None:
        for _ in range(12):
            excess = area_and_volume(positions, self._membrane.topology.triangles) - self._targets
            error = np.abs(excess / self._targets).max()
            if error < _EXACT:
                return positions
            if not error < 0.01:
                break
            positions -= self._field(inverse @ excess)
        return None

    def _search(
        self, direction: Floats, gradient: Floats, multipliers: Floats, inverse: Floats
    ) -> tuple[Point, tuple[Floats, Floats, Floats]] | None:
        """Backtrack along a direction until the energy falls."""
        start = self.point
        leaving = np.array([inner(g, direction) for g in start.state.gradients[1:]])
        direction = direction - self._field(inverse @ leaving)
        slope, length = inner(gradient, direction), self._safe_length(direction)
        noise = 1e-13 * abs(start.state.objective) + 1e-12
        for _ in range(25 if slope < 0 else 0):
            positions = self._restore(start.positions + length * direction, inverse)
            if positions is not None:
                state = self._membrane.evaluate(positions)
                slack = state.area - start.state.area, state.volume - start.state.volume
                rise = state.objective - start.state.objective + multipliers @ slack
                if rise <= 1e-4 * length * slope + noise:
                    reduced = self._reduced(state)
                    # Where rounding hides the fall, the slope must show that this is no overshoot.
                    if rise < -noise or inner(reduced[0], direction) < -slope:
                        return Point(positions, state), reduced
            length *= 0.35
        return None


@kernel
def _recurse(
    vector: Floats,
    probes: np.ndarray,
    updates: np.ndarray,
    curvatures: Floats,
    weights: Floats,
    stored: int,
    newest_first: bool,
) -> None:
    """One of the two loops of L-BFGS, in place."""
    memory, v = len(probes), address(vector)
    count = min(stored, memory)
    for age in range(count):
        slot = (stored - 1 - age if newest_first else stored - count + age) % memory
        probe, update = address(probes[slot]), address(updates[slot])
        x = y = z = 0.0
        for k in range(0, len(vector), 3):
            x += probe[k] * v[k]
            y += probe[k + 1] * v[k + 1]
            z += probe[k + 2] * v[k + 2]
        amount = (x + y + z) / curvatures[slot]
        if newest_first:
            weights[slot] = amount
        else:
            amount -= weights[slot]
        for k in range(len(vector)):
            v[k] -= amount * update[k]
