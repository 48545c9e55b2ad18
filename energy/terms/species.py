"""A mobile species: molecules that mix ideally with the lipids, and sort by curvature or strain."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.errors import InputError
from energy.terms.sites import VertexSite
from energy.terms.term import Term

# Above this kT/a₀ in κ/µm², logarithms would lose the digits of a small relative change of φ.
_STIFF, _SERIES = 2000.0, 0.02
_MOST_STIFFENING = 2.0  # κ a vertex, about what the skeleton has
_WALL = 1e9  # κ for each unit of fraction outside 0 to 1


def check_species(cell: Any) -> None:
    """Refuse a species that the cell cannot have."""
    if cell.inclusions and cell.inclusion_coupling and cell.skeleton == "none":
        raise InputError(
            "A fluid has no skeleton whose strain the inclusions could follow; set "
            "inclusion_coupling to 0, or choose a law for the skeleton."
        )
    if cell.inclusions and any(term.name == "inclusions" for term in cell.terms):
        raise InputError("Two terms are called inclusions; give your class another name.")


def is_mobile(cell: Any) -> bool:
    """Whether the cell has a species with room to move and a reason to."""
    return 0 < cell.inclusions < 1 and bool(cell.inclusion_c0 or cell.inclusion_coupling)


def entropic_modulus(cell: Any) -> float:
    """kT/a₀ in κ/µm², at the cell's own temperature of 25 °C."""
    return cell.room_temperature / (cell.inclusion_area * 1e-6)


def susceptibility(cell: Any) -> float:
    """χ = a₀φ(1 − φ)/kT, by which the fraction of a uniform mixture follows a potential."""
    return cell.inclusions * (1 - cell.inclusions) / entropic_modulus(cell)


def bending_left(cell: Any) -> float:
    """1/(1 + c²χ), the share of κ that is left once the species has followed the curvature."""
    return 1 / (1 + cell.inclusion_c0**2 * susceptibility(cell))


@dataclass(frozen=True, eq=False)
class Inclusions(Term):
    """∫[(kT/a₀)(φ ln φ + (1 − φ) ln(1 − φ)) + εφa] dA, less that entropy of a uniform mixture.

    The species' own curvature cφ is part of `Bending`. Vertex i carries the amount
    qᵢ = Aᵢ(φᵢ − base), so a move of vertices at fixed amounts neither makes nor loses any.

    Attributes:
        mean: The mean fraction.
        curvature: c, in µm⁻¹.
        modulus: kT/a₀, in κ/µm².
        coupling: ε, in κ/µm².
        amounts: (N,) the qᵢ, which are changed in place. None where the species stays uniform.
    """

    site = "vertex"
    mean: float
    curvature: float
    modulus: float
    coupling: float
    base: float
    amounts: np.ndarray | None

    @classmethod
    def of(cls, cell: Any, vertices: int, hot: bool = False) -> "Inclusions":
        """The term of a cell. `hot` is for Monte Carlo moves, during which the amounts are held.

        With no base, held amounts would resist a change of a vertex's area as a gas does. With the
        mean as base, a depleted vertex could hardly shrink. So the base lies as far from the mean
        as leaves that resistance small. The choice changes no distribution.
        """
        base = mean = cell.inclusions
        if hot:
            reach = math.sqrt(_MOST_STIFFENING * vertices / cell.area * susceptibility(cell))
            base = min(max(mean - reach if mean <= 0.5 else mean + reach, 0.0), 1.0)
        amounts = np.zeros(vertices) if is_mobile(cell) else None
        coupling = cell.inclusion_coupling / cell.pascal
        return cls(mean, cell.inclusion_c0, entropic_modulus(cell), coupling, base, amounts)

    def fraction(self, vertex: VertexSite) -> Any:
        """φ."""
        return self.mean if self.amounts is None else self.amounts / vertex.area + self.base

    def energy(self, vertex: VertexSite) -> Any:
        density = self._coupling(vertex)
        if self.amounts is not None:
            fraction = self.fraction(vertex)
            excess = self.amounts / vertex.area + (self.base - self.mean)
            density += self.modulus * (
                self._entropy(fraction, excess, self.mean)
                + self._entropy(1 - fraction, -excess, 1 - self.mean)
            )
        return vertex.area * density

    def binding(self, vertex: VertexSite) -> Any:
        """The energy without the entropy of mixing."""
        return vertex.area * self._coupling(vertex)

    def _coupling(self, vertex: VertexSite) -> Any:
        return self.coupling * self.fraction(vertex) * vertex.area_strain if self.coupling else 0

    def _entropy(self, share: Any, excess: Any, mean: float) -> Any:
        """s·ln(s/s̄), for a share s that exceeds its mean s̄ by `excess`."""
        exact = share * np.log(np.maximum(share / mean, 1e-30))
        if self.modulus < _STIFF:
            return exact
        u = excess / mean
        series = excess * u * (1 / 2 - u * (1 / 6 - u * (1 / 12 - u * (1 / 20 - u / 30))))
        return np.where(u**2 < _SERIES**2, series, exact - excess)  # the two excesses cancel


@dataclass(frozen=True, eq=False)
class Multiplicity(Term):
    """(kT/2)·ln(Aφ(1 − φ)), the next term of Stirling's formula for the molecules at a vertex.

    It is the measure with which the amounts are sampled, and no part of the physical energy.
    Without it, merely having a species would favour vertices of large area.

    Attributes:
        temperatures: (N,) that of the sampling, which is changed in place.
    """

    site = "vertex"
    name = "the inclusions' multiplicity"
    inclusions: Inclusions
    temperatures: np.ndarray

    def energy(self, vertex: VertexSite) -> Any:
        fraction = self.inclusions.fraction(vertex)
        room = fraction * (1 - fraction)
        ways = np.log(np.maximum(abs(room) * vertex.area, 1e-30)) / 2
        return ways * self.temperatures - _WALL * np.minimum(room, 0)
