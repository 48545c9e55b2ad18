"""A table with a cell in each row: some columns are its parameters, and the rest are carried."""

import difflib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from energy.cell import NUMBERS
from energy.errors import InputError
from energy.units.quantities import parse_quantity, plain_key, split_quantity
from mcsim.imaging.flat.cell import CLUSTER, CUT
from runs.files.measured import SEPARATORS, Line, cells_of, read_sheets
from runs.values.cells import CELL_KEYS, parse_cell_value
from runs.values.tables.account import Reading, line_warnings, listed
from runs.values.tables.headers import COMMENT, MISSING, NUMBER, splittings
from runs.values.tables.reading import path_and_sheet
from runs.values.tables.rows import summary_label

_SYNONYMS = {"surface_area": "area", "membrane_area": "area", "δa0": "da0", "delta_a0": "da0"}
_SYNONYMS |= {"cell_volume": "volume", "mcv": "volume"}
_STEMS = [
    (re.compile(rf"(?i){stem.replace('_', '[ _-]?')}(?![^\W_])(.*)"), _SYNONYMS.get(stem, stem))
    for stem in sorted([*CELL_KEYS, *_SYNONYMS], key=len, reverse=True)
]
_MEASURED = {"shape_class", "volume_um3"}  # these tell a table of `measure`
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+)?(e[+-]\d\d)?")

Lines = list[tuple[Line, list[str]]]


class CellRow(NamedTuple):
    """One cell of a table: its number among the rows, its parameters, and its other columns."""

    row: int
    values: dict[str, Any]
    carried: dict[str, Any]


def read_cells(given: Any, owners: Collection[str]) -> tuple[list[CellRow], str, list[str]]:
    """The cells of a file or of a list of dicts, an account of them, and the warnings.

    `owners` are the names that may stand before a dot, as in law.b2.
    """
    if hasattr(given, "to_dict"):
        given = given.to_dict("records")
    if isinstance(given, Path):
        reading, names, lines = _from_file(given, owners)
    elif isinstance(given, list | tuple) and all(isinstance(row, Mapping) for row in given):
        reading, keys = Reading("cells"), list(dict.fromkeys(key for row in given for key in row))
        names = [str(key) for key in keys]
        lines = [
            (Line(k, ""), [str(row.get(key, "")) for key in keys]) for k, row in enumerate(given, 1)
        ]
        lines = [(line, [text * (text != "None") for text in cells]) for line, cells in lines]
    else:
        raise InputError(f"cells is {given!r:.60}; give a table's file, or a list of its rows.")
    used, measured = _parameters(reading, names, owners), _MEASURED.issubset(names)
    if lines and (units := _units_below(lines[0], used, reading)):
        used, lines = units, lines[1:]
    if measured:
        used = _seen(reading, used, lines)
    errors = [k for k, name in enumerate(names) if plain_key(name) == "error"]
    errors = [k for k in errors if not any(NUMBER.fullmatch(cells[k]) for _, cells in lines)]
    carried = {
        name: _carried([cells[k] for _, cells in lines])
        for k, name in enumerate(_distinct(names))
        if k not in (*used, *errors) and any(cells[k] for _, cells in lines)
    }
    rows = []
    for number, (line, cells) in enumerate(lines):
        if error := " ".join(cells[k] for k in errors if cells[k].casefold() not in MISSING):
            reading.warnings.append(f"Line {line.number} has an error, and is not run: {error}")
            continue
        if measured and (why := _unusable(names, cells, used)):
            reading.warn(line, f"not run, {why}")
            continue
        values = {
            key: _value(reading, line, key, cells[k], unit) for k, (key, unit) in used.items()
        }
        others = {name: column[number] for name, column in carried.items() if column[number] != ""}
        rows.append(CellRow(number + 1, values, others))
    warnings = [*reading.warnings, *line_warnings(reading)]
    if not rows:
        raise InputError(" ".join([f"{reading.place} has no cell to run.", *warnings[:3]]))
    taken = [key + f" (in {unit})" * bool(unit) for key, unit in used.values()]
    account = (
        f"Read {len(rows):,} cell{'s' * (len(rows) > 1)} of {reading.place}: {', '.join(taken)}."
    )
    account += f" Carried into the results: {listed(list(carried))}." * bool(carried)
    return rows, account, [f"{reading.place}: {text}" for text in warnings]


