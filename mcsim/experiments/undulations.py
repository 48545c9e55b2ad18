"""The thermal undulations of a nearly spherical vesicle.

The Hessian of a sphere under the tension Σ has the eigenvalues (l − 1)(l + 2)(l(l + 1) + σ), where
σ = ΣR²/κ, and each mode has kT/2 (Milner and Safran, Phys. Rev. A 36, 4371, 1987). The tension is
that at which all the modes together take up the area that the volume leaves over.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln

from energy.cell import Cell
from energy.errors import InputError
from mcsim.diagnostics.cells import roundest

SLACK = -6.0  # the σ at which the softest modes grow without limit
ROUND = 0.95  # the reduced volume from which a vesicle counts as nearly spherical
_DEGREES = np.arange(2.0, 2000.0)
_LATTICE = 48 * math.sqrt(3) / (8 * math.pi)  # N vertices act as all degrees up to √(this·N)


@dataclass(frozen=True)
class QuasiSphere:
    """A vesicle's mesh, which decides how much area the short waves take.

    Attributes:
        kt: In joules.
        rough: The further reduced volume that a molten mesh loses, as sampling has shown.
    """

    vertices: int
    kt: float
    rough: float = 0.0

    def volume(self, cell: Cell, sigma: float) -> float:
        """That at which the cell has this σ."""
        waves = np.sum((2 * _DEGREES + 1) / (_DEGREES * (_DEGREES + 1) + sigma))
        waves += math.log((_LATTICE * self.vertices + sigma) / ((_DEGREES[-1] + 1) ** 2 + sigma))
        reduced = roundest(self.vertices) - 1.5 * self.kt / cell.kappa / (8 * math.pi) * waves
        return float((reduced - self.rough) * cell.volume / cell.reduced_volume)

    def sigma(self, cell: Cell) -> float:
        def excess(log: float) -> float:
            return self.volume(cell, SLACK + math.exp(log)) - cell.volume

        if not excess(-20) < 0 < excess(14):
            raise InputError("The vesicle is too full to flicker on this mesh; lower its volume.")
        return SLACK + math.exp(brentq(excess, -20, 14, xtol=1e-13))

    def tension(self, cell: Cell) -> float:
        """Σ in µN/m."""
        return self.sigma(cell) * cell.pascal / cell.radius**2

    def spectrum(self, cell: Cell, modes: Sequence[float]) -> list[float]:
        """The variance of each of the equator's modes, in µm²."""
        sigma, found = self.sigma(cell), []
        for mode in map(int, modes):
            n = _DEGREES[mode - 2 :: 2]
            logs = sum(gammaln((k + 1) / 2) - gammaln(k / 2 + 1) for k in (n + mode, n - mode))
            weights = (2 * n + 1) / (4 * math.pi**2) * np.exp(logs)  # |Y|² on the equator
            found.append(np.sum(weights / ((n - 1) * (n + 2) * (n * (n + 1) + sigma))))
        return [float(cell.radius**2 * self.kt / cell.kappa * value) for value in found]
