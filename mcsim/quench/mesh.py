"""A triangulated membrane as a problem for `Descent`. Its unknowns are the (N, 3) positions."""

from collections.abc import Callable
from functools import partial

import numpy as np

from energy.compiled.arrays import all_within
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import unit
from energy.surface.symmetry import Symmetry
from energy.surface.topology import Floats
from mcsim.quench.constraints import restore
from mcsim.quench.curvature import Curvature
from mcsim.quench.descent import TOLERANCE, Point, Problem
from mcsim.quench.preconditioner import Gripped, Preconditioner, preconditioner


class MeshProblem(Problem[Evaluation]):
    """No vertex moves by more than `largest_move` times its size in a step.

    A start that has the `symmetry` keeps it, even on a saddle.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, largest_move: float, symmetry: Symmetry | None = None
    ) -> None:
        self._hamiltonian, self._symmetry = hamiltonian, symmetry
        self._limit = largest_move * 2 * hamiltonian.radii
        self._metric: Preconditioner | Gripped | None = None

    def evaluate(self, unknowns: Floats) -> Evaluation:
        return self._hamiltonian.evaluate(unknowns)

    def preconditioner(self, point: Point[Evaluation]) -> Callable[[Floats], Floats]:
        """Its factors are those of the first shape, and only the normals follow later ones."""
        if self._metric is None:
            if not np.isfinite(point.state.objective + point.state.gradients.sum()):
                self._hamiltonian.require_finite(point.unknowns)
            self._metric = preconditioner(self._hamiltonian, point.unknowns, point.state)
        return partial(self._metric.apply, normals=unit(point.state.gradients[2]))

    def curvature(self, point: Point[Evaluation], forces: Floats) -> Curvature:
        return Curvature(self._hamiltonian, point.unknowns, forces, point.state.gradients[1:])

    def allowed(self, move: Floats) -> Floats:
        return self._symmetry.average(move) if self._symmetry else move

    def safe_share(self, move: Floats) -> float:
        if all_within(move, self._limit):
            return 1.0
        largest = np.sqrt((np.einsum("nc,nc->n", move, move) / self._limit**2).max())
        return 1.0 / max(1.0, float(largest))

    def restore(self, unknowns: Floats, fields: Floats, inverse: Floats, targets: Floats) -> bool:
        triangles = self._hamiltonian.topology.triangles
        return restore(unknowns, triangles, fields, inverse, targets, TOLERANCE)[0]
