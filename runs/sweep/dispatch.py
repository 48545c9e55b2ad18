"""Hands the runs of a sweep to workers, leg by leg, and stores what comes back."""

import contextlib
import math
import queue
import time
import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from energy.errors import ComputationError, InputError
from mcsim import Setup
from runs.config.settings import Settings, run_tables, write_config
from runs.folder import layout
from runs.folder.atomic import write_atomically
from runs.folder.checkpoint import State
from runs.folder.lock import locked
from runs.folder.reading import load_run
from runs.folder.recorder import Recorder
from runs.running.single import open_recorder
from runs.sweep.grid import Point
from runs.sweep.leg import Leg, Terms, run_leg
from runs.sweep.table import ResultTable, cause_of
from runs.terminal.signals import StopRequest

LEG_SECONDS = 30.0
_GRACE_SECONDS = 5.0  # how long after the time is up the last legs may take to arrive
_COUNT_SECONDS = 2.0  # between two looks at the number of workers


@dataclass(eq=False)
class _Active:
    point: Point
    setup: Setup
    recorder: Recorder
    lock: contextlib.ExitStack
    fraction: float = 0.0


class Dispatcher:
    """Keeps every worker busy. Call `advance` while it is `busy`, and `close` in any case.

    A run that ends gets its row in `table`, and its folder is added to `finished`.
    """

    def __init__(
        self,
        client: Any,
        folder: Path,
        settings: Settings,
        points: list[Point],
        table: ResultTable,
        finished: deque[Path],
        stop: StopRequest,
    ) -> None:
        self._client, self._folder, self._settings = client, folder, settings
        self._table, self._finished, self._stop = table, finished, stop
        self._waiting = deque(points)
        self._active: dict[Any, _Active] = {}
        self._arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._counted = -math.inf
        self.workers = 0

    @property
    def busy(self) -> bool:
        """Whether there is work to start or to wait for."""
        if self._stop.signal is not None or self._stop.time_left() < -_GRACE_SECONDS:
            return False
        return bool(self._active or (self._waiting and not self._stop))

    @property
    def under_way(self) -> float:
        """The sum of the shares that are done of the runs in progress."""
        return sum(active.fraction for active in self._active.values())

    def advance(self, wait: float) -> bool:
        """Start runs where there is room, and store one leg. False if none came in time."""
        if time.monotonic() > self._counted + _COUNT_SECONDS:
            with self._scheduler():
                self.workers = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        # A few more than there are workers, so that none waits while files are written.
        room = self.workers + 1 + self.workers // 4
        while self._waiting and len(self._active) < room and not self._stop:
            self._open(self._waiting.popleft())
        try:
            future = self._arrived.get(timeout=wait if self._active else 0)
        except queue.Empty:
            return False
        self._receive(future)
        return True

    def close(self) -> None:
        """Let go of the runs in progress. Each has its last leg's checkpoint."""
        for active in self._active.values():
            active.lock.close()
        self._active.clear()

    def _open(self, point: Point) -> None:
        folder = self._folder / point.name
        with contextlib.ExitStack() as lock:
            try:
                setup = self._settings.setup(point.layer)
                lock.enter_context(locked(folder))
                if (folder / layout.SUMMARY).exists():
                    return self._enter(point)
                if not (folder / layout.CONFIG).exists():
                    tables = run_tables(setup, self._settings.options)
                    write_config(folder / layout.CONFIG, tables, setup)
                recorder = open_recorder(folder)
            except InputError as error:
                return self._table.add_failure(point, cause_of(error))
            state, recorder.state = recorder.state, None
            self._submit(_Active(point, setup, recorder, lock.pop_all()), state)

    def _submit(self, active: _Active, state: State | None) -> None:
        options = self._settings.options
        every = LEG_SECONDS if options.checkpoint_every is None else options.checkpoint_every
        terms = Terms(every, time.time() + self._stop.time_left(), options.threads or 1)
        with self._scheduler(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a fine mesh's state
            future = self._client.submit(run_leg, active.setup, state, terms, pure=False)
        self._active[future] = active
        future.add_done_callback(self._arrived.put)

    def _receive(self, future: Any) -> None:
        active = self._active[future]
        with self._scheduler():
            if future.status == "lost":  # its worker died with the result; Dask computes it again
                return future.add_done_callback(self._arrived.put)
            error = future.exception()
            leg = None if error else future.result()
        if leg is None:
            self._table.add_failure(active.point, _failure(error))
        else:
            self._store(active, leg)
        del self._active[future]
        future.release()
        if leg is None or leg.files or self._stop:
            active.lock.close()
        else:
            self._submit(active, leg.state)

    def _store(self, active: _Active, leg: Leg) -> None:
        recorder, active.fraction = active.recorder, leg.fraction
        recorder.append(leg.additions)
        if not leg.files:
            return recorder.checkpoint(leg.state)
        recorder.complete(leg.state)
        with recorder.writing():
            for name in sorted(leg.files, key=lambda name: name == layout.SUMMARY):
                write_atomically(recorder.folder / name, leg.files[name])
        self._enter(active.point)

    def _enter(self, point: Point) -> None:
        self._table.add(point, load_run(self._folder / point.name))
        self._finished.append(self._folder / point.name)

    @contextlib.contextmanager
    def _scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            raise ComputationError(
                "The connection to the Dask scheduler was lost.\n"
                f"What was done is stored; go on with `echinocyte resume {self._folder}`."
            ) from None


def _failure(error: BaseException) -> str:
    if type(error).__name__ == "KilledWorker":
        return "Every worker that took this run died; it may need more memory than they have."
    own = isinstance(error, InputError | ComputationError)
    return cause_of(error) if own else f"{type(error).__name__}: {cause_of(error)}"
