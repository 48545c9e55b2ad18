"""Numbers as people type them, with or without a unit."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

from energy.errors import InputError
from runs.values.spellings import converted, plain_spelling


@dataclass(frozen=True)
class Unit:
    """What a bare number means, and the other units that a message suggests."""

    bare: str
    usual: tuple[str, ...] = ()


FRACTION = Unit("")
SECONDS = Unit("s", ("min", "h", "d"))
ENERGY = Unit("J", ("kT", "erg", "pN nm"))
_MODULUS = Unit("uN/m", ("pN/um", "N/m", "dyn/cm"))
_CURVATURE = Unit("1/um", ("1/nm", "1/m"))
_OSMOLARITY = Unit("mOsm", ("Osm", "mOsm/kg"))
_OSMOLES = {"mosm": 1, "mosmol": 1, "osm": 1000, "osmol": 1000}  # pint has none

# Those of the experiments' loads and readings, by the ending of their columns' names.
LOAD_UNITS = {
    "pn": Unit("pN", ("nN", "N", "dyn")),
    "pa": Unit("Pa", ("kPa", "mbar", "mmH2O")),
    "mosm": _OSMOLARITY,
    "uj_per_m2": Unit("uJ/m^2", ("J/m^2", "mN/m", "erg/cm^2")),
    "um": Unit("um", ("nm", "m")),
    "um2": Unit("um^2", ("nm^2", "m^2")),
    "um3": Unit("um^3", ("fL", "pL")),
}

CELL_UNITS = {
    "da0": FRACTION,
    "c0": _CURVATURE,
    "area": Unit("um^2", ("nm^2", "cm^2", "m^2")),
    "volume": Unit("um^3", ("fL", "pL", "cm^3")),
    "kappa": ENERGY,
    "kappa_bar": ENERGY,
    "leaflet_distance": Unit("nm", ("um", "m", "Å")),
    "shear_modulus": _MODULUS,
    "stretch_modulus": _MODULUS,
    "gamma": FRACTION,
    "defect_strength": FRACTION,
    "defect_radius": Unit("um", ("nm",)),
    "defect_c0": _CURVATURE,
    "inclusions": FRACTION,
    "inclusion_c0": _CURVATURE,
    "inclusion_area": Unit("nm^2", ("um^2", "Å^2")),
    "inclusion_coupling": _MODULUS,
}

_QUANTITY = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.DOTALL)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, _'])\d{3}(\1\d{3})*")
# 2×10^-19 or 10^-19 at the start of a text, and 2x10-19, whose superscript was lost in copying.
_POWER_OF_TEN = re.compile(
    r"^([+-]?)(?:([\d.,]+) ?[xX×*·⋅∙] ?10 ?(?:\^|\*\*|(?=-))|10 ?(?:\^|\*\*))"
    r" ?[({]?([+-]?\d{1,4})(?![\d.,])[)}]?"
)


def parse_quantity(name: str, value: object, unit: Unit) -> float:
    """A finite number in the bare unit. pint is imported only where a value has another unit."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = float(Decimal(value))
    else:
        amount, written = split_quantity(name, value)
        if written == "%" and not unit.bare:
            amount /= 100
        number = float(amount)
        if written not in ("", unit.bare) and (written != "%" or unit.bare):
            number = _convert(f"{name} is {value!r}", number, written, unit)
    if not math.isfinite(number):
        raise InputError(f"{name} is {value!r}; give a finite number.")
    return number


def has_unit(value: object) -> bool:
    """Whether a value that `parse_quantity` accepts was written with a unit, or as a percentage."""
    return isinstance(value, str) and bool(split_quantity("The value", value)[1])


def split_quantity(name: str, value: object) -> tuple[Decimal, str]:
    """The number that a text starts with, and its unit in plain spelling."""
    text = _plain(value) if isinstance(value, str) else ""
    match = _QUANTITY.fullmatch(_POWER_OF_TEN.sub(lambda m: f"{m[1]}{m[2] or 1}e{m[3]}", text))
    if match is None or len(match[1]) > 100:
        raise InputError(f"{name} is {value!r}; give a finite number.")
    digits = match[1]
    grouped = _GROUPED.fullmatch(digits) and match[2] != "%"
    if grouped or digits.count(",") + digits.count(".") > 1:
        raise InputError(
            f"{name} is {value!r}, which can be read in two ways; "
            "write it with a decimal point and no separator of thousands."
        )
    return Decimal(digits.replace(",", ".")), plain_spelling(match[2])


def parse_count(name: str, value: object) -> int:
    """A whole number, also as 20,000 or 2e4."""
    if isinstance(value, int) and not isinstance(value, bool):
        return int(value)
    text = _plain(str(value))
    if _GROUPED.fullmatch(text):
        text = re.sub(r"[, _']", "", text)
    grouped_by_point = re.fullmatch(r"\d+\.\d{3}", text)  # 20.000 is 20 or 20,000
    if re.fullmatch(r"[+-]?\d{1,30}(\.\d{1,30})?([eE]\+?\d{1,2})?", text) and not grouped_by_point:
        number = Decimal(text)
        if number == int(number):
            return int(number)
    raise InputError(f"{name} is {value!r}; give a whole number, in digits alone.")


def parse_seconds(name: str, value: object) -> float:
    """A span of time: seconds, a value with its unit, or a queue's [days-]hours:minutes:seconds."""
    clock = re.fullmatch(r"(?:(\d{1,4})-)?(\d{1,4}):(\d\d):(\d\d)", str(value).strip())
    if clock:
        days, hours, minutes, rest = (int(part or 0) for part in clock.groups())
        return ((days * 24.0 + hours) * 60 + minutes) * 60 + rest
    seconds = parse_quantity(name, value, SECONDS)
    if seconds < 0:
        raise InputError(f"{name} is {value}; give a time that is not negative.")
    return seconds


def _plain(text: str) -> str:
    """Without typographic minus signs, superscripts, wide digits and odd spaces."""
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", lambda power: "^" + power[0], text)
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans("−–‐μΜ", "---uU"))
    return " ".join(text.split())


def _convert(what: str, number: float, written: str, unit: Unit) -> float:
    if not unit.bare:
        raise InputError(f"{what}; give a plain number or a percentage.")
    if unit is _OSMOLARITY:
        factor = _OSMOLES.get(re.sub(r"[/ ](l|kg)( ?h\^?2o)?$", "", written.casefold()))
        readings = {float(f"{number * factor:.14g}"): written} if factor else {}
    else:
        readings = converted(number, written, unit.bare)
    if len(readings) > 1:
        first, second, *_ = readings.values()
        raise InputError(
            f"{what}, which may mean {first} or {second}; mend the letter case, "
            f"or give it in {unit.bare}."
        )
    if not readings:
        examples = ", ".join(unit.usual)
        raise InputError(
            f"{what}; give a number in {unit.bare}, or with a unit such as {examples}."
        )
    return next(iter(readings))
