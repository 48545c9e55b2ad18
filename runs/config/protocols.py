"""The stages of a run, from a config's `[[stage]]` tables, a named protocol and its options."""

import dataclasses
import typing
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from energy.cell import Cell
from energy.errors import InputError
from energy.laws.catalogue import LAWS
from energy.reduced import STANDS_FOR
from energy.units.quantities import (
    Confirmed,
    bare,
    is_auto,
    parse_count,
    parse_quantity,
    plain_key,
    split_quantity,
)
from energy.units.temperature import HOTTEST
from mcsim.experiments.experiment import EXPERIMENTS
from mcsim.recipe.stage import Stage
from mcsim.stages.ramp import RAMP_PARAMETERS, Ramp
from mcsim.stages.smooth_ramp import SmoothRamp
from runs.values.cells import (
    AUTO,
    checked_cell,
    known_keys,
    layered_cell,
    parse_cell_value,
    parse_choice,
    parse_switch,
)
from runs.values.experiments import (
    EXPERIMENT_FIELDS,
    EXPERIMENT_KEYS,
    own_data,
    parse_experiment_value,
)

PROTOCOLS = ("auto", "anneal", "quench", "search", "refine", "hysteresis", "thermal")
PROTOCOL_OPTIONS = ("hops", "refine", "ramp", "steps", "sample", "temperature")

Table = dict[str, Any]

_QUENCH = {"kind": "quench"}
_RAMPS = "ramp", "smoothramp"
_KELVIN = {"k": "0", "°c": "273.15", "degc": "273.15", "c": "273.15"}


def stages_of(settings: Mapping[str, Any], cell: Cell, has_start: bool) -> tuple[Stage, ...]:
    """The stages that the settings ask for; none stands for the automatic recipe."""
    protocol = settings.get("protocol", "auto")
    opening = {"anneal": [{"kind": "anneal"}, _QUENCH], "quench": [_QUENCH]}.get(protocol)
    opening = opening or settings.get("stage", [])
    added = _added(protocol, settings, cell)
    if added and not opening:
        opening = [_QUENCH] if has_start else [{"kind": "find"}]
    stages, current, tables = [], cell, _with_experiment([*opening, *added], settings)
    for number, table in enumerate(tables, 1):
        try:
            stage = _stage(table, cell, current)
            if isinstance(stage, Ramp) or (isinstance(stage, SmoothRamp) and stage.legs % 2):
                current = layered_cell(current, {stage.parameter: stage.to})
        except InputError as error:
            written = "stage" in settings or not set(EXPERIMENT_KEYS) & settings.keys()
            raise type(error)(f"Stage {number}: {error}" if written else error) from None
        stages.append(stage)
    return tuple(stages)


def _kind(table: object) -> str:
    keys = {plain_key(k): v for k, v in table.items()} if isinstance(table, Mapping) else {}
    return plain_key(keys.get("kind", ""))


def with_confirmed_end(table: Any) -> Any:
    """A stage's table; if it is a ramp's, with the unit of its end put beyond doubt."""
    if _kind(table) not in _RAMPS:
        return table
    return {key: Confirmed(v) if plain_key(key) == "to" else v for key, v in table.items()}


def _flickers(settings: Mapping[str, Any]) -> bool:
    """Whether `sample` and `temperature` are for a flicker experiment."""
    return "flicker" in (settings.get("experiment"), *map(_kind, settings.get("stage", ())))


