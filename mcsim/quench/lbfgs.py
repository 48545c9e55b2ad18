"""The memory of L-BFGS: the last few steps, which correct a preconditioner."""

from collections.abc import Callable

import numpy as np

from energy.compiled.arrays import inner
from energy.compiled.jit import summing_kernel
from energy.compiled.lanes import address
from energy.surface.topology import Floats

_STEPS = 8


class Memory:
    """The moves and the changes of the gradient, in single precision."""

    def __init__(self, size: int) -> None:
        self._moves, self._changes = np.zeros((2, _STEPS, size), np.float32)
        self._curvatures, self._weights = np.zeros((2, _STEPS))
        self.stored = 0

    def add(self, move: Floats, change: Floats) -> float:
        """Keep a step if the energy curves upwards along it. Returns move·change."""
        if (curvature := inner(move, change)) > 0:
            slot, self.stored = self.stored % _STEPS, self.stored + 1
            self._moves[slot], self._changes[slot] = move.ravel(), change.ravel()
            self._curvatures[slot] = curvature
        return curvature

    def direction(self, gradient: Floats, solve: Callable[[Floats], Floats]) -> Floats:
        """The step downhill, given a first guess of the inverse Hessian."""
        common, way = (
            (self._curvatures, self._weights, self.stored),
            np.ascontiguousarray(-gradient),
        )
        _recurse(way.ravel(), self._moves, self._changes, *common, True)
        way = np.ascontiguousarray(solve(way))
        _recurse(way.ravel(), self._changes, self._moves, *common, False)
        return way


@summing_kernel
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
        amount = 0.0
        for k in range(len(vector)):
            amount += probe[k] * v[k]
        amount /= curvatures[slot]
        if newest_first:
            weights[slot] = amount
        else:
            amount -= weights[slot]
        for k in range(len(vector)):
            v[k] -= amount * update[k]
