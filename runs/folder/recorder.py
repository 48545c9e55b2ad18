"""The files that grow with a run, kept in step with its checkpoints."""

import contextlib
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import ComputationError, InputError
from mcsim.recipe.records import TRACE_COLUMNS, Step
from runs.console.notes import note, warn
from runs.console.pasting import resume_command
from runs.files.atomic import sync
from runs.files.tables import csv_line
from runs.folder import layout
from runs.folder.checkpoint import Checkpoint, Mark, PackedState, read_checkpoint, write_checkpoint
from runs.folder.frames.journal import encode_frame
from runs.folder.frames.vtkhdf import TrajectoryWriter
from runs.version import program_version

_LOGS = (layout.TRACE, layout.JOURNAL)


class Additions:
    """What some steps add to the trace and to the frames, as the bytes of those files."""

    def __init__(self) -> None:
        self._bytes = {name: bytearray() for name in _LOGS}
        self._triangles: np.ndarray | None = None

    def add(self, step: Step) -> None:
        """Take in one step."""
        self._bytes[layout.TRACE] += csv_line(step.row.get(c) for c in TRACE_COLUMNS).encode()
        if step.frame:
            positions, triangles = step.surface.positions, step.surface.triangles
            same = self._triangles is not None and np.array_equal(triangles, self._triangles)
            changed = None if same else triangles
            record = encode_frame(step.number, step.label, positions, changed, step.fields)
            self._bytes[layout.JOURNAL] += record
            self._triangles = triangles

    def take(self) -> dict[str, bytes]:
        """Hand over all that has been added since the last time."""
        taken = {name: bytes(data) for name, data in self._bytes.items() if data}
        self._bytes = {name: bytearray() for name in _LOGS}
        return taken


class Recorder:
    """Writes one run's trace, frames and checkpoints. The caller holds the folder's lock.

    Opening it takes the folder back to its last sound checkpoint, whose `state` it then has.
    `config` is the part of the config that decides the result. `resume` is the command to go on
    with after a failed write, if that is not the run's own.
    """

    def __init__(self, folder: Path, config: Mapping[str, Any], resume: str | None = None) -> None:
        self.folder = folder
        self._resume = resume or resume_command(folder)
        self._config = dict(config)
        self._trajectory = TrajectoryWriter(folder / layout.JOURNAL, folder / layout.TRAJECTORY)
        found = self._last_checkpoint()
        self.state: PackedState | None = found.state if found else None
        self._marks = dict(found.marks) if found else dict.fromkeys(_LOGS, Mark())
        self._complete = layout.JOURNAL not in self._marks
        with self.writing():
            for name, mark in self._marks.items():
                with (folder / name).open("ab") as file:
                    file.truncate(mark.size)
            if not found:
                self.append({layout.TRACE: csv_line(TRACE_COLUMNS).encode()})

    def append(self, additions: Mapping[str, bytes]) -> None:
        """Add to the trace and the frames."""
        with self.writing():
            for name, data in additions.items():
                with (self.folder / name).open("ab") as file:
                    file.write(data)
                mark = self._marks[name]
                self._marks[name] = Mark(mark.size + len(data), zlib.crc32(data, mark.crc))

    def checkpoint(self, state: PackedState) -> None:
        """Store the state that follows all that was appended, and update the trajectory."""
        if self._complete:
            return
        with self.writing():
            for name in self._marks:
                sync(self.folder / name)
            write_checkpoint(self.folder, Checkpoint(state, self._config, self._marks))
            self._trajectory.update()

    def complete(self, state: PackedState) -> None:
        """Store the last state. The trajectory is whole, so the journal is needed no more."""
        with self.writing():
            if not self._complete:
                self._trajectory.update(durable=True)
                sync(self.folder / layout.TRACE)
                marks = {layout.TRACE: self._marks[layout.TRACE]}
                write_checkpoint(self.folder, Checkpoint(state, self._config, marks))
                self._complete = True
            for name in (layout.PREVIOUS_CHECKPOINT, layout.JOURNAL):
                (self.folder / name).unlink(missing_ok=True)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Turns a full or failing disk into an error that says how to go on."""
        try:
            yield
        except OSError as error:
            raise ComputationError(
                f"Writing to {self.folder} failed: {error.strerror or error}.\n"
                f"Free some space or mend the disk, then {self._resume}."
            ) from None

    def _last_checkpoint(self) -> Checkpoint | None:
        paths = [self.folder / name for name in (layout.CHECKPOINT, layout.PREVIOUS_CHECKPOINT)]
        unsound, found = [], None
        for path in filter(Path.exists, paths):
            checkpoint = read_checkpoint(path)
            if checkpoint and all(self._holds(*item) for item in checkpoint.marks.items()):
                found = checkpoint
                self._require_same_run(found)
                break
            unsound.append(path)
        if unsound:  # the result will be the same, so this is no warning
            note(
                f"{' and '.join(map(str, unsound))}: damaged, or ahead of the trace and frames. "
                f"The run goes on from the {'checkpoint before' if found else 'start'}."
            )
        for path in unsound:
            path.unlink()
        return found

    def _require_same_run(self, checkpoint: Checkpoint) -> None:
        old, new = checkpoint.config, self._config
        changed = [key for key in old | new if old.get(key) != new.get(key)]
        if changed:
            raise InputError(
                f"{self.folder / layout.CONFIG} has changed ({', '.join(changed)}) since the run "
                "began; undo that, or give it to `echinocyte simulate` for a new run."
            )
        if checkpoint.program != program_version():
            warn(
                f"The run began with echinocyte {checkpoint.program}; with {program_version()} "
                "it may not end exactly as it would have."
            )

    def _holds(self, name: str, mark: Mark) -> bool:
        crc, left = 0, mark.size
        with contextlib.suppress(FileNotFoundError), (self.folder / name).open("rb") as file:
            while left and (block := file.read(min(left, 1 << 20))):
                crc, left = zlib.crc32(block, crc), left - len(block)
        return not left and crc == mark.crc
