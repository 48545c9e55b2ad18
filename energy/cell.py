"""The parameters of a cell."""

import copy
import inspect
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, field, fields, replace
from types import SimpleNamespace
from typing import Any

from energy.errors import InputError, require_choice
from energy.laws.catalogue import LAWS
from energy.laws.law import Law
from energy.parameters import Parameter, declared, document, parameter
from energy.patterns.local import UNIFORM, Local, check_patterns
from energy.patterns.pattern import Pattern
from energy.reduced import STANDS_FOR, own_values, require_one_form
from energy.terms.area_difference import AreaDifference
from energy.terms.bending import Bending
from energy.terms.own import Constants, own_terms, stored_table, with_parameters
from energy.terms.skeleton import Skeleton
from energy.terms.species import Inclusions, check_species
from energy.terms.term import Stored, Term
from energy.units.mistakes import unit_mistakes
from energy.units.quantities import Confirmed, bare, has_unit, parse_quantity
from energy.units.temperature import ROOM_KT_JOULE


@dataclass(frozen=True, kw_only=True, init=False)
class Cell:
    """A red cell. The defaults are those of Mukhopadhyay, Lim and Wortis (2002).

    A value is a number, or text with any unit. `reduced_volume`, `reduced_c0`, `reduced_da0` and
    `alpha` may stand in for `volume`, `c0`, `da0` and `kappa_bar`. Fields have the units that
    papers quote. Properties have the working units, µm and κ.

    Attributes:
        law_constants: New values for the law's own constants, such as {"b2": 1.5}.
        terms: Your own terms of the energy. A `Law` that is given as `skeleton` joins them.
        pattern: How the moduli or C₀ vary over the stress-free shape, other than by defects.
        reference: The stress-free shape that a `Setup` takes unless it is given another. A run's
            cell has that run's. It is no field, so it does not tell two cells apart.
        shed: If this is the cell that is left after shedding, its `Loss`. That is no field either.
        check_units: Whether a bare number that only makes sense in another unit gives a
            `UserWarning`, or if it is gross an `InputError`. Copies of the cell inherit it.

    >>> import echinocyte as ec
    >>> round(ec.Cell(volume=100, skeleton="wlc", law_constants={"x0": 0.4}).reduced_volume, 3)
    0.642
    >>> ec.Cell(da0="1.8%", kappa="2e-12 erg", volume="90 fL") == ec.Cell()
    True
    """

    da0: float = parameter(
        0.018, "The leaflets' relaxed area difference Δa₀, as a fraction or as 1.8%.", label="Δa₀"
    )
    c0: float = parameter(0.0, "The spontaneous curvature C₀.", "µm⁻¹", label="C₀")
    area: float = parameter(140.0, "The membrane's area A.", "µm²", above=0, log_step=0.2)
    volume: float = parameter(90.0, "The cell's volume V.", "µm³", above=0, log_step=0.2)
    kappa: float = parameter(2e-19, "The bending modulus κ.", "J", above=0, label="κ", log_step=1)
    kappa_bar: float = parameter(
        1.27e-19, "The area-difference modulus κ̄.", "J", least=0, label="ADE modulus", log_step=1
    )
    leaflet_distance: float = parameter(
        3.0, "The leaflets' distance D.", "nm", above=0, label="leaflet distance D", log_step=1
    )
    shear_modulus: float = parameter(
        2.5, "The skeleton's shear modulus μ.", "µN/m", least=0, label="shear modulus μ", log_step=1
    )
    stretch_modulus: float | None = parameter(
        None,
        "The skeleton's stretch modulus K. By default it is 3μ, or 2μ with the lim law.",
        "µN/m",
        least=0,
        label="stretch modulus K",
        log_step=1,
    )
    gamma: float = parameter(
        1.0,
        "The prestress γ, which is A over the skeleton's stress-free area.",
        above=0,
        label="prestress γ",
        log_step=0.5,
    )
    skeleton: str = parameter(
        "springs", "The law: springs, lim, paper (the theory's default), skalak, wlc or none."
    )
    law_constants: Mapping[str, float] = field(default_factory=Constants)
    terms: Sequence[Any] = ()
    defects: int = parameter(
        0, "The number of spots on the skeleton that differ from the rest.", least=0, most=2000
    )
    defect_strength: float = parameter(
        0.5, "The factor on μ and K in a spot.", above=0, needs="defects"
    )
    defect_radius: float = parameter(0.5, "The radius of a spot.", "µm", above=0, needs="defects")
    defect_c0: float = parameter(
        0.0, "What a spot adds to C₀.", "µm⁻¹", label="C₀ added in a defect", needs="defects"
    )
    defect_seed: int = parameter(
        0, "Places the spots, whatever the run's seed.", least=0, most=2**63 - 1, needs="defects"
    )
    pattern: Pattern | None = None
    inclusions: float = parameter(
        0.0,
        "The fraction of the area that a mobile species covers.",
        least=0,
        most=1,
        label="fraction of inclusions",
    )
    inclusion_c0: float = parameter(
        0.0,
        "The species' curvature c.",
        "µm⁻¹",
        label="inclusions' curvature c",
        needs="inclusions",
    )
    inclusion_area: float = parameter(
        100.0,
        "The area a₀ of each of the species' units.",
        "nm²",
        above=0,
        label="inclusions' area a₀",
        needs="inclusions",
    )
    inclusion_coupling: float = parameter(
        0.0,
        "The coupling ε. If it is positive, the species avoids a dilated skeleton.",
        "µN/m",
        label="inclusions' coupling ε",
        needs="inclusions",
    )
    vesicle_diameter: float = parameter(
        0.0,
        "The diameter d of the vesicles that the cell sheds; with 0 it sheds none.",
        "nm",
        least=0,
        label="vesicles' diameter d",
    )
    reference: InitVar[Any] = None
    shed: InitVar[Any] = None
    check_units: InitVar[bool] = True

    def __init__(self, *, check_units: bool = True, **given: Any) -> None:
        for name in ("reference", "shed"):
            if (remembered := bare(given.pop(name, None))) is not None:
                vars(self)[name] = remembered
        for name in given.keys() - _SIGNATURE.parameters.keys():
            raise TypeError(f"Cell() got an unexpected keyword argument {name!r}")
        given = {k: v for k, v in given.items() if not (k in STANDS_FOR and v is None)}
        if not given.keys() > _DEFAULTS.keys():  # `replace` gives them all
            require_one_form(given)
        values = _DEFAULTS | {name: _read(name, bare(value)) for name, value in given.items()}
        values |= (derived := own_values(values))
        law = values["skeleton"]
        vars(self).update(
            {name: values[name] for name in _DEFAULTS},
            skeleton=law.name if isinstance(law, Law) else law,
            terms=own_terms(values["terms"], law),
            law_constants=Constants(values["law_constants"]),
        )
        self._require_possible()

        mistakes = list(unit_mistakes(values)) if check_units else []
        doubted = [x for x in mistakes if not (x.name in derived or has_unit(given.get(x.name)))]
        for mistake in sorted(doubted, key=lambda one: not one.gross)[:1]:
            if mistake.gross:
                raise InputError(mistake.explained(NUMBERS[mistake.name].unit))
            warnings.warn(mistake.explained(NUMBERS[mistake.name].unit), stacklevel=2)
        if not check_units or doubted != mistakes:  # a copy gets an odd value without its unit
            vars(self)["check_units"] = False

    def _require_possible(self) -> None:
        require_choice("skeleton", self.skeleton, self._laws)
        with_parameters(self._laws[self.skeleton], self.law_constants)
        for name, declaration in PARAMETERS.items():
            declaration.check(name, getattr(self, name))
        if self.reduced_volume > 1:
            raise InputError(
                f"An area of {self.area:g} µm² encloses at most "
                f"{self.volume / self.reduced_volume:.5g} µm³, not {self.volume:g}; "
                "lower the volume or raise the area."
            )
        check_patterns(self)
        check_species(self)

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
        values = field_values(self) | own | {"pattern": repr(self.pattern) if self.pattern else {}}
        for group in (*OPTIONAL_GROUPS, ("vesicle_diameter",)):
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
    def reduced_c0(self) -> float:
        """c₀ = C₀·R."""
        return self.c0 * self.radius

    @property
    def reduced_da0(self) -> float:
        """Δa₀ over the Δa of a sphere with the cell's area, which is m₀/4π."""
        return self.da0 * self.radius / (2 * self.distance)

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


