"""What has been made of a file of measurements, and how the user is told."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from energy.errors import InputError
from runs.files.measured import Line

MOST_LISTED = 8


@dataclass
class Reading:
    """What has been made of a file so far.

    Attributes:
        place: The file, as messages name it.
        columns: Each that is used, with the unit that it was written in.
        labels: The names of the columns of text.
        remarks: The numbers of the lines of text among the rows.
        lines: For each warning about some lines, their numbers.
        count: How many values the rows have.
    """

    place: str
    rows: list[dict[str, float]] = field(default_factory=list)
    columns: dict[str, None] = field(default_factory=dict)
    labels: dict[str, None] = field(default_factory=dict)
    remarks: list[int] = field(default_factory=list)
    lines: dict[str, list[int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    count: int = 0

    def warn(self, line: Line, why: str) -> None:
        self.lines.setdefault(why, []).append(line.number)

    def refusal(self, line: Line, why: str) -> InputError:
        return InputError(f"{self.place}, line {line.number}{why}")


def line_warnings(reading: Reading) -> list[str]:
    return [f"{_lines(numbers)} {why}." for why, numbers in reading.lines.items()]


def account(reading: Reading) -> str:
    count = len(reading.rows)
    text = (
        f"Read {count:,} row{'s' * (count > 1)} of {reading.place}: {', '.join(reading.columns)}."
    )
    if reading.labels:
        text += f" Not used, as text: {listed(list(reading.labels))}."
    if reading.remarks:
        text += f" {_lines(reading.remarks)} text."
    return text


def listed(items: Sequence[object]) -> str:
    more = f" and {len(items) - MOST_LISTED:,} more" * (len(items) > MOST_LISTED)
    return ", ".join(map(str, items[:MOST_LISTED])) + more


def _lines(numbers: list[int]) -> str:
    return f"Lines {listed(numbers)} are" if len(numbers) > 1 else f"Line {numbers[0]} is"
