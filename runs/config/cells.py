"""A cell from layers of users' values, and back."""

import dataclasses
import difflib
import re
from collections.abc import Iterable, Mapping
from typing import Any

from energy.cell import Cell
from energy.errors import InputError, require_choice, require_number
from runs.config.presets import PRESETS
from runs.config.units import CELL_UNITS, FRACTION, parse_quantity

AUTO = "auto"  # TOML has no null

CELL_KEYS = (*CELL_UNITS, "skeleton", "reduced_volume")


def plain_key(key: str) -> str:
    """A name in lower case, with underscores."""
    return re.sub(r"[\s-]+", "_", key.strip().casefold())


def is_auto(value: object) -> bool:
    """Whether a value leaves the choice to the program."""
    return value is None or (isinstance(value, str) and plain_key(value) == AUTO)


def known_keys(place: str, table: object, keys: Iterable[str]) -> dict[str, Any]:
    """The table with plain keys. An unknown key is refused with the nearest right one."""
    if not isinstance(table, Mapping):
        raise InputError(f"{place} is {table!r}; it must be a table of keys and values.")
    keys, result = list(keys), {}
    for written, value in table.items():
        key = plain_key(written)
        if key not in keys:
            near = difflib.get_close_matches(key, keys, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"It takes {', '.join(keys)}."
            raise InputError(f"{place} has no key {written!r}. {hint}")
        if key in result:
            raise InputError(f"{place} gives {key} twice; keep one.")
        result[key] = value
    return result


def parse_cell_value(key: str, value: object) -> Any:
    """One value of `CELL_KEYS` in the unit that `Cell` takes."""
    if key == "skeleton":
        return plain_key(str(value))
    if key == "stretch_modulus" and is_auto(value):
        return None
    return parse_quantity(key, value, CELL_UNITS.get(key, FRACTION))


def preset_named(name: object) -> dict[str, Any]:
    """The settings that a preset stands for."""
    require_choice("preset", plain_key(str(name)), PRESETS)
    return PRESETS[plain_key(str(name))]


def layered_cell(base: Cell, *layers: Mapping[str, Any]) -> Cell:
    """`base` with each layer's values over it; the last `volume` or `reduced_volume` holds."""
    values = dataclasses.asdict(base)
    for layer in layers:
        given = known_keys("[cell]", layer, CELL_KEYS)
        if "volume" in given:
            if "reduced_volume" in given:
                raise InputError("Both volume and reduced_volume are given; keep one.")
            values.pop("reduced_volume", None)
        values |= {key: parse_cell_value(key, value) for key, value in given.items()}
    if "reduced_volume" in values:
        reduced = values.pop("reduced_volume")
        require_number("reduced_volume", reduced, above=0)
        if reduced > 1:
            raise InputError(f"reduced_volume is {reduced:g}; give at most 1, a sphere's.")
        flat = Cell(area=values["area"], volume=1e-300)
        values["volume"] = reduced * flat.area * flat.radius / 3 * (1 - 1e-15 * (reduced == 1))
    return Cell(**values)


def cell_table(cell: Cell) -> dict[str, Any]:
    """The `[cell]` table that gives this cell exactly."""
    return {key: AUTO if value is None else value for key, value in vars(cell).items()}
