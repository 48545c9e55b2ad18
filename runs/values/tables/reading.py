"""A file of measurements as rows, with an account of what was read."""

import re
from pathlib import Path

from energy.errors import InputError
from runs.console.notes import note
from runs.files.measured import SEPARATORS, Line, read_sheets, split
from runs.values.tables.account import MOST_LISTED, Reading, account, line_warnings, listed
from runs.values.tables.columns import CONTROL_WORD, CONTROLS, understood, why_unused
from runs.values.tables.headers import COMMENT, NUMBER, Header, find_headers, uncommented
from runs.values.tables.rows import Table


def path_and_sheet(given: Path) -> tuple[Path, str | None]:
    """A sheet is named as in cells.xlsx:Tuesday."""
    if (named := re.fullmatch(r"(.+\.\w{3,4}):([^:]+)", given.name)) and not given.exists():
        return given.with_name(named[1]), named[2]
    return given, None


def read_measurements(given: Path) -> tuple[list[dict[str, float]], list[str]]:
    """The rows, and what is doubtful about them."""
    path, sheet = path_and_sheet(given)
    sheets = read_sheets(path, sheet)
    headers = {
        name: list(find_headers(lines, "\t" if name else SEPARATORS + " "))
        for name, lines in sheets.items()
    }
    tabled = [name for name in sheets if headers[name]]
    if not tabled:
        raise InputError(_no_header(path, [line for lines in sheets.values() for line in lines]))
    if len(tabled) > 1:
        raise InputError(
            f"{path} has tables in the sheets {', '.join(tabled[:20])}; name one, as "
            f'"{path}:{tabled[0]}".'
        )
    name = tabled[0]
    reading = Reading(f"{path}:{name}" if name else str(path))
    _read(reading, sheets[name], headers[name], bool(name))
    if others := [repr(other) for other in sheets if other != name and sheets[other]]:
        reading.warnings.append(f"These sheets have no header, and are not used: {listed(others)}.")
    warnings = [
        f"{path.name}: {text}" for text in dict.fromkeys(reading.warnings + line_warnings(reading))
    ]
    note(account(reading))
    return reading.rows, warnings


def _read(reading: Reading, lines: list[Line], headers: list[Header], padded: bool) -> None:
    ends = [*(header.first for header in headers[1:]), len(lines)]
    passed = lines[: headers[0].first]
    for header, end in zip(headers, ends, strict=True):
        below = lines[header.last + 1 : end]
        if padded:  # a sheet's rows end with their last value, and may pass the last name
            width = max(line.text.count("\t") + 1 for line in lines[header.first : end])
            header.names.extend(split("", "\t") * (width - len(header.names)))
            below = [Line(n, text + "\t" * (width - 1 - text.count("\t"))) for n, text in below]
        table = Table(reading, header, below)
        if table.has_numbers() or (not reading.rows and header is headers[-1]):
            table.read()
        else:
            passed += below
    for line in passed:
        words = re.split(r"[\s,;|]+", line.text.strip())
        if not COMMENT.match(line.text) and sum(bool(NUMBER.fullmatch(w)) for w in words) > 1:
            reading.warn(line, "left out, as numbers under no header that is understood")
    if not reading.rows:
        raise InputError(
            f"{reading.place} has no rows of numbers below its header; give at least one."
            + "".join(f" {text}" for text in line_warnings(reading))
        )


def _no_header(path: Path, lines: list[Line]) -> str:
    """The refusal, with what is wrong with the line that is most like a header."""
    text = f"{path} has no header that names {' or '.join(CONTROLS)} beside a measured column"
    likely = [line for line in lines[:200] if CONTROL_WORD.search(line.text)] or lines[:1]
    for line in likely[-1:]:
        separator = next((s for s in SEPARATORS if s in line.text), " ")
        names = [f.text for f in split(uncommented(line.text), separator) if f.text]
        below = next((other for other in lines[:201] if other.number > line.number), line)
        units = [f.text for f in split(below.text, separator)]
        if len(units) == len(names) and below != line and not any(map(NUMBER.match, units)):
            names = [f"{name}\n{unit}" for name, unit in zip(names, units, strict=True)]
        if len(names) > 1 and understood(names[0]) and all(map(NUMBER.fullmatch, names[1:])):
            return f"{text}. Line {line.number} runs across; give each quantity a column."
        if unknown := [why_unused(name) for name in names[:MOST_LISTED] if not understood(name)]:
            text += f". In line {line.number}, these are not understood: {', '.join(unknown)}"
    return f'{text}. Name the columns as results.csv does, in any unit, such as "Force (nN)".'
