"""What a survey takes from each cell of a file. All of this may run in another process."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import ComputationError, InputError
from energy.surface.geometry import vertex_areas
from mcsim.fitting.population.sightings import sighting_of
from mcsim.imaging.flat.cell import FlatCell
from mcsim.imaging.flat.heights import measure_heights
from mcsim.imaging.flat.outlines import measure_outlines
from mcsim.measuring.measurement import Measurement
from runs.files.tables import Row
from runs.folder.reading import LoadedShape
from runs.imaging.workers import Call
from runs.meshes.writing import write_membrane
from runs.sources import open_source
from runs.stacks.flat import read_picture
from runs.values.images import ImageOptions, View

Measure = Callable[[LoadedShape], tuple[Measurement, list[str]]]


@dataclass(frozen=True, eq=False)
class Surveyed:
    """One cell, or a file that failed.

    Attributes:
        row: Its `source` and `body`, and then its summary or its `error`.
        among: The number of cells that are taken from its file.
        sighting: What a fit needs of it.
        picture: Its surface, or its part of a flat picture.
    """

    row: Row
    among: int = 1
    spicules: list[Row] = field(default_factory=list)
    buds: list[Row] = field(default_factory=list)
    sighting: dict[str, Any] | None = None
    picture: Any = None


Work = Call[list[Surveyed]] | list[Surveyed]


@dataclass(frozen=True, kw_only=True)
class Reader:
    """How files are read and their cells measured.

    Attributes:
        view: What a flat picture shows; None for stacks, meshes and runs.
        fields: The file for the one cell's surface and fields.
        wanted: The parts of `Surveyed` to fill in.
    """

    options: ImageOptions
    view: View | None
    measure: Measure
    fields: Path | None = None
    wanted: frozenset[str] = frozenset()

    def open(self, path: Path, done: Mapping[int, Surveyed]) -> list[Work]:
        """Find a file's cells, and give the slow work for each that is not done."""
        if self.view:
            return [self._flat(path, self.view)]
        bodies = open_source(path, self.options).bodies
        return [
            [done[body]]
            if body in done
            else Call(
                partial(self._solid, path, body, len(bodies), shape), partial(failed, path, body)
            )
            for body, shape in bodies.items()
        ]

    def whole(self, path: Path) -> list[Surveyed]:
        """All the work on a file."""
        return [cell for work in self.open(path, {}) for cell in _carried_out(work)]

    def _solid(
        self, path: Path, body: int, among: int, load: Callable[[], LoadedShape]
    ) -> list[Surveyed]:
        shape = load()
        result, warnings = self.measure(shape)
        summary = result.summary() | {"cell": result.cell.as_dict()}
        summary["warnings"] = [*warnings, *result.warnings]
        centre = np.average(shape.surface.positions, 0, vertex_areas(shape.surface))
        summary["centre_um"] = centre.tolist()
        if self.fields:
            write_membrane(self.fields, result, result.fields)
        name = {"source": str(path), "body": body}
        parts: dict[str, Callable[[], Any]] = {
            "spicules": lambda: [name | row for row in result.spicule_rows()],
            "buds": lambda: [name | row for row in result.bud_rows()],
            "sighting": lambda: asdict(sighting_of(result)),
            "picture": lambda: shape.surface,
        }
        row = name | summary | {"notes": list(shape.notes)}
        return [Surveyed(row, among, **{part: parts[part]() for part in self.wanted})]

    def _flat(self, path: Path, view: View) -> list[Surveyed]:
        try:
            cells = dict(_flat_cells(path, self.options, view))
        except (InputError, OSError) as error:
            raise InputError(_message(path, error)) from None
        return [
            Surveyed(
                {"source": str(path), "body": body}
                | cell.summary()
                | {"warnings": list(cell.warnings), "notes": list(cell.notes)},
                len(cells),
                sighting=asdict(sighting_of(cell)) if "sighting" in self.wanted else None,
                picture=cell if "picture" in self.wanted else None,
            )
            for body, cell in cells.items()
        ]


def failed(path: Path, body: int | None, error: Exception) -> list[Surveyed]:
    """The row of a file or a cell that could not be measured."""
    return [Surveyed({"source": str(path), "body": body, "error": _message(path, error)})]


def _carried_out(work: Work) -> list[Surveyed]:
    if not isinstance(work, Call):
        return work
    try:
        return work.work()
    except Exception as error:  # whatever one cell does, the others are measured
        return work.failed(error)


def _flat_cells(path: Path, options: ImageOptions, view: View) -> Iterator[tuple[int, FlatCell]]:
    values, pixel, notes = read_picture(path, options)
    if view.outlines:
        found = measure_outlines(values, pixel)
    else:
        found = measure_heights(values, pixel, view.wavelength, view.index_step)
    if (options.body or 0) > len(found):
        raise InputError(f"There is no body {options.body}; the last is {len(found)}.")
    for body, cell in enumerate(found, 1):
        if options.body in (None, body):
            yield body, replace(cell, notes=(*notes, *cell.notes))


def _message(path: Path, error: Exception) -> str:
    text = "The machine ran out of memory." if isinstance(error, MemoryError) else str(error)
    if not isinstance(error, InputError | ComputationError | OSError | MemoryError):
        text = f"{type(error).__name__}: {text}. This is a fault in echinocyte."
    return text if str(path) in text else f"{path}: {text}"
