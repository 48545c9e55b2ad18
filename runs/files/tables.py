"""CSV that keeps every digit, and in which text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from runs.console.notes import printable
from runs.files.atomic import write_atomically

Row = dict[str, Any]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_WORDS = {"": None, "true": True, "false": False}


def csv_line(values: Iterable[Any]) -> str:
    """One line. None is empty; text that a spreadsheet would compute gets an apostrophe."""
    line = io.StringIO()
    csv.writer(line).writerow(map(_field, values))
    return line.getvalue().removesuffix("\r\n") + "\n"


def write_csv(
    path: Path, rows: Iterable[Mapping[str, Any]], columns: Sequence[str] | None = None
) -> None:
    """Replace a table atomically. The columns default to every key, in order of appearance."""
    rows = list(rows)
    columns = columns or list(dict.fromkeys(key for row in rows for key in row))
    lines = (csv_line(row.get(column) for column in columns) for row in rows)
    write_atomically(path, csv_line(columns) + "".join(lines))


def read_csv(path: Path) -> list[Row]:
    """The rows that `write_csv` wrote, less a last line that is still being written."""
    text = path.read_text(encoding="utf-8-sig", errors="replace")
    lines = csv.reader(io.StringIO(text[: text.rfind("\n") + 1]))
    columns = [name.removeprefix("'") for name in next(lines, [])]
    return [dict(zip(columns, map(_value, line), strict=False)) for line in lines if line]


def _field(value: Any) -> Any:
    if hasattr(value, "item"):
        value = value.item()
    if isinstance(value, bool):
        return str(value).lower()
    if value is None or isinstance(value, int | float):
        return value
    text = printable(str(value), keep="\n\t\r")
    disguised = text and not isinstance(_value(text), str)
    risky = text.startswith(_FORMULA_STARTS) or text.lstrip().startswith(_FORMULA_STARTS)
    return "'" + text if risky or disguised else text


def _value(field: str) -> Any:
    if field in _WORDS:
        return _WORDS[field]
    for kind in (int, float):
        try:
            return kind(field)
        except ValueError:
            continue
    return field.removeprefix("'")
