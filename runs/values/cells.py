"""A cell from layers of users' values, and back."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from energy.cell import Cell, believed_cell
from energy.errors import InputError, require_choice, require_number
from energy.skeleton.laws import LAWS
from runs.values.belief import believed, is_believed, refuse_slips
from runs.values.presets import PRESETS
from runs.values.units import CELL_UNITS, FRACTION, has_unit, parse_quantity

AUTO = "auto"  # TOML has no null

CELL_KEYS = (*CELL_UNITS, "skeleton", "reduced_volume")


def plain_key(key: str) -> str:
    """A name in lower case, with underscores."""
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", str(key)).strip().casefold())


def is_auto(value: object) -> bool:
    """Whether a value leaves the choice to the program."""
    return value is None or (isinstance(value, str) and plain_key(value) == AUTO)


def known_keys(
    place: str, table: object, keys: Iterable[str], elsewhere: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The table with plain keys. An unknown key is refused with the nearest right one.

    `elsewhere` says where the keys of other tables belong.
    """
    if not isinstance(table, Mapping):
        raise InputError(f"{place} is {table!r}; it must be a table of keys and values.")
    keys, result = list(keys), {}
    for written, value in table.items():
        key = plain_key(written)
        if key not in keys:
            near = difflib.get_close_matches(key, [*keys, *(elsewhere or ())], n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"It takes {', '.join(keys)}."
            if near and elsewhere and near[0] not in keys:
                hint = f"{near[0]} goes {elsewhere[near[0]]}."
            raise InputError(f"{place} has no key {written!r}. {hint}")
        if key in result:
            raise InputError(f"{place} gives {key} twice; keep one.")
        result[key] = value
    return result


def parse_cell_value(key: str, value: object) -> Any:
    """One value of `CELL_KEYS` in the unit that `Cell` takes. A unit makes it believed."""
    if key == "skeleton":
        return parse_choice(key, value, LAWS)
    if key == "stretch_modulus" and is_auto(value):
        return None
    number = parse_quantity(key, value, CELL_UNITS.get(key, FRACTION))
    return believed(number) if is_believed(value) or has_unit(value) else number


def parse_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """One of the choices, in any letter case."""
    choice = plain_key(str(value))
    require_choice(name, choice, choices)
    return choice


def parse_switch(name: str, value: object) -> bool:
    """True or false, in any letter case."""
    return parse_choice(name, value, ("true", "false")) == "true"


def preset_named(name: object) -> dict[str, Any]:
    """The settings that a preset stands for."""
    return PRESETS[parse_choice("preset", name, PRESETS)]


def layered_values(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Each layer's values over the ones before; the last `volume` or `reduced_volume` holds."""
    values: dict[str, Any] = {}
    for layer in layers:
        given = known_keys("[cell]", layer, CELL_KEYS)
        volumes = {"volume", "reduced_volume"}
        if volumes <= given.keys():
            raise InputError("Both volume and reduced_volume are given; keep one.")
        if volumes & given.keys():
            values = {key: value for key, value in values.items() if key not in volumes}
        values |= {key: parse_cell_value(key, value) for key, value in given.items()}
    return values


def layered_cell(base: Cell, *layers: Mapping[str, Any]) -> Cell:
    """`base` with each layer's values over it, all believed, as those of a stored run are."""
    return _cell(layered_values(vars(base), *layers))


def checked_cell(base: Cell, *layers: Mapping[str, Any]) -> Cell:
    """`base` with each layer's values over it. A bare number that is a slip is refused."""
    values = layered_values(believed(vars(base)), *layers)
    refuse_slips(values)
    return _cell(values)


def _cell(values: Mapping[str, Any]) -> Cell:
    plain: dict[str, Any] = {k: float(v) if isinstance(v, float) else v for k, v in values.items()}
    if "reduced_volume" in plain:
        plain["volume"] = volume_at(plain.pop("reduced_volume"), plain["area"])
    return believed_cell(**plain)


def volume_at(reduced_volume: float, area: float) -> float:
    """The volume in µm³ that has this reduced volume."""
    require_number("reduced_volume", reduced_volume, above=0)
    require_number("area", area, above=0)
    if reduced_volume > 1:
        raise InputError(f"reduced_volume is {reduced_volume:g}; give at most 1, a sphere's.")
    below_one = min(reduced_volume, 1 - 1e-15)  # rounding must not make a sphere too full
    return below_one * area * math.sqrt(area / (4 * math.pi)) / 3


def stored(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as TOML can hold them."""
    return {key: AUTO if value is None else value for key, value in values.items()}
