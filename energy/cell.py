"""The parameters of a cell."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from energy.errors import InputError, require_choice, require_number
from energy.skeleton.laws import LAWS, Coefficients
from energy.slips import ROOM_KT_JOULE, slips


@dataclass(frozen=True, kw_only=True)
class Cell:
    """A red cell. The defaults are those of Mukhopadhyay, Lim and Wortis (2002).

    Fields have the units that papers quote. Properties have the working units, µm and κ. A value
    that can only be a slip of the unit gives a `UserWarning`, or if it is gross an `InputError`.

    Attributes:
        da0: Relaxed area difference Δa₀ between the leaflets, as a fraction of the area.
        c0: Spontaneous curvature C₀, µm⁻¹.
        area: µm².
        volume: µm³.
        kappa: Bending modulus κ, J.
        kappa_bar: Modulus of area-difference elasticity, J.
        leaflet_distance: D, nm.
        shear_modulus: μ, µN/m.
        stretch_modulus: K, µN/m. None stands for 3μ, or 2μ with the `lim` law.
        gamma: Prestress γ, the area over the skeleton's stress-free area.
        skeleton: The skeleton law: `springs`, `lim`, `paper` or `none`.
    """

    da0: float = 0.018
    c0: float = 0.0
    area: float = 140.0
    volume: float = 90.0
    kappa: float = 2e-19
    kappa_bar: float = 1.27e-19
    leaflet_distance: float = 3.0
    shear_modulus: float = 2.5
    stretch_modulus: float | None = None
    gamma: float = 1.0
    skeleton: str = "springs"

    def __post_init__(self) -> None:
        require_choice("skeleton", self.skeleton, LAWS)
        for name in ("da0", "c0"):
            require_number(name, getattr(self, name))
        for name in ("area", "volume", "kappa", "leaflet_distance", "gamma"):
            require_number(name, getattr(self, name), above=0)
        for name in ("kappa_bar", "shear_modulus"):
            require_number(name, getattr(self, name), least=0)
        if self.stretch_modulus is not None:
            require_number("stretch_modulus", self.stretch_modulus, least=0)
        if self.reduced_volume > 1:
            raise InputError(
                f"An area of {self.area:g} µm² encloses at most "
                f"{self.volume / self.reduced_volume:.5g} µm³, not {self.volume:g}; "
                "lower the volume or raise the area."
            )
        self._object_to_slips()

    def _object_to_slips(self) -> None:
        found = list(slips(vars(self)))
        for slip in found:
            if slip.gross:
                raise InputError(str(slip))
        if found:
            warnings.warn(str(found[0]), stacklevel=4)

    @property
    def alpha(self) -> float:
        """α, the area-difference modulus over the bending modulus."""
        return self.kappa_bar / self.kappa

    @property
    def distance(self) -> float:
        """D in µm."""
        return self.leaflet_distance * 1e-3

    @property
    def shear(self) -> float:
        """μ in κ/µm²."""
        return self.shear_modulus * 1e-18 / self.kappa

    @property
    def stretch(self) -> float:
        """K in κ/µm²."""
        if self.stretch_modulus is None:
            return LAWS[self.skeleton].stretch_ratio * self.shear
        return self.stretch_modulus * 1e-18 / self.kappa

    @property
    def law(self) -> Coefficients:
        """The coefficients of the skeleton law, in κ/µm²."""
        return LAWS[self.skeleton].coefficients(self.stretch, self.shear)

    @property
    def elastic_length(self) -> float:
        """Λ = √(κ/μ) in µm, which sets the size of a spicule."""
        return 1 / math.sqrt(self.shear) if self.shear else math.inf

    @property
    def radius(self) -> float:
        """The radius in µm of a sphere with the cell's area."""
        return math.sqrt(self.area / (4 * math.pi))

    @property
    def reduced_volume(self) -> float:
        """The volume over that of a sphere with the cell's area."""
        return 3 * self.volume / (self.area * self.radius)

    @property
    def effective_da0(self) -> float:
        """Δā₀ = Δa₀ + D·C₀/(πα), the one combination of the two that affects the shape."""
        if self.c0 == 0:
            return self.da0
        if self.alpha == 0:
            return math.copysign(math.inf, self.c0)
        return self.da0 + self.distance * self.c0 / (math.pi * self.alpha)

    @property
    def effective_c0(self) -> float:
        """C̄₀ = C₀ + πα·Δa₀/D in µm⁻¹: the same combination as a curvature."""
        return self.c0_eff(0.0)

    @property
    def room_temperature(self) -> float:
        """kT at 25 °C, in κ."""
        return ROOM_KT_JOULE / self.kappa

    @property
    def pascal(self) -> float:
        """A pressure of 1 κ/µm³ in Pa. Also 1 κ/µm² in µN/m, and 1 κ/µm in pN."""
        return self.kappa * 1e18

    def c0_eff(self, delta_a: float) -> float:
        """C₀ᵉᶠᶠ = C₀ + πα(Δa₀ − Δa)/D in µm⁻¹, for a shape of area difference Δa."""
        return self.c0 + math.pi * self.alpha * (self.da0 - delta_a) / self.distance

    def area_difference_energy(self, delta_a: float) -> float:
        """½(πα·A/D²)(Δa − Δa₀)² in κ, for a shape of area difference Δa."""
        return 0.5 * math.pi * self.alpha * self.area * ((delta_a - self.da0) / self.distance) ** 2


class BelievedCell(Cell):
    """A cell whose values are known to be meant. `dataclasses.replace` gives another such cell.

    It equals the `Cell` that has the same values.
    """

    def _object_to_slips(self) -> None:
        pass

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Cell) and vars(self) == vars(other)

    __hash__ = Cell.__hash__


def believed_cell(**values: Any) -> Cell:
    """The cell of values that were stored or computed. It is a plain `Cell` wherever it can be."""
    cell = BelievedCell(**values)
    return cell if any(slips(vars(cell))) else Cell(**values)
