"""Measured rows, and how far the computed ones lie from them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from energy.errors import InputError, require_choice, require_kind, require_number

Rows = Sequence[Mapping[str, Any]]

_MOST_VALUES = 5000  # a run's config holds them, and must stay under 1 MB


class Datum(NamedTuple):
    """One measured number.

    Attributes:
        row: The index of the computed row that it is compared with.
        low, high: The ends of its error bar; None if it has none.
    """

    row: int
    column: str
    value: float
    low: float | None
    high: float | None


def bar_columns(column: str) -> tuple[str, str, str]:
    """The names of a column's low bound, its high bound and its error."""
    name, _, unit = column.rpartition("_")
    error = f"error_{unit}" if name == "mean_square" else f"{name}_error_{unit}"
    return f"{name}_low_{unit}", f"{name}_high_{unit}", error


def data_columns(control: str, observed: Sequence[str]) -> list[str]:
    """All that an experiment's data may have."""
    return [control, *observed, *(name for column in observed for name in bar_columns(column))]


def checked_data(data: Any, control: str, observed: Sequence[str]) -> tuple[dict[str, float], ...]:
    """The rows with plain floats. Each has the control, and its bars hold their values."""
    require_kind("data", data, list | tuple, "a list of rows, each with its columns' names")
    columns = data_columns(control, observed)
    for number, row in enumerate(data, 1):
        require_kind(f"Row {number} of the data", row, Mapping, "its values by their columns")
        for name, value in row.items():
            require_choice("A column of the data", name, columns)
            require_number(f"{name} in row {number} of the data", value)
        if control not in row:
            raise InputError(
                f"Row {number} of the data has no {control}; give it, or drop the row."
            )
        for column in row.keys() & set(observed):
            low, high, error = bar_columns(column)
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
    if (count := sum(map(len, data))) > _MOST_VALUES:
        raise InputError(
            f"The data have {count:,} values, and the limit is {_MOST_VALUES:,}; give the mean and "
            "its error at each load."
        )
    if data and not any(row.keys() & set(observed) for row in data):
        raise InputError(f"The data have nothing to compare; give one of {', '.join(observed)}.")
    return tuple({name: float(value) for name, value in row.items()} for row in data)


def _bar(row: Mapping[str, float], column: str) -> tuple[Any, Any]:
    low, high, error = map(row.get, bar_columns(column))
    if low is None and error is not None:
        low, high = row[column] - error, row[column] + error
    return (None, None) if low == high == row[column] else (low, high)


def data_points(data: Rows, course: list[float], control: str, observed: Any) -> list[Datum]:
    """Every measured number. Data that go there and back are matched to the rows in turn."""
    points, at = [], 0
    for row in data:
        at = course.index(row[control], at if row[control] in course[at:] else 0)
        points += [Datum(at, name, row[name], *_bar(row, name)) for name in observed if name in row]
    return points


def computed(points: Sequence[Datum], rows: Rows) -> list[float]:
    """The model's value for each datum; NaN where its row gave no sound shape."""
    return [rows[p.row][p.column] if rows[p.row]["status"] == "done" else math.nan for p in points]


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
