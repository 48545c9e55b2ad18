"""The second variation of F + ΣA − PV among the displacements that a membrane is allowed.

An unknown is a component of a vertex's displacement times the root of its area, so that the modes
are plain eigenvectors. Eigenvalues are in κ/R⁴ for the cell's radius R, so size drops out.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lobpcg

from energy.errors import ComputationError, InputError
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.hamiltonian.hessian import hessian
from energy.membrane import Membrane
from energy.surface.geometry import unit
from energy.surface.topology import Floats
from mcsim.measuring.balance import LEAST_ANGLE
from mcsim.quench.adapted import drifts
from mcsim.quench.elimination import Bordered, Dissection, Front, negatives, substitute
from mcsim.quench.preconditioner import Preconditioner
from mcsim.stability.rigid import free_motions

# A rigid motion whose normal part is smaller than this only slides a fluid along itself, but for
# the mesh's error. To bar the turning of a nearly round oblate would hide one elliptical mode.
_SLIDING = 0.05
_SPARE = 6  # further vectors in the iteration, so that it ends within no family of equal modes
_ACCURACY = 1e-6
_FIXED = 1e30  # the eigenvalue that stands for a vertex in a grip, which stays where it is


class SecondVariation:
    """That of a membrane whose terms are all known. The stiffness of a fluid's mesh is left out.

    Attributes:
        slack: An estimate of the energy, in κ, that the unbalanced forces would release.
    """

    def __init__(self, membrane: Membrane) -> None:
        self.membrane, self._hamiltonian = membrane, Hamiltonian(membrane)
        self._x = x = membrane.surface.positions
        self._hamiltonian.require_finite(x)
        state = self._hamiltonian.evaluate(x)
        self.fluid, self.radius = membrane.fluid, self._hamiltonian.cell.radius
        self.loaded = bool(membrane.loads)
        self._normals, self._areas = unit(state.gradients[2]), state.vertices[:, 1]
        ways = self._normals[:, :, None] if self.fluid else np.eye(3)
        self._fixed = ~membrane.grips.free if membrane.grips else np.zeros(len(x), bool)
        self._ways = ways * (~self._fixed / np.sqrt(self._areas))[:, None, None]
        vertices = np.arange(len(x) + 1)
        self._moves = sparse.bsr_array((self._ways, vertices[:-1], vertices)).tocsr()
        self._places = x if self.fluid else membrane.stress_free().positions
        slopes = state.gradients.reshape(3, -1) @ self._moves
        # Forces are weighed by the work they would do, or the mesh's noise would bias Σ and P.
        modulus = self._hamiltonian.modulus or 1 / self.radius**2
        metric = Preconditioner(membrane.surface, state.vertices, modulus)
        loads = [(self._moves @ slope).reshape(-1, 3) * self._areas[:, None] for slope in slopes]
        works = np.einsum("anc,bnc->ab", loads, [metric.apply(f, self._normals) for f in loads])
        both, tension = _balance(works, 2), _balance(works, 1)
        # On a sphere the two constraints are one, and only P − 2Σ/R has a value; P is taken as 0.
        sphere = np.dot(*unit(slopes[1:])) > np.cos(LEAST_ANGLE)
        sphere &= self.fluid or tension[1] < 4 * both[1]  # a skeleton's forces are known better
        self._held = slopes[2:] if sphere else slopes[1:]
        self._forces, self.slack = tension if sphere else both

    @cached_property
    def _barred(self) -> Floats:
        """Orthonormal rows: the changes of area and volume, and the free rigid motions."""
        weights = self._areas[:, None] / np.sqrt(self._areas.sum())
        motions = free_motions(self._hamiltonian, self._x) * weights
        rigid = motions.reshape(-1, self._x.size) @ self._moves
        membrane = self._hamiltonian.membrane
        if self.fluid and membrane.adapted and not (self.loaded or self._hamiltonian.anchored):
            rigid[:3] = unit(
                drifts(membrane.surface).reshape(3, -1) @ self._moves
            )  # as it was held
        _, sizes, rigid = np.linalg.svd(rigid, full_matrices=False)
        return np.linalg.qr(np.vstack([self._held, rigid[sizes > _SLIDING]]).T)[0].T

    @property
    def size(self) -> int:
        """The number of modes."""
        return int(np.sum(~self._fixed)) * self._ways.shape[2] - len(self._barred)

    @cached_property
    def _bordered(self) -> Bordered:
        """The sparse matrix with a row more for each constraint and each term of rank one."""
        whole, ways = hessian(self._hamiltonian, self._x, self._forces), self._ways
        strengths, mixes = np.linalg.eigh(whole.coupling * self.radius**4)
        rows = np.sqrt(np.abs(strengths))[:, None] * (mixes.T @ whole.totals @ self._moves)
        corner = np.concatenate([np.where(strengths < 0, 1.0, -1.0), np.zeros(len(self._barred))])
        local = whole.local
        owners, others = np.arange(len(ways)).repeat(np.diff(local.indptr)), local.indices
        if self.fluid:
            blocks = np.einsum("kc,kcd,kd->k", ways[owners, :, 0], local.data, ways[others, :, 0])
            blocks = blocks[:, None, None]
        else:
            blocks = local.data * (ways[owners, :1, :1] * ways[others, :1, :1])
        if not np.isfinite(blocks.sum() + rows.sum()):
            raise ComputationError("A term has no finite second derivative on this shape.")
        blocks *= self.radius**4
        blocks[(owners == others) & self._fixed[owners]] = _FIXED * np.eye(blocks.shape[1])
        local = sparse.bsr_array((blocks, others, local.indptr))
        return Bordered(local, np.vstack([rows, self._barred]), corner)

    @cached_property
    def _dissection(self) -> Dissection:
        return Dissection(self._bordered, self._places)

    def _fronts(self, shift: float) -> Iterator[Front]:
        return self._dissection.eliminate(self._bordered.plus(np.full(len(self._x), -shift)))

    @cached_property
    def _unshifted(self) -> list[Front]:
        return list(self._fronts(0.0))

    def count_below(self, value: float) -> int:
        """The number of eigenvalues below a value."""
        return negatives(self._fronts(value)) - self._bordered.negatives

    def response(self, push: Floats, growth: Floats) -> Floats:
        """The (N, 3) move that restores the balance, if the energy's gradient changes by `push`.

        It changes area and volume by `growth`.
        """
        if len(self._held) < 2 and growth.any():
            raise InputError("A sphere's area and volume cannot change apart from each other.")
        unknowns = self._moves.shape[1]
        grown = np.linalg.lstsq(self._held, growth[-len(self._held) :])[0]
        loads = np.zeros(unknowns + len(self._bordered.corner))
        loads[:unknowns] = -(self.radius**4) * (push.ravel() @ self._moves)
        loads[-len(self._barred) :] = self._barred @ grown
        solved = substitute(self._unshifted, loads)
        return (self._moves @ solved[:unknowns]).reshape(-1, 3)

    def lowest(
        self, count: int, saddle: bool, progress: Callable[[float], object]
    ) -> tuple[Floats, Floats]:
        """The lowest eigenvalues, and (K, N, 3) their displacements, whose RMS is one.

        They are the largest of the inverse, once the matrix is shifted until it is positive.
        """
        shift, unknowns, calls = -1.0, self._moves.shape[1], itertools.count()
        while saddle and self.count_below(shift):
            progress(0.0)
            shift *= 4
        fronts = list(self._fronts(shift))

        def inverse(loads: Floats) -> Floats:
            progress(1 - 0.7 * 0.95 ** next(calls))
            padded = np.pad(loads, ((0, len(self._bordered.corner)), (0, 0)))
            return -shift * substitute(fronts, padded)[:unknowns]

        if 5 * (count + _SPARE) >= self.size:
            values, vectors = np.linalg.eigh(inverse(np.eye(unknowns)))
        else:
            start = inverse(np.random.default_rng(0).standard_normal((unknowns, count + _SPARE)))
            with warnings.catch_warnings(action="ignore"):  # the spare vectors need not converge
                values, vectors = lobpcg(inverse, start, tol=_ACCURACY / 100, maxiter=200)
        best = np.argsort(-values)[:count]
        values, vectors = values[best], vectors[:, best]
        if np.linalg.norm(inverse(vectors) - values * vectors, axis=0).max() > 100 * _ACCURACY:
            raise ComputationError("The modes did not converge; ask for more of them.")
        vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(best))])
        fields = (self._moves @ vectors).T.reshape(len(best), -1, 3)
        return shift - shift / values, fields * np.sqrt(self._areas.sum())


def _balance(works: Floats, count: int) -> tuple[Floats, float]:
    """The best (Σ, −P) if only the first `count` of them act, and the slack that they leave."""
    forces, acting = np.zeros(2), slice(1, count + 1)
    forces[:count] = -np.linalg.lstsq(works[acting, acting], works[acting, 0])[0]
    return forces, float(works[0, 0] + works[0, 1:] @ forces) / 2
