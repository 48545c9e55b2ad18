"""Hybrid Monte Carlo: moves of the whole membrane, which relax the long waves that sweeps leave.

A move follows Hamilton's equations from random momenta, and Metropolis's rule then removes the
error of the integrator (Duane, Kennedy, Pendleton and Roweth, 1987). The momenta ξ give the
velocities Bξ, with B = (L + sM)⁻¹√M for the Laplacian L and the vertex areas M of the stress-free
mesh. Short waves are thus heavy, and waves of all lengths swing at a similar pace.

Area and volume stay as they are, by RATTLE (Andersen, 1983). Their springs would be too stiff for
a long step, and the sweeps sample them anyway.

Kicks by the forces are weak and strong in turn. That cancels most of the error in the energy of a
vibration (McLachlan, 1995), so steps can be nearly as long as the fastest vibration allows.
"""

import math
from typing import NamedTuple

import numpy as np

from energy.compiled.arrays import combined, inner, inners
from energy.compiled.jit import kernel
from energy.compiled.lanes import WIDTH, address, shifted
from energy.compiled.vectors import point, put, times
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import LEAST_WEIGHT, laplacian, vertex_areas
from energy.surface.topology import Floats
from mcsim.quench.constraints import Tolerance, restore, small_inverse
from mcsim.quench.factors import Factor, factors, solve

SCREENING = 15.0  # suits a smooth cell
_KICKS = 0.8, 1.2  # in steps; with 1 and 1 the integrator would be the leapfrog
_TOLERANCE = Tolerance(exact=1e-9, hopeless=0.05, tries=20)


class Move(NamedTuple):
    """The end of one move.

    Attributes:
        positions: The new ones, or the old if the move was rejected.
        chance: The probability with which it was accepted.
    """

    positions: Floats
    chance: float


class Hybrid:
    """Such moves of a membrane with a skeleton. A move depends on its arguments alone.

    Args:
        screening: s times the cell's squared radius. It is best near l(l + 1), for the degree l of
            the spherical harmonics that relax most slowly.
    """

    def __init__(self, hamiltonian: Hamiltonian, screening: float = SCREENING) -> None:
        self.hamiltonian, self.screening = hamiltonian, screening
        rest = hamiltonian.membrane.stress_free()
        areas = vertex_areas(rest)
        masses = screening * 4 * math.pi * areas / areas.sum()
        (self._factor,) = factors(laplacian(rest, LEAST_WEIGHT), masses)
        self._roots, self._ones = np.sqrt(areas), np.ones(len(areas))
        self._anchored = hamiltonian.anchored

    def move(
        self,
        start: Floats,
        temperature: float,
        step: float,
        steps: int,
        random: np.random.Generator,
    ) -> Move:
        """Try one move of so many steps, rounded up to an even number."""
        x, state = start, self.hamiltonian.evaluate(start)
        triangles = self.hamiltonian.topology.triangles
        targets, pushes = state.totals[:2], self._pushes(state)
        gram = inners(pushes[1:], pushes[1:])
        momenta = _along(math.sqrt(temperature) * random.standard_normal(x.shape), pushes, gram)
        before = _total(state, momenta, gram, temperature)
        for number in range(steps + steps % 2):
            kick = np.array([-step * (_KICKS[number % 2] if number else _KICKS[0] / 2)])
            pushes[0] = momenta = _along(combined(momenta, kick, pushes), pushes, gram)
            ways = _smoothed(self._factor, self._roots, pushes, self._ones)
            x = x + step * ways[0]
            held, back = restore(x, triangles, ways[1:], small_inverse(gram), targets, _TOLERANCE)
            if not held:
                return Move(start, 0.0)
            momenta = combined(momenta, back / step, pushes[1:])
            state = self.hamiltonian.evaluate(x)
            pushes = self._pushes(state)
            gram = inners(pushes[1:], pushes[1:])
            if not math.isfinite(state.objective + gram.sum()):
                return Move(start, 0.0)
        momenta = _along(combined(momenta, np.array([-step * _KICKS[0] / 2]), pushes), pushes, gram)
        rise = (_total(state, momenta, gram, temperature) - before) / temperature
        chance = math.exp(-max(rise, 0.0)) if math.isfinite(rise) else 0.0
        if not random.random() < chance:
            return Move(start, chance)
        return Move(x if self._anchored else x - (x - start).mean(axis=0), chance)

    def _pushes(self, state: Evaluation) -> Floats:
        """Bᵀ times the gradients of the energy, the area and the volume."""
        return _smoothed(self._factor, self._ones, state.gradients, self._roots)


def _along(momenta: Floats, pushes: Floats, gram: Floats) -> Floats:
    """The part of the momenta that changes neither area nor volume."""
    multipliers = -small_inverse(gram) @ inners(pushes[1:], momenta[None])[:, 0]
    return combined(momenta, multipliers, pushes[1:])


def _total(state: Evaluation, momenta: Floats, gram: Floats, temperature: float) -> float:
    """The energy that decides a move.

    Its last part turns the measure on the shapes of one area and volume, which RATTLE keeps, into
    that of a thin shell around them, which the sweeps have (Fixman, 1974).
    """
    shell = temperature / 2 * float(np.linalg.slogdet(gram)[1])
    return state.objective + inner(momenta, momenta) / 2 + shell


@kernel
def _smoothed(screened: Factor, before: Floats, fields: Floats, after: Floats) -> Floats:
    """(L + sM)⁻¹ times each of (3, N, 3) fields, with a weight for each vertex before and after."""
    lanes, out = np.zeros((len(before), WIDTH), np.float32), np.empty_like(fields)
    n, given, found = len(before), address(fields), address(out)
    for vertex in range(n):
        own = shifted(address(lanes), WIDTH * screened.place[vertex])
        for k in range(3):
            put(own, k, times(before[vertex], point(given, k * n + vertex)))
    solve(screened, lanes)
    for vertex in range(n):
        own = shifted(address(lanes), WIDTH * screened.place[vertex])
        for k in range(3):
            put(found, k * n + vertex, times(after[vertex], point(own, k)))
    return out
