"""The run folders of a sweep: opens each in its turn, and stores what the workers send back."""

import contextlib
from collections import deque
from dataclasses import dataclass, field
from pathlib import Path

from energy.errors import ComputationError, InputError
from mcsim import Setup
from runs.config.settings import Settings
from runs.config.writing import run_tables, write_config
from runs.console.notes import collecting_warnings, warn
from runs.files.atomic import write_atomically
from runs.folder import layout
from runs.folder.checkpoint import PackedState
from runs.folder.lock import locked
from runs.folder.reading import load_run
from runs.folder.recorder import Recorder
from runs.running.single import open_recorder
from runs.sweep.cluster.client import Cluster
from runs.sweep.deaths import Blame
from runs.sweep.grid import GridPoint
from runs.sweep.held import why_held
from runs.sweep.segment import Segment
from runs.sweep.table import ResultTable, cause_of


@dataclass(eq=False)
class OpenRun:
    """A run whose folder is open. Its next segment starts from `state`."""

    point: GridPoint
    setup: Setup
    recorder: Recorder
    lock: contextlib.ExitStack
    state: PackedState | None
    warnings: tuple[str, ...] = ()  # those of this process that the run's result is to hold
    fraction: float = 0.0
    blame: Blame = field(default_factory=Blame)


class OpenRuns:
    """The runs that are `active`, and the points that are `waiting`. Call `close` in any case.

    A run that ends gets its row in `table`, and its folder is added to `finished`.
    """

    def __init__(
        self,
        folder: Path,
        settings: Settings,
        points: list[GridPoint],
        table: ResultTable,
        finished: deque[Path],
        cluster: Cluster,
    ) -> None:
        self.folder = folder
        self.waiting = deque(points)
        self.active: list[OpenRun] = []
        self._settings, self._resume, self._watch = settings, cluster.resume, cluster.watch
        self._put_off: set[str] = set()
        self._table, self._finished = table, finished

    @property
    def left(self) -> int:
        """The number of runs that have not ended."""
        return len(self.active) + len(self.waiting)

    @property
    def under_way(self) -> float:
        """The sum of the shares that are done of the runs in progress."""
        return sum(run.fraction for run in self.active)

    def open_next(self) -> None:
        """Open the next point's folder. If it is finished or cannot be run, it gets its row."""
        point = self.waiting.popleft()
        folder = self.folder / point.name
        with contextlib.ExitStack() as lock, collecting_warnings() as given:
            try:
                setup = self._settings.setup(point.layer)
                tables = run_tables(setup, self._settings.options)
                with self._watch.writing(self.folder):
                    lock.enter_context(locked(folder))
                    ended = (folder / layout.SUMMARY).exists()
                    if not ended and not (folder / layout.CONFIG).exists():
                        write_config(folder / layout.CONFIG, tables, self._settings)
                    recorder = None if ended else open_recorder(folder, self._resume)
                if recorder is None:
                    return self._enter(point)
            except InputError as error:
                return self._table.add_failure(point, cause_of(error))
            except (ComputationError, OSError) as error:
                return self._set_aside(point, error)
            state, recorder.state = recorder.state, None
            warnings = (*self._settings.warnings, *given)
            self.active.append(OpenRun(point, setup, recorder, lock.pop_all(), state, warnings))

    def store(self, run: OpenRun, segment: Segment) -> None:
        """Write a segment to its run's folder. The last one ends the run."""
        run.state, run.fraction = segment.state, segment.fraction
        try:
            with self._watch.writing(self.folder):
                _write(run.recorder, segment)
        except ComputationError as error:
            self._let_go(run)
            return self._set_aside(run.point, error)
        if segment.files:
            self._enter(run.point)
            self._let_go(run)

    def fail(self, run: OpenRun, cause: str) -> None:
        """End a run with a row that says why it gave no result."""
        self._table.add_failure(run.point, cause)
        self._let_go(run)

    def close(self) -> None:
        """Let go of the folders. Each has its last segment's checkpoint."""
        for run in list(self.active):
            self._let_go(run)

    def _set_aside(self, point: GridPoint, error: Exception) -> None:
        """A run with a held file is tried once more, from its checkpoint, after the rest."""
        if (why := why_held(error)) is None:
            raise error
        if point.name in self._put_off:
            return self._table.add_failure(point, f"{why} Close it, and go on with {self._resume}.")
        warn(f"{why} Close it; its run is tried again after the others.")
        self._put_off.add(point.name)
        self.waiting.append(point)

    def _enter(self, point: GridPoint) -> None:
        self._table.add(point, load_run(self.folder / point.name))
        self._finished.append(self.folder / point.name)

    def _let_go(self, run: OpenRun) -> None:
        self.active.remove(run)
        run.lock.close()


def _write(recorder: Recorder, segment: Segment) -> None:
    recorder.append(segment.additions)
    if not segment.files:
        return recorder.checkpoint(segment.state)
    recorder.complete(segment.state)
    with recorder.writing():
        for name in sorted(segment.files, key=lambda name: name == layout.SUMMARY):
            write_atomically(recorder.folder / name, segment.files[name])
