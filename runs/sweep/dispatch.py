"""Hands the runs of a sweep to workers, leg by leg, and stores what comes back."""

import concurrent.futures
import contextlib
import itertools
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
from runs.console.progress import duration
from runs.console.signals import StopRequest
from runs.files.atomic import write_atomically
from runs.folder import layout
from runs.folder.checkpoint import State
from runs.folder.lock import locked
from runs.folder.reading import load_run
from runs.folder.recorder import Recorder
from runs.running.single import open_recorder
from runs.sweep.cluster import waiting
from runs.sweep.cluster.client import Cluster
from runs.sweep.cluster.waiting import Reason, counted
from runs.sweep.cluster.workers import Worker, Workers, in_background
from runs.sweep.grid import Point
from runs.sweep.segment import Leg, Terms, run_leg
from runs.sweep.table import ResultTable, cause_of

LEG_SECONDS = 30.0
_GRACE_SECONDS = 5.0  # how long after the time is up the last legs may take to arrive
_MOST_DEATHS = 4  # of workers that hold one leg of a run, before the run counts as failed


@dataclass(frozen=True)
class _Death:
    """A worker went away, `count` times if Dask itself tried others."""

    worker: str
    time: float
    count: int = 1


@dataclass(eq=False)
class _Active:
    """A run whose folder is open. Its next leg starts from `state`."""

    point: Point
    setup: Setup
    recorder: Recorder
    lock: contextlib.ExitStack
    state: State | None
    fraction: float = 0.0
    deaths: int = 0
    unexplained: _Death | None = None


@dataclass(frozen=True, eq=False)
class _Sent:
    """A leg that was sent at some `time`, for any of some `workers`."""

    run: _Active
    task: Any
    workers: dict[str, Worker]
    time: float


