"""The rows below one header, as numbers in the program's units."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import cached_property

from energy.errors import InputError
from mcsim.experiments.data import MOST_VALUES
from runs.files.measured import Line, cells_of, split
from runs.values.tables.account import Reading
from runs.values.tables.columns import (
    CONTROLS,
    OBSERVED,
    Column,
    ending,
    factor_of,
    parse_name,
    understood,
    why_unused,
)
from runs.values.tables.headers import (
    COMMENT,
    MISSING,
    Header,
    aligned,
    likely_rows,
    separator_of,
    uncommented,
)
from runs.values.tables.numbers import Numbers

_LAST_REMARK = re.compile(r"(?<=\d)\s+[#%] .*")
_NUMERIC = re.compile(r"[+-]?[.,]?\d")
_STATISTIC = r"(?:sub|grand )?totals?|means?|averages?|avg|median|s\.?d|st\.? ?dev|std|s\.?e\.?m"
_SUMMARY = re.compile(
    rf"(?:{_STATISTIC}|standard (?:deviation|error)|summary|mittelwert|moyenne)\b.{{0,25}}"
    rf"|.{{0,25}}\b(?:{_STATISTIC})\W*|(?:sum|summe|gesamt|min|max|m..imum|count|variance|cv)\W*",
    re.IGNORECASE,
)


class Table:
    """One header with the lines below it."""

    def __init__(self, reading: Reading, header: Header, lines: Sequence[Line]) -> None:
        self._reading, self._names, self._lines = reading, header.names, lines
        rows = likely_rows([line.text for line in lines[:200]])
        self._separator = separator_of(rows, header.separator)
        self._columns = self._used()
        self._loads = [k for k, c in self._columns.items() if c.name in CONTROLS]
        self._numbers = Numbers(reading, self._separator)

    def has_numbers(self) -> bool:
        """Whether any line is a row, which tells a header from a title."""
        return any(self._numeric(self._lines))

    def _numeric(self, lines: Sequence[Line]) -> Iterator[tuple[Line, list[str]]]:
        parted = ((line, self._fields(line.text)) for line in lines)
        return ((line, cells) for line, cells in parted if self._is_row(cells))

    def read(self) -> None:
        """Add the rows, and all that is to be said of them, to the reading."""
        reading, factors = self._reading, self._factors()
        unused: dict[int, bool] = {}  # whether each holds a number
        for line, cells in self._rows():
            for k, text in enumerate(cells):
                if k not in self._columns and text.casefold() not in MISSING:
                    unused[k] = unused.get(k, False) or bool(_NUMERIC.match(text))
                    if self._names[k].text.casefold() in ("unit", "units"):
                        self._require_own_unit(line, text, factors)
            for row in self._values(line, cells, factors):
                reading.rows.append(row)
                reading.count += len(row)
            if reading.count > MOST_VALUES:
                raise InputError(
                    f"{reading.place} has over {MOST_VALUES:,} values; average or thin them."
                )
        self._numbers.require_one_reading()
        names = {k: self._names[k].text or f"column {k + 1}" for k in sorted(unused)}
        warned = [k for k in names if unused[k] or parse_name(names[k])]
        reading.labels |= {repr(names[k][:40]): None for k in names if k not in warned}
        if warned:
            listed = ", ".join(why_unused(names[k]) for k in warned[:12])
            more = f", and {len(warned) - 12} more" * (len(warned) > 12)
            reading.warnings.append(f"These columns are not used: {listed}{more}.")

    def _require_own_unit(self, line: Line, unit: str, factors: dict[int, float | None]) -> None:
        """A column of units may only repeat what the header says."""
        named = {k: factor_of(unit, column.quantity) for k, column in self._columns.items()}
        if not any(factor and factor == (factors[k] or 1) for k, factor in named.items()):
            raise self._reading.refusal(
                line,
                f", has the unit {unit[:20]!r} in a column of its own; put it in the name of the "
                "column that it is for, or after each number.",
            )

    def _used(self) -> dict[int, Column]:
        """The columns by their places. A bare "SD" or "error" is that of the column before it."""
        found: dict[int, Column] = {}
        for k, name in enumerate(self._names):
            column, before = parse_name(name.text), found.get(k - 1)
            if column and not column.quantity:
                own = [c for c in found.values() if c.name == "mean_square_um2"]
                if before := before or next(iter(own), None):
                    column = column._replace(quantity=before.quantity, replicate=before.replicate)
                    if all(factor_of(unit, before.quantity) for unit in column.units):
                        found[k] = column
            elif column and understood(name.text):
                found[k] = column
        values = {(c.quantity, c.replicate): c for c in found.values() if c.bar is None}
        return {
            k: c._replace(units=c.units or value.units)
            for k, c in found.items()
            if (value := values.get((c.quantity, c.replicate)))
            and (c.bar is None or c.quantity in OBSERVED)
            and (c.bar is None or c.quantity != "force_pn" or ("gap_um", "") in values)
        }

    def _factors(self) -> dict[int, float | None]:
        """Each column's factor; None where its name gives no unit."""
        reading, factors, seen = self._reading, {}, set()
        for k, column in self._columns.items():
            if (column.name, column.replicate) in seen:
                raise InputError(
                    f"{reading.place} has the column {column.name} twice; keep one, put the "
                    "tables below one another, or number the cells in the columns' names."
                )
            seen.add((column.name, column.replicate))
            own = {factor_of(unit, column.quantity) for unit in column.units}
            if len(own) > 1:
                raise InputError(
                    f"{reading.place} gives {column.name} two units, {column.units[0]} in its name "
                    f"and {column.units[-1]} beside or below that; keep the one that is right."
                )
            factors[k] = own.pop() if own else None if ending(column.quantity) else 1.0
            if factors[k]:
                self._numbers.record(column, column.units[0] if factors[k] != 1 else "")
        return factors

    def _fields(self, text: str) -> list[str]:
        if self._separator == " ":
            text = _LAST_REMARK.sub("", text)
        return cells_of(text, self._separator)

    def _is_row(self, cells: list[str]) -> bool:
        if self._separator == " " and len(cells) != len(self._names):
            return any(map(_NUMERIC.match, cells)) and not self._is_prose(cells)
        if any(map(_NUMERIC.match, cells[len(self._names) :])):
            return True  # and is refused for it
        loads = [cells[k] for k in self._loads if k < len(cells)]
        return any(_NUMERIC.match(cell) or cell.startswith("=") for cell in loads)

    def _rows(self) -> Iterator[tuple[Line, list[str]]]:
        """The lines that are measurements, each with a cell for every name."""
        reading, summing = self._reading, False
        last = next((line.number for line, _ in self._numeric(self._lines[::-1])), 0)
        # A table of nothing but means is one of measurements.
        plain = any(not summary_label(cells) for _, cells in self._numeric(self._lines))
        # "#2" names a cell, unless the others are such as "1" and "3".
        hashed = 0 not in self._columns
        hashed = hashed and not any(c[0].isdigit() for _, c in self._numeric(self._lines[:200]))
        for line in self._lines:
            cells = self._fields(line.text)
            numbered = hashed and re.fullmatch(r"#\d\w*", cells[0])
            if COMMENT.match(line.text) and cells[0].casefold() not in MISSING and not numbered:
                self._comment(line, line.number < last)
                continue
            label, numbers = summary_label(cells), any(map(_NUMERIC.match, cells))
            if not numbers and not self._is_row(cells):
                self._pass_over(line, cells, line.number < last)
                summing = bool(label)
            elif summing or (label and (plain or not re.search("(?i)mean|av", label))):
                reading.warn(line, "left out, as a summary such as a mean or a total")
            elif not self._is_row(cells) and self._is_prose(cells):
                reading.warn(line, "left out, as text and no measurement")
            else:
                yield line, self._in_columns(line, cells)

    def _comment(self, line: Line, rows_follow: bool) -> None:
        """A comment may be a row that was struck out, or a script's header for another table."""
        cells = self._fields(uncommented(line.text))
        formal = any(re.search(r"\w_\w|[(\[]", cell) or self._is_unit(cell) for cell in cells)
        if self._is_row(cells):
            self._reading.warn(line, "left out, as commented out")
        elif rows_follow and formal and len(cells) == len(self._names):
            raise self._stray(line)
        elif rows_follow and (formal or any(map(parse_name, cells))):
            self._reading.warn(line, "taken as a comment, so the header above still holds")

    def _stray(self, line: Line) -> InputError:
        return self._reading.refusal(
            line,
            f", has {line.text.strip()[:40]!r} among the rows. If it begins another table, make it "
            "name a load and a measured column; if not, remove it.",
        )

    def _is_prose(self, cells: list[str]) -> bool:
        """Whether a line with a number in it is a title or a footnote, such as "Cell 2"."""
        if self._separator == " ":
            words = [
                k for k, c in enumerate(cells) if c[:1].isalpha() and c.casefold() not in MISSING
            ]
            return len(words) > len(self._names) - len(self._columns)
        return not any(_NUMERIC.match(cells[k]) for k in self._columns if k < len(cells))

    def _pass_over(self, line: Line, cells: list[str], rows_follow: bool) -> None:
        """A line without a number, unless it could change what the rows after it mean."""
        words = [k for k in self._columns if k < len(cells) and cells[k].casefold() not in MISSING]
        named = any(parse_name(cell) or self._is_unit(cell) for cell in cells)
        whole = len(words) > 1 and (self._separator != " " or len(cells) == len(self._names))
        if rows_follow and (whole or (named and not summary_label(cells))):
            raise self._stray(line)
        self._reading.remarks.append(line.number)

    def _is_unit(self, text: str) -> bool:
        quantities = {column.quantity for column in self._columns.values()}
        return any(factor_of(text.strip("()[]"), name) for name in quantities if ending(name))

    def _in_columns(self, line: Line, cells: list[str]) -> list[str]:
        width = len(self._names)
        remark = next((k for k, c in enumerate(cells) if k >= width and COMMENT.match(c)), None)
        if any(cells[width:remark]):
            raise self._reading.refusal(
                line,
                ", has more values than the header has names. Name every column; with decimal "
                "commas, part the values with semicolons.",
            )
        if len(cells) < width and self._separator == " ":
            if not (placed := self._by_position(line)):
                raise self._reading.refusal(
                    line,
                    f", has {len(cells)} values for {width} names, and which is missing is "
                    "unclear; write NA for it.",
                )
            self._reading.warn(line, "read by the names that its values stand under")
            return placed
        if len(cells) <= max(self._columns):
            self._reading.warn(line, "short of values, so the last columns are taken as blank")
        return (cells + [""] * width)[:width]

    def _by_position(self, line: Line) -> list[str] | None:
        """A short line's cells, if spaces align its columns with the names and the full lines."""
        if "\t" in line.text or "  " not in line.text or self._edges is None:
            return None
        fields = split(line.text, " ")
        placed = aligned(fields, self._names)
        places = [k for k, text in enumerate(placed or ()) if text]
        flush = all(
            {f.start, -f.end} & self._edges[k] for k, f in zip(places, fields, strict=False)
        )
        return placed if flush else None

    @cached_property
    def _edges(self) -> list[set[int]] | None:
        """Each column's starts and, as negatives, its ends; None if the columns are not aligned."""
        rows = (split(line.text, " ") for line, _ in self._numeric(self._lines[:200]))
        full = [fields for fields in rows if len(fields) == len(self._names)]
        gaps = (b.start - a.end for row in (self._names, *full) for a, b in itertools.pairwise(row))
        padded = not full or max(gaps) > 1
        if not padded or not all(aligned(fields, self._names) for fields in full):
            return None
        columns = zip(self._names, *full, strict=True)
        return [{edge for f in column for edge in (f.start, -f.end)} for column in columns]

    def _values(
        self, line: Line, cells: list[str], factors: dict[int, float | None]
    ) -> Iterator[dict[str, float]]:
        """A row for each of the line's replicates."""
        rows: dict[str, dict[str, float]] = {}
        for k, column in self._columns.items():
            if cells[k].casefold() not in MISSING:
                row = rows.setdefault(column.replicate, {})
                row |= self._numbers.read(line, cells[k], column, factors[k])
        shared = rows.get("", {})
        if len(rows) > 1 and not (shared.keys() - set(CONTROLS)):
            rows.pop("", None)
        for own in rows.values():
            row = {name: shared[name] for name in shared if name in CONTROLS} | own
            if not row.keys().isdisjoint(CONTROLS):
                yield row
            elif all(cells[k] for k in self._loads) and len(rows) == 1:
                self._reading.warn(line, "left out, for want of a load")
            else:
                raise self._reading.refusal(
                    line,
                    f", has no {self._columns[self._loads[0]].name} for its values; give it in "
                    "every row, also where cells were merged, or drop the row.",
                )


def summary_label(cells: list[str]) -> str:
    """The label by which a row is a mean, a total or the like; "" if it is none."""
    if cells and cells[0] in ("n", "SE"):
        return cells[0]
    return next((cell for cell in cells if cell[:1].isalpha() and _SUMMARY.fullmatch(cell)), "")
