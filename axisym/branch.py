"""The echinocyte III branch: reached from the paper's cell, then searched over n."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from axisym.profile import NoSolution, crosses_itself, profile_fields, refined
from axisym.shedding import after_its_loss
from axisym.shooting.continuation import BranchEnd, Solution, anchor, follow
from axisym.shooting.problem import PACKING, Problem
from axisym.spicule import Spicule
from energy.cell import Cell
from energy.errors import InputError, require_choice, require_number

# Point B, between three spicules, lies 2/√3 times as far from the axis as point A.
REACHES = {"A": 0.0, "B": math.log(2 / math.sqrt(3))}
# How each geometry departs from the paper's, in the fields of a Problem.
GEOMETRIES: dict[str, dict[str, Any]] = {
    "paper": {},
    "exact": {"exact": 1.0},
    "tiled": {"exact": 1.0, "gap": 0.0, "curved": 1.0},
}
MOST_SPICULES = 100_000
PAPER = Problem.of(Cell(skeleton="paper"), 41.0)
_PAPER_GUESS = (0.119, -39.14, 9.451, 0.4124, 7.632, 2.343)  # where every continuation starts
_STRIDE = math.log(1.12)  # in ln n, while the minimum is bracketed


def solve_spicule(
    cell: Cell, n: float | None = None, boundary: str = "A", geometry: str = "paper"
) -> Spicule:
    """The axisymmetric spicule of Mukhopadhyay, Lim and Wortis (2002).

    Args:
        cell: The cell. The paper's is `Cell(skeleton="paper")`. If it has a `vesicle_diameter`,
            the result is that of the cell that is left.
        n: The number of spicules; None for the one of least energy.
        boundary: Where the normal tension vanishes: "A", where two spicules touch, or "B",
            between three.
        geometry: "paper" for the paper's sums of area and volume, or "exact" for sums that count
            nothing twice. With "exact" and "A", the normal tension at A carries the load on the
            bare sphere, so that the whole cell's energy is stationary. "tiled" is exact too, but
            has no bare sphere, and a skeleton that is relaxed on a sphere, as in 3D.

    Raises:
        NoSolution: If the branch does not reach this cell, or its shape is not admissible.

    >>> import echinocyte as ec
    >>> round(ec.solve_spicule(ec.Cell(skeleton="paper")).body_radius, 2)
    2.58
    >>> round(ec.solve_spicule(ec.Cell(skeleton="paper"), geometry="exact").body_radius, 1)
    2.6
    """
    if n is not None:
        require_spicule_count(n)
    if cell.vesicle_diameter:
        return after_its_loss(cell, lambda left: solve_spicule(left, n, boundary, geometry))
    here = enter(cell, boundary, geometry)
    if n is None:
        return finish(cell, least_energy(here), boundary, geometry)
    try:
        return finish(cell, follow(here, replace(here.problem, n=float(n))), boundary, geometry)
    except BranchEnd as end:
        raise NoSolution(
            f"This cell has no shape with {n:g} spicules: the branch ends at "
            f"{end.last.problem.n:.4g}, where {end.cause}. "
            f"Ask for {'more' if n < end.last.problem.n else 'fewer'}, or for the best number."
        ) from None


def require_spicule_count(n: float) -> None:
    """Refuse a number of spicules that cannot be packed on a sphere."""
    require_number("The number of spicules", n, above=PACKING)
    if n > MOST_SPICULES:
        raise InputError(f"The number of spicules is {n:g}; give at most {MOST_SPICULES:,}.")


def require_geometry(boundary: str, geometry: str) -> None:
    """Refuse an unknown boundary or geometry, and a pair that has no meaning."""
    require_choice("boundary", boundary, REACHES)
    require_choice("geometry", geometry, GEOMETRIES)
    if geometry == "tiled" and boundary != "A":
        raise InputError(
            "The tiled geometry leaves no room between the bases, so it has no point B; "
            "leave out the boundary, or choose the paper or the exact geometry."
        )


def enter(cell: Cell, boundary: str, geometry: str) -> Solution:
    """Some solution for this cell, on the branch of the paper's, with a plausible n."""
    require_geometry(boundary, geometry)
    if cell.skeleton == "none" or cell.shear == 0:
        raise NoSolution(
            "With no shear resistance the necks close and there are buds, not spicules. "
            "Choose a skeleton law, and approach that limit with a small shear modulus."
        )
    goal = replace(Problem.of(cell, PAPER.n, reach=REACHES[boundary]), **GEOMETRIES[geometry])
    start = anchor(replace(PAPER, law=goal.law, blend=0.0), _PAPER_GUESS)
    # A spicule's size goes roughly as 1/C̄₀. The branch folds at few spicules, so err on the side
    # of many, and then try more.
    likely = PAPER.n * min(max(goal.drive / PAPER.drive, 0.8), 30) ** 2
    ends = []
    for factor in (1, 2.5, 0.4):
        try:
            return follow(start, replace(goal, n=likely * factor))
        except BranchEnd as end:
            ends.append(end)
    best = max(ends, key=lambda each: each.share)
    raise NoSolution(
        f"No spicule: the branch ends {min(best.share, 0.99):.0%} of the way from the paper's cell "
        f"to this one, where {best.cause}. Move the parameters towards the paper's (Δā₀ 0.012 to "
        "0.026, K ≥ μ, reduced volume 0.58)."
    )


