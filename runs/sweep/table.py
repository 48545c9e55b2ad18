"""`results.csv`: a row for each run that has ended, with the theory beside it."""

import functools
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from energy.cell import Cell
from energy.laws.law import Law
from mcsim.shapes.resolution import spiculation
from runs.console.notes import warn
from runs.files.tables import Row, read_csv, write_csv
from runs.folder import layout
from runs.folder.mesh_free import mesh_free_columns
from runs.folder.reading import Run, Sweep
from runs.running.results import result_row
from runs.sweep.cells import MORE_COLUMNS
from runs.sweep.grid import Grid, GridPoint
from runs.sweep.held import attempt
from runs.values.cells import with_terms

_LEAST_SPICULATION = 1.5  # Δā₀ of about 0.01 in the paper's cell
_WRITING_SHARE = 0.02  # of the time, at most; a row that is lost is made again from its folder
_RETRY_SECONDS = 1.0  # between two attempts at a file that another program holds


def cause_of(error: BaseException) -> str:
    """An error on one line."""
    return " ".join(str(error).split())[:500] or type(error).__name__


class ResultTable:
    """The rows of a sweep, in the order of its grid. A failed run's row is not kept on opening.

    `unwritten` is true while the file lacks some, and `held` then says if it cannot be replaced.
    """

    def __init__(self, folder: Path, grid: Grid, terms: Sequence[Any] = ()) -> None:
        self._path, self._grid = folder / layout.RESULTS, grid
        self._due, self._laws = 0.0, [term for term in terms if isinstance(term, Law)]
        self.unwritten = False
        self.held: str | None = None
        stored = {row.get("folder"): row for row in read_csv(self._path)}
        self.rows: dict[str, Row] = {
            point.name: row
            for point in grid
            if (row := stored.get(point.name, {})).get("status") in ("done", "unconverged")
            and (folder / point.name / layout.SUMMARY).exists()
        }

    def add(self, point: GridPoint, run: Run) -> None:
        """Enter a finished run."""
        summary = run.summary or {}
        averages = {
            f"{part}_{name}": average[part]
            for stage in summary["averages"][-1:]
            for name, average in stage["values"].items()
            for part in ("mean", "error")
        }
        remarks = {"warnings": " ".join(summary["warnings"]), "error": None}
        theory = _theory(with_terms(_theorys_cell(run), self._laws))
        smooth = mesh_free_columns(run.mesh_free) if run.config.get("mesh_free") else {}
        more = {key: summary.get(key) for key in MORE_COLUMNS if key not in point.columns}
        measured = result_row(summary) | more
        self._enter(point, measured | smooth | theory | averages | _fit(summary) | remarks)

    def add_failure(self, point: GridPoint, cause: str) -> None:
        """Enter a run that gave no result."""
        self._enter(point, {"status": "failed", "error": cause})

    @property
    def due(self) -> bool:
        """Whether it is time to write."""
        return self.unwritten and time.monotonic() >= self._due

    def write(self) -> None:
        """Replace the file, unless another program holds it."""
        start = time.monotonic()
        held = attempt(lambda: self._write(self._path))
        if held and not self.held:
            warn(f"{held} The sweep goes on, and writes it once it is closed.")
        self.held, self.unwritten = held, bool(held)
        pause = (time.monotonic() - start) / _WRITING_SHARE
        self._due = start + max(pause, _RETRY_SECONDS if held else 0.0)

    def as_stored(self) -> list[Row]:
        """The rows as they would be read from the file."""
        with tempfile.TemporaryDirectory() as scratch:
            self._write(path := Path(scratch) / layout.RESULTS)
            return read_csv(path)

    def _write(self, path: Path) -> None:
        rows = [self.rows[point.name] for point in self._grid if point.name in self.rows]
        fullest = sorted(rows, key=len, reverse=True)
        given = (key for cell in self._grid.cells for key in (*cell.carried, *cell.values))
        columns = ["folder", *self._grid.axes, *given, *(key for row in fullest for key in row)]
        write_csv(path, rows, list(dict.fromkeys(columns)))

    def _enter(self, point: GridPoint, row: Row) -> None:
        self.rows[point.name] = {"folder": point.name} | point.columns | row
        self.unwritten = True


def _fit(summary: Mapping[str, Any]) -> Row:
    """How a run's experiments meet their data, and the parameters that were fitted to them."""
    row = {f"rms_{name}": value for name, value in summary.get("rms_um", {}).items()}
    for name, fitted in summary.get("fitted", {}).items():
        row |= {f"fitted_{name}": fitted["value"] if fitted["determined"] else None}
        row |= {f"fitted_{name}_error": fitted["error"]}
    return row


def write_curves(sweep: Sweep) -> None:
    """Gather the rows of all the runs' experiments, if they have any, each beside its point."""
    if not any(sweep.path.glob(f"*/{layout.RESULTS}")):
        return
    rows = [
        {key: point.get(key) for key in ("folder", *sweep.varied, "seed", *sweep.labels)} | row
        for point, run in sweep.runs()
        for row in (run.summary or {}).get("rows", ())
    ]
    write_csv(sweep.path / layout.CURVES, rows)


def _theorys_cell(run: Run) -> Cell:
    """The theory sheds for itself, but after a ramp it takes the cell that the run has left."""
    if not (shed := (run.summary or {}).get("shed")):
        return run.cell
    values = {"vesicle_diameter": 0.0} if run.ramp() else shed["before"]
    return replace(run.cell, **values, check_units=False)


@functools.lru_cache(maxsize=1024)
def _theory(cell: Cell) -> Row:
    """The axisymmetric spicule of the same cell and law, or why there is none."""
    from axisym import NoSolution, solve_spicule

    keys = ("n_spicules", "body_radius_um", "spicule_height_um", "energy_total_kappa", "note")
    shed: Row = {"theory_shed_area_um2": None} if cell.vesicle_diameter else {}
    try:
        if cell.skeleton != "none" and spiculation(cell) < _LEAST_SPICULATION:
            raise NoSolution("Δā₀ is too low for spicules, so their theory does not apply.")
        spicule = solve_spicule(cell)
        values = [spicule.n_spicules, spicule.body_radius, spicule.height, spicule.energies.total]
        row = [*map(float, values), " ".join(spicule.warnings)]
        shed = dict.fromkeys(shed, cell.area - spicule.cell.area)
    except Exception as error:  # whatever befalls the theory, the simulated row stands
        row = [*[None] * 4, cause_of(error)]
    return {f"theory_{key}": value for key, value in zip(keys, row, strict=True)} | shed
