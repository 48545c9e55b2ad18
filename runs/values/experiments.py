"""The settings of an experiment as people type them."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from energy.errors import InputError, require_count
from mcsim.experiments.data import data_columns
from mcsim.experiments.experiment import MOST_ROWS
from mcsim.experiments.kinds.catalogue import EXPERIMENTS
from runs.files.measured import read_measured
from runs.values.cells import parse_choice, parse_switch, plain_key
from runs.values.lists import is_list, parse_list
from runs.values.units import FRACTION, Unit, parse_count, parse_quantity, split_quantity

_LENGTH, _OSMOLARITY = Unit("um", ("nm", "m")), Unit("mOsm")
_LISTS = {
    "forces": Unit("pN", ("nN", "N", "dyn")),
    "pressures": Unit("Pa", ("kPa", "mbar", "mmH2O")),
    "osmolarities": _OSMOLARITY,
    "gaps": _LENGTH,
    "strengths": Unit("uJ/m^2", ("J/m^2", "mN/m", "erg/cm^2")),
}
EXPERIMENT_NUMBERS = {"contact_diameter": _LENGTH, "radius": _LENGTH, "reach": _LENGTH}
EXPERIMENT_NUMBERS |= {"isotonic": _OSMOLARITY, "inactive_fraction": FRACTION}
EXPERIMENT_FIELDS = (*_LISTS, *EXPERIMENT_NUMBERS, "modes", "back", "data")
EXPERIMENT_KEYS = ("experiment", *EXPERIMENT_FIELDS, "fit")

_OSMOLES = {"": 1, "mosm": 1, "mosmol": 1, "osm": 1000, "osmol": 1000}


def parse_experiment_value(key: str, value: Any, folder: Path = Path()) -> Any:
    """One of `EXPERIMENT_KEYS`. Data become rows, so that a run needs their file no more."""
    if key == "experiment":
        return parse_choice("experiment", value, EXPERIMENTS)
    if key == "back":
        return parse_switch(key, value)
    if key == "data":
        return _data(value, folder)
    if key == "fit":
        names = value if is_list(value) else str(value).replace(";", ",").split(",")
        return [plain_key(name) for name in names]
    if key in EXPERIMENT_NUMBERS:
        return _number(key, value, EXPERIMENT_NUMBERS[key])

    def parse(item: Any) -> float:
        return parse_count(key, item) if key == "modes" else _number(key, item, _LISTS[key])

    return parse_list(
        key, value, parse, lambda n: require_count(f"The number of {key}", n, 0, MOST_ROWS)
    )


def _number(name: str, value: Any, unit: Unit) -> float:
    if unit is not _OSMOLARITY or not isinstance(value, str):
        return parse_quantity(name, value, unit)
    amount, written = split_quantity(name, value)
    if (factor := _OSMOLES.get(written.casefold().removesuffix("/l").removesuffix("/kg"))) is None:
        raise InputError(f"{name} is {value!r}; give a number in mOsm.")
    return float(amount * factor)


def _data(value: Any, folder: Path) -> list[Any]:
    if is_list(value):
        return list(value)
    if not isinstance(value, str | PathLike) or "\0" in str(value):
        raise InputError(f"data is {value!r}; give the path of a CSV file.")
    controls = [kind.control for kind in EXPERIMENTS.values()]
    return read_measured(folder / Path(value).expanduser(), _columns(*EXPERIMENTS), controls)


def _columns(*kinds: str) -> set[str]:
    return {c for k in kinds for c in data_columns(EXPERIMENTS[k].control, EXPERIMENTS[k].observed)}


def own_data(kind: str, rows: list[Any]) -> list[Any]:
    """The rows without the columns that only other kinds of experiment have."""
    foreign = _columns(*EXPERIMENTS) - _columns(kind)
    return [
        {k: v for k, v in row.items() if k not in foreign} if isinstance(row, Mapping) else row
        for row in rows
    ]
