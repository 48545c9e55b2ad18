"""Measure every cell in many files. One that fails is a row with its error."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import ComputationError, InputError
from energy.surface.geometry import vertex_areas
from mcsim.imaging.flat.cell import FlatCell
from mcsim.measuring.measurement import Measurement
from runs.console.notes import note, printable, warn
from runs.console.progress import progress
from runs.files.atomic import replacing, require_writable
from runs.files.tables import Row, write_csv
from runs.folder.reading import LoadedShape
from runs.meshes.writing import ARRAY_SUFFIXES, write_membrane
from runs.sources import Source, files_in, open_source
from runs.values.images import ImageOptions

Measure = Callable[[LoadedShape], tuple[Measurement, list[str]]]

_PICTURES = (".png", ".jpg", ".jpeg", ".pdf", ".svg", ".webp")
_MOST_ON_SHEET, _MOST_SLICED = 144, 40
_REWRITES = 100  # a long table is written again once it has grown by one part in so many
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
    _locked: set[Path] = field(default_factory=set)
    _spicules: list[Row] = field(default_factory=list)
    _buds: list[Row] = field(default_factory=list)
    _drawn: list[tuple[str, Any]] = field(default_factory=list)
    _sliced: dict[str, Any] = field(default_factory=dict)
    _pictured: list[tuple[str, FlatCell]] = field(default_factory=list)

    def check(self, overwrite: bool, sources: Sequence[Path]) -> None:
        """Refuse, before any work, a file that cannot or must not be written."""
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
            if path.exists() and not overwrite:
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

    def add(self, source: Source, name: Row, result: Measurement) -> None:
        """Keep what the files need of one cell."""
        self._spicules += [name | row for row in result.spicule_rows() if self.spicules]
        self._buds += [name | row for row in (result.bud_rows() if self.buds else ())]
        label = printable(source.path.name)[-28:] + (
            f" #{name['body']}" if len(source.bodies) > 1 else ""
        )
        if self.sheet and len(self._drawn) <= _MOST_ON_SHEET:
            self._drawn.append((f"{label}\n{result.shape_class}", result.surface))
        if self.fields:
            write_membrane(self.fields, result, result.fields)

    def add_flat(self, path: Path, body: int, cell: FlatCell) -> None:
        """Keep a cell of a flat picture, for which the sheet and the slices are the same."""
        if (self.sheet or self.slices) and len(self._pictured) <= _MOST_ON_SHEET:
            self._pictured.append((f"{printable(path.name)[-22:]} #{body}", cell))

    def slice(self, source: Source, body: int, shape: LoadedShape) -> None:
        """Keep a cell's slices, so that its stack can be dropped."""
        if self.slices and len(self._sliced) <= _MOST_SLICED:
            from viz.slices import sections

            label = f"{len(self._sliced) + 1}: {printable(source.path.name)[-22:]} #{body}"
            self._sliced[label] = sections([shape.surface], source.stack)

    def write_tables(self, cells: Sequence[Row], many: bool, last: bool = True) -> None:
        """Write the rows so far. A table that is locked ends no survey."""
        if self.table:
            rows = [_flat(cell) for cell in cells]
            keys = dict.fromkeys(key for row in rows for key in row if key not in _REMARKS)
            self._write(self.table, rows, [*keys, *_REMARKS], last)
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

    def draw(self) -> None:
        """A picture that cannot be written takes no results with it."""
        for draw in (self._draw_sheet, self._draw_slices, self._draw_flat):
            try:
                draw()
            except OSError as error:
                self._fail(f"{error.filename} could not be written ({error.strerror}).")

    def _draw_sheet(self) -> None:
        if self.sheet and self._drawn:
            from viz import Style, save_row

            labels, surfaces = zip(*_first(self._drawn, _MOST_ON_SHEET, self.sheet), strict=True)
            columns = math.ceil(math.sqrt(1.5 * len(labels)))
            style = Style(size=max(300 * min(columns, len(labels)), 800))
            with replacing(self.sheet) as path:
                if hint := save_row(surfaces, path, style, labels=labels, columns=columns):
                    note(hint)

    def _draw_slices(self) -> None:
        if self.slices and self._sliced:
            from viz.plots import save_figure
            from viz.slices import plot_sections

            rows = dict(_first([*self._sliced.items()], _MOST_SLICED, self.slices))
            with replacing(self.slices) as path:
                save_figure(plot_sections(rows), path)

    def _draw_flat(self) -> None:
        for target in filter(None, (self.sheet, self.slices) if self._pictured else ()):
            from viz.plots import save_figure
            from viz.slices import plot_flat_cells

            with replacing(target) as path:
                save_figure(plot_flat_cells(_first(self._pictured, _MOST_ON_SHEET, target)), path)


