"""The solutions that the paper's figures and claims draw on, each computed once."""

from dataclasses import replace
from functools import cache

from axisym import Spicule, solve_spicule
from axisym.limits import softened
from energy import Cell

CELL = Cell(skeleton="paper")
PUBLISHED_COUNT = 41
HALF_SIZE = {"area": CELL.area / 4, "volume": CELL.volume / 8}


@cache
def solved(cell: Cell, n: float | None = None, geometry: str = "paper") -> Spicule:
    """`solve_spicule`, remembered."""
    return solve_spicule(cell, n, geometry=geometry)


def best(**changes: float | str) -> Spicule:
    """The spicule of least energy of the paper's cell, with some of its fields changed."""
    return solved(replace(CELL, **changes))  # type: ignore[arg-type]


def lengths(spicule: Spicule) -> dict[str, float]:
    """What a claim about a spicule's size or shape is tested on. The width is at half height."""
    return {"height": spicule.height, "base": 2 * spicule.base_radius, "width": spicule.width}


def softening() -> dict[float, Spicule]:
    """The paper's 41 spicules, by the factor that multiplies both moduli of the skeleton."""
    factors = (1, 0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.03)
    return {factor: solved(softened(CELL, factor), PUBLISHED_COUNT) for factor in factors}
