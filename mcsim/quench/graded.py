"""An approximate inverse of the Hessian on a mesh whose edges have many lengths.

With the stiffness matrix L, the vertex areas M and the local curvature C, bending costs about
L·M⁻¹·L, and L times a tension. Neither resists a shift, so a bud or a tube can move as one piece.
Sliding costs about E·(L + C²M), for an elastic modulus E. The two responses are added.
"""

from typing import Any

import numpy as np
from scipy import sparse

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address, shifted
from energy.compiled.vectors import dot, minus, point, put, times
from energy.surface.geometry import LEAST_WEIGHT, curvedness, laplacian, vertex_areas
from energy.surface.topology import Floats, Surface
from mcsim.quench.factors import Factor, exact_factor, solve


class Graded:
    """Built on one shape, and good for shapes near it.

    Args:
        modulus: (N,) E, in κ/µm².
        across, along: (N,) the stiffness with which an apparatus holds each vertex against bending
            and against sliding. Nothing slides if the latter is None.
    """

    def __init__(
        self, surface: Surface, modulus: Floats, tension: float, across: Any, along: Any
    ) -> None:
        areas, squares = vertex_areas(surface), curvedness(surface) ** 2
        longest = 4 * np.pi / areas.sum()  # 1/R², for the longest waves
        plain = laplacian(surface, LEAST_WEIGHT)
        taut = laplacian(surface, LEAST_WEIGHT, squares / 2 + modulus + tension)
        bending = plain @ sparse.diags_array(1 / areas) @ plain + taut
        self._bend = exact_factor(bending, longest * (longest + tension) * areas + across)
        self._slide = None
        if along is not None:
            turning = modulus * (squares / 4 + longest) * areas
            self._slide = exact_factor(laplacian(surface, LEAST_WEIGHT, modulus), turning + along)

    def apply(self, forces: Floats, normals: Floats) -> Floats:
        """The displacement that (N, 3) forces would cause."""
        moves = _response(self._bend, forces, 0 * normals)
        return moves if self._slide is None else moves + _response(self._slide, forces, normals)


@kernel
def _response(factor: Factor, forces: Floats, normals: Floats) -> Floats:
    """The factor's solution, with any parts along the normals left out before and after."""
    rows, out = np.zeros((len(forces), 4)), np.empty((len(forces), 3))
    for vertex in range(len(forces)):
        normal, force = point(address(normals), vertex), point(address(forces), vertex)
        put(shifted(address(rows), 4 * factor.place[vertex]), 0, _across(force, normal))
    solve(factor, rows)
    for vertex in range(len(forces)):
        move = point(shifted(address(rows), 4 * factor.place[vertex]), 0)
        put(address(out), vertex, _across(move, point(address(normals), vertex)))
    return out


@formula
def _across(vector: Any, normal: Any) -> Any:
    return minus(vector, times(dot(normal, vector), normal))