_REMARKS = ("notes", "warnings", "error")


def survey(
    paths: Sequence[Path], options: ImageOptions, measure: Measure, outputs: Outputs
) -> list[Row]:
    """Each cell's summary. With more than one, each starts with its `source` and its `body`."""
    files = []
    for path in paths:
        try:
            files += files_in(path, options)
        except OSError:  # opening it fails in the same way, and that is its row
            files.append(path)
    first = open_source(files[0], options) if files == [paths[0]] else None
    if outputs.fields and (first is None or len(first.bodies) > 1):
        raise InputError("--fields is for one cell; give one source, and if need be its --body.")
    if first is None or len(first.bodies) > 1:
        return gathered(_summaries(files, first, options, measure, outputs), outputs)
    [body] = first.bodies
    name = {"source": str(first.path), "body": body}
    cell = _summary(first, name, measure, outputs, "")
    outputs.write_tables([name | cell], many=False)
    outputs.draw()
    return [cell]


def gathered(rows: Iterator[Row], outputs: Outputs) -> list[Row]:
    """The rows, which reach the tables as they come."""
    cells = []
    try:
        for cell in rows:
            cells.append(cell)
            if "error" in cell:
                warn(cell["error"])
            if len(cells) % (len(cells) // _REWRITES + 1) == 0:
                outputs.write_tables(cells, many=True, last=False)
    finally:  # a survey that is stopped keeps its rows
        if cells:
            outputs.write_tables(cells, many=True)
    outputs.draw()
    return cells


def _summaries(
    files: list[Path], first: Source | None, options: ImageOptions, measure: Measure, to: Outputs
) -> Iterator[Row]:
    with progress() as update:
        for done, path in enumerate(files):
            update(done / len(files), path.name)
            try:
                source = first or open_source(path, options)
            except Exception as error:  # whatever one file does, the others are measured
                yield {"source": str(path), "body": None, "error": failure(path, error)}
                continue
            for k, body in enumerate(source.bodies):
                update((done + k / len(source.bodies)) / len(files), f"{path.name}, body {body}")
                name: Row = {"source": str(path), "body": body}
                prefix = f"{path}, body {body}: " if len(source.bodies) > 1 else f"{path}: "
                try:
                    yield name | _summary(source, name, measure, to, prefix)
                except Exception as error:
                    yield name | {"error": failure(path, error)}
            del source


def _summary(source: Source, name: Row, measure: Measure, outputs: Outputs, prefix: str) -> Row:
    shape = source.bodies[name["body"]]()
    result, warnings = measure(shape)
    warnings += result.warnings
    summary = result.summary() | {"cell": result.cell.as_dict(), "warnings": warnings}
    if source.stack:
        centre = np.average(shape.surface.positions, axis=0, weights=vertex_areas(shape.surface))
        summary["centre_um"] = centre.tolist()
    for line in shape.notes if not source.stack or name["body"] == min(source.bodies) else ():
        note(f"{source.path}: {line}")
    for line in warnings:
        warn(prefix + line)
    outputs.slice(source, name["body"], shape)
    outputs.add(source, name, result)
    return summary | {"notes": list(shape.notes)}


def failure(path: Path, error: Exception) -> str:
    """What went wrong with a file, with its name."""
    text = "The machine ran out of memory." if isinstance(error, MemoryError) else str(error)
    if not isinstance(error, InputError | ComputationError | OSError | MemoryError):
        text = f"{type(error).__name__}: {text}. This is a fault in echinocyte."
    return text if str(path) in text else f"{path}: {text}"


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


def _first(items: list[Any], most: int, path: Path) -> list[Any]:
    if len(items) > most:
        warn(f"{path} shows only the first {most} cells.")
    return items[:most]
