"""The spicule of a cell that sheds vesicles."""

from collections.abc import Callable
from dataclasses import replace

from axisym.profile import NoSolution
from axisym.spicule import Spicule
from energy.cell import Cell
from energy.shedding import after_shedding, bud_curvature, damped, first_left, next_share

_TOLERANCE = 1e-5  # in the share; the best number of spicules is known no better
_MOST_TURNS = 20


def after_its_loss(cell: Cell, solve: Callable[[Cell], Spicule]) -> Spicule:
    """The spicule of the cell that is left. `solve` gives that of a cell that does not shed."""
    share, whole = 1 - first_left(cell).area / cell.area, replace(cell, shed=None)
    if share and bud_curvature(whole) < 0:
        raise NoSolution("This cell sheds inwards, and has no spicules; simulate it in 3D.")
    before = 0.0, 0.0
    for _ in range(_MOST_TURNS):
        left = after_shedding(whole, share)
        try:
            spicule = solve(replace(left, vesicle_diameter=0.0))
        except NoSolution as error:
            state = f"Having shed {share:.0%}, the cell has a reduced volume of "
            state += f"{left.reduced_volume:.3f}. "
            raise NoSolution(state * bool(share) + str(error)) from None
        better = next_share(whole, share, spicule.delta_a)
        if abs(better - share) < _TOLERANCE:
            return replace(spicule, cell=left)
        share, before = damped(before, (share, better)), (share, better)
    raise NoSolution("The share of the area that is shed does not settle; move Δa₀ a little.")
