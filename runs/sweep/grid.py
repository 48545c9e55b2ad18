"""The points of a sweep."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from energy.errors import InputError, require_choice, require_count
from energy.laws.catalogue import LAWS
from energy.reduced import other_forms, require_one_form
from energy.units.mistakes import UnitError
from energy.units.quantities import Confirmed, bare, parse_count, plain_key
from runs.config.layers import Layer, merged, parse_layer
from runs.config.protocols import kelvin_or_number, stages_of
from runs.config.settings import base_cell
from runs.sweep.cells import cell_table, cells_of
from runs.values.cells import CELL_KEYS, checked_cell, confirmed, dotted, is_cell_key, known_keys
from runs.values.experiments import EXPERIMENT_NUMBERS
from runs.values.lists import is_list, parse_list
from runs.values.tables.parameters import CellRow

MAX_RUNS = 100_000

_NAMES = ("skeleton", "mesh", "reference", "protocol", "mesh_free", "adapt")
_RUN_KEYS = (
    *("seed", "vertices", "sweeps", "hops", "refine", "steps", "sample", "temperature", "n"),
    "max_vertices",
)
AXES = tuple(dict.fromkeys((*CELL_KEYS, *_NAMES, *_RUN_KEYS, *EXPERIMENT_NUMBERS)))


@dataclass(frozen=True)
class GridPoint:
    """One run: its value on each axis, then its seed. The axis `row` brings its `cell`."""

    values: dict[str, Any]
    cell: CellRow | None = None

    @property
    def name(self) -> str:
        """The name of its folder."""
        return re.sub(r"[^\w.=+-]", "-", "_".join(f"{k}={v}" for k, v in self.values.items()))

    @property
    def layer(self) -> Layer:
        """What it changes in the sweep's settings. `grid_of` has checked the units."""
        values = {name: value for name, value in self.values.items() if name != "row"}
        return _as_tables(confirmed((self.cell.values if self.cell else {}) | values))

    @property
    def columns(self) -> dict[str, Any]:
        """What it puts in the table of results."""
        if not self.cell:
            return self.values
        return self.values | self.cell.carried | cell_table(self.cell)["values"]


@dataclass(frozen=True)
class Grid:
    """The values on each axis, and the seeds that every point is run with.

    A table of `cells` is one more axis, `row`, and `warnings` are those of reading it.
    """

    vary: dict[str, list[Any]]
    seeds: list[int]
    cells: list[CellRow] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def axes(self) -> dict[str, list[Any]]:
        rows = {"row": [cell.row for cell in self.cells]} if self.cells else {}
        return rows | self.vary | {"seed": self.seeds}

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    def __iter__(self) -> Iterator[GridPoint]:
        axes, cells = self.axes, {cell.row: cell for cell in self.cells}
        for values in itertools.product(*axes.values()):
            yield GridPoint(
                dict(zip(axes, values, strict=True)), cells[values[0]] if cells else None
            )

    def table(self) -> dict[str, Any]:
        """The `[sweep]` table that repeats it without the file of its cells."""
        cells = {"warnings": self.warnings, "cells": [*map(cell_table, self.cells)]}
        return {"vary": self.vary, "seeds": self.seeds} | (cells if self.cells else {})

    def covers(self, other: "Grid") -> bool:
        """Whether every point of the other grid is one of this grid's."""
        axes, others, cells = self.axes, other.axes, {c.row: cell_table(c) for c in self.cells}
        if any(cells.get(cell.row) != cell_table(cell) for cell in other.cells):
            return False
        return list(axes) == list(others) and all(set(others[k]) <= set(axes[k]) for k in axes)


