"""Numbers as people type them, with or without a unit."""

import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from energy.errors import InputError
from energy.units.spellings import converted, plain_spelling


class Unit(NamedTuple):
    """The power of length in a unit, beside any energy, and others that a message suggests."""

    length: int
    usual: tuple[str, ...] = ()


UNITS = {
    "": Unit(0),
    "s": Unit(0, ("min", "h", "d")),
    "J": Unit(0, ("kT", "erg", "pN nm")),
    "nm": Unit(1, ("um", "m", "Å")),
    "µm": Unit(1, ("nm", "mm", "m")),
    "nm²": Unit(2, ("um^2", "Å^2")),
    "µm²": Unit(2, ("nm^2", "cm^2", "m^2")),
    "µm³": Unit(3, ("fL", "pL", "cm^3")),
    "µm⁻¹": Unit(-1, ("1/nm", "1/m")),
    "pN": Unit(-1, ("nN", "N", "dyn")),
    "µN/m": Unit(-2, ("pN/um", "N/m", "dyn/cm")),
    "µJ/m²": Unit(-2, ("J/m^2", "mN/m", "erg/cm^2")),
    "Pa": Unit(-3, ("kPa", "mbar", "mmH2O")),
    "mOsm": Unit(-3, ("Osm", "mOsm/kg")),
}
# Those of the experiments' loads and readings, by the ending of their columns' names.
COLUMN_UNITS = {"pn": "pN", "pa": "Pa", "mosm": "mOsm", "uj_per_m2": "µJ/m²"}
COLUMN_UNITS |= {"um": "µm", "um2": "µm²", "um3": "µm³", "un_per_m": "µN/m"}
_OSMOLES = {"mosm": 1, "mosmol": 1, "osm": 1000, "osmol": 1000}  # pint has none

AUTO = "auto"  # TOML has no null

_QUANTITY = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.DOTALL)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, _'])\d{3}(\1\d{3})*")
# 2×10^-19 or 10^-19 at the start of a text, and 2x10-19, whose superscript was lost in copying.
_POWER_OF_TEN = re.compile(
    r"^([+-]?)(?:([\d.,]+) ?[xX×*·⋅∙] ?10 ?(?:\^|\*\*|(?=-))|10 ?(?:\^|\*\*))"
    r" ?[({]?([+-]?\d{1,4})(?![\d.,])[)}]?"
)


@dataclass(frozen=True)
class Confirmed:
    """A value whose unit is not in doubt: it was written with one, or stored, or computed."""

    value: Any


def bare(value: Any) -> Any:
    """The value itself, whether or not it is `Confirmed`."""
    return value.value if isinstance(value, Confirmed) else value


def plain_key(key: str) -> str:
    """A name in lower case, with underscores. A term's parameter, after a dot, keeps its case."""
    name, dot, parameter = unicodedata.normalize("NFKC", str(key)).strip().partition(".")
    return re.sub(r"[\s-]+", "_", name.casefold()) + dot + parameter


def is_auto(value: object) -> bool:
    """Whether a value leaves the choice to the program."""
    return value is None or (isinstance(value, str) and plain_key(value) == AUTO)


def parse_quantity(name: str, value: object, unit: str = "") -> float:
    """A finite number in one of `UNITS`. pint is imported only where a value has another unit."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        number = float(Decimal(value))
    else:
        amount, written = split_quantity(name, value)
        if written == "%" and not unit:
            amount /= 100
        number = float(amount)
        if written not in ("", _spelt(unit) or "%"):
            number = _convert(f"{name} is {value!r}", number, written, unit)
    if not math.isfinite(number):
        raise InputError(f"{name} is {value!r}; give a finite number.")
    return number


def has_unit(value: object) -> bool:
    """Whether a number is `Confirmed`, or was written with a unit or as a percentage."""
    if isinstance(value, str):
        return bool(split_quantity("The value", value)[1])
    return isinstance(value, Confirmed)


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
    seconds = parse_quantity(name, value, "s")
    if seconds < 0:
        raise InputError(f"{name} is {value}; give a time that is not negative.")
    return seconds


def _plain(text: str) -> str:
    """Without typographic minus signs, superscripts, wide digits and odd spaces."""
    text = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", lambda power: "^" + power[0], text)
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans("−–‐μΜ", "---uU"))
    return " ".join(text.split())


def _spelt(unit: str) -> str:
    return plain_spelling(_plain(unit))


def _convert(what: str, number: float, written: str, unit: str) -> float:
    if not unit:
        raise InputError(f"{what}; give a plain number or a percentage.")
    if unit == "mOsm":
        factor = _OSMOLES.get(re.sub(r"[/ ](l|kg)( ?h\^?2o)?$", "", written.casefold()))
        readings = {float(f"{number * factor:.14g}"): written} if factor else {}
    else:
        readings = converted(number, written, _spelt(unit))
    if len(readings) > 1:
        first, second, *_ = readings.values()
        raise InputError(
            f"{what}, which may mean {first} or {second}; mend the letter case, "
            f"or give it in {_spelt(unit)}."
        )
    if not readings:
        examples = ", ".join(UNITS[unit].usual)
        raise InputError(
            f"{what}; give a number in {_spelt(unit)}, or with a unit such as {examples}."
        )
    return next(iter(readings))
