"""The settings of an experiment as people type them."""

import difflib
from collections.abc import Mapping
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from energy.errors import InputError, require_count
from energy.parameters import declared
from energy.units.quantities import plain_key
from mcsim.experiments.data import data_columns, packed, unpacked
from mcsim.experiments.experiment import EXPERIMENTS, MOST_ROWS
from runs.values.cells import parse_choice, parse_switch
from runs.values.lists import is_list, parse_list
from runs.values.tables.columns import ending
from runs.values.tables.reading import read_measurements

# Experiments that share a key share its unit, since a flag is read before its experiment is known.
_PARAMETERS = {key: one for kind in EXPERIMENTS.values() for key, one in declared(kind).items()}
EXPERIMENT_NUMBERS = [k for k, one in _PARAMETERS.items() if not (one.is_list or one.kind is bool)]
EXPERIMENT_FIELDS = (*_PARAMETERS, "data")
EXPERIMENT_KEYS = ("experiment", *EXPERIMENT_FIELDS, "fit")


def parse_experiment_value(key: str, value: Any, folder: Path = Path()) -> Any:
    """One of `EXPERIMENT_KEYS`. Data become rows, so that a run needs their file no more."""
    if key == "experiment":
        return parse_choice("experiment", value, EXPERIMENTS)
    if key == "data":
        return _data(value, folder)
    if key == "fit":
        names = value if is_list(value) else str(value).replace(";", ",").split(",")
        return [plain_key(name) for name in names]
    if (parameter := _PARAMETERS[key]).kind is bool:
        return parse_switch(key, value)
    if not parameter.is_list:
        return parameter.parse(key, value)
    parse = partial(parameter.parse, key)
    return parse_list(
        key, value, parse, lambda n: require_count(f"The number of {key}", n, 0, MOST_ROWS)
    )


def _data(value: Any, folder: Path) -> list[Any]:
    """The rows as a config stores them."""
    if is_list(value):
        rows, warnings = unpacked(list(value))
        return packed(rows, warnings) if _are_rows(rows) else list(value)
    if not isinstance(value, str | PathLike) or "\0" in str(value):
        raise InputError(f"data is {value!r}; give the path of a CSV file or a workbook.")
    return packed(*read_measurements(folder / Path(value).expanduser()))


def _columns(*kinds: str) -> set[str]:
    return {c for k in kinds for c in data_columns(EXPERIMENTS[k].control, EXPERIMENTS[k].observed)}


def _are_rows(rows: Any) -> bool:
    """Whether each is a table of numbers. The experiment refuses any other, and says why."""
    return all(
        isinstance(row, Mapping) and all(isinstance(v, Real) for v in row.values()) for row in rows
    )


def own_data(kind: str, data: list[Any]) -> list[Any]:
    """The data less the columns that only other kinds of experiment have, and with word of that."""
    rows, noted = unpacked(data)
    if not _are_rows(rows):
        return data
    warnings = list(noted)
    names, experiment = {name for row in rows for name in row}, EXPERIMENTS[kind]
    foreign = names & _columns(*EXPERIMENTS) - _columns(kind)
    free = [name for name in experiment.observed if name not in names]
    for name in sorted(foreign):
        alike = [other for other in free if ending(other) == ending(name)]
        near = difflib.get_close_matches(name, alike, n=1, cutoff=0)
        hint = f" Did you mean {near[0]}?" if near else ""
        warnings.append(f"The {kind} experiment has no {name}, so that column is not used.{hint}")
    if foreign and experiment.control in names and len(free) == len(experiment.observed):
        raise InputError(f"The data have nothing to compare. {' '.join(warnings)}")
    rows = [{name: value for name, value in row.items() if name not in foreign} for row in rows]
    return [*rows, *packed((), warnings)]
