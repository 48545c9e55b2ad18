"""The tension and the pressure that best hold a shape, and the force that they leave."""

import numpy as np

from energy.compiled.arrays import combined, inner, inners
from energy.surface.topology import Floats


def residual_force(gradients: Floats, areas: Floats) -> tuple[float, Floats]:
    """The RMS force per area that is left, and the (Σ, −P) that minimise Σ|∇ᵢ(F + ΣA − PV)|²/Aᵢ.

    `gradients` (3, N, ·) are those of F, A and V, and `areas` those of the vertices.
    """
    scaled = np.ascontiguousarray(gradients * (1 / np.sqrt(areas))[:, None])
    gram = inners(scaled, scaled)
    multipliers = -np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=None)[0]
    left = combined(scaled[0], multipliers, scaled[1:])
    return float(np.sqrt(inner(left, left) / areas.sum())), multipliers