def _with_experiment(tables: list[Table], settings: Mapping[str, Any]) -> list[Table]:
    """The stages with the `experiment` and the `fit` after them, and its keys laid over theirs."""
    fits = [table for table in tables if _kind(table) == "calibrate"]
    if "fit" in settings:
        tables = [table for table in tables if table not in fits]
        fits = [{"kind": "calibrate", "parameters": settings["fit"]}]
        tables += fits
    if (kind := settings.get("experiment")) and kind not in map(_kind, tables):
        tables = [*(t for t in tables if t not in fits), {"kind": kind}, *fits]
    given = {key: settings[key] for key in EXPERIMENT_FIELDS if key in settings}
    if _flickers(settings):
        names = {"sample": "sweeps", "temperature": "temperature"}
        given |= {name: settings[key] for key, name in names.items() if key in settings}
    for key, value in given.items():
        takers = [name for name, one in EXPERIMENTS.items() if key in one.__dataclass_fields__]
        places = [k for k, table in enumerate(tables) if _kind(table) in takers]
        if key == "data" and kind:
            places = [k for k in places if _kind(tables[k]) == kind]
        if not places:
            whose = f"the {takers[0]} experiment" if len(takers) == 1 else "another experiment"
            raise InputError(f"{key} is for {whose}; choose that, or leave {key} out.")
        if key == "data" and len(places) > 1:
            raise InputError("There are several experiments; give each [[stage]] its own data.")
        for k in places:
            tables[k] = {n: v for n, v in tables[k].items() if plain_key(n) != key} | {key: value}
    return tables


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
        parameter, equals, to = str(bare(option("ramp", across))).partition("=")
        if not equals:
            raise InputError(f"ramp is {parameter!r}; give a parameter and its end, as da0=0.01.")
        ramp: Table = {"kind": "ramp", "parameter": parameter}
        ramp |= {"steps": option("steps"), "temperature": option("temperature")}
        tables.append(ramp | {"to": Confirmed(to) if isinstance(option("ramp"), Confirmed) else to})
        if protocol == "hysteresis":
            tables.append(ramp | {"to": "start"})
    if protocol == "thermal" or ("sample" in settings and not _flickers(settings)):
        sample = {"sweeps": option("sample"), "temperature": option("temperature")}
        tables.append({"kind": "sample", **sample})
    for key, users in (("steps", "ramp"), ("temperature", "sample or ramp")):
        used = any(key in table for table in tables) or (key != "steps" and _flickers(settings))
        if key in settings and not used:
            raise InputError(
                f"{key} has no effect without {users}; add that, or set {key} in a [[stage]]."
            )
    return tables


def _stage(table: object, first: Cell, current: Cell) -> Stage:
    kinds = dict(sorted(Stage.kinds.items()))
    if (name := _kind(table)) and name not in kinds:
        try:
            parse_choice("kind", name, kinds)
        except InputError as error:
            raise InputError(
                f"{error}\nFor a stage of your own, name its file with --terms."
            ) from None
    if name and not kinds[name].__module__.startswith("mcsim."):
        return _own_stage(kinds[name], table)
    every_key = {key for kind in kinds.values() for key in _types_of(kind)}
    given = known_keys("[[stage]]", table, ["kind", *sorted(every_key)])
    if not given.pop("kind", None):
        raise InputError(f"It has no kind; give it one of {', '.join(kinds)}.")
    types = _types_of(kinds[name])
    given = {k: v for k, v in known_keys(name, given, types).items() if not is_auto(v)}
    values = _ramp_target(given, first, current) if name in _RAMPS else {}
    for key in given.keys() - values.keys():
        allowed = typing.get_args(types[key]) or (types[key],)
        if key == "temperature":
            values[key] = _temperature(given[key], current)
        elif key == "data":
            values[key] = own_data(name, given[key])
        elif key in EXPERIMENT_FIELDS:
            values[key] = parse_experiment_value(key, given[key])
        elif key == "parameters":
            values[key] = [_fitted(n, current) for n in parse_experiment_value("fit", given[key])]
        elif bool in allowed:
            values[key] = parse_switch(key, given[key])
        elif int in allowed:
            values[key] = parse_count(key, given[key])
        else:
            values[key] = parse_quantity(key, given[key])
    if name == "calibrate" and not values:
        raise InputError('A fit needs its parameters, such as parameters = ["shear_modulus"].')
    return kinds[name](**values)


def _own_stage(kind: type[Stage], table: Any) -> Stage:
    """A user's stage takes its keys and values as they are written. "auto" stands for None."""
    texts = {key for key, annotation in _types_of(kind).items() if annotation in (str, "str")}
    try:
        return kind.from_table(
            {k: None if v == AUTO and k not in texts else v for k, v in table.items()}
        )
    except TypeError as error:
        raise InputError(f"{kind.__name__} cannot be made: {error}.") from None


def _types_of(kind: type) -> dict[str, Any]:
    """The keys of a stage's table, with their annotations."""
    parts = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    return {part.name: part.type for part in parts if part.init and part.repr}


def _fitted(name: str, cell: Cell) -> str:
    """A law's constant may go by its bare name, as it does in `--law`."""
    constants = LAWS[cell.skeleton].parameters if cell.skeleton in LAWS else {}
    return f"law.{name}" if name in constants else name


def _ramp_target(given: Table, first: Cell, current: Cell) -> Table:
    if not {"parameter", "to"} <= given.keys():
        raise InputError('A ramp needs both keys, such as parameter = "da0" and to = 0.01.')
    if "." not in (parameter := plain_key(given["parameter"])):
        parse_choice("parameter", parameter, [*RAMP_PARAMETERS, *STANDS_FOR])
    if plain_key(bare(given["to"])) != "start":
        to = parse_cell_value(parameter, given["to"])
    else:
        to = Confirmed(first.value_of(parameter))
    end = checked_cell(current, {parameter: to})
    parameter = STANDS_FOR.get(parameter, parameter)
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