PARAMETERS = declared(Cell)
# All that can be given as a number, and so can be varied.
NUMBERS = {name: one for name, one in PARAMETERS.items() if one.kind is not str}
NUMBERS |= dict.fromkeys(STANDS_FOR, Parameter(1.0, "A reduced parameter."))
# Each parameter that turns a feature on, followed by those that need it.
OPTIONAL_GROUPS = [
    (first, *(name for name, one in PARAMETERS.items() if one.needs == first))
    for first in dict.fromkeys(one.needs for one in PARAMETERS.values() if one.needs)
]
_DEFAULTS: dict[str, Any] = {
    part.name: getattr(Cell, part.name, Constants()) for part in fields(Cell)
}
_OTHERS = dict.fromkeys([*STANDS_FOR, "reference", "shed"]) | {"check_units": True}
_SIGNATURE = inspect.Signature(
    [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
        for name, default in (_DEFAULTS | _OTHERS).items()
    ]
)
Cell.__signature__ = _SIGNATURE  # type: ignore[attr-defined]
document(Cell)


def field_values(cell: Cell) -> dict[str, Any]:
    """The cell's fields, by name."""
    return {name: getattr(cell, name) for name in _DEFAULTS}


def with_reference(cell: Cell, reference: Any) -> Cell:
    """The same cell, which remembers this stress-free shape. A sphere needs no remembering."""
    vars(twin := copy.copy(cell)).pop("reference", None)
    vars(twin).update({} if reference in (None, "sphere") else {"reference": reference})
    return twin


def computed_cell(**values: Any) -> Cell:
    """The cell of values that were stored or computed, whose units are therefore right."""
    values.pop("check_units", None)
    return Cell(check_units=True, **{name: Confirmed(value) for name, value in values.items()})


def _read(name: str, value: Any) -> Any:
    """Text as a flag's is read; anything else as it is."""
    if name == "law_constants" and isinstance(value, Mapping):
        return {k: parse_quantity(k, v) if isinstance(v, str) else v for k, v in value.items()}
    if name == "skeleton" and isinstance(value, str) and value.strip().casefold() in LAWS:
        return value.strip().casefold()
    return NUMBERS[name].parse(name, value) if isinstance(value, str) and name in NUMBERS else value
