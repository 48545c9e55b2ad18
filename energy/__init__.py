"""What a shape costs. Lengths are µm and energies κ."""

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Surface
from energy.terms.bilayer import Energies, energies

__all__ = [
    "Cell",
    "ComputationError",
    "Energies",
    "InputError",
    "Surface",
    "energies",
    "sphere_mesh",
]
