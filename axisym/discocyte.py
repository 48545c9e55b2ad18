"""The axisymmetric discocyte, and the Δā₀ at which the echinocyte's energy falls below its."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import brentq

from axisym.branch import solve_spicule
from axisym.profile import FORMAT_VERSION, NoSolution, Profile, profile_fields, refined
from axisym.shooting import equations as eq
from axisym.shooting.continuation import BranchEnd, Solution, anchor, follow
from axisym.shooting.continuum import stored_energy
from axisym.shooting.problem import Problem
from energy.cell import Cell, computed_cell

# A barely flattened sphere with no skeleton, where every continuation starts.
_OBLATE = replace(
    Problem.of(Cell(skeleton="none", law_constants={}, da0=0, kappa_bar=0), 2.0, closed=True),
    reduced_volume=0.98,
)
_OBLATE_GUESS = (-35.89, -12.43, 0.0, 0.2975, 1.709, -0.234)


@dataclass(frozen=True, eq=False, kw_only=True)
class Discocyte(Profile):
    """An oblate, mirror-symmetric cell from its pole to its equator; z counts from the equator.

    >>> import echinocyte as ec
    >>> disc = ec.solve_discocyte(ec.Cell(da0=0.002, skeleton="none"))
    >>> bool(disc.z[0] < disc.z.max())  # it has a dimple
    True
    """

    def summary(self) -> dict[str, Any]:
        """The scalar results, ready for JSON."""
        return {
            "format_version": FORMAT_VERSION,
            "diameter_um": 2 * float(self.r.max()),
            "thickness_um": 2 * float(self.z.max()),
            "centre_thickness_um": 2 * self.height,
            **super().summary(),
        }


def solve_discocyte(cell: Cell) -> Discocyte:
    """The oblate equilibrium of a cell, whose skeleton, if any, is relaxed on a sphere.

    It is stationary among all shapes, but need not be stable: at a high Δā₀ it is not.

    Raises:
        NoSolution: If the branch does not reach this cell, or the two faces cross.

    >>> import echinocyte as ec
    >>> round(ec.solve_discocyte(ec.Cell(da0=0.002, skeleton="none")).summary()["diameter_um"])
    8
    """
    goal = Problem.of(cell, 2.0, closed=True)
    try:
        # First deflate at C₀ᵉᶠᶠ = 0, then turn on the area difference that leaves it there.
        start = anchor(replace(_OBLATE, law=goal.law, blend=0.0), _OBLATE_GUESS)
        flat = follow(start, replace(goal, alpha=0.0, drive=0.0))
        neutral = goal.alpha * flat.path[-1, eq.CURVATURE] / goal.unit
        solution = follow(Solution(replace(goal, drive=neutral), flat.x), goal)
    except BranchEnd as end:
        raise NoSolution(
            f"The discocyte branch ends before it reaches this cell: {end.cause}. "
            "Try a Δā₀ nearer 0.002 or a reduced volume between 0.55 and 0.99."
        ) from None
    disc = Discocyte(**profile_fields(cell, refined(solution)))
    if np.any(disc.z[:-1] <= 0):
        raise NoSolution(
            "The faces of this discocyte would pass through each other. Raise the volume or Δā₀."
        )
    return disc


def frozen_discocyte_energy(cell: Cell) -> float:
    """The paper's estimate in κ: the resting disc keeps its shape, and its skeleton is relaxed."""
    disc = solve_discocyte(
        replace(cell, skeleton="none", law_constants={}, c0=0.0, da0=0.0, kappa_bar=0.0)
    )
    spontaneous = cell.c0 * cell.area * (cell.c0 / 2 - disc.delta_a / cell.distance)
    prestress = stored_energy(cell, cell.gamma**0.5)
    return float(
        disc.energies.bending
        + spontaneous
        + cell.area_difference_energy(disc.delta_a)
        + prestress * cell.area / cell.gamma
    )


def crossing(cell: Cell, *, frozen: bool = False, geometry: str = "paper") -> float:
    """The `da0` above which the echinocyte III has less energy than the discocyte.

    With `frozen` the discocyte is the paper's estimate, and otherwise it is solved at each `da0`.
    `geometry` is the echinocyte's, as for `solve_spicule`.

    Raises:
        NoSolution: If the branches do not cross between Δā₀ = 0.004 and 0.06.
    """

    def advantage(da0: float) -> float:
        here = computed_cell(**vars(cell) | {"da0": da0})
        disc = frozen_discocyte_energy(here) if frozen else solve_discocyte(here).energies.total
        return disc - solve_spicule(here, geometry=geometry).energies.total

    offset = cell.effective_da0 - cell.da0
    here = 0.018
    ahead_wins = advantage(here - offset) < 0
    while 0.004 < here < 0.06:
        ahead = here * (1.2 if ahead_wins else 1 / 1.2)
        if (advantage(ahead - offset) < 0) != ahead_wins:
            return float(brentq(advantage, here - offset, ahead - offset, xtol=1e-7))
        here = ahead
    raise NoSolution(
        "The discocyte's and the echinocyte's energies do not cross between Δā₀ = 0.004 and 0.06. "
        "Check the cell's moduli."
    )
