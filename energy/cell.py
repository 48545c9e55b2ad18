"""The parameters of a cell."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

from energy.errors import InputError, require_choice, require_number
from energy.laws.catalogue import LAWS
from energy.laws.law import Law
from energy.patterns.local import UNIFORM, Local, check_patterns
from energy.patterns.pattern import Pattern
from energy.slips import ROOM_KT_JOULE, slips
from energy.terms.area_difference import AreaDifference
from energy.terms.bending import Bending
from energy.terms.own import Constants, own_terms, stored_table, with_parameters
from energy.terms.skeleton import Skeleton
from energy.terms.species import Inclusions, check_species
from energy.terms.term import Stored, Term

DEFECT_FIELDS = "defects", "defect_strength", "defect_radius", "defect_c0", "defect_seed"
SPECIES_FIELDS = "inclusions", "inclusion_c0", "inclusion_area", "inclusion_coupling"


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
        skeleton: The skeleton law: `springs`, `lim`, `paper`, `skalak`, `wlc` or `none`. A `Law` of
            your own joins `terms`, and leaves its name here.
        law_constants: New values for the law's own constants, such as {"b2": 1.5}.
        terms: Your own terms of the energy.
        defects: The number of spots on the stress-free skeleton that differ from the rest.
        defect_strength: The factor on μ and K in a spot.
        defect_radius: That of a spot, µm.
        defect_c0: What a spot adds to C₀, µm⁻¹.
        defect_seed: Decides where the spots lie.
        pattern: Any other way in which the moduli or C₀ vary over the stress-free shape.
        inclusions: The fraction of the area that a mobile species covers.
        inclusion_c0: That species' own spontaneous curvature c, µm⁻¹.
        inclusion_area: a₀, the area of each of its units, nm².
        inclusion_coupling: ε, µN/m. If it is positive, the species avoids a dilated skeleton.

    >>> import echinocyte as ec
    >>> round(ec.Cell(volume=100, skeleton="wlc", law_constants={"x0": 0.4}).reduced_volume, 3)
    0.642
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
    law_constants: Mapping[str, float] = field(default_factory=Constants)
    terms: Sequence[Any] = ()
    defects: int = 0
    defect_strength: float = 0.5
    defect_radius: float = 0.5
    defect_c0: float = 0.0
    defect_seed: int = 0
    pattern: Pattern | None = None
    inclusions: float = 0.0
    inclusion_c0: float = 0.0
    inclusion_area: float = 100.0
    inclusion_coupling: float = 0.0

    def __post_init__(self) -> None:
        terms = own_terms(self.terms, self.skeleton)
        name = self.skeleton.name if isinstance(self.skeleton, Law) else self.skeleton
        vars(self).update(skeleton=name, terms=terms, law_constants=Constants(self.law_constants))
        require_choice("skeleton", name, self._laws)
        with_parameters(self._laws[name], self.law_constants)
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
        check_patterns(self)
        check_species(self)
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
            return self._laws[self.skeleton].stretch_ratio * self.shear
        return self.stretch_modulus * 1e-18 / self.kappa

    @property
    def _laws(self) -> dict[str, Any]:
        return LAWS | {term.name: term for term in self.terms if term.site == "law"}

    @property
    def skeleton_law(self) -> Law:
        """The law that `skeleton` names, with the cell's constants."""
        if isinstance(law := self._laws[self.skeleton], Stored):
            raise law.refusal()
        return with_parameters(law, self.law_constants)

    @property
    def law(self) -> tuple[float, ...]:
        """The coefficients of a², a³, a⁴, b, ab, b², ε² and ε⁴ in the law's series, in κ/µm²."""
        return self.skeleton_law.series(self.stretch, self.shear)

    def physical_terms(
        self, skeleton: bool = True, local: Local = UNIFORM, species: Inclusions | None = None
    ) -> list[Term]:
        """The terms of the energy: the bilayer's, the skeleton's if asked for, and the user's.

        `local` and `species` say how the membrane differs from vertex to vertex of one mesh.
        """
        relaxed = self.da0 * self.area / self.distance
        difference = AreaDifference(math.pi * self.alpha / self.area, relaxed)
        terms = [Bending(self.c0, local, species), difference]
        if skeleton and not isinstance(self._laws[self.skeleton], Stored):
            terms.append(Skeleton(self.skeleton_law, self.stretch, self.shear, local))
        if species:
            terms.append(species)
        return terms + [term for term in self.terms if term.site != "law"]

    def require_code(self) -> None:
        """Refuse a cell that was read from a folder, and lacks the code of a user's term."""
        for term in (self._laws[self.skeleton], *self.physical_terms(skeleton=False)):
            if isinstance(term, Stored):
                raise term.refusal()

    def parameter(self, name: str) -> Any:
        """A field's value, a law's constant such as "law.b2", or a term's "wall.height"."""
        owner, dot, key = name.partition(".")
        if not dot:
            return getattr(self, name)
        law = with_parameters(self._laws[self.skeleton], self.law_constants)
        owners = {"law": law} | {term.name: term for term in self.terms}
        require_choice(f"The first part of {name}", owner, owners)
        require_choice(f"The parameter of {owner}", key, owners[owner].parameters)
        return owners[owner].parameters[key]

    def value_of(self, name: str) -> Any:
        """The same, but a stretch modulus that follows μ is given as the number that it is."""
        value = self.parameter(name)
        return self.stretch * self.pascal if name == "stretch_modulus" and value is None else value

    def changed(self, name: str, value: float) -> "Cell":
        """The cell with another value of a parameter, named as for `parameter`."""
        owner, dot, key = name.partition(".")
        if not dot:
            return replace(self, **{name: value})  # type: ignore[arg-type]
        if owner == "law":
            return replace(self, law_constants={**self.law_constants, key: value})
        self.parameter(name)
        terms = [with_parameters(t, {key: value}) if t.name == owner else t for t in self.terms]
        return replace(self, terms=terms)

    def as_dict(self) -> dict[str, Any]:
        """The fields as plain data, less empty and unused ones.

        `Cell` takes them again, without the terms' code. A pattern is only named, so it has to be
        put back first.
        """
        own = {"law_constants": dict(self.law_constants), "terms": stored_table(self.terms)}
        values = vars(self) | own | {"pattern": repr(self.pattern) if self.pattern else {}}
        for group in (DEFECT_FIELDS, SPECIES_FIELDS):
            if all(values[name] == getattr(Cell, name) for name in group):
                values |= {name: {} for name in group}
        return {key: value for key, value in values.items() if value != {}}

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
    def mean_c0(self) -> float:
        """C₀ + cφ in µm⁻¹, with the species spread evenly. It is the C₀ of the next three."""
        return self.c0 + self.inclusion_c0 * self.inclusions

    @property
    def effective_da0(self) -> float:
        """Δā₀ = Δa₀ + D·C₀/(πα), the one combination of the two that affects the shape."""
        if self.mean_c0 == 0:
            return self.da0
        if self.alpha == 0:
            return math.copysign(math.inf, self.mean_c0)
        return self.da0 + self.distance * self.mean_c0 / (math.pi * self.alpha)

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
        return self.mean_c0 + math.pi * self.alpha * (self.da0 - delta_a) / self.distance

    def area_difference_energy(self, delta_a: float) -> float:
        """½(πα·A/D²)(Δa − Δa₀)² in κ, for a shape of area difference Δa."""
        whole: Any = SimpleNamespace(total_curvature=delta_a * self.area / self.distance)
        return float(self.physical_terms(skeleton=False)[1].energy(whole))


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
