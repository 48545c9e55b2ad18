"""The tension and the pressure that best hold a shape, and the force that they leave."""

import numpy as np

from energy.compiled.arrays import combined
from energy.compiled.jit import summing_kernel
from energy.surface.topology import Floats


def residual_force(gradients: Floats, areas: Floats) -> tuple[float, Floats]:
    """The RMS force per area that is left, and the (Σ, −P) that minimise Σ|∇ᵢ(F + ΣA − PV)|²/Aᵢ.

    `gradients` (3, N, ·) are those of F, A and V, and `areas` those of the vertices.
    """
    gradients, weights = np.ascontiguousarray(gradients), 1 / areas
    gram = _gram(gradients, weights)
    multipliers = -np.linalg.lstsq(gram[1:, 1:], gram[1:, 0], rcond=None)[0].astype(np.float64)
    left = combined(gradients[0], multipliers, gradients[1:])
    return float(np.sqrt(_gram(left[None], weights)[0, 0] / areas.sum())), multipliers


@summing_kernel
def _gram(fields: Floats, weights: Floats) -> Floats:
    """The weighted dot products of (K, N, ·) fields with each other."""
    out = np.empty((len(fields), len(fields)))
    for i in range(len(fields)):
        for j in range(i + 1):
            total = 0.0
            for vertex in range(len(weights)):
                for axis in range(fields.shape[2]):
                    total += weights[vertex] * fields[i, vertex, axis] * fields[j, vertex, axis]
            out[i, j] = out[j, i] = total
    return out
