"""A shape as a series, on its way up the ladder of degrees."""

from dataclasses import dataclass

from energy.hamiltonian.energies import Energies
from energy.surface.topology import Floats
from mcsim.smooth.ladder import next_degree, truncation_error

# The error at which a degree is high enough: a share of the energy that depends on the details of
# the shape, within bounds in κ. The gaps between an echinocyte's lowest minima are about 0.1 κ.
_SHARE, _LEAST, _MOST = 2.5e-5, 5e-4, 0.03
_ROUNDING = 1e-5  # κ; area and volume are held to about a part in 10⁸


@dataclass(frozen=True)
class Rung:
    """A minimum at one degree.

    Attributes:
        tension, pressure: κ/µm² and κ/µm³.
        curvature: ∫(C₁ + C₂) dA.
        remainder: How far the descent may have stopped above it, in κ.
    """

    degree: int
    energies: Energies
    tension: float
    pressure: float
    curvature: float
    remainder: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Smooth:
    """A shape without a mesh, at the size at which it is computed.

    Attributes:
        series: The shape.
        reference: The series of its stress-free shape.
        spicules: Their number.
        source: The index of the mesh's minimum that it came from; None if it was grown.
        rungs: Its minima at each degree so far, the present one last.
        stable: Whether no unstable mode was found; None until that has been tested.
    """

    series: Floats
    reference: Floats
    spicules: int
    source: int | None = None
    rungs: tuple[Rung, ...] = ()
    stable: bool | None = None

    @property
    def energy(self) -> float:
        return self.rungs[-1].energies.total

    @property
    def error(self) -> float:
        totals = [rung.energies.total for rung in self.rungs]
        return truncation_error(totals) + self.rungs[-1].remainder + _ROUNDING

    @property
    def next_degree(self) -> int | None:
        """None if its error is small, or the ladder is at an end."""
        last = self.rungs[-1].energies
        wanted = min(max(_SHARE * (last.bending + abs(last.skeleton or 0.0)), _LEAST), _MOST)
        if len(self.rungs) > 2 and self.error < wanted:
            return None
        return next_degree([rung.degree for rung in self.rungs])
