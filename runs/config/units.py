"""Numbers as people type them, with or without a unit."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from energy.cell import ROOM_KT_JOULE
from energy.errors import InputError


@dataclass(frozen=True)
class Unit:
    """What a bare number means, and the usual other units, which are known in any letter case."""

    bare: str
    usual: tuple[str, ...] = ()


FRACTION = Unit("")
SECONDS = Unit("s", ("min", "h", "d", "hours", "minutes", "seconds", "days"))
ENERGY = Unit("J", ("kT", "kBT", "k_BT", "erg", "pN nm", "pN um", "zJ", "aJ"))
_MODULUS = Unit("uN/m", ("pN/um", "N/m", "mN/m", "dyn/cm", "J/m^2", "kT/um^2"))

CELL_UNITS = {
    "da0": FRACTION,
    "c0": Unit("1/um", ("um^-1", "1/nm", "nm^-1", "1/m")),
    "area": Unit("um^2", ("nm^2", "cm^2", "m^2")),
    "volume": Unit("um^3", ("fL", "pL", "cm^3", "m^3")),
    "kappa": ENERGY,
    "kappa_bar": ENERGY,
    "leaflet_distance": Unit("nm", ("um", "m", "Å", "angstrom")),
    "shear_modulus": _MODULUS,
    "stretch_modulus": _MODULUS,
    "gamma": FRACTION,
}

_QUANTITY = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d{1,4})?)\s*(.*)", re.DOTALL)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([, _'])\d{3}(\1\d{3})*")
_FACTOR = r"[^\W\d]+(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:[ /]{_FACTOR}){{0,4}}")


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


def split_quantity(name: str, value: object) -> tuple[Decimal, str]:
    """The number that a text starts with, and its unit in plain spelling."""
    match = _QUANTITY.fullmatch(_plain(value)) if isinstance(value, str) else None
    if match is None or len(match[1]) > 100:
        raise InputError(f"{name} is {value!r}; give a finite number.")
    digits = match[1]
    grouped = _GROUPED.fullmatch(digits) and match[2] != "%"
    if grouped or digits.count(",") + digits.count(".") > 1:
        raise InputError(
            f"{name} is {value!r}, which can be read in two ways; "
            "write it with a decimal point and no separator of thousands."
        )
    return Decimal(digits.replace(",", ".")), _spelling(match[2])


def parse_count(name: str, value: object) -> int:
    """A whole number, also as 20,000 or 2e4."""
    if isinstance(value, int) and not isinstance(value, bool):
        return value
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
    text = re.sub("[⁻⁰¹²³⁴-⁹]+", lambda power: "^" + power[0], text)
    text = unicodedata.normalize("NFKC", text).translate(str.maketrans("−–‐μΜ", "---uU"))
    return " ".join(text.split())


def _spelling(unit: str) -> str:
    unit = re.sub(r" ?([/^]) ?", r"\1", unit.replace("**", "^"))
    unit = re.sub(r" ?[*·⋅] ?", " ", unit)
    unit = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", unit)
    return "1" + unit if unit.startswith("/") else unit


def _convert(what: str, number: float, written: str, unit: Unit) -> float:
    if unit.bare and len(written) < 60 and _UNIT.fullmatch(written):
        import pint

        usual = [u for u in (unit.bare, *unit.usual) if u.casefold() == written.casefold()]
        for spelling in (written, *usual):
            try:
                converted = _registry().Quantity(number, spelling).m_as(unit.bare)
            except (pint.PintError, ValueError, AssertionError):
                continue
            return float(f"{converted:.14g}")  # so that 90 fL is 90 µm³ to the last bit
    if not unit.bare:
        raise InputError(f"{what}; give a plain number or a percentage.")
    examples = ", ".join(unit.usual[:3])
    raise InputError(f"{what}; give a number in {unit.bare}, or with a unit such as {examples}.")


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define(f"thermal_energy = {ROOM_KT_JOULE!r} * joule = kT = kBT = k_BT")
    return registry
