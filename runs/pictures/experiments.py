"""The rows of a run's experiments, as cells in their apparatus."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from energy.cell import Cell
from energy.errors import InputError
from energy.surface.geometry import centred
from energy.surface.topology import Surface
from mcsim.experiments.experiment import EXPERIMENTS
from mcsim.experiments.kinds.pipette import LIP
from runs.files.tables import read_csv
from runs.folder import layout
from runs.folder.reading import Run, Sweep, load_run
from runs.meshes.reading import read_mesh
from runs.pictures.frames import evenly
from viz import Specimen
from viz.plots.axes import setting
from viz.plots.experiments import plot_experiments
from viz.scene import apparatus
from viz.scene.apparatus import Apparatus

_MOST_FRAMES = 60


def experiments_of(run: Run) -> dict[str, Any]:
    """Those of a finished run, by their labels."""
    return dict((run.summary or {}).get("experiments", {}))


def plot_rows(run: Run) -> Figure:
    """The curves of a run's experiments."""
    if not experiments_of(run):
        raise InputError(f"The run in {run.path} has no finished experiment; give one that has.")
    return plot_experiments(experiments_of(run), (run.summary or {})["rows"])


def plot_curves(sweep: Sweep) -> Figure:
    """Those of all the runs of a sweep."""
    rows = read_csv(sweep.path / layout.CURVES)
    first = load_run(sweep.path / Path(rows[0]["folder"]).name)
    return plot_experiments(experiments_of(first), rows, list(sweep.varied))


def row_cells(run: Run, label: str) -> list[Specimen]:
    """The shapes of one experiment. Those of flicker are frames of its sampling."""
    table = experiments_of(run)[label]
    if table["kind"] == "flicker":
        return _flickering(run, label)
    control = EXPERIMENTS[table["kind"]].control
    rows = [r for r in (run.summary or {})["rows"] if r["experiment"] == label and r["file"]]
    cells = []
    for row in (rows[k] for k in evenly(len(rows), _MOST_FRAMES)):
        mesh = read_mesh(run.path / row["file"])
        remarks = ["back"] * (row.get("leg") == "back") + ["not converged"] * (
            row["status"] != "done"
        )
        caption = ", ".join([setting(control, row[control]), *remarks])
        cell = Specimen(
            _placed(mesh.surface, table["kind"]), run.cell, mesh.reference, sizes=mesh.sizes
        )
        cells.append(replace(cell, label=caption, apparatus=_apparatus(table, row, rows, cell)))
    return cells


def _placed(surface: Surface, kind: str) -> Surface:
    """In the picture's frame. A cell may have slid on the glass, and a tether lies across."""
    x, middle = surface.positions, centred(surface).positions
    if kind == "pipette":
        return surface
    if kind == "tether":
        return surface.moved(middle[:, [2, 0, 1]])
    return surface.moved(
        np.column_stack([middle[:, :2], (middle if kind == "tweezers" else x)[:, 2]])
    )


def _apparatus(
    table: Mapping[str, Any], row: Mapping[str, Any], rows: Sequence[Any], cell: Specimen
) -> Apparatus:
    x, kind = cell.surface.positions, table["kind"]
    if kind == "tweezers":
        size, ends = table["contact_diameter"], x[[np.argmin(x[:, 0]), np.argmax(x[:, 0])]]
        return apparatus.beads(ends, size, 0.3 * size)
    if kind == "tether":
        return apparatus.handle(x[np.argmax(x[:, 0])], 0.15 * (cell.cell or Cell()).radius)
    if kind == "pipette":
        length = max(each["length_um"] for each in rows) + 2 * table["radius"]
        return apparatus.pipette(table["radius"], LIP * table["radius"], length)
    if kind not in ("plates", "adhesion"):
        return Apparatus((), 25.0)
    radius = 0.62 * max(each["diameter_um"] for each in rows)
    if kind == "plates":
        return apparatus.plates(radius, -row["gap_um"] / 2, row["gap_um"] / 2)
    return apparatus.plates(radius, 0.0)


def _flickering(run: Run, label: str) -> list[Specimen]:
    frames, trace, stages = run.trajectory(), run.trace(), run.config["stage"]
    rows = [trace[step] for step in frames.steps()]
    flickers = [name for name, table in experiments_of(run).items() if table["kind"] == "flicker"]
    own = [k for k, stage in enumerate(stages) if stage["kind"] == "flicker"][flickers.index(label)]
    sampled = [k for k, row in enumerate(rows) if (row["stage"], row["phase"]) == (own, "sample")]
    chosen = (frames[sampled[k]] for k in evenly(len(sampled), _MOST_FRAMES // 2))
    return [Specimen(frame.surface, fields=frame.fields) for frame in chosen]
