"""The lines of a table of measurements, from a text file or from the sheets of a workbook."""

import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

from energy.errors import InputError
from runs.files.text import encoding_of, plain_lines

SEPARATORS = ";\t,|"
MOST_LINES = 200_000

_MOST_BYTES = 20_000_000
_LONGEST_LINE = 20_000
_QUOTED = re.compile(r'(?:^|(?<=[,;\t|]))"[^"\n]{0,500}\n[^"]{0,500}"(?=[,;\t|]|$)', re.MULTILINE)
_WORD = re.compile(r'"[^"]*"|\S+')
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "a compressed file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a numpy array",
    b"MATLAB 5": "a MATLAB file",
    b"%PDF": "a PDF file",
}


class Line(NamedTuple):
    """One row of a file, with its number there."""

    number: int
    text: str


class Field(NamedTuple):
    """One cell of a line. Where spaces part the cells, it has its place in the line."""

    text: str
    start: int = 0
    end: int = 0


def read_sheets(path: Path, sheet: str | None = None) -> dict[str, list[Line]]:
    """The lines that are not blank, by the name of their sheet; "" is that of a text file.

    Tabs part the cells of a workbook.
    """
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"The data {path} cannot be read ({error.strerror}); check the path."
        ) from None
    for mark, what in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{path} is {what}; save the table as CSV or .xlsx, with Save As.")
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is over 20 MB; average or thin the measurements.")
    if data.startswith(b"PK\x03\x04"):
        from runs.files.workbooks import read_workbook

        return {name: _lines(path, text) for name, text in read_workbook(path, data, sheet).items()}
    if sheet is not None:
        raise InputError(f"{path} is no workbook, so it has no sheet {sheet!r}.")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    _require_few(path, max(text.count("\n"), text.count("\r") // 2))
    return {"": _lines(path, _QUOTED.sub(_on_one_line, plain_lines(text.replace("\0", ""))))}


def _require_few(path: Path, lines: int) -> None:
    if lines > MOST_LINES:
        raise InputError(f"{path} has over {MOST_LINES:,} lines; average or thin the measurements.")


def _on_one_line(quoted: re.Match[str]) -> str:
    """A cell that holds line breaks. Two stray quotes with numbers between them are none."""
    stray = len(re.findall(r"[,;\t|][-+.]?\d", quoted[0])) > 1
    return quoted[0] if stray else quoted[0].replace("\n", "\v")


def _lines(path: Path, text: str) -> list[Line]:
    _require_few(path, text.count("\n"))
    lines, number = [], 1
    for line in text.split("\n"):
        if len(line) > _LONGEST_LINE:
            raise InputError(
                f"{path}, line {number}, has over {_LONGEST_LINE:,} characters; give a table with "
                "a line for each measurement."
            )
        if line.strip(SEPARATORS + ' "\xa0'):
            lines.append(Line(number, _plain(line).replace("\v", " ")))
        number += 1 + line.count("\v")
    return lines


def _plain(line: str) -> str:
    """Without typographic signs. A power stays one, so that 10² does not become 102."""
    if line.isascii():
        return line
    line = re.sub("[⁺⁻⁰¹²³⁴-⁹]+", lambda power: "^" + power[0], line)
    line = unicodedata.normalize("NFKC", line)[:_LONGEST_LINE]
    return line.translate(str.maketrans("−–—", "---", "\ufeff\u200b"))


def split(text: str, separator: str) -> list[Field]:
    """The cells of a line. A separator of " " stands for any run of spaces and tabs."""
    if separator == " ":
        return [Field(word[0].strip('"'), *word.span()) for word in _WORD.finditer(text)]
    return [Field(cell) for cell in cells_of(text, separator)]


def cells_of(text: str, separator: str) -> list[str]:
    """The same without their places, which is quicker."""
    if separator == " ":
        return [word.strip('"') for word in _WORD.findall(text)]
    cells = text.split(separator)
    if '"' in text:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]
