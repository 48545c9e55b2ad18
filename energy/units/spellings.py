"""Units as people spell them: run together, in the wrong letter case, or per mole."""

import functools
import itertools
import re
from typing import Any

from energy.units.temperature import ROOM_KT_JOULE

_NAME = re.compile(r"[^\W\d]+")
_FACTOR = rf"{_NAME.pattern}(?:\^-?\d)?"
_UNIT = re.compile(rf"(?:1/)?{_FACTOR}(?:[ /]{_FACTOR}){{0,4}}")

_LENGTHS = ("m", "cm", "mm", "um", "nm", "pm", "Å", "angstrom", "micron", "microns")
_FORCES = ("N", "mN", "uN", "nN", "pN", "fN", "dyn", "dyne", "dynes")
_ENERGIES = ("J", "kJ", "mJ", "uJ", "nJ", "pJ", "fJ", "aJ", "zJ", "erg", "ergs", "kT", "kcal")
_OTHERS = (
    *("L", "mL", "uL", "nL", "pL", "fL", "eV", "meV", "mol"),
    *("Pa", "kPa", "hPa", "mbar", "mmHg"),
    *("s", "min", "h", "d", "seconds", "minutes", "hours", "days"),
)
# The names that are known in any letter case, each with the spelling that pint is given.
_KNOWN = {
    **{name: name for name in (*_LENGTHS, *_FORCES, *_ENERGIES, *_OTHERS)},
    **{a + b: f"{a} {b}" for a in (*_FORCES, *_ENERGIES) for b in (*_LENGTHS, "mol")},
    **{"u": "um", "mmwater": "millimeter_of_water", "cmwater": "centimeter_H2O"},
}


def plain_spelling(unit: str) -> str:
    """A unit with spaces for its products, ^ for its powers and no brackets."""
    if unit.casefold() in ("percent", "per cent"):
        return "%"
    unit = re.sub(r"(?i)\bk[ _]?(?:\{?b\}?)?[ *·⋅]?t\b", "kT", unit)
    unit = re.sub(r"(?i)\bper ", "/", unit.replace("**", "^").replace("⁄", "/").replace("∕", "/"))
    unit = re.sub(r" ?([/^]) ?", r"\1", unit)
    unit = re.sub(r" ?[*·⋅∙•×] ?|(?<=[^\W\d])[.-](?=[^\W\d])", " ", unit)
    unit = re.sub(r"\^[({](-?\d)[)}]", r"^\1", unit)
    unit = re.sub(r"/\(([^()/]+)\)$", lambda below: "/" + below[1].replace(" ", "/"), unit)
    unit = re.sub(r"(?i)\b([mc]m) ?H\^?2 ?O\b", r"\1water", unit)
    unit = re.sub(r"(?<=[^\W\d])(-?\d)", r"^\1", unit)
    return "1" + unit if unit.startswith("/") else unit


def converted(number: float, written: str, wanted: str) -> dict[float, str]:
    """Each value in the wanted unit that a number may have, with the unit that gives it.

    A unit in capitals alone has lost its letter case, so "PL" is pL and not a petalitre. One such
    as "MN/m" has two readings.
    """
    if len(written) >= 60 or not _UNIT.fullmatch(written):
        return {}
    between, names = _NAME.split(written), _NAME.findall(written)
    spellings = [
        "".join(itertools.chain(*zip(between, (*choice, ""), strict=True)))
        for choice in itertools.product(*map(_meanings, names))
    ]
    readings = _readings(number, spellings, wanted)
    if readings and written.isupper():
        return readings
    return readings | _readings(number, [written], wanted)


def _meanings(name: str) -> list[str]:
    """A known name in its own case is nothing else, which keeps Nm and nm apart."""
    if name in _KNOWN:
        return [_KNOWN[name]]
    return [plain for known, plain in _KNOWN.items() if known.casefold() == name.casefold()] or [
        name
    ]


def _readings(number: float, spellings: list[str], wanted: str) -> dict[float, str]:
    import pint

    readings = {}
    for spelling in spellings:
        try:
            quantity = _registry().Quantity(number, spelling)
            if quantity.dimensionality.get("[substance]") == -1:
                quantity = quantity / _registry().avogadro_constant
            value = float(f"{quantity.m_as(wanted):.14g}")  # 90 fL is 90 µm³ to the last bit
        except (pint.PintError, ValueError, AssertionError, ArithmeticError, KeyError):
            continue
        readings[value] = str(quantity.units)
    return readings


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define(f"thermal_energy = {ROOM_KT_JOULE!r} * joule = kT")
    registry.define("millimeter_of_water = 9.80665 * pascal")  # older pint lacks it
    return registry
