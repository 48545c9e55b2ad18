"""The tables and pictures of a survey."""

import contextlib
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from energy.errors import InputError
from runs.console.notes import note, printable, warn
from runs.files.atomic import replacing, require_writable
from runs.files.tables import Row, write_csv
from runs.imaging.cells import Reader, Surveyed
from runs.meshes.writing import ARRAY_SUFFIXES
from runs.stacks.reading import read_stack

_PICTURES = (".png", ".jpg", ".jpeg", ".pdf", ".svg", ".webp")
_MOST_ON_SHEET, _MOST_SLICED = 144, 40
_REWRITES = 100  # a long table is written again once it has grown by one part in so many
_GROWING = ("table", "spicules", "buds")
_REMARKS = ("notes", "warnings", "error")
_SPICULE_COLUMNS = (
    *("spicule", "height_um", "base_width_um", "asymmetry_um", "coordination"),
    *("tip_x_um", "tip_y_um", "tip_z_um", "axis_x", "axis_y", "axis_z"),
)
_BUD_COLUMNS = (
    *("bud", "inward", "area_um2", "radius_um", "neck_radius_um"),
    *("centre_x_um", "centre_y_um", "centre_z_um"),
)


@dataclass
class Outputs:
    """The files that were asked for, and what has been gathered for them.

    Attributes:
        failures: A warning for each file that could not be written in the end.
    """

    table: Path | None
    sheet: Path | None
    slices: Path | None
    fields: Path | None
    spicules: Path | None
    buds: Path | None = None
    fragility: Path | None = None
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _locked: set[Path] = field(default_factory=set)
    _spicules: list[Row] = field(default_factory=list)
    _buds: list[Row] = field(default_factory=list)
    _drawn: list[Surveyed] = field(default_factory=list)

    @property
    def pictures(self) -> int:
        """How many cells to keep for the pictures; the last only tells that some are not shown."""
        return _MOST_ON_SHEET + 1 if self.sheet or self.slices else 0

    @property
    def wanted(self) -> frozenset[str]:
        """The parts of a cell that the files need."""
        parts = {"spicules": self.spicules, "buds": self.buds, "picture": self.pictures}
        return frozenset(part for part, asked in parts.items() if asked)

    def check(self, overwrite: bool, sources: Sequence[Path], stopped: bool) -> None:
        """Refuse a file that cannot or must not be written. A `stopped` survey left its tables."""
        kinds = {"table": (".csv",), "sheet": _PICTURES, "slices": _PICTURES}
        kinds |= {"fields": ARRAY_SUFFIXES, "spicules": (".csv",), "buds": (".csv",)}
        kinds["fragility"] = (".csv", *_PICTURES)
        taken = {path.resolve() for path in sources}
        for flag, suffixes in kinds.items():
            if (path := getattr(self, flag)) is None:
                continue
            if path.suffix.lower() not in suffixes or path.is_dir():
                wanted = " or ".join(suffixes)
                raise InputError(f"--{flag} is {path}; give a file that ends in {wanted}.")
            if path.exists() and not (overwrite or (stopped and flag in _GROWING)):
                raise InputError(f"{path} exists; choose another --{flag}, or add --overwrite.")
            if path.resolve() in taken and flag != "fields":
                raise InputError(f"{path} is named twice; choose another --{flag}.")
            taken.add(path.resolve())
            try:
                require_writable(path)
            except OSError as error:
                raise InputError(
                    f"{path} cannot be written ({error.strerror}); close any program that has it "
                    f"open, or choose another --{flag}."
                ) from None

    def gather(self, cells: Iterable[Surveyed], many: bool = True) -> list[Row]:
        """The cells' rows, which reach the tables as they come."""
        rows = []
        try:
            for cell in cells:
                rows.append(cell.row)
                self._spicules += cell.spicules
                self._buds += cell.buds
                if cell.picture is not None and len(self._drawn) < self.pictures:
                    self._drawn.append(cell)
                if many and len(rows) % (len(rows) // _REWRITES + 1) == 0:
                    self._write_tables(rows, many, last=False)
        finally:  # a survey that is stopped keeps its rows
            if rows:
                self._write_tables(rows, many)
        return rows

    def _write_tables(self, cells: Sequence[Row], many: bool, last: bool = True) -> None:
        """Write the rows so far. A table that is locked ends no survey."""
        if self.table:
            self._write(self.table, *table_of(cells), last)
        if self.spicules:
            columns = ("source", "body") * many + _SPICULE_COLUMNS
            self._write(self.spicules, self._spicules, columns, last)
        if self.buds:
            self._write(self.buds, self._buds, ("source", "body") * many + _BUD_COLUMNS, last)

    def _write(self, path: Path, rows: list[Row], columns: Sequence[str], last: bool) -> None:
        try:
            write_csv(path, rows, columns)
        except OSError as error:
            fault = f"{path} could not be written ({error.strerror})"
            if last:
                spares = (path.with_stem(f"{path.stem}-{k}") for k in itertools.count(2))
                with contextlib.suppress(OSError):
                    write_csv(spare := next(p for p in spares if not p.exists()), rows, columns)
                    fault += f", so its rows are in {spare}"
                self._fail(f"{fault}.")
            elif path not in self._locked:
                self._locked.add(path)
                note(f"{fault}; the survey goes on, and tries again after each cell.")

    def _fail(self, warning: str) -> None:
        self.failures.append(warning)
        warn(warning)

    def draw(self, reader: Reader) -> None:
        """A picture that cannot be written takes no results with it."""
        for path, draw in ((self.sheet, _draw_sheet), (self.slices, _draw_slices)):
            if path and self._drawn:
                most = _MOST_ON_SHEET if reader.view or draw is _draw_sheet else _MOST_SLICED
                if len(self._drawn) > most:
                    self.warnings.append(f"{path} shows only the first {most} cells.")
                    warn(self.warnings[-1])
                try:
                    with replacing(path) as partial:
                        (_draw_flat if reader.view else draw)(self._drawn[:most], reader, partial)
                except OSError as error:
                    self._fail(f"{error.filename} could not be written ({error.strerror}).")


def table_of(cells: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """The rows of the cells' summaries, and the columns."""
    rows = [_flat(cell) for cell in cells]
    keys = dict.fromkeys(key for row in rows for key in row if key not in _REMARKS)
    return rows, [*keys, *_REMARKS]


def _flat(cell: Row) -> Row:
    """A summary as one row of a table, without the cell's parameters."""
    row = {key: value for key, value in cell.items() if not isinstance(value, dict)}
    centre = row.pop("centre_um", ())
    row |= {f"centre_{axis}_um": at for axis, at in zip("xyz", centre, strict=False)}
    row |= {f"energy_{term}_kappa": value for term, value in cell.get("energy_kappa", {}).items()}
    for key, value in cell.get("observation", {}).items():
        if key in ("voxel_um", "blur_um"):
            row |= {f"{key[:-3]}_{axis}_um": value and value[k] for k, axis in enumerate("xyz")}
        else:
            row[key] = value
    return row | {key: " ".join(cell.get(key, ())) for key in _REMARKS[:2]}


def _name(cell: Surveyed, letters: int) -> str:
    return printable(Path(cell.row["source"]).name)[-letters:]


def _draw_sheet(cells: list[Surveyed], _reader: Reader, path: Path) -> None:
    from viz import Style, save_row

    labels = [
        f"{_name(cell, 28)}{' #{body}'.format(**cell.row) * (cell.among > 1)}\n"
        + cell.row["shape_class"]
        for cell in cells
    ]
    columns = math.ceil(math.sqrt(1.5 * len(cells)))
    style = Style(size=max(300 * min(columns, len(cells)), 800))
    surfaces = [cell.picture for cell in cells]
    if hint := save_row(surfaces, path, style, labels=labels, columns=columns):
        note(hint)


def _draw_slices(cells: list[Surveyed], reader: Reader, path: Path) -> None:
    """Each stack is read again, so that only one is held at a time."""
    from viz.plots import save_figure
    from viz.slices import plot_sections, sections

    rows: dict[str, Any] = {}
    for source, group in itertools.groupby(cells, lambda cell: cell.row["source"]):
        these = list(group)
        imaged = these[0].row.get("observation", {}).get("voxel_um")
        stack = read_stack(Path(source), reader.options) if imaged else None
        for cell in these:
            label = f"{len(rows) + 1}: {_name(cell, 22)} #{cell.row['body']}"
            rows[label] = sections([cell.picture], stack)
    save_figure(plot_sections(rows), path)


def _draw_flat(cells: list[Surveyed], _reader: Reader, path: Path) -> None:
    from viz.plots import save_figure
    from viz.slices import plot_flat_cells

    labelled = [(f"{_name(cell, 22)} #{cell.row['body']}", cell.picture) for cell in cells]
    save_figure(plot_flat_cells(labelled), path)
