"""What a shape costs. Lengths are µm and energies κ."""

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from energy.hamiltonian.energies import Energies
from energy.hamiltonian.hamiltonian import energies
from energy.laws.law import Law
from energy.membrane import Membrane
from energy.patterns.pattern import Pattern
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Surface
from energy.terms.term import Term

__all__ = [
    "Cell",
    "ComputationError",
    "Energies",
    "InputError",
    "Law",
    "Membrane",
    "Pattern",
    "Surface",
    "Term",
    "energies",
    "sphere_mesh",
]
