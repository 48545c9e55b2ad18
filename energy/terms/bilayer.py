"""The bilayer's two terms in plain numpy, and the record of a shape's energy."""

from dataclasses import dataclass

import numpy as np

from energy.cell import Cell
from energy.skeleton.strain import rest_metric, skeleton_energy
from energy.surface.geometry import area, vertex_areas, vertex_curvatures
from energy.surface.topology import Floats, Surface


@dataclass(frozen=True)
class Energies:
    """The physical energy by term, in κ. `skeleton` is None where no reference is known."""

    bending: float
    area_difference: float
    skeleton: float | None

    @property
    def total(self) -> float:
        """The sum of the terms that are known."""
        return self.bending + self.area_difference + (self.skeleton or 0.0)


def bending_energy(surface: Surface, c0: float = 0.0) -> float:
    """Helfrich's ½∫(C₁ + C₂ − C₀)² dA in κ, as ½Σ(Mᵢ − C₀Aᵢ)²/Aᵢ (Jülicher's scheme)."""
    areas = vertex_areas(surface)
    return float(0.5 * np.sum((vertex_curvatures(surface) - c0 * areas) ** 2 / areas))


def area_difference(surface: Surface, cell: Cell) -> float:
    """Δa = (D/A)∫(C₁ + C₂) dA = D·ΣMᵢ/A, with the surface's own area."""
    return float(cell.distance * vertex_curvatures(surface).sum() / area(surface))


def energies(surface: Surface, cell: Cell, reference: Floats | None = None) -> Energies:
    """The energy of a shape whose vertices are stress-free at the positions `reference`.

    Area-difference elasticity is (πα/2AD²)(ΔA − ΔA₀)², Eq. 3 of Mukhopadhyay, Lim and Wortis
    (2002), with ΔA = D·ΣMᵢ of the surface, and A and ΔA₀ = A·Δa₀ of the cell.
    """
    skeleton = None
    if cell.skeleton == "none":
        skeleton = 0.0
    elif reference is not None:
        skeleton = skeleton_energy(surface, rest_metric(surface.moved(reference)), cell.law)
    delta_a = float(cell.distance * vertex_curvatures(surface).sum() / cell.area)
    return Energies(
        bending_energy(surface, cell.c0), cell.area_difference_energy(delta_a), skeleton
    )
