"""The axisymmetric theory of Mukhopadhyay, Lim and Wortis (2002). Lengths are µm, energies κ."""

from axisym.branch import solve_spicule
from axisym.profile import NoSolution
from axisym.spicule import Spicule

__all__ = ["NoSolution", "Spicule", "solve_spicule"]
