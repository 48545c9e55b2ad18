"""The axisymmetric theory of Mukhopadhyay, Lim and Wortis (2002). Lengths are µm, energies κ."""

from axisym.branch import solve_spicule
from axisym.discocyte import Discocyte, solve_discocyte
from axisym.interval import Da0Interval, infer_da0_interval
from axisym.inverse import infer_da0
from axisym.profile import NoSolution
from axisym.spicule import Spicule

__all__ = [
    "Da0Interval",
    "Discocyte",
    "NoSolution",
    "Spicule",
    "infer_da0",
    "infer_da0_interval",
    "solve_discocyte",
    "solve_spicule",
]
