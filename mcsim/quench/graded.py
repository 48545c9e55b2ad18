"""An approximate inverse of the Hessian on a mesh whose edges have many lengths.

With the stiffness matrix L, the vertex areas M and the local curvature C, bending costs about
L·M⁻¹·L, and L times a tension. Neither resists a shift, so a bud or a tube can move as one piece.
Sliding costs about E·(L + C²M), for an elastic modulus E. The two responses are added.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from energy.surface.geometry import LEAST_WEIGHT, curvedness, laplacian, vertex_areas
from energy.surface.topology import Floats, Surface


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
        taut = laplacian(surface, LEAST_WEIGHT, (squares + modulus) / 4 + tension)
        bending = plain @ sparse.diags_array(1 / areas) @ plain + taut
        self._bend = _solver(bending, longest * (longest + tension) * areas + across)
        self._slide = None
        if along is not None:
            turning = modulus * (squares / 2 + longest) * areas
            self._slide = _solver(laplacian(surface, LEAST_WEIGHT, modulus), turning + along)

    def apply(self, forces: Floats, normals: Floats) -> Floats:
        """The displacement that (N, 3) forces would cause."""

        def tangential(field: Floats) -> Floats:
            return field - np.einsum("nc,nc->n", field, normals)[:, None] * normals

        slide = tangential(self._slide(tangential(forces))) if self._slide else 0.0
        return np.ascontiguousarray(self._bend(forces) + slide)


def _solver(matrix: Any, diagonal: Floats) -> Callable[[Floats], Floats]:
    """Incomplete factors would not do, since they assume one scale of length."""
    whole = sparse.csc_array(matrix + sparse.diags_array(diagonal))
    factors = splu(whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return factors.solve  # type: ignore[no-any-return]