class Dispatcher:
    """Keeps every worker busy. Call `advance` while it is `busy`, and `close` in any case.

    A run that ends gets its row in `table`, and its folder is added to `finished`. A leg goes only
    to workers that were seen to have this release, and is sent again if they go away.
    """

    def __init__(
        self,
        cluster: Cluster,
        folder: Path,
        settings: Settings,
        points: list[Point],
        table: ResultTable,
        finished: deque[Path],
        stop: StopRequest,
    ) -> None:
        self._cluster, self._folder, self._settings = cluster, folder, settings
        self._table, self._finished, self._stop = table, finished, stop
        self._jobs, self._watch = cluster.jobs, cluster.watch
        self._workers = Workers(cluster.client)
        self._waiting = deque(points)
        self._active: list[_Active] = []
        self._sent: dict[concurrent.futures.Future[Any], _Sent] = {}
        self._arrived: queue.SimpleQueue[concurrent.futures.Future[Any]] = queue.SimpleQueue()
        self._serial = itertools.count()
        self._reviewed = self._workers.surveyed
        every = settings.options.checkpoint_every
        self._leg_seconds = LEG_SECONDS if every is None else every
        if self._jobs:
            self._leg_seconds = min(self._leg_seconds, self._jobs.longest_leg)

    @property
    def busy(self) -> bool:
        """Whether there is work to start or to wait for."""
        if self._stop.signal is not None or self._stop.time_left() < -_GRACE_SECONDS:
            return False
        return bool(self._sent or ((self._active or self._waiting) and not self._stop))

    @property
    def under_way(self) -> float:
        """The sum of the shares that are done of the runs in progress."""
        return sum(active.fraction for active in self._active)

    @property
    def has_workers(self) -> bool:
        """Whether any worker can take a run."""
        return bool(self._workers.takers())

    def advance(self, wait: float) -> bool:
        """Start legs where there is room, and store one. False if none came in time."""
        with self._scheduler():
            self._workers.refresh()
        if self._reviewed < self._workers.surveyed:
            self._reviewed = self._workers.surveyed
            self._recall_stranded()
        if self._jobs and not self._stop:
            with self._watch.during("SLURM's commands do not answer; see whether `squeue` does."):
                left = len(self._active) + len(self._waiting)
                self._jobs.tend(self._workers.known.values(), left)
        with self._watch.during(f"Writing to {self._folder} is stuck; see to its disk."):
            self._judge_deaths()
            self._send_legs()
            self._watch.reason = self._reason()
            try:
                outcome = self._arrived.get(timeout=wait)
            except queue.Empty:
                return False
            if outcome in self._sent:
                self._receive(outcome)
        return True

    def close(self) -> None:
        """Cancel the jobs, and let go of the runs. Each has its last leg's checkpoint."""
        self._watch.reason = Reason("end", "The sweep is ending, and the cluster is slow to close.")
        if self._jobs:
            self._jobs.close()
        for question in self._sent:
            question.cancel()
        self._workers.close()
        for active in list(self._active):
            self._let_go(active)

    def _send_legs(self) -> None:
        takers = self._workers.takers()
        threads = sum(worker.threads for worker in takers.values())
        # A few more than there are workers, so that none waits while files are written.
        room = threads + 1 + threads // 4
        while self._waiting and len(self._active) < room and not self._stop:
            self._open(self._waiting.popleft())
        if any(active.deaths or active.unexplained for active in self._active):
            room = (
                threads  # a run that waits behind one that kills the worker would share the blame
            )
        sent = {leg.run for leg in self._sent.values()}
        ready = [run for run in self._active if run not in sent and not run.unexplained]
        # A leg that is held up at a hindered worker takes no room from the others.
        held = {key for worker in self._workers.known.values() for key in worker.tasks}
        held -= {key for worker in takers.values() for key in worker.tasks}
        room -= sum(leg.task.key not in held for leg in self._sent.values())
        if takers and not self._stop:
            for active in ready[: max(room, 0)]:
                self._send(active, takers)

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
                recorder = open_recorder(folder, self._cluster.resume)
            except InputError as error:
                return self._table.add_failure(point, cause_of(error))
            state, recorder.state = recorder.state, None
            self._active.append(_Active(point, setup, recorder, lock.pop_all(), state))

    def _send(self, active: _Active, takers: dict[str, Worker]) -> None:
        client, threads = self._cluster.client, self._settings.options.threads or 1
        terms = Terms(self._leg_seconds, time.time() + self._stop.time_left(), threads)
        key = f"{self._workers.prefix}{next(self._serial)}"
        with self._scheduler(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a fine mesh's state
            task = client.submit(
                run_leg, active.setup, active.state, terms, key=key, workers=list(takers)
            )
            outcome = in_background(client, _outcome(task))
        self._sent[outcome] = _Sent(active, task, takers, time.monotonic())
        outcome.add_done_callback(self._arrived.put)

    def _recall_stranded(self) -> None:
        """Take back the legs whose workers have gone, or are hindered while others are free."""
        known, now = self._workers.known, time.monotonic()
        free = {address for address, worker in known.items() if not worker.hindrance}
        holders = {key: address for address, worker in known.items() for key in worker.tasks}
        for outcome, leg in list(self._sent.items()):
            if outcome.done() or leg.time > self._workers.surveyed:
                continue
            holder = holders.get(leg.task.key)
            overdue = now - leg.time > self._leg_seconds + waiting.PATIENCE_SECONDS
            if not leg.workers.keys() & known.keys():
                if not self._jobs:  # a queue's scheduler has reported those deaths that count
                    leg.run.unexplained = _Death(next(iter(leg.workers.values())).name, now)
            elif not (overdue and free and not free & ({holder} if holder else leg.workers.keys())):
                continue
            del self._sent[outcome]
            outcome.cancel()
            leg.task.release()

    def _judge_deaths(self) -> None:
        """A worker's death counts against the run that it held, unless its job has ended."""
        for active in list(self._active):
            if (death := active.unexplained) is None:
                continue
            excused = self._jobs.excuses(death.worker, death.time) if self._jobs else False
            if excused is not None:
                active.unexplained = None
                active.deaths += 0 if excused else death.count
            if active.deaths >= _MOST_DEATHS:
                cause = (
                    "Every worker that took this run died; it may need more memory than they have."
                )
                self._fail(active, cause)

    def _receive(self, outcome: concurrent.futures.Future[Any]) -> None:
        from distributed import KilledWorker

        sent = self._sent.pop(outcome)
        with self._scheduler():
            result, active = outcome.result(), sent.run
        sent.task.release()
        if isinstance(result, KilledWorker):
            worker, count = result.last_worker, result.allowed_failures + 1
            self._workers.forget(worker.address)
            active.unexplained = _Death(str(worker.name), time.monotonic(), count)
        elif isinstance(result, BaseException):
            self._fail(active, _failure(result))
        else:
            self._store(active, result)
            active.state, active.deaths = result.state, 0
            self._advanced()
            if result.files:
                self._let_go(active)

    def _fail(self, active: _Active, cause: str) -> None:
        self._table.add_failure(active.point, cause)
        self._advanced()
        self._let_go(active)

    def _advanced(self) -> None:
        self._watch.advanced()
        if self._jobs:
            self._jobs.advanced()

    def _let_go(self, active: _Active) -> None:
        self._active.remove(active)
        active.lock.close()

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

    def _reason(self) -> Reason:
        unjudged = not self._sent and any(active.unexplained for active in self._active)
        if self._jobs and (unjudged or not self._workers.known):
            return self._jobs.reason()
        if self._cluster.local and not self._workers.known:
            return Reason(
                "none",
                "The workers on this machine have died and not come back; it may be short of "
                "memory. Stop the sweep, and resume with fewer --workers.",
            )
        return self._workers.reason() or Reason(
            "computing",
            f"The workers have {counted(len(self._sent), 'run')}, and should report every "
            f"{duration(self._leg_seconds)}. Compiling on a new machine, a very fine mesh or an "
            "overloaded machine takes longer; if it is none of these, restart the workers.",
            usual=self._leg_seconds + waiting.PATIENCE_SECONDS / 4,
        )

    @contextlib.contextmanager
    def _scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception:
            raise ComputationError(
                "The connection to the Dask scheduler was lost.\n"
                f"What was done is stored; go on with {self._cluster.resume}."
            ) from None


async def _outcome(task: Any) -> Leg | Exception:
    """The leg, or the error that ended it. Only an error of the connection is raised."""
    try:
        leg: Leg = await task
    except Exception as error:
        if task.status != "error":
            raise
        return error
    return leg


def _failure(error: BaseException) -> str:
    if "deserialization of the task graph" in str(error):
        return "The scheduler cannot import this release of echinocyte; install it there too."
    own = isinstance(error, InputError | ComputationError)
    return cause_of(error) if own else f"{type(error).__name__}: {cause_of(error)}"
