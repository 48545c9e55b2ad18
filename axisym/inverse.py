"""From a counted number of spicules to the area difference that gives it."""

import math
from dataclasses import replace

from scipy.optimize import brentq

from axisym.branch import enter, finish, least_energy, require_spicule_count
from axisym.profile import NoSolution
from axisym.shooting.continuation import BranchEnd, follow
from axisym.spicule import Spicule
from energy.cell import Cell, computed_cell
from energy.errors import InputError


def infer_da0(cell: Cell, n: float, boundary: str = "A", geometry: str = "paper") -> Spicule:
    """The spicule of the cell that, with its `da0` adjusted, has least energy with n spicules.

    The `da0` of the given cell is ignored; the answer is the `cell.da0` of the result, and its
    `cell.effective_da0` is Δā₀. `boundary` and `geometry` are as for `solve_spicule`. This
    inverts the theory alone; for a real or a simulated cell, use `infer_da0_interval`.

    Raises:
        NoSolution: If no positive Δā₀ gives this number.

    >>> import echinocyte as ec
    >>> round(ec.infer_da0(ec.Cell(skeleton="paper"), 42).cell.da0, 3)
    0.018
    """
    require_spicule_count(n)
    if cell.alpha == 0:
        raise InputError("With kappa_bar = 0 the area difference has no effect; give it a value.")
    # C̄₀·R is 40 for the paper's cell, and grows roughly as √n.
    drive = 6 * math.sqrt(min(max(n, 30), 60))
    known = {drive: least_energy(enter(_driven(cell, drive), boundary, geometry))}

    def excess(drive: float) -> float:
        if drive not in known:
            nearest = known[min(known, key=lambda other: abs(other - drive))]
            # Erring towards many spicules stays clear of the fold at few.
            growth = (drive / max(nearest.problem.drive, 5)) ** 2
            goal = replace(nearest.problem, drive=drive, n=nearest.problem.n * max(growth, 1))
            known[drive] = least_energy(follow(nearest, goal))
        return math.log(known[drive].problem.n / n)

    rising = excess(drive) < 0
    try:
        while True:
            ahead = drive * 1.15 if rising else max(drive - 5, 0.0)
            if ahead == drive:
                raise NoSolution
            if (excess(ahead) < 0) != rising:
                drive = brentq(excess, drive, ahead, xtol=2e-4)
                break
            drive = ahead
        excess(drive)
        solution = follow(known[drive], replace(known[drive].problem, n=float(n)))
    except (BranchEnd, NoSolution):
        raise NoSolution(
            f"No Δā₀ gives this cell {n:g} spicules: the {'most' if rising else 'fewest'} found "
            f"are {known[drive].problem.n:.3g}, at Δā₀ = {_driven(cell, drive).effective_da0:.3g}. "
            "Check the cell's area and moduli, and that the count covers the whole cell."
        ) from None
    return finish(_driven(cell, drive), solution, boundary, geometry)


def _driven(cell: Cell, drive: float) -> Cell:
    """The cell with the `da0` that makes C̄₀·R equal to `drive`."""
    da0 = (drive / cell.radius - cell.c0) * cell.distance / (math.pi * cell.alpha)
    return computed_cell(**vars(cell) | {"da0": da0})
