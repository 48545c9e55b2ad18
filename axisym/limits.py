"""Two limits of the skeleton: incompressible, and vanishing."""

import math
from dataclasses import replace

from scipy.optimize import brentq

from axisym.branch import GEOMETRIES, require_geometry
from axisym.profile import NoSolution
from axisym.shooting.problem import RIGID_RATIO, Problem
from energy.cell import Cell, computed_cell


def incompressible(cell: Cell) -> Cell:
    """The cell with a skeleton that keeps its area everywhere, as Waugh (1996) assumed.

    From K = 10⁶μ on, the solver imposes λ_m·λ_p = γ exactly.
    """
    return replace(cell, stretch_modulus=10 * RIGID_RATIO * cell.shear_modulus)


def softened(cell: Cell, factor: float) -> Cell:
    """The cell with both moduli of its skeleton multiplied by `factor`."""
    stretch = cell.stretch_modulus and cell.stretch_modulus * factor
    moduli = {"shear_modulus": cell.shear_modulus * factor, "stretch_modulus": stretch}
    return computed_cell(**vars(cell) | moduli)


def budded_radii(cell: Cell, n: float, geometry: str = "paper") -> tuple[float, float]:
    """The radii in µm of the body and of each of n spherical buds: the limit of μ → 0.

    Area and volume are counted as for the spicules, so each base is a cap of the central sphere.
    """
    require_geometry("A", geometry)
    piece = replace(Problem.of(cell, n), **GEOMETRIES[geometry])
    depth = 1 - math.sqrt(1 - piece.base_sine**2)  # of a cap, over the body's radius
    area = 4 * math.pi * piece.gap + 2 * math.pi * n * depth
    volume = math.pi * (4 + (1 - piece.exact) * n * depth**2 * (3 - depth)) / 3

    def bud(body: float) -> float:
        return math.sqrt(max(cell.area - area * body**2, 0.0) / (4 * math.pi * n))

    def surplus(body: float) -> float:
        return volume * body**3 + 4 * math.pi * n * bud(body) ** 3 / 3 - cell.volume

    largest = math.sqrt(cell.area / area)
    equal = math.sqrt(cell.area / (area + 4 * math.pi * n))
    if not surplus(equal) < 0 < surplus(largest):
        raise NoSolution(
            f"A body with {n:g} smaller buds cannot have this volume; change the number."
        )
    body = float(brentq(surplus, equal, largest))
    return body, bud(body)
