"""The sheets of an .xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from energy.errors import InputError

# openpyxl takes about 100 bytes for each tag, and keeps all of a part that is no sheet.
_MOST_BYTES, _MOST_TAGS, _MOST_TAGS_KEPT = 40_000_000, 2_500_000, 400_000
_MOST_PARTS, _MOST_ROWS, _MOST_CELLS = 2000, 2**20, 5_000_000  # blank ones count
_LONGEST_CELL = 200  # characters; more is neither a name nor a number


def read_workbook(path: Path, data: bytes, sheet: str | None) -> dict[str, str]:
    """Each sheet, or the named one, with tabs between its cells.

    A formula gives its stored value, or its own text if it was never computed.
    """
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions that openpyxl drops
            archive, has_formulas = _unpacked(path, data)
            books = [
                openpyxl.load_workbook(archive, read_only=True, data_only=values, keep_links=False)
                for values in (True, False)[: 1 + has_formulas]
            ]
            names = [each.title for each in books[0].worksheets]
            chosen = [n for n in names if sheet is None or n.casefold() == sheet.casefold()]
            if not chosen:
                raise InputError(f"{path} has no sheet {sheet!r}; it has {', '.join(names[:20])}.")
            return dict(_sheets(path, books, chosen))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises whatever its parser meets
        raise InputError(
            f"{path} cannot be read as an .xlsx workbook ({str(error)[:80]}); save the table as "
            "CSV or .xlsx."
        ) from None


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} is too large a workbook; save the one table as CSV.")


def _unpacked(path: Path, data: bytes) -> tuple[io.BytesIO, bool]:
    """A copy whose parts have been measured and are not packed, and whether it has a formula."""
    copy, tags, kept, has_formulas = io.BytesIO(), 0, 0, False
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
        parts = [part for part in source.infolist() if part.filename.endswith((".xml", ".rels"))]
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > _MOST_BYTES:
            raise _too_large(path)
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("it is packed as no workbook is")
            with source.open(part) as file:
                xml = file.read(part.file_size)
            tags += xml.count(b"<")
            # A sheet is read a row at a time, and the chain of its formulas not at all.
            if b"sheetData" in xml:
                kept += max(row.count(b"<") for row in xml.split(b"row>", _MOST_ROWS))
            elif not part.filename.endswith("calcChain.xml"):
                kept += xml.count(b"<")
            if tags > _MOST_TAGS or kept > _MOST_TAGS_KEPT or b"<!ENTITY" in xml:
                raise _too_large(path)
            has_formulas |= any(tag in xml for tag in (b"<f>", b"<f ", b":f>"))
            target.writestr(part.filename, xml)
    return copy, has_formulas


def _sheets(path: Path, books: list[Any], names: list[str]) -> Iterator[tuple[str, str]]:
    rows = cells = characters = 0
    for name in names:
        for book in books:
            book[name].reset_dimensions()  # the size that a sheet states may be wrong
        # Some programs store 0 for every formula, and leave the computing to the spreadsheet.
        stored, uncomputed, computed = [], [], False
        for row in zip(*(book[name].iter_rows(values_only=True) for book in books), strict=True):
            values, written = row[0], row[-1]
            rows, cells = rows + 1, cells + len(values)
            if rows > _MOST_ROWS or cells > _MOST_CELLS or characters > _MOST_BYTES // 2:
                raise _too_large(path)
            if written.count(None) == len(written):
                stored.append("")
                uncomputed.append("")
                continue
            pairs = list(zip(values, written, strict=True)) if values != written else []
            computed |= any(value and value != formula for value, formula in pairs)
            uncomputed.append(_line(written))
            mixed = [formula if value is None else value for value, formula in pairs]
            stored.append(_line(mixed) if pairs else uncomputed[-1])
            characters += len(stored[-1])
        yield name, "\n".join(stored if computed else uncomputed).rstrip("\n")


def _line(row: Any) -> str:
    return "\t".join(["" if value is None else _cell(value) for value in row]).rstrip("\t")


def _cell(value: Any) -> str:
    text = getattr(value, "text", value)  # an array's formula is an object
    return " ".join(str(text)[:_LONGEST_CELL].replace('"', "'").split())
