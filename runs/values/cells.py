"""A cell from layers of users' values, and back."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from energy.cell import DEFECT_FIELDS, SPECIES_FIELDS, Cell, believed_cell
from energy.errors import InputError, require_choice, require_kind, require_number
from energy.patterns.pattern import Pattern
from energy.terms.own import own_terms
from energy.terms.term import Stored
from mcsim.simulation.presets import PRESETS
from runs.values.belief import believed, is_believed, refuse_slips
from runs.values.units import CELL_UNITS, FRACTION, has_unit, parse_count, parse_quantity

AUTO = "auto"  # TOML has no null

_COUNTS = "defects", "defect_seed"
CELL_KEYS = (*CELL_UNITS, *_COUNTS, "skeleton", "reduced_volume")


def plain_key(key: str) -> str:
    """A name in lower case, with underscores. A term's parameter, after a dot, keeps its case."""
    name, dot, parameter = unicodedata.normalize("NFKC", str(key)).strip().partition(".")
    return re.sub(r"[\s-]+", "_", name.casefold()) + dot + parameter


def is_cell_key(key: str) -> bool:
    """Whether this is one of `CELL_KEYS`, a law's constant or a term's parameter."""
    return key in CELL_KEYS or "." in key


def dotted(table: Any) -> Any:
    """A table with each inner one, such as law = {b2 = 1}, as keys such as "law.b2"."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        taken = {*CELL_KEYS, "terms"} - {*DEFECT_FIELDS, *SPECIES_FIELDS}  # a term may be `defects`
        if isinstance(value, Mapping) and plain_key(key) not in taken:
            owner = "law" if key == "law_constants" else key
            flat |= {f"{owner}.{name}": inner for name, inner in value.items()}
        else:
            flat[key] = value
    return flat


def cell_table(table: Any, elsewhere: Mapping[str, str] | None = None) -> dict[str, Any]:
    """The keys of a [cell] table, flat and plain."""
    flat = dotted(table)
    own = filter(is_cell_key, map(plain_key, flat if isinstance(flat, Mapping) else ()))
    keys = dict.fromkeys([*CELL_KEYS, "terms", "pattern", *own])
    return known_keys("[cell]", flat, keys, elsewhere)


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
        return plain_key(str(value))  # it may name a law of the user's, so the cell checks it
    if key == "pattern":
        wanted = "a Pattern; in a config, name its file at the top, above [cell]"
        require_kind("[cell]'s pattern", value, Pattern | None, wanted)
        return value
    if key in _COUNTS:
        return parse_count(key, value)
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
        given = cell_table(layer)
        if terms := given.pop("terms", None):
            values |= _terms_over(values.get("terms", ()), terms)
        volumes = {"volume", "reduced_volume"}
        if volumes <= given.keys():
            raise InputError("Both volume and reduced_volume are given; keep one.")
        if volumes & given.keys():
            values = {key: value for key, value in values.items() if key not in volumes}
        values |= {key: parse_cell_value(key, value) for key, value in given.items()}
    return values


def _terms_over(old: Any, given: Any) -> dict[str, Any]:
    """New terms replace the old, but one that a folder recorded stays until it gets its code.

    The numbers that a folder recorded count as values of its layer, so they outlast that.
    """
    try:
        terms = own_terms(given, None)
    except (KeyError, TypeError, AttributeError):
        raise InputError("[cell] has damaged terms; a file of terms goes at the top.") from None
    names = {term.name for term in terms}
    missing = [term for term in old if isinstance(term, Stored) and term.name not in names]
    numbers = {
        f"{term.name}.{key}": float(value)
        for term in (terms if isinstance(given, Mapping) else ())
        for key, value in term.parameters.items()
        if not isinstance(value, str | bool) and math.isfinite(value)
    }
    return numbers | {"terms": (*missing, *terms)}


def inherited(base: Cell, asked: Mapping[str, Any]) -> dict[str, Any]:
    """The values of a cell that others are laid over. Another law starts with its own constants."""
    same_law = plain_key(asked.get("skeleton", base.skeleton)) == base.skeleton
    return believed(vars(base) | ({} if same_law else {"law_constants": {}}))


def with_terms(cell: Cell, terms: Any) -> Cell:
    """A folder's cell with the code of its terms, and with the parameters that it recorded."""
    values = cell.as_dict() | {"pattern": cell.pattern}
    return layered_cell(Cell(), values, {"terms": terms}) if terms else cell


def layered_cell(base: Cell, *layers: Mapping[str, Any]) -> Cell:
    """`base` with each layer's values over it, all believed, as those of a stored run are."""
    return _cell(layered_values(vars(base), *layers))


def checked_cell(base: Cell, *layers: Mapping[str, Any]) -> Cell:
    """`base` with each layer's values over it. A bare number that is a slip is refused."""
    asked = layered_values(*layers)
    values = layered_values(inherited(base, asked), asked)
    refuse_slips(values)
    return _cell(values)


def _cell(values: Mapping[str, Any]) -> Cell:
    plain: dict[str, Any] = {k: float(v) if isinstance(v, float) else v for k, v in values.items()}
    if "reduced_volume" in plain:
        plain["volume"] = volume_at(plain.pop("reduced_volume"), plain["area"])
    cell = believed_cell(**{key: value for key, value in plain.items() if "." not in key})
    for key, value in plain.items():
        cell = cell.changed(key, value) if "." in key else cell
    return cell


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
