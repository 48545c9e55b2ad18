"""The frames of a run folder or a trajectory, as cells to draw."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.folder import layout
from runs.folder.frames.trajectory import Trajectory
from runs.folder.reading import is_trusted, load_run
from viz import Specimen
from viz.scene.specimen import as_specimen


def has_frames(path: Path) -> bool:
    """Whether this is a run folder or a trajectory, as against a single mesh."""
    return (path / layout.CONFIG).is_file() or path.suffix.lower() == Path(layout.TRAJECTORY).suffix


class Frames(Sequence[Specimen]):
    """The frames of a run, read when asked for. Once it has finished, its result comes last.

    Only the result has a stress-free reference, and so the skeleton's strains and stresses.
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
            label = "result" if is_trusted(run.summary or {}) else "result, not converged"
            self._result = [replace(as_specimen(run.shape), label=label)]

    def __len__(self) -> int:
        return len(self._trajectory) + len(self._result)

    def __getitem__(self, index: Any) -> Any:
        index = range(len(self))[index]
        if index == len(self._trajectory):
            return self._result[0]
        frame = self._trajectory[index]
        label = f"{frame.label} (step {frame.step})"
        return Specimen(frame.surface, label=label, fields=frame.fields)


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
