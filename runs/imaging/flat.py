"""Measure every cell in maps of thickness or phase, or in masks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from energy.errors import InputError
from mcsim.imaging.flat.cell import FlatCell
from mcsim.imaging.flat.heights import measure_heights
from mcsim.imaging.flat.outlines import measure_outlines
from runs.console.notes import note, warn
from runs.console.progress import progress
from runs.files.tables import Row
from runs.imaging.survey import Outputs, failure, gathered
from runs.stacks.flat import is_picture, read_picture
from runs.stacks.folders import left_out, others_in
from runs.values.images import ImageOptions, View


def survey_flat(
    paths: Sequence[Path], options: ImageOptions, view: View, outputs: Outputs
) -> list[Row]:
    """Each cell's summary. With more than one, each starts with its `source` and its `body`."""
    files = [file for path in paths for file in _pictures_in(path)]
    if files != [paths[0]]:
        return gathered(_rows_of_all(files, options, view, outputs), outputs)
    try:
        cells = cells_of(files[0], options, view)
    except (InputError, OSError) as error:
        raise InputError(failure(files[0], error)) from None
    rows = gathered(_rows(files[0], cells, outputs), outputs)
    if len(rows) == 1:
        del rows[0]["source"], rows[0]["body"]
    return rows


def cells_of(path: Path, options: ImageOptions, view: View) -> dict[int, FlatCell]:
    """A picture's cells by their numbers: all, or the one that the options choose."""
    values, pixel, notes = read_picture(path, options)
    if view.outlines:
        found = measure_outlines(values, pixel)
    else:
        found = measure_heights(values, pixel, view.wavelength, view.index_step)
    if (options.body or 0) > len(found):
        raise InputError(f"There is no body {options.body}; the last is {len(found)}.")
    return {
        body: replace(cell, notes=(*notes, *cell.notes))
        for body, cell in enumerate(found, 1)
        if options.body in (None, body)
    }


def _pictures_in(path: Path) -> list[Path]:
    if not path.is_dir() or is_picture(path):
        return [path]
    files = [file for file in others_in(path, ()) if is_picture(file)]
    if files and (others := others_in(path, files)):
        warn(f"{path}: {left_out(others)}")
    return files or [path]


def _rows_of_all(
    files: list[Path], options: ImageOptions, view: View, outputs: Outputs
) -> Iterator[Row]:
    with progress() as update:
        for done, path in enumerate(files):
            update(done / len(files), path.name)
            try:
                yield from _rows(path, cells_of(path, options, view), outputs)
            except Exception as error:  # whatever one file does, the others are measured
                yield {"source": str(path), "body": None, "error": failure(path, error)}


def _rows(path: Path, cells: dict[int, FlatCell], outputs: Outputs) -> Iterator[Row]:
    """A warning that several cells have is printed once."""
    for line in cells[min(cells)].notes:
        note(f"{path}: {line}")
    bodies = defaultdict(list)
    for body, cell in cells.items():
        for line in cell.warnings:
            bodies[line].append(str(body))
    for line, these in bodies.items():
        which = f", {'body' if len(these) == 1 else 'bodies'} {', '.join(these)}"
        warn(f"{path}{which * (len(these) < len(cells))}: {line}")
    for body, cell in cells.items():
        outputs.add_flat(path, body, cell)
        remarks = {"warnings": list(cell.warnings), "notes": list(cell.notes)}
        yield {"source": str(path), "body": body} | cell.summary() | remarks
