"""How strongly a cell is driven to curve, and how fine a mesh that takes."""

import math

from energy.cell import Cell
from energy.terms.species import bending_left

DEFAULT_VERTICES = 2562
SPICULATED = 1.5  # the value of `spiculation` from which bumps or spicules may form
_MOST_BY_DEFAULT = 40_962
# Edge length times `curvature_drive`. Beyond the first, single vertices shoot out as needles.
COARSEST, _FINE = 2.75, 2.45
COARSEST_FLUID = 1.0  # a bud four edges across
_PER_SPICULE = 60  # vertices


def edge_length(cell: Cell, vertices: int) -> float:
    """The typical edge in µm of a mesh of the cell."""
    return math.sqrt(2 * cell.area / (math.sqrt(3) * vertices))


def curvature_drive(cell: Cell) -> float:
    """C₀ᵉᶠᶠ of the cell as a sphere, in µm⁻¹: an upper bound on that of any spiculated shape.

    A species that softens the membrane lets the same bending moment curve it further.
    """
    return cell.c0_eff(2 * cell.distance / cell.radius) / _softening(cell)


def _softening(cell: Cell) -> float:
    return max(bending_left(cell), 0.7)  # beyond this the species saturates, or demixes


def spiculation(cell: Cell) -> float:
    """`curvature_drive` times Λ: spicules grow where this is above about 2.5."""
    if cell.skeleton == "none":
        return 0.0
    return curvature_drive(cell) * cell.elastic_length * math.sqrt(_softening(cell))


def resolving_vertices(cell: Cell, spicules: int | None = None) -> int:
    """The default size of mesh, or a larger one if the spicules are too thin or too many."""
    if spicules:
        enough = 10 * math.ceil(math.sqrt(spicules * _PER_SPICULE / 10)) ** 2 + 2
        return max(enough, resolving_vertices(cell))
    if spiculation(cell) < 2 or coarseness(cell, DEFAULT_VERTICES) < COARSEST:
        return DEFAULT_VERTICES
    return min(vertices_for(cell), _MOST_BY_DEFAULT)


def natural_vertices(cell: Cell) -> float:
    """The mesh whose edges stand to Λ as those of the default mesh do in the paper's cell."""
    usual = Cell()
    return DEFAULT_VERTICES * (cell.area * cell.shear) / (usual.area * usual.shear)


def split_vertices(vertices: int, genus: int) -> int:
    """The size of a mesh once each of its triangles is split in four."""
    return 4 * vertices + 6 * (genus - 1)


def coarseness(cell: Cell, vertices: int) -> float:
    return curvature_drive(cell) * edge_length(cell, vertices)


def vertices_for(cell: Cell) -> int:
    return 10 * math.ceil(coarseness(cell, 10) / _FINE) ** 2 + 2
