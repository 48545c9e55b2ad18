"""Measured rows, and how far the computed ones lie from them."""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from energy.errors import InputError, require_choice, require_kind, require_number
from mcsim.experiments.loads import rows_of

Rows = Sequence[Mapping[str, Any]]

MOST_VALUES = 300_000  # a run's config and its checkpoints hold them
_WARNINGS = "cautions"  # their key in stored data
_MOST_SPELT_OUT = 5000  # more values are stored as lines of text


class Datum(NamedTuple):
    """One measured number.

    Attributes:
        row: The index of the computed row that it is compared with.
        low, high: The ends of its error bar; None if it has none.
        control, load: The column of its load, and that load.
        between: Whether it lies between that row and the next.
        rest: The index of the row that it is counted from, if it is a change from rest.
    """

    row: int
    column: str
    value: float
    low: float | None
    high: float | None
    control: str
    load: float
    between: bool
    rest: int | None


@functools.cache
def bar_columns(column: str) -> tuple[str, str, str]:
    """The names of a column's low bound, its high bound and its error."""
    name, _, unit = column.rpartition("_")
    error = f"error_{unit}" if name == "mean_square" else f"{name}_error_{unit}"
    return f"{name}_low_{unit}", f"{name}_high_{unit}", error


def data_columns(control: str, observed: Sequence[str]) -> list[str]:
    """All that an experiment's data may have."""
    return [control, *observed, *(name for column in observed for name in bar_columns(column))]


def packed(data: Rows, warnings: Sequence[str] = ()) -> list[Any]:
    """The rows as they are stored: if they are many, as the lines of a CSV file.

    A last entry holds what was doubtful when they were read, if anything was.
    """
    noted = [{_WARNINGS: list(warnings)}] if warnings else []
    if sum(map(len, data)) <= _MOST_SPELT_OUT:
        return [*data, *noted]
    names = list(dict.fromkeys(name for row in data for name in row))
    lines = (",".join(str(row.get(name, "")) for name in names) for row in data)
    return [",".join(names), *lines, *noted]


def unpacked(data: Any) -> tuple[Sequence[Any], tuple[str, ...]]:
    """The rows and the warnings that `packed` was given."""
    require_kind("data", data, list | tuple, "a list of rows, each with its columns' names")
    warnings: Sequence[Any] = ()
    if data and isinstance(data[-1], Mapping) and isinstance(data[-1].get(_WARNINGS), list):
        data, warnings = data[:-1], data[-1][_WARNINGS]
    if len(data) > 1 and all(isinstance(line, str) for line in data):
        names = data[0].split(",")
        try:
            pairs = (zip(names, line.split(","), strict=True) for line in data[1:])
            data = [{name: float(text) for name, text in row if text} for row in pairs]
        except ValueError:
            raise InputError("A line of the data lacks a number for each name.") from None
    return data, tuple(map(str, warnings))


def checked_data(data: Any, control: str, observed: Sequence[str]) -> tuple[dict[str, float], ...]:
    """The rows with plain floats. Each has the control, and its bars hold their values."""
    columns, count = data_columns(control, observed), 0
    bars = {column: bar_columns(column) for column in observed}
    for number, row in enumerate(data, 1):
        require_kind(f"Row {number} of the data", row, Mapping, "its values by their columns")
        if (count := count + len(row)) > MOST_VALUES:
            raise InputError(f"The data have over {MOST_VALUES:,} values; average or thin them.")
        for name, value in row.items():
            if name not in columns or type(value) is not float or not math.isfinite(value):
                require_choice("A column of the data", name, columns)
                require_number(f"{name} in row {number} of the data", value)
        if control not in row:
            raise InputError(
                f"Row {number} of the data has no {control}; give it, or drop the row."
            )
        for column in row.keys() & bars.keys() if len(row) > 2 else ():
            low, high, error = bars[column]
            if (low in row) != (high in row):
                raise InputError(
                    f"Row {number} of the data needs both {low} and {high}, or neither."
                )
            ends = _bar(row, column)
            if ends[0] is not None and not ends[0] <= row[column] <= ends[1]:
                raise InputError(
                    f"In row {number} of the data, {column} is {row[column]:g} and its error bar "
                    f"runs from {ends[0]:g} to {ends[1]:g}. {low} and {high} are the bar's ends; "
                    f"give half its length as {error}."
                )
    if data and not any(row.keys() & set(observed) for row in data):
        raise InputError(f"The data have nothing to compare; give one of {', '.join(observed)}.")
    return tuple({name: float(value) for name, value in row.items()} for row in data)


