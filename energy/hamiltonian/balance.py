"""The tension and the pressure that best hold a shape, and the force that they leave."""

import numpy as np

from energy.surface.topology import Floats


def residual_force(gradients: Floats, areas: Floats) -> tuple[float, Floats]:
    """The RMS force per area that is left, and the (Σ, −P) that minimise Σ|∇ᵢ(F + ΣA − PV)|²/Aᵢ.

    `gradients` (3, N, ·) are those of F, A and V, and `areas` those of the vertices.
    """
    scaled = (gradients / np.sqrt(areas)[:, None]).reshape(3, -1)
    gram = np.einsum("ai,bi->ab", scaled, scaled)
    multipliers = -np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=None)[0]
    left = scaled[0] + multipliers[0] * scaled[1] + multipliers[1] * scaled[2]
    return float(np.sqrt(inner(left, left) / areas.sum())), multipliers


def inner(a: Floats, b: Floats) -> float:
    """A dot product whose rounding does not depend on how many threads BLAS has."""
    return float(np.einsum("i,i", a.ravel(), b.ravel()))