def grid_of(layers: Sequence[Layer], first_seed: int) -> Grid:
    """The grid of the layers' `[sweep]` tables. A value given in a later layer ends an axis."""
    written: dict[str, Any] = {}
    seeds: Any = None
    tabled: Layer | None = None
    for layer in layers:
        kept = isinstance(layer.get("sweep"), Confirmed)
        keys = "vary", "seeds", "cells", *["warnings"] * kept
        table = known_keys("[sweep]", bare(layer.get("sweep")) or {}, keys)
        if table.get("cells") is not None:
            tabled = {"sweep": Confirmed(table) if kept else table}
        fixed = {*layer, *(layer.get("cell") or ())}
        fixed |= other_forms(fixed)
        written = {name: values for name, values in written.items() if name not in fixed}
        axes = dotted(table.get("vary", {}))
        own = filter(is_cell_key, map(plain_key, axes if isinstance(axes, Mapping) else ()))
        axes = known_keys("vary", axes, dict.fromkeys([*AXES, *own]))
        written |= confirmed(axes) if kept else axes
        seeds = table.get("seeds", len(seeds) if "seed" in fixed and is_list(seeds) else seeds)
    require_one_form(written, "varied")
    if "seed" in written and seeds is not None:
        raise InputError("The seed is varied and seeds is given too; keep one.")
    vary = {name: _axis(name, values) for name, values in written.items()}
    if is_list(seeds):
        vary["seed"] = _axis("seed", seeds)
    elif "seed" not in vary:
        count = parse_count("seeds", 1 if seeds is None else seeds)
        require_count("seeds", count, 1)
        _require_size(count)
        vary["seed"] = list(range(first_seed, first_seed + count))
    asked = merged(*layers)
    cells, warnings = cells_of(tabled, asked, AXES) if tabled else ([], [])
    columns = list(cells[0].values) if cells else []
    if twice := [name for name in columns if name in vary]:
        raise InputError(f"{twice[0]} is varied, and is a column of the cells too; keep one.")
    require_one_form([*vary, *columns], "columns of the cells, or varied")
    _require_size(math.prod(map(len, vary.values())) * max(len(cells), 1))
    axes = {name: vary[name] for name in vary if is_cell_key(name)}
    if not cells:
        _check_units(asked, axes)
    for cell in cells:
        try:
            _check_units(asked, axes | {name: [value] for name, value in cell.values.items()})
        except InputError as error:
            raise type(error)(f"Row {cell.row} of the cells: {error}") from None
    vary = {name: [*map(bare, values)] for name, values in vary.items()}
    seeds = vary.pop("seed")
    return Grid(vary, seeds, cells, warnings)


def _check_units(asked: Layer, axes: Mapping[str, list[Any]]) -> None:
    """A wrong unit at any point, or at the end of its ramps, is bad input for the whole sweep."""
    base = base_cell(asked)
    laws = [term.name for term in asked["cell"].get("terms", base.terms) if term.site == "law"]
    for name in axes.get("skeleton", ()):
        require_choice("skeleton", name, [*LAWS, *laws])
    for values in itertools.product(*axes.values()):
        try:
            cell = checked_cell(base, asked["cell"], dict(zip(axes, values, strict=True)))
            stages_of(asked, cell, "start" in asked)
        except UnitError:
            raise
        except InputError:
            continue  # a point that is merely impossible gets a row with its error


def _require_size(runs: int) -> None:
    if runs > MAX_RUNS:
        size = f"{runs:,}" if runs < 10**15 else "far too many"
        raise InputError(f"The sweep has {size} runs; make it {MAX_RUNS:,} at most, or split it.")


def _as_tables(values: Mapping[str, Any]) -> Layer:
    cell = {key: value for key, value in values.items() if is_cell_key(key)}
    return {key: value for key, value in values.items() if key not in cell} | {"cell": cell}


def _axis(name: str, written: Any) -> list[Any]:
    given = bare(written)
    values = parse_list(name, given, partial(_value, name), _require_size, name not in _NAMES)
    if not values or len(set(map(bare, values))) < len(values):
        raise InputError(f"{name} is varied over {given!r}; give one or more values, each once.")
    return [Confirmed(bare(v)) for v in values] if isinstance(written, Confirmed) else values


def _value(name: str, item: object) -> Any:
    layer = parse_layer(_as_tables({name: item}))
    value = (layer | layer["cell"])[name]
    if value is None or isinstance(value, Path):
        wanted = "sphere or oblate:0.95" if name == "reference" else "values"
        raise InputError(f"{name} cannot be varied over {item!r}; give {wanted}.")
    return kelvin_or_number(value) if name == "temperature" else value
