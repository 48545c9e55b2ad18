"""A table of measurements as people save it."""

import csv
import math
import re
import unicodedata
from collections.abc import Collection
from pathlib import Path

from energy.errors import InputError
from runs.console.notes import note
from runs.files.text import encoding_of, plain_lines

_MOST_BYTES = 500_000
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "#nv", "nan", "null", "none"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")

Line = tuple[int, list[str]]


def read_measured(
    path: Path, columns: Collection[str], controls: Collection[str]
) -> list[dict[str, float]]:
    """The rows below the header, with those of their `columns` that are not blank.

    The header is the first line that names one of the `controls`.
    """
    delimiter, header, lines = _table(path, _text(path), controls)
    known = [name for name in header if name in columns]
    if twice := [name for name in known if known.count(name) > 1]:
        raise InputError(f"{path} has the column {twice[0]} twice; keep one.")
    rows: dict[int, dict[str, str]] = {}
    for number, fields in lines:
        texts = {n: f for n, f in zip(header, fields, strict=False) if n in columns}
        texts = {name: text for name, text in texts.items() if text.casefold() not in _MISSING}
        if not any(re.match(r"[+-]?[.,]?\d", text) for text in texts.values()):
            continue  # a blank line, a line of units or a footnote
        if any(fields[len(header) :]):
            raise InputError(
                f"{path}, line {number}, has more values than the header has names. With decimal "
                "commas, part the values with semicolons."
            )
        for name, text in texts.items():
            if not _NUMBER.fullmatch(text) or not math.isfinite(float(text.replace(",", "."))):
                raise InputError(
                    f"{path}, line {number}: {name} is {text[:40]!r}; give a plain number, or "
                    "leave it blank."
                )
        rows[number] = texts
    if not rows:
        raise InputError(f"{path} has no rows of numbers below its header; give at least one.")
    _require_one_reading(path, rows, delimiter)
    if others := [name[:40] for name in header if name and name not in columns]:
        note(f"{path}: These columns are not used: {', '.join(others[:12])}.")
    return [{k: float(v.replace(",", ".")) for k, v in row.items()} for row in rows.values()]


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"The data {path} cannot be read ({error.strerror}); check the path."
        ) from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive; save the table as CSV.")
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is over 500 kB; give the mean of the measurements at each load.")
    try:
        text = data.decode(encoding_of(data))
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return plain_lines(
        unicodedata.normalize("NFKC", text).translate(str.maketrans("−–", "--", "\0"))
    )


def _table(path: Path, text: str, controls: Collection[str]) -> tuple[str, list[str], list[Line]]:
    """The delimiter, the header and the lines below. A name's unit may stand in the next line."""
    for delimiter in ";\t,| ":
        reader = csv.reader(text.splitlines(True), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [field.strip() for field in line]) for line in reader]
        except csv.Error:
            continue
        for k, (_, fields) in enumerate(lines):
            below = [*(lines[k + 1][1] if k + 1 < len(lines) else ()), *[""] * len(fields)]
            for names in (fields, map(" ".join, zip(fields, below, strict=False))):
                header = [_plain_name(name) for name in names]
                if len(header) > 1 and set(header) & set(controls) and _is_last(lines[k + 1 :]):
                    rest = [line for line in lines[k + 1 :] if not "".join(line[1]).startswith("#")]
                    return delimiter, header, rest
    raise InputError(
        f"{path} has no header that names {' or '.join(controls)} beside a measured column; "
        "name the columns as an experiment's results.csv does."
    )


def _is_last(below: list[Line]) -> bool:
    """Whether numbers soon follow a line, as they do a header and not a title."""
    soon = [fields for _, fields in below if any(fields) and not fields[0].startswith("#")][:2]
    return not soon or any(_NUMBER.fullmatch(field) for fields in soon for field in fields)


def _plain_name(name: str) -> str:
    """A name such as "Axial diameter (µm)", as axial_diameter_um."""
    name = name.casefold().replace("μ", "u").replace("/", " per ").replace("^", "")
    return "_".join(re.findall(r"[a-z0-9]+", name.replace("center", "centre")))


def _require_one_reading(path: Path, rows: dict[int, dict[str, str]], delimiter: str) -> None:
    """A comma is a decimal mark, unless it might part thousands."""
    numbers = [(number, text) for number, row in rows.items() for text in row.values()]
    commas = [(number, text) for number, text in numbers if "," in text]
    pointed = any("." in text for _, text in numbers)
    grouped = delimiter != ";" and all(_GROUPED.fullmatch(text) for _, text in commas)
    if commas and (pointed or grouped):
        raise InputError(
            f"{path}, line {commas[0][0]}, has {commas[0][1]}, which can be read in two ways; "
            "write every number with a decimal point, and no separator of thousands."
        )