def _from_file(given: Path, owners: Collection[str]) -> tuple[Reading, list[str], Lines]:
    path, sheet = path_and_sheet(given)
    sheets, reading = read_sheets(path, sheet), Reading(str(given))
    headers = {name: _header(lines, bool(name), owners) for name, lines in sheets.items()}
    found = [(name, header) for name, header in headers.items() if header]
    if not found:
        raise _no_parameter(reading)
    if len(found) > 1:
        raise InputError(
            f'{path} has cells in several sheets; name one, as "{path}:{found[0][0]}".'
        )
    [(name, (at, separator, names))] = found
    if others := [repr(other) for other in sheets if other != name and sheets[other]]:
        reading.warnings.append(
            f"These sheets name no parameter, and are not used: {listed(others)}."
        )
    for line in sheets[name][:at]:
        if not COMMENT.match(line.text) and any(
            map(NUMBER.fullmatch, cells_of(line.text, separator))
        ):
            reading.warn(line, "left out, as numbers above the header")
    return (
        reading,
        names,
        list(_rows(reading, sheets[name][at + 1 :], separator, names, bool(name))),
    )


def _header(
    lines: Sequence[Line], workbook: bool, owners: Collection[str]
) -> tuple[int, str, list[str]] | None:
    """The line that names most parameters, before any row of numbers that fits such a line."""
    best, merit = None, (False, 0, False)
    for at, line in enumerate(lines[:200]):
        if best and any(map(NUMBER.match, cells_of(line.text, best[1]))) and merit[0]:
            break
        ways = [
            (s, [f.text for f in fields])
            for s, fields in splittings(line.text, "\t" if workbook else SEPARATORS + " ")
        ]
        for separator, names in [*ways, ("\t" if workbook else ";", [line.text.strip('#" ')])]:
            named = sum(_parameter(name, owners) is not None for name in names)
            if not named or any(map(NUMBER.fullmatch, names)):
                continue
            below = (cells_of(other.text, separator) for other in lines[at + 1 : at + 20])
            fits = workbook or any(len(cells) == len(names) for cells in below)
            # Words are no columns where another mark parts the line, or where it is a remark.
            if separator == " " and (not fits or re.search("[,;|]", line.text)):
                continue
            if (own := (fits, named, separator != " ")) > merit or (
                own == merit and best and best[0] < at
            ):
                best, merit = (at, separator, names), own
    return best


def _rows(
    reading: Reading, lines: Sequence[Line], separator: str, names: list[str], padded: bool
) -> Iterator[tuple[Line, list[str]]]:
    measured, width = _MEASURED.issubset(names), len(names)
    for line in lines:
        cells = cells_of(line.text, separator)
        numbered = re.fullmatch(r"#\d\w*", cells[0]) and not _parameter(names[0], ())  # a label
        if COMMENT.match(line.text) and not measured and not numbered:
            if re.search(r"\d", line.text):
                reading.warn(line, "left out, as commented out")
        elif cells == names:
            continue  # tables that were joined
        elif not measured and summary_label(cells[:1]):
            reading.warn(line, "left out, as a summary such as a mean or a total")
        elif width > 1 and not any(cells[1:]) and not NUMBER.match(cells[0]):
            reading.warn(line, "left out, as text and no cell")
        elif any(cells[width:]) or (len(cells) < width and not padded):
            raise reading.refusal(
                line,
                f", has {len(cells)} values for {width} names; give one for each. With decimal "
                "commas, part the values with semicolons.",
            )
        else:
            yield line, (cells + [""] * width)[:width]


def _parameter(name: str, owners: Collection[str]) -> tuple[str, str] | None:
    """The parameter that a column's name gives, with its unit; "" if it has none."""
    if re.fullmatch(r"\w+\.\w+", name) and plain_key(name).partition(".")[0] in owners:
        return plain_key(name), ""
    for stem, key in _STEMS:
        if match := stem.fullmatch(name.strip()):
            unit = _unit(key, match[1])
            return None if unit is None else (key, unit)
    return None


def _unit(key: str, written: str) -> str | None:
    """The unit as `parse_quantity` takes it; None if it is none of this parameter's."""
    unit = re.sub(r"^[\s_,/]*(in[ _])?[(\[]?|[)\]]$", "", written.strip()).replace("_", " ").strip()
    if unit in ("", "-", "1"):
        return ""
    unit = re.sub(r"^per ", "1/", unit.replace("percent", "%")).replace(" per ", "/")
    # pint takes px for a 96th of an inch, and au for the way to the sun.
    if key not in NUMBERS or re.match(r"(?i)px|pix|vox|a\.?u|\d+$", unit):
        return None
    try:
        parse_quantity(key, f"1 {unit}", NUMBERS[key].unit)
    except InputError:
        return None
    return unit


