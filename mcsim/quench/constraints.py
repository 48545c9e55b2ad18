"""The way back to the shapes that have a given area and volume."""

from typing import NamedTuple

import numpy as np

from energy.compiled.jit import kernel
from energy.compiled.lanes import address
from energy.hamiltonian.chain import area_and_volume
from energy.surface.topology import Floats, Indices


class Tolerance(NamedTuple):
    """When to stop, by the relative error of area and volume.

    Attributes:
        exact: An error that may be left.
        hopeless: One from which there is no way back.
        tries: The most corrections.
    """

    exact: float
    hopeless: float
    tries: int


def small_inverse(matrix: Floats) -> Floats:
    """The inverse of a matrix over the totals that are held, or zeros if it is singular."""
    if len(matrix) != 2:
        return np.asarray(np.linalg.inv(matrix) if np.linalg.det(matrix) else 0 * matrix, float)
    (a, b), (c, d) = matrix.tolist()
    return np.array([[d, -b], [-c, a]]) / (a * d - b * c or np.inf)


@kernel
def restore(
    positions: Floats,
    triangles: Indices,
    fields: Floats,
    inverse: Floats,
    targets: Floats,
    tolerance: Tolerance,
) -> tuple[bool, Floats]:
    """Move the positions in place along (2, N, 3) fields, until area and volume are the targets.

    `inverse` is that of the matrix by which the fields change the two. Returns whether the targets
    were reached, and how much of each field that took.
    """
    x, first, second, total = (
        address(positions),
        address(fields[0]),
        address(fields[1]),
        np.zeros(2),
    )
    for _ in range(tolerance.tries):
        area, volume = area_and_volume(positions, triangles)
        area, volume = targets[0] - area, targets[1] - volume
        errors = abs(area / targets[0]), abs(volume / targets[1])
        if errors[0] < tolerance.exact and errors[1] < tolerance.exact:
            return True, total
        if not (errors[0] < tolerance.hopeless and errors[1] < tolerance.hopeless):
            break
        a = inverse[0, 0] * area + inverse[0, 1] * volume
        b = inverse[1, 0] * area + inverse[1, 1] * volume
        total[0], total[1] = total[0] + a, total[1] + b
        for k in range(positions.size):
            x[k] += a * first[k] + b * second[k]
    return False, total
