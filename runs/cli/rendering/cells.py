"""The cells at the paths of a request, with the flags applied to them."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from energy.surface.geometry import area
from runs.cli.flags.shared import given_flags
from runs.cli.rendering.request import Request
from runs.console.notes import note, printable, warn
from runs.folder.reading import is_trusted, load_run
from runs.meshes.units import size_warning
from runs.pictures.frames import Frames, has_frames
from runs.pictures.specimens import specimen_of
from runs.sources import is_run, open_source
from viz import Specimen
from viz.scene.specimen import as_specimen, is_force


def load_cells(request: Request) -> list[Specimen]:
    """The final shape at each path, with its label."""
    labels = request.labels or [""] * len(request.paths)
    return [
        replace(_load(path, request), label=printable(label, keep="\n"))
        for path, label in zip(request.paths, labels, strict=True)
    ]


def _load(path: Path, request: Request) -> Specimen:
    if is_run(path) and not (run := load_run(path)).finished:
        warn(f"The run in {path} has not finished; this is its latest frame.")
        return replace(Frames(path)[-1], cell=request.cell.resolve(run.cell))
    if has_frames(path) and not path.is_dir():
        return replace(Frames(path)[-1], cell=request.cell.resolve())
    if is_run(path) and run.summary and not is_trusted(run.summary):
        warn(f"The shape in {path} is not a converged minimum.")
    loaded = open_source(path, request.image).only()
    if is_run(path) and request.smooth and run.mesh_free:
        return specimen_of(run)
    for line in loaded.remarks:
        note(line)
    cell = request.cell.for_shape(loaded)[0]
    reference = loaded.reference
    if request.fit_area:
        loaded = loaded.scaled(math.sqrt(cell.area / area(loaded.surface)))
    elif loaded.cell is None and (doubt := size_warning(loaded.surface, cell.area)):
        warn(f"{path}: {doubt}")
    if loaded.cell is None and not given_flags(request.cell) and _needs_cell(request, reference):
        warn(
            f"{path} holds no parameters, so the default cell's are used; "
            "give its run folder, or the cell's flags."
        )
    return replace(as_specimen(loaded), cell=cell)


def _needs_cell(request: Request, reference: np.ndarray | None) -> bool:
    """Whether what is shown depends on the cell's parameters."""
    forces = is_force(request.style.field)
    return request.theory or (reference is not None and (forces or request.medium != "picture"))