def _parameters(
    reading: Reading, names: list[str], owners: Collection[str]
) -> dict[int, tuple[str, str]]:
    """By the places of their columns. Of a measurement, the reduced volume is only a result."""
    results = ("reduced_volume",) * _MEASURED.issubset(names)
    found = {k: _parameter(name, owners) for k, name in enumerate(names) if name not in results}
    used = {k: one for k, one in found.items() if one}
    keys = [key for key, _ in used.values()]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{reading.place} has two columns for {twice[0]}; keep one.")
    for name in (names[k] for k in found if k not in used):
        key, rest = next(((key, m[1]) for s, key in _STEMS if (m := s.fullmatch(name))), ("", ""))
        if key and key not in keys and re.match(r"\s*[(\[]", rest):
            raise InputError(
                f"{reading.place} has the column {name!r}, but {rest.strip()} is no unit of {key}; "
                "mend the unit, or rename the column if it is only to be carried."
            )
        bare = plain_key(re.sub(r"[(\[].*", "", name))
        near = [key] if key else difflib.get_close_matches(bare, CELL_KEYS, n=1, cutoff=0.8)
        if near and near[0] not in keys and not results:
            reading.warnings.append(f"The column {name!r} is only carried; did you mean {near[0]}?")
    if not used:
        raise _no_parameter(reading)
    return used


def _seen(
    reading: Reading, used: dict[int, tuple[str, str]], lines: Lines
) -> dict[int, tuple[str, str]]:
    """A fit has a Δa₀ even where its view gives no cell an area or a volume."""
    blank = [k for k, (key, _) in used.items() if key != "da0" and not any(c[k] for _, c in lines)]
    if not blank or "da0" not in (key for key, _ in used.values()):
        return used
    lacking = " or ".join(used[k][0] for k in blank)
    reading.warnings.append(f"No cell has a measured {lacking}, so the flags or the preset hold.")
    return {k: one for k, one in used.items() if k not in blank}


def _unusable(names: list[str], cells: list[str], used: dict[int, tuple[str, str]]) -> str:
    """Why a row of `measure` or `fit` describes no cell; "" if it does."""
    row = dict(zip(names, cells, strict=True))
    if row["shape_class"] in (CUT, CLUSTER):
        return f"as the class {row['shape_class']} is not one whole cell"
    lacking = " or ".join(key for k, (key, _) in used.items() if cells[k].casefold() in MISSING)
    reason = row.get("reason", "").rstrip(".")
    return lacking and f"as no {lacking} was found" + f" ({reason})" * bool(reason)


def _no_parameter(reading: Reading) -> InputError:
    return InputError(
        f"{reading.place} has no header that names a parameter of the cell with a unit of its own; "
        'name the columns as the flags, such as da0, "volume (fL)" or area_um2.'
    )


def _units_below(
    first: tuple[Line, list[str]], used: dict[int, tuple[str, str]], reading: Reading
) -> dict[int, tuple[str, str]] | None:
    """The columns with the units of the line under the header, if that is what it holds."""
    line, cells = first
    units = {k: _unit(key, cells[k]) for k, (key, _) in used.items()}
    if None in units.values() or not any(units.values()) or any(map(NUMBER.match, cells)):
        return None
    for k, (key, unit) in used.items():
        if unit and units[k] and _factor(key, unit) != _factor(key, units[k]):
            raise reading.refusal(line, f", gives {key} another unit than its name does; keep one.")
    return {k: (key, units[k] or unit) for k, (key, unit) in used.items()}


def _factor(key: str, unit: str | None) -> float:
    return parse_quantity(key, f"1 {unit}", NUMBERS[key].unit)


def _value(reading: Reading, line: Line, key: str, text: str, unit: str) -> Any:
    if text.casefold() in MISSING and (key, text.casefold()) != ("skeleton", "none"):
        raise reading.refusal(line, f", has no {key}; give it in every row, or drop the row.")
    try:
        if unit and NUMBER.match(text) and not split_quantity(key, text)[1]:
            text = f"{text} {unit}"
        return parse_cell_value(key, text)
    except InputError as error:
        raise reading.refusal(line, f": {error}") from None


def _distinct(names: Sequence[str]) -> list[str]:
    """A name that is blank or repeated gets the number of its column."""
    return [
        name if name and name not in names[:k] else f"{name or 'column'}_{k + 1}"
        for k, name in enumerate(names)
    ]


def _carried(texts: list[str]) -> list[Any]:
    """A column of plain numbers as numbers, unless that loses something, as of 007 or of 1.10."""
    given = set(filter(None, texts))
    if given <= {"true", "false"}:
        return [text and text == "true" for text in texts]
    if all(map(_PLAIN_NUMBER.fullmatch, given)) and len(set(map(float, given))) == len(given):
        return [
            text and (int(text) if text.lstrip("-").isdigit() else float(text)) for text in texts
        ]
    return [text.removeprefix("'") for text in texts]
