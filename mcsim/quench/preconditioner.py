"""An approximate inverse of the Hessian, so that a finer mesh takes hardly more steps.

With the stiffness matrix L and the vertex areas M, sliding along the surface costs about
E·(L + C²M), for an elastic modulus E and a typical curvature C. Bending it costs about
(L + sM) M⁻¹ (L + sM), where s² stands for the cost of stretching a curved skeleton. A load's
tension Σ adds ΣM to one of the two factors.

The two responses are added. That of bending follows the whole force, not only its normal part, so
that a spicule can move as one piece. This halves the steps that an echinocyte needs.
"""

from functools import partial
from typing import Any

import numpy as np

from energy.compiled.arrays import inner
from energy.compiled.jit import kernel
from energy.compiled.lanes import address, load, shifted, store
from energy.compiled.vectors import dot, minus, plus, point, put, times
from energy.grips import Grips
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import LEAST_WEIGHT, laplacian
from energy.surface.topology import Floats, Surface
from mcsim.quench.factors import factors, solve

_RIGID = 1e4  # the stiffness that stands for a grip, over the membrane's


class Preconditioner:
    """Built on one shape, and good for shapes near it.

    Args:
        vertices: (N, 2) each vertex's Mᵢ and Aᵢ.
        pinning: (N,) the stiffness with which a wall holds each vertex along its normal.
        fixed: (N,) a stiffness in every direction.
        tension: That which a load causes, in κ/µm².
    """

    def __init__(
        self,
        surface: Surface,
        vertices: Floats,
        modulus: float,
        pinning: Any = None,
        fixed: Any = 0.0,
        tension: float = 0.0,
    ) -> None:
        self._areas = vertices[:, 1].copy()
        squared_curvature = np.sum(vertices[:, 0] ** 2 / self._areas) / self._areas.sum()
        shift = np.sqrt(modulus * squared_curvature) / 4 + squared_curvature / 2
        if pinning is not None:
            shift = np.sqrt(shift**2 + pinning / self._areas + tension**2 / 4) - tension / 2
        along = squared_curvature * self._areas + fixed / modulus
        bending = [(shift + more) * self._areas + fixed for more in dict.fromkeys((0.0, tension))]
        slide, *across = factors(laplacian(surface, LEAST_WEIGHT), along, *bending)
        slide.inverses[:] /= modulus
        self._factors = slide, across[0], across[-1]

    def apply(self, forces: Floats, normals: Floats) -> Floats:
        """The displacement that (N, 3) forces would cause."""
        return _apply(self._factors, self._areas, normals, forces)


class Gripped:
    """That of a membrane with two rigid grips, which can only move apart.

    `build` gives that of the membrane alone, from the stiffness that holds each vertex in place.
    """

    def __init__(self, build: Any, surface: Surface, modulus: float, grips: Grips) -> None:
        self._free, self._axis, sides = grips.free[:, None], grips.axis, grips.sides
        self._membrane = build(_RIGID * modulus * np.abs(sides))
        # The grips move with an even stretch of the membrane between them.
        stiffness, along = laplacian(surface, LEAST_WEIGHT), surface.positions[:, grips.axis]
        left, right = (along[sides == side].mean() for side in (-1, 1))
        even = np.clip((2 * along - left - right) / ((right - left) or 1.0), -1, 1)
        self._stretch = np.where(sides, sides, even)
        self._stiffness = modulus * inner(self._stretch, stiffness @ self._stretch)

    def apply(self, forces: Floats, normals: Floats) -> Floats:
        moves: Floats = self._membrane.apply(forces * self._free, normals) * self._free
        pull = inner(self._stretch, forces[:, self._axis])
        moves[:, self._axis] += self._stretch * (pull / self._stiffness)
        return moves


def preconditioner(
    hamiltonian: Hamiltonian, positions: Floats, state: Evaluation
) -> Preconditioner | Gripped:
    """The one that suits a membrane and its loads."""
    membrane = Surface(positions, hamiltonian.topology), state.vertices, hamiltonian.modulus
    if grips := hamiltonian.membrane.grips:
        return Gripped(partial(Preconditioner, *membrane, None), membrane[0], membrane[2], grips)
    if not hamiltonian.membrane.loads:
        return Preconditioner(*membrane)
    tension = max(float(state.balance()[1][0]), 0.0)
    return Preconditioner(*membrane, hamiltonian.pinning(positions), tension=tension)


@kernel
def _apply(parts: Any, areas: Floats, normals: Floats, forces: Floats) -> Floats:
    (along, across, taut), n = parts, len(areas)
    slides, bends, out = np.zeros((n, 4)), np.zeros((n, 4)), np.empty((n, 3))
    for vertex in range(n):
        normal, force = point(address(normals), vertex), point(address(forces), vertex)
        row = 4 * along.place[vertex]
        put(shifted(address(slides), row), 0, minus(force, times(dot(normal, force), normal)))
        put(shifted(address(bends), row), 0, force)
    solve(along, slides)
    solve(across, bends)
    for vertex in range(n):
        row = 4 * along.place[vertex]
        store(address(bends), row, load(address(bends), row) * areas[vertex])
    solve(taut, bends)
    for vertex in range(n):
        normal, row = point(address(normals), vertex), 4 * along.place[vertex]
        slide, bend = (
            point(shifted(address(slides), row), 0),
            point(shifted(address(bends), row), 0),
        )
        put(address(out), vertex, plus(bend, minus(slide, times(dot(normal, slide), normal))))
    return out
