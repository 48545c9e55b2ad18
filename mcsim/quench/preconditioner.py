"""An approximate inverse of the Hessian, so that a finer mesh takes hardly more steps.

With the stiffness matrix L and the vertex areas M, sliding along the surface costs about
E·(L + C²M), for an elastic modulus E and a typical curvature C. Moving across it costs about
(L + sM) M⁻¹ (L + sM), where s² stands for the cost of stretching a curved skeleton. A load's
tension Σ adds ΣM to one of the two factors.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import add_to, dot, minus, plus, point, times
from energy.hamiltonian.balance import inner
from energy.hamiltonian.hamiltonian import Evaluation, Hamiltonian
from energy.surface.geometry import laplacian, vertex_areas, vertex_curvatures
from energy.surface.topology import Floats, Indices, Surface

_RIGID = 1e4  # the stiffness that stands for a grip, over the membrane's


class Factor(NamedTuple):
    """A symmetric matrix as U·D·Uᵀ in a fill-reducing order; U is unit triangular, by column."""

    place: Indices
    starts: Indices
    rows: Indices
    values: np.ndarray
    pivots: Floats


class Preconditioner:
    """Built on one shape, and good for shapes near it.

    Args:
        pinning: (N,) the stiffness with which a wall holds each vertex along its normal.
        fixed: (N,) a stiffness in every direction.
        tension: That which a load causes, in κ/µm².
    """

    def __init__(
        self,
        surface: Surface,
        modulus: float,
        pinning: Any = None,
        fixed: Any = None,
        tension: float = 0.0,
    ) -> None:
        self._areas = vertex_areas(surface)
        stiffness, mass = laplacian(surface, least_weight=0.05), sparse.diags_array(self._areas)
        total = self._areas.sum()
        squared_curvature = np.sum(vertex_curvatures(surface) ** 2 / self._areas) / total
        shift = np.sqrt(modulus * squared_curvature) / 2 + squared_curvature
        if pinning is not None:
            shift = np.sqrt(shift**2 + pinning / self._areas + tension**2 / 4) - tension / 2
        across = stiffness + sparse.diags_array(shift * self._areas)
        along = modulus * (stiffness + squared_curvature / 4 * mass)
        if fixed is not None:
            across, along = (matrix + sparse.diags_array(fixed) for matrix in (across, along))
        self._across, self._along = _factor(across), _factor(along)
        self._taut = _factor(across + tension * mass) if tension else self._across

    def apply(self, forces: Floats, normals: Floats) -> Floats:
        """The displacement that (N, 3) forces would cause."""
        out = np.empty_like(forces)
        scratch = np.empty_like(forces), np.empty(len(forces))
        _apply(self._along, self._across, self._taut, self._areas, normals, forces, *scratch, out)
        return out


class Gripped(Preconditioner):
    """That of a membrane with two rigid grips, which can only move apart along x."""

    def __init__(self, surface: Surface, modulus: float, grips: Indices) -> None:
        self._free = (grips == 0)[:, None]
        fixed = _RIGID * modulus * np.abs(grips)
        super().__init__(surface, modulus, fixed=fixed)
        # The grips move with the smoothest stretch of the membrane between them.
        stiffness = laplacian(surface, least_weight=0.05)
        smooth = spsolve(sparse.csc_array(stiffness + sparse.diags_array(fixed)), fixed * grips)
        self._stretch = np.where(grips, grips, smooth)
        self._stiffness = modulus * inner(self._stretch, stiffness @ self._stretch)

    def apply(self, forces: Floats, normals: Floats) -> Floats:
        moves = super().apply(forces * self._free, normals) * self._free
        moves[:, 0] += self._stretch * (inner(self._stretch, forces[:, 0]) / self._stiffness)
        return moves


def preconditioner(
    hamiltonian: Hamiltonian, positions: Floats, state: Evaluation
) -> Preconditioner:
    """The one that suits a membrane and its loads."""
    surface, modulus = Surface(positions, hamiltonian.topology), hamiltonian.modulus
    if hamiltonian.grips is not None:
        return Gripped(surface, modulus, hamiltonian.grips)
    if not hamiltonian.loads:
        return Preconditioner(surface, modulus)
    tension = max(float(state.balance()[1][0]), 0.0)
    return Preconditioner(surface, modulus, hamiltonian.pinning(positions), tension=tension)


def _factor(matrix: sparse.sparray) -> Factor:
    lu = splu(
        sparse.csc_array(matrix, dtype=np.float32),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        panel_size=4,
        relax=1,
        options={"SymmetricMode": True},
    )
    pivots, place = lu.U.diagonal().astype(np.float64), lu.perm_c.astype(np.int32)
    lower = lu.L
    del lu
    lower.setdiag(0)
    lower.eliminate_zeros()
    indices = lower.indptr.astype(np.int32), lower.indices.astype(np.int32)
    return Factor(place, *indices, lower.data, pivots)


@formula
def _solve(factor: Factor, x: Floats) -> None:
    starts, rows, values = address(factor.starts), address(factor.rows), address(factor.values)
    b = address(x)
    for column in range(len(x)):
        known = b[column]
        for k in range(starts[column], starts[column + 1]):
            b[rows[k]] -= values[k] * known
    for column in range(len(x) - 1, -1, -1):
        total = b[column] / factor.pivots[column]
        for k in range(starts[column], starts[column + 1]):
            total -= values[k] * b[rows[k]]
        b[column] = total


@formula
def _solve_three(factor: Factor, x: Floats) -> None:
    starts, rows, values = address(factor.starts), address(factor.rows), address(factor.values)
    b = address(x)
    for column in range(len(x)):
        known = point(b, column)
        for k in range(starts[column], starts[column + 1]):
            add_to(b, rows[k], times(-values[k], known))
    for column in range(len(x) - 1, -1, -1):
        total = times(1 / factor.pivots[column], point(b, column))
        for k in range(starts[column], starts[column + 1]):
            total = minus(total, times(values[k], point(b, rows[k])))
        b[3 * column], b[3 * column + 1], b[3 * column + 2] = total


@kernel
def _apply(
    along: Factor,
    across: Factor,
    taut: Factor,
    areas: Floats,
    normals: Floats,
    forces: Floats,
    sliding: Floats,
    lifting: Floats,
    out: Floats,
) -> None:
    for vertex in range(len(areas)):
        normal, force = point(address(normals), vertex), point(address(forces), vertex)
        lifting[across.place[vertex]] = dot(normal, force)
        k = along.place[vertex]
        sliding[k, 0], sliding[k, 1], sliding[k, 2] = minus(
            force, times(dot(normal, force), normal)
        )
    _solve_three(along, sliding)
    _solve(across, lifting)
    for vertex in range(len(areas)):
        lifting[across.place[vertex]] *= areas[vertex]
    _solve(taut, lifting)  # it has the same pattern, and so the same order
    for vertex in range(len(areas)):
        normal, slide = (
            point(address(normals), vertex),
            point(address(sliding), along.place[vertex]),
        )
        lift = lifting[across.place[vertex]] - dot(normal, slide)
        out[vertex, 0], out[vertex, 1], out[vertex, 2] = plus(slide, times(lift, normal))
