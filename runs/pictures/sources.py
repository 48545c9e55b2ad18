"""The cells in a mesh file, a run folder or a trajectory."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from energy.surface.geometry import area
from mcsim.measuring.fields import FIELDS
from runs.commands.flags import given_flags
from runs.folder import layout
from runs.folder.reading import load_run, load_shape
from runs.folder.trajectory import Trajectory
from runs.meshes.units import size_warning
from runs.pictures.request import Request
from runs.running.results import is_trusted
from runs.terminal.report import note, warn
from viz import Specimen

_FORCE_UNITS = ("µN/m", "Pa", "pN")


def has_frames(path: Path) -> bool:
    """Whether this is a run folder or a trajectory, as against a single mesh."""
    return path.is_dir() or path.suffix.lower() == Path(layout.TRAJECTORY).suffix


class Frames(Sequence[Specimen]):
    """The frames of a run, read when asked for. Once it has finished, its result comes last.

    Only the result has a stress-free reference, and so the fields of the skeleton.
    """

    def __init__(self, path: Path) -> None:
        if not path.exists():
            raise InputError(f"{path} does not exist; check the path.")
        self._path, self._result = path, list[Specimen]()
        self._look_for_result()
        self._trajectory = Trajectory(path)
        if not len(self):
            raise InputError(f"{path} has no frame yet; try again once the run is under way.")

    def refresh(self) -> None:
        """Take in what a run in progress has added."""
        if not self._result:
            self._look_for_result()
            self._trajectory.refresh()

    def _look_for_result(self) -> None:
        if self._path.is_dir() and (run := load_run(self._path)).finished:
            shape = run.shape
            label = "result" if is_trusted(run.summary or {}) else "result, not converged"
            self._result = [Specimen(shape.surface, shape.cell, shape.reference, label=label)]

    def __len__(self) -> int:
        return len(self._trajectory) + len(self._result)

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        if index == len(self._trajectory):
            return self._result[0]
        frame = self._trajectory[index]
        return Specimen(frame.surface, label=f"{frame.label} (step {frame.step})")


class Excerpt(Sequence[Specimen]):
    """At most so many of the cells, evenly spaced, with the first and the last."""

    def __init__(self, cells: Sequence[Specimen], most: int, label: str = "") -> None:
        self._cells, self._label = cells, label
        self._chosen = evenly(len(cells), most)

    def __len__(self) -> int:
        return len(self._chosen)

    def __getitem__(self, index: Any) -> Any:
        cell = self._cells[self._chosen[index]]
        return replace(cell, label=f"{self._label}\n{cell.label}") if self._label else cell


def evenly(count: int, most: int) -> list[int]:
    """At most so many of the indices below `count`, evenly spaced."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def load_cells(request: Request) -> list[Specimen]:
    """The final shape at each path, with its label."""
    labels = request.labels or [""] * len(request.paths)
    return [
        replace(_load(path, request), label=label)
        for path, label in zip(request.paths, labels, strict=True)
    ]


def _load(path: Path, request: Request) -> Specimen:
    if path.is_dir() and not (run := load_run(path)).finished:
        warn(f"The run in {path} has not finished; this is its latest frame.")
        return replace(Frames(path)[-1], cell=request.cell.resolve(run.cell))
    if has_frames(path) and not path.is_dir():
        return replace(Frames(path)[-1], cell=request.cell.resolve())
    if path.is_dir() and run.summary and not is_trusted(run.summary):
        warn(f"The shape in {path} is not a converged minimum.")
    loaded = load_shape(path)
    for line in loaded.notes:
        note(line)
    cell = request.cell.resolve(loaded.cell)
    surface, reference = loaded.surface, loaded.reference
    if request.fit_area:
        factor = math.sqrt(cell.area / area(surface))
        surface = surface.moved(factor * surface.positions)
        reference = None if reference is None else factor * reference
    elif loaded.cell is None and (doubt := size_warning(surface, cell.area)):
        warn(f"{path}: {doubt}")
    if loaded.cell is None and not given_flags(request.cell) and _needs_cell(request, reference):
        warn(
            f"{path} holds no parameters, so the default cell's are used; "
            "give its run folder, or the cell's flags."
        )
    return Specimen(surface, cell, reference)


def _needs_cell(request: Request, reference: np.ndarray | None) -> bool:
    """Whether what is shown depends on the cell's parameters."""
    field = request.style.field
    forces = isinstance(field, str) and FIELDS[field].unit in _FORCE_UNITS
    return request.theory or (reference is not None and (forces or request.medium != "picture"))
