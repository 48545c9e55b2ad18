"""The numbers in the cells of one table."""

import math
import re

from energy.units.quantities import COLUMN_UNITS
from mcsim.experiments.data import bar_columns
from runs.files.measured import Line
from runs.values.tables.account import Reading
from runs.values.tables.columns import OBSERVED, Column, ending, factor_of
from runs.values.tables.headers import NUMBER

_CELL = re.compile(
    rf"(?P<value>{NUMBER.pattern})(?: ?(?:±|\+/-) ?(?P<error>{NUMBER.pattern}))?"
    r"(?: ?(?P<unit>[^\W\d_].{0,20}))?"
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class Numbers:
    """Converts cells, and keeps the decimal marks that it meets."""

    def __init__(self, reading: Reading, separator: str) -> None:
        self._reading, self._separator = reading, separator
        self._commas: list[tuple[Line, str]] = []
        self._pointed = False

    def record(self, column: Column, written: str) -> None:
        """Note that a column is used, with the unit that it is converted from."""
        unit = _unit(column)
        about = f" ({unit}, from {written})" if written else f" ({unit})" * bool(unit)
        self._reading.columns[column.name + about] = None

    def read(self, line: Line, text: str, column: Column, factor: float | None) -> dict[str, float]:
        """The cell's value, and its error if it is written as 9.9 ± 0.2."""
        match, name = _CELL.fullmatch(text), column.name
        if match and (unit := match["unit"]):
            factor = factor_of(unit, column.quantity)
            match = match if factor else None
            self.record(column, unit if factor != 1 else "")
        elif match and factor is None:
            factor = 1.0
            self.record(column, "")
            warning = f"The header gives no unit for {name}, so it is taken in {_unit(column)}."
            if warning not in self._reading.warnings:
                self._reading.warnings.append(warning)
        numbers = {}
        if match and factor and (not match["error"] or name in OBSERVED):
            numbers[name] = self._number(line, match["value"], factor)
            if match["error"]:
                numbers[bar_columns(name)[2]] = self._number(line, match["error"], factor)
        if not numbers or not all(map(math.isfinite, numbers.values())):
            advice = "give a plain number, or leave it blank"
            if text.startswith("="):
                advice = "the formula has no stored value; open the workbook and save it again"
            elif re.match(r"[+-]?\d{1,3}[,. ']\d{3}\b[-\d,. ']*$", text):
                advice = "write it with no separator of thousands"
            elif re.match(r"\d{4}-\d\d-\d\d|\d\d?[-./ ]+[A-Z][a-z]{2}\b", text):
                advice = "a spreadsheet may have made a date of it; give a plain number"
            raise self._reading.refusal(line, f": {name} is {text[:40]!r}; {advice}.")
        return numbers

    def _number(self, line: Line, text: str, factor: float) -> float:
        self._pointed |= "." in text
        if "," in text:
            self._commas.append((line, text))
        value = float(text.replace(",", ".").lower().replace("d", "e"))
        return value if factor == 1 else float(f"{value * factor:.14g}")

    def require_one_reading(self) -> None:
        """A comma is a decimal mark, unless it might part thousands."""
        grouped = self._separator != ";" and all(_GROUPED.fullmatch(t) for _, t in self._commas)
        if self._commas and (self._pointed or grouped):
            line, text = self._commas[0]
            raise self._reading.refusal(
                line,
                f", has {text}, which can be read in two ways; write every number with a decimal "
                "point, and no separator of thousands.",
            )


def _unit(column: Column) -> str:
    unit = COLUMN_UNITS[own] if (own := ending(column.quantity)) else ""
    return unit.replace("u", "µ").replace("^2", "²").replace("^3", "³")
