"""The frames of a run, finished or in progress, read one at a time."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Surface, Topology
from runs.folder import layout
from runs.folder.frames.journal import FrameRecord, records
from runs.folder.frames.vtkhdf import FrameData, read_frame


@dataclass(frozen=True, eq=False)
class Frame:
    """A shape on the way. `step` is its row in the trace, counted from 0.

    `fields` has the composition and the moduli of a membrane that is not uniform.
    """

    step: int
    label: str
    surface: Surface
    fields: dict[str, np.ndarray] = field(default_factory=dict)


class Trajectory:
    """The frames of a run folder or of its `.vtkhdf` file. Index it, or iterate over it."""

    def __init__(self, path: Path) -> None:
        self._file = path / layout.TRAJECTORY if path.is_dir() else path
        self._journal = path / layout.JOURNAL
        self._records: list[FrameRecord] = []
        self._count = 0
        self._topology: Topology | None = None
        self.refresh()

    def refresh(self) -> int:
        """Take in the frames that a run in progress has added, and count them all."""
        try:
            self._records = list(records(self._journal))
        except (FileNotFoundError, NotADirectoryError):
            self._records = []
        self._count = len(self._records)
        if not self._records and self._file.exists():
            with self._opened() as file:
                self._count = len(file["echinocyte/labels"])
        return self._count

    def steps(self) -> list[int]:
        """Each frame's row in the trace, without reading the frames."""
        if self._records or not self._count:
            return [record.step for record in self._records]
        with self._opened() as file:
            return [int(step) for step in file["VTKHDF/Steps/Values"][: self._count]]

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Frame]:
        return (self[index] for index in range(self._count))

    def __getitem__(self, index: int) -> Frame:
        step, label, positions, triangles, fields = self._read(range(self._count)[index])
        if self._topology is None or not np.array_equal(self._topology.triangles, triangles):
            self._topology = Topology(triangles)
        return Frame(step, label, Surface(positions, self._topology), fields)

    def _read(self, index: int) -> FrameData:
        if self._records:
            record, journal = self._records[index], self._journal
            try:
                positions, triangles = record.positions(journal), record.triangles(journal)
                return record.step, record.label, positions, triangles, record.fields(journal)
            except FileNotFoundError:  # the run has just finished
                self._records = []
        with self._opened() as file:
            return read_frame(file, index)

    @contextlib.contextmanager
    def _opened(self) -> Iterator[Any]:
        """With no HDF5 lock: a viewer that holds the file open must not stop the run."""
        import h5py

        try:
            with h5py.File(self._file, "r", locking=False) as file:
                yield file
        except (OSError, KeyError):
            raise InputError(
                f"{self._file} is damaged, or is no trajectory of echinocyte's; "
                f"its run's {layout.CONFIG} makes it again."
            ) from None
