"""The exact Hessian of a membrane at one shape, and the moves with which it answers forces."""

from collections.abc import Callable
from typing import Any

import numpy as np

from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.hamiltonian.hessian import hessian
from energy.surface.topology import Floats
from mcsim.quench.elimination import Bordered, Dissection, negatives, one_thread, substitute

Respond = Callable[[Floats], Floats]

_RIGID = 1e6  # the stiffness that stands for a constraint, over the membrane's


class Curvature:
    """That of F + ΣA − PV. Stiff springs stand for the totals that are held, and for any grips.

    Args:
        forces, hold: As for `hessian`.
        pulls: (K, N, 3) the gradients of those totals.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, x: Floats, forces: Any, pulls: Floats, hold: Any = None
    ) -> None:
        whole, self._grips = hessian(hamiltonian, x, forces, hold), hamiltonian.membrane.grips
        self._areas, self._springs = hamiltonian.given.vertex[:, 1].copy(), np.zeros(len(x))
        rigid = _RIGID * (1 + hamiltonian.modulus)
        strengths, mixes = np.linalg.eigh(np.nan_to_num(whole.coupling))
        rows = [*(np.sqrt(np.abs(strengths))[:, None] * mixes.T @ whole.totals)[strengths != 0]]
        corner = [*-np.sign(strengths[strengths != 0]), *[-1.0] * len(pulls)]
        rows += [pull * np.sqrt(rigid / np.sum(pull.T**2 / self._areas)) for pull in pulls]
        if grips := self._grips:  # each is held in place, and then the two are freed to move apart
            self._springs[~grips.free] = rigid
            stretch = np.outer(grips.sides, np.eye(3)[grips.axis])
            rows.append(stretch * np.sqrt(rigid / np.sum(stretch**2)))
            corner.append(1.0)
        self._matrix = Bordered(whole.local, np.array([r.ravel() for r in rows]), np.array(corner))
        self.finite = bool(np.isfinite(whole.local.data.sum() + self._matrix.border.sum()))
        places = x if hamiltonian.reference is None else hamiltonian.reference
        self._dissection = Dissection(self._matrix, places)

    def damped(self, damping: float) -> Respond | None:
        """The inverse, with `damping` added to each eigenvalue. None if one stays negative.

        It takes (N, 3) forces, or (K, N, 3) at once.
        """
        matrix, fronts, count = self._matrix.plus(self._springs + damping * self._areas), [], 0
        with one_thread():
            for front in self._dissection.eliminate(matrix):
                fronts.append(front)
                if (count := count + negatives([front])) > matrix.negatives:
                    return None

        def respond(forces: Floats) -> Floats:
            loads = forces.reshape(*forces.shape[:-2], -1).T
            with one_thread():
                moves = substitute(fronts, np.concatenate([loads, 0 * loads[: len(matrix.corner)]]))
            moves = np.ascontiguousarray(moves[: len(loads)].T).reshape(forces.shape)
            if self._grips:
                self._grips.project(moves.reshape(-1, *forces.shape[-2:]))
            return moves

        return respond
