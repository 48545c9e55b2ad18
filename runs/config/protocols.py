"""The stages of a run, from a config's `[[stage]]` tables, a named protocol and its options."""

import dataclasses
import typing
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from energy.cell import Cell
from energy.errors import InputError
from mcsim.protocol.stages import HOTTEST, RAMP_PARAMETERS, STAGES, Quench, Ramp, Stage
from runs.values.belief import believed, is_believed
from runs.values.cells import (
    checked_cell,
    is_auto,
    known_keys,
    layered_cell,
    parse_cell_value,
    parse_choice,
    parse_switch,
    plain_key,
    stored,
)
from runs.values.units import FRACTION, parse_count, parse_quantity, split_quantity

PROTOCOLS = ("auto", "anneal", "quench", "search", "refine", "hysteresis", "thermal")
PROTOCOL_OPTIONS = ("hops", "refine", "ramp", "steps", "sample", "temperature")

Table = dict[str, Any]

_QUENCH = {"kind": "quench"}
_KELVIN = {"k": "0", "°c": "273.15", "degc": "273.15", "c": "273.15"}
_ALL_KEYS = sorted({field.name for kind in STAGES.values() for field in dataclasses.fields(kind)})


def stages_of(settings: Mapping[str, Any], cell: Cell, has_start: bool) -> tuple[Stage, ...]:
    """The stages that the settings ask for; none stands for the automatic recipe."""
    protocol = settings.get("protocol", "auto")
    opening = {"anneal": [{"kind": "anneal"}, _QUENCH], "quench": [_QUENCH]}.get(protocol)
    opening = opening or settings.get("stage", [])
    added = _added(protocol, settings, cell)
    if added and not opening:
        opening = [_QUENCH] if has_start else [{"kind": "find"}]
    stages, current = [], cell
    for number, table in enumerate([*opening, *added], 1):
        try:
            stage = _stage(table, cell, current)
            if isinstance(stage, Ramp):
                current = layered_cell(current, {stage.parameter: stage.to})
        except InputError as error:
            raise type(error)(f"Stage {number}: {error}") from None
        stages.append(stage)
    return tuple(stages)


def stage_table(stage: Stage) -> Table:
    """The `[[stage]]` table that gives this stage exactly."""
    automatic = {"tolerance": None} if isinstance(stage, Quench) and stage.follows_size else {}
    return {"kind": type(stage).__name__.lower(), **stored(vars(stage) | automatic)}


def _added(protocol: str, settings: Mapping[str, Any], cell: Cell) -> list[Table]:
    """What follows the first shape: search, refinement, ramps and sampling, in that order."""
    option = settings.get
    tables: list[Table] = []
    if protocol == "search" or "hops" in settings:
        tables.append({"kind": "search", "hops": option("hops")})
    if protocol == "refine" or "refine" in settings:
        tables += [{"kind": "refine", "vertices": option("refine")}, _QUENCH]
    if protocol == "hysteresis" or "ramp" in settings:
        across = "da0=0.010" if cell.da0 > 0.014 else "da0=0.020"
        parameter, equals, to = str(option("ramp", across)).partition("=")
        if not equals:
            raise InputError(f"ramp is {parameter!r}; give a parameter and its end, as da0=0.01.")
        to = believed(to) if is_believed(option("ramp")) else to
        ramp: Table = {"kind": "ramp", "parameter": parameter}
        ramp |= {"steps": option("steps"), "temperature": option("temperature")}
        ends = [to, "start"] if protocol == "hysteresis" else [to]
        tables += [ramp | {"to": end} for end in ends]
    if protocol == "thermal" or "sample" in settings:
        sample = {"sweeps": option("sample"), "temperature": option("temperature")}
        tables.append({"kind": "sample", **sample})
    for key, users in (("steps", "ramp"), ("temperature", "sample or ramp")):
        if key in settings and not any(key in table for table in tables):
            raise InputError(
                f"{key} has no effect without {users}; add that, or set {key} in a [[stage]]."
            )
    return tables


def _stage(table: object, first: Cell, current: Cell) -> Stage:
    given = known_keys("[[stage]]", table, ["kind", *_ALL_KEYS])
    if "kind" not in given:
        raise InputError(f"It has no kind; give it one of {', '.join(STAGES)}.")
    name = parse_choice("kind", given.pop("kind"), STAGES)
    types = typing.get_type_hints(STAGES[name])
    given = {k: v for k, v in known_keys(name, given, types).items() if not is_auto(v)}
    values = _ramp_target(given, first, current) if name == "ramp" else {}
    for key in given.keys() - values.keys():
        allowed = typing.get_args(types[key]) or (types[key],)
        if key == "temperature":
            values[key] = _temperature(given[key], current)
        elif bool in allowed:
            values[key] = parse_switch(key, given[key])
        elif int in allowed:
            values[key] = parse_count(key, given[key])
        else:
            values[key] = parse_quantity(key, given[key], FRACTION)
    return STAGES[name](**values)


def _ramp_target(given: Table, first: Cell, current: Cell) -> Table:
    if not {"parameter", "to"} <= given.keys():
        raise InputError('A ramp needs both keys, such as parameter = "da0" and to = 0.01.')
    if "." not in (parameter := plain_key(given["parameter"])):
        parse_choice("parameter", parameter, [*RAMP_PARAMETERS, "reduced_volume"])
    if plain_key(given["to"]) != "start":
        to = parse_cell_value(parameter, given["to"])
    elif (to := believed(first.parameter(parameter))) is None:
        to = believed(first.stretch * first.pascal)
    end = checked_cell(current, {parameter: to})
    parameter = "volume" if parameter == "reduced_volume" else parameter
    return {"parameter": parameter, "to": end.parameter(parameter)}


def kelvin_or_number(value: object) -> str | float:
    """A temperature as text in kelvin, or as the number kT/κ. "room" is 25 °C."""
    text = "298.15 K" if plain_key(str(value)) == "room" else str(value)
    amount, unit = split_quantity("temperature", text)
    if unit.casefold() in _KELVIN:
        return f"{amount + Decimal(_KELVIN[unit.casefold()])} K"
    if unit or amount > HOTTEST:
        raise InputError(
            f"temperature is {value!r}; give kT in units of κ (about 0.02 in a room), "
            'or a value such as "310 K" or "37 °C".'
        )
    return float(amount)


def _temperature(value: object, cell: Cell) -> float:
    parsed = kelvin_or_number(value)
    if isinstance(parsed, float):
        return parsed
    return cell.room_temperature * (float(parsed.removesuffix(" K")) / 298.15)