def least_energy(start: Solution) -> Solution:
    """The nearest minimum of the energy over n, to about five digits."""
    known = {math.log(start.problem.n): start}

    def energy(log_n: float) -> float:
        if log_n not in known:
            nearest = known[min(known, key=lambda other: abs(other - log_n))]
            known[log_n] = follow(nearest, replace(start.problem, n=math.exp(log_n)))
        return known[log_n].energy

    (middle,) = known
    behind, stride = middle, -_STRIDE
    while True:
        ahead, cause = middle + stride, "the spicules can no longer be packed"
        try:
            if PACKING < math.exp(ahead) < MOST_SPICULES:
                if energy(ahead) < energy(middle):
                    behind, middle = middle, ahead
                elif behind == middle:
                    behind, stride = ahead, -stride
                else:
                    bounds = sorted((behind, ahead))
                    best = minimize_scalar(energy, bounds=bounds, options={"xatol": 1e-5})
                    found = known[best.x]
                    # Energies compare exactly only if they were integrated with the same steps.
                    even = len({known[x].steps for x in known if bounds[0] <= x <= bounds[1]}) == 1
                    finest = replace(found, steps=max(each.steps for each in known.values()))
                    return found if even else least_energy(follow(finest, found.problem))
                continue
        except BranchEnd as end:
            cause = end.cause
        stride /= 2
        if abs(stride) < 2e-3:
            raise NoSolution(
                f"The energy has no minimum over the number of spicules: it falls all the way to "
                f"{math.exp(middle):.3g}, where {cause}. "
                "Give the number, or move the parameters towards the paper's."
            )


def finish(cell: Cell, solution: Solution, boundary: str, geometry: str) -> Spicule:
    """Refine a solution, give it units, and refuse it unless it is an admissible spicule."""
    solution = refined(solution)
    fields = profile_fields(cell, solution)
    spicule = Spicule(**fields, n_spicules=solution.problem.n, boundary=boundary, geometry=geometry)
    flaw = _flaw(spicule)
    if flaw:
        raise NoSolution(
            f"The equations' solution with {spicule.n_spicules:.4g} spicules is no spicule: "
            f"{flaw}. Try more spicules, a higher Δā₀ or a reduced volume nearer 0.58."
        )
    return spicule


def _flaw(spicule: Spicule) -> str | None:
    half_angle = spicule.theta[-1]
    from_centre = spicule.z + spicule.body_radius * math.cos(half_angle)
    if crosses_itself(spicule.r, spicule.z):
        return "its profile crosses itself"
    if np.arctan2(spicule.r, from_centre).max() > half_angle + 1e-6:
        return "neighbouring spicules overlap"
    if from_centre[0] <= spicule.body_radius:
        return "it is a dent in the central sphere"
    if spicule.c_m[0] < 0:
        return "its tip caves in to a crater"
    return None
