"""A series of harmonics as a problem for `Descent`. Its unknowns are the coefficients."""

import math
from collections.abc import Callable

import numpy as np

from energy.compiled.arrays import combined, inner
from energy.hamiltonian.evaluation import Evaluation
from energy.smooth.hamiltonian import SmoothHamiltonian
from energy.smooth.harmonics import degrees
from energy.surface.topology import Floats
from mcsim.quench.descent import TOLERANCE, Point, Problem
from mcsim.smooth.symmetry import symmetric_part

_LARGEST_MOVE = 0.03  # the RMS of a step, over the cell's radius
_NEAR = 1e-5  # from this error of area and volume, one more correction leaves nothing that counts
_CURVED = 10.0  # (C·R)², about: a curved skeleton resists even the longest waves


class SeriesProblem(Problem[Evaluation]):
    """A start that is `symmetric`, as the icosahedron is, stays so even on a saddle."""

    def __init__(self, hamiltonian: SmoothHamiltonian, symmetric: bool = False) -> None:
        self._hamiltonian, self._symmetric = hamiltonian, symmetric
        ls = degrees(hamiltonian.grid.degree)[:, None]
        waves = ls * (ls + 1) + np.zeros(3)  # (k·R)²
        bending = (waves + 1) ** 2 / hamiltonian.cell.radius**2
        self._compliance = 1 / (bending + hamiltonian.modulus * (waves + _CURVED))

    def evaluate(self, unknowns: Floats) -> Evaluation:
        return self._hamiltonian.evaluate(unknowns)

    def preconditioner(self, point: Point[Evaluation]) -> Callable[[Floats], Floats]:
        """That of waves on a sphere. Telling sliding from bending would save no steps."""
        return self._compliance.__mul__

    def allowed(self, move: Floats) -> Floats:
        return symmetric_part(move) if self._symmetric else move

    def safe_share(self, move: Floats) -> float:
        size = math.sqrt(inner(move, move) / self._hamiltonian.cell.area)
        return 1 / max(1.0, size / _LARGEST_MOVE)

    def restore(self, unknowns: Floats, fields: Floats, inverse: Floats, targets: Floats) -> bool:
        for _ in range(TOLERANCE.tries):
            lacking = targets - self._hamiltonian.area_and_volume(unknowns)
            if not (error := np.abs(lacking / targets).max()) < TOLERANCE.hopeless:
                break
            unknowns[:] = combined(unknowns, inverse @ lacking, fields)
            if error < _NEAR:
                return True
        return False
