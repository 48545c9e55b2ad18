"""A cell from layers of users' values, and back."""

import difflib
import math
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from energy.cell import NUMBERS, OPTIONAL_GROUPS, PARAMETERS, Cell, computed_cell, field_values
from energy.errors import InputError, require_choice, require_kind
from energy.patterns.pattern import Pattern
from energy.reduced import STANDS_FOR, other_forms, require_one_form
from energy.terms.own import own_terms
from energy.terms.term import Stored
from energy.units.mistakes import UnitError, unit_mistakes
from energy.units.quantities import AUTO, Confirmed, bare, has_unit, parse_quantity, plain_key

CELL_KEYS = (*PARAMETERS, *STANDS_FOR)


def is_cell_key(key: str) -> bool:
    """Whether this is one of `CELL_KEYS`, a law's constant or a term's parameter."""
    return key in CELL_KEYS or "." in key


def dotted(table: Any) -> Any:
    """A table with each inner one, such as law = {b2 = 1}, as keys such as "law.b2"."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        taken = {*CELL_KEYS, "terms"} - {*chain(*OPTIONAL_GROUPS)}  # a term may be `defects`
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
    """One value of `CELL_KEYS` in the unit that `Cell` takes. A unit makes it `Confirmed`."""
    if key == "pattern":
        wanted = "a Pattern; in a config, name its file at the top, above [cell]"
        require_kind("[cell]'s pattern", value, Pattern | None, wanted)
        return value
    if key == "skeleton":
        return plain_key(str(value))  # it may name a law of the user's, so the cell checks it
    parsed = (NUMBERS[key].parse if key in NUMBERS else parse_quantity)(key, bare(value))
    return Confirmed(parsed) if isinstance(parsed, float) and has_unit(value) else parsed


def confirmed(values: Mapping[str, Any]) -> dict[str, Any]:
    """A cell's values, with the unit of each number put beyond doubt."""
    return {k: Confirmed(bare(v)) if k in NUMBERS else v for k, v in values.items()}


def parse_choice(name: str, value: object, choices: Iterable[str]) -> str:
    """One of the choices, in any letter case."""
    choice = plain_key(str(value))
    require_choice(name, choice, choices)
    return choice


def parse_switch(name: str, value: object) -> bool:
    """True or false, in any letter case."""
    return parse_choice(name, value, ("true", "false")) == "true"


def layered_values(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Each layer's values over the ones before; the last of a field and its reduced form holds."""
    values: dict[str, Any] = {}
    for layer in layers:
        given = cell_table(layer)
        if terms := given.pop("terms", None):
            values |= _terms_over(values.get("terms", ()), terms)
        require_one_form(given)
        values = {key: value for key, value in values.items() if key not in other_forms(given)}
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
    return confirmed(field_values(base) | ({} if same_law else {"law_constants": {}}))


def with_terms(cell: Cell, terms: Any) -> Cell:
    """A folder's cell with the code of its terms, and with the parameters that it recorded."""
    values = cell.as_dict() | {"pattern": cell.pattern}
    return layered_cell(Cell(), values, {"terms": terms}) if terms else cell


def layered_cell(base: Cell, *layers: Mapping[str, Any]) -> Cell:
    """`base` with each layer's values over it, unchecked, as those of a stored run are."""
    return _cell(layered_values(field_values(base), *layers))


def checked_cell(base: Cell, *layers: Mapping[str, Any]) -> Cell:
    """`base` with each layer's values over it. A bare number in the wrong unit is refused."""
    asked = layered_values(*layers)
    values = layered_values(inherited(base, asked), asked)
    for mistake in unit_mistakes({key: bare(value) for key, value in values.items()}):
        if not has_unit(values[mistake.name]):
            unit = NUMBERS[mistake.name].unit
            meant = f"{mistake.value:.12g} {unit}" if unit else f"{100 * mistake.value:.12g}%"
            raise UnitError(f'{mistake.explained(unit)}\nIf you do mean it, write "{meant}".')
    return _cell(values)


def _cell(values: Mapping[str, Any]) -> Cell:
    plain = {key: bare(value) for key, value in values.items()}
    cell = computed_cell(**{key: value for key, value in plain.items() if "." not in key})
    for key, value in plain.items():
        cell = cell.changed(key, value) if "." in key else cell
    return cell


def stored(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values as TOML can hold them."""
    return {key: AUTO if value is None else bare(value) for key, value in values.items()}