def _bar(row: Mapping[str, float], column: str) -> tuple[Any, Any]:
    low, high, error = map(row.get, bar_columns(column))
    if low is None and error is not None:
        low, high = row[column] - error, row[column] + error
    return (None, None) if low == high == row[column] else (low, high)


def data_points(
    data: Rows, schedule: list[float], control: str, observed: Any, from_rest: Collection[str] = ()
) -> list[Datum]:
    """Every measured number, with its place among the rows of a schedule."""
    loads, points = [row[control] for row in data], []
    rest = schedule.index(0) if 0 in schedule else None
    places = rows_of([max(load, 0) for load in loads], schedule)
    for row, load, at in zip(data, loads, places, strict=True):
        at += load != schedule[at] and load in schedule[at + 1 : at + 2]
        for name in (name for name in observed if name in row):
            (low, high), zero = _bar(row, name), rest if name in from_rest else None
            between = load != schedule[at]
            points.append(Datum(at, name, row[name], low, high, control, load, between, zero))
    return points


def computed(points: Sequence[Datum], rows: Rows) -> list[float]:
    """The model's value for each datum; NaN where its rows gave no sound shape."""
    alike: dict[tuple[Any, ...], list[int]] = {}
    for k, point in enumerate(points):
        alike.setdefault((point.column, point.row, point.between), []).append(k)
    model = np.empty(len(points))
    for members in alike.values():
        first = points[members[0]]
        curve = [row[first.column] if row["status"] == "done" else math.nan for row in rows]
        model[members] = curve[first.row]
        if first.between:
            knots = [row[first.control] for row in rows]
            loads = [points[k].load for k in members]
            model[members] = _interpolated(knots, curve, first.row, loads)
        if first.rest is not None:
            model[members] -= curve[first.rest]
    return [float(value) for value in model]


def _interpolated(knots: list[float], curve: list[float], row: int, loads: list[float]) -> Any:
    """The curve between a row and the next, as a cubic that the rows on either side help to shape.

    It goes on in a straight line to the loads that noise has put below zero.
    """
    row = min(row, len(knots) - 2)
    if row < 0 or not math.isfinite(curve[row] + curve[row + 1]):
        return math.nan
    way, near = knots[row + 1] - knots[row], [row, row + 1]
    for outer, step in ((row - 1, row - 1), (row + 2, row + 1)):
        sound = 0 <= outer < len(knots) and math.isfinite(curve[outer])
        if sound and (knots[step + 1] - knots[step]) * way > 0:
            near.append(outer)
    x, y = np.array(sorted((knots[k], curve[k]) for k in near)).T
    cubic, within = PchipInterpolator(x, y), np.clip(loads, x[0], x[-1])
    return cubic(within) + cubic(within, 1) * (loads - within)


def agreement(points: Sequence[Datum], rows: Rows) -> dict[str, dict[str, Any]]:
    """For each column, the RMS difference, and how many of its error bars hold the model."""
    result = {}
    for column in dict.fromkeys(point.column for point in points):
        own = [point for point in points if point.column == column]
        pairs = [(p, m) for p, m in zip(own, computed(own, rows), strict=True) if math.isfinite(m)]
        squares = [(model - point.value) ** 2 for point, model in pairs]
        inside = [
            p.low <= m <= p.high for p, m in pairs if p.low is not None and p.high is not None
        ]
        result[column] = {
            "rms": math.sqrt(sum(squares) / len(squares)) if squares else None,
            "points": len(pairs),
            "left_out": len(own) - len(pairs),
            "bars": len(inside),
            "inside": sum(inside),
        }
    return result
