"""Hands the runs of a sweep to workers, segment by segment."""

import concurrent.futures
import contextlib
import itertools
import math
import queue
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from energy.errors import ComputationError, InputError
from runs.config.settings import Options
from runs.console.progress import duration
from runs.console.signals import StopRequest
from runs.sweep.cluster import waiting
from runs.sweep.cluster.client import Cluster
from runs.sweep.cluster.waiting import Reason, counted
from runs.sweep.cluster.workers import Worker, Workers, in_background
from runs.sweep.deaths import Blame, Death
from runs.sweep.open_runs import OpenRun, OpenRuns
from runs.sweep.segment import Assignment, Segment, run_segment
from runs.sweep.table import cause_of

SEGMENT_SECONDS = 30.0
_GRACE_SECONDS = 5.0  # how long after the time is up the last segments may take to arrive
_SLOW = (
    "This process is still preparing a run or solving its theory. That takes longer the first "
    "time, and on a busy machine."
)
_DEADLY = "Every worker that took this run died; it may need more memory than they have."


@dataclass(frozen=True, eq=False)
class _Sent:
    """A segment that was sent at some `time`, for any of some `workers`."""

    run: OpenRun
    task: Any
    workers: dict[str, Worker]
    time: float


class Dispatcher:
    """Keeps every worker busy. Call `advance` while it is `busy`, and `close` in any case.

    A segment goes only to workers that were seen to have this release, and is sent again if they
    go away.
    """

    def __init__(
        self, cluster: Cluster, runs: OpenRuns, options: Options, stop: StopRequest
    ) -> None:
        self._cluster, self._runs, self._stop = cluster, runs, stop
        self._threads = options.threads or 1
        self._jobs, self._watch = cluster.jobs, cluster.watch
        self._workers = Workers(cluster.client)
        self._sent: dict[concurrent.futures.Future[Any], _Sent] = {}
        self._arrived: queue.SimpleQueue[concurrent.futures.Future[Any]] = queue.SimpleQueue()
        self._serial = itertools.count()
        self._reviewed = self._workers.surveyed
        every = options.checkpoint_every
        self._seconds = SEGMENT_SECONDS if every is None else every
        if self._jobs:
            self._seconds = min(self._seconds, self._jobs.longest_segment)

    @property
    def busy(self) -> bool:
        """Whether there is work to start or to wait for."""
        if self._stop.signal is not None or self._stop.time_left() < -_GRACE_SECONDS:
            return False
        return bool(self._sent or (self._runs.left and not self._stop))

    @property
    def has_workers(self) -> bool:
        """Whether any worker can take a run."""
        return bool(self._workers.takers())

    def advance(self, wait: float) -> bool:
        """Start segments where there is room, and store one. False if none came in time."""
        with self._scheduler():
            self._workers.refresh()
        if self._reviewed < self._workers.surveyed:
            self._reviewed = self._workers.surveyed
            self._recall_stranded()
        if self._jobs and not self._stop:
            with self._watch.during("SLURM's commands do not answer; see whether `squeue` does."):
                self._jobs.tend(self._workers.known.values(), self._runs.left)
        with self._watch.during(_SLOW):
            self._judge_deaths()
            self._send_segments()
        self._watch.reason = self._reason()
        try:
            outcome = self._arrived.get(timeout=wait)
        except queue.Empty:
            return False
        if outcome in self._sent:
            with self._watch.during(_SLOW):
                self._receive(outcome)
        return True

    def close(self) -> None:
        """Cancel the jobs, and give up the segments that are under way."""
        self._watch.reason = Reason("end", "The sweep is ending, and the cluster is slow to close.")
        if self._jobs:
            self._jobs.close()
        for question in self._sent:
            question.cancel()
        self._workers.close()

    def _send_segments(self) -> None:
        takers = self._workers.takers()
        threads = sum(worker.threads for worker in takers.values())
        # A few more than there are workers, so that none waits while files are written.
        room = threads + 1 + threads // 4
        while self._runs.waiting and len(self._runs.active) < room and not self._stop:
            self._runs.open_next()
        if any(run.blame.deaths or run.blame.unexplained for run in self._runs.active):
            # A run that waits behind one that kills the worker would share the blame.
            room = threads
        away = {sent.run for sent in self._sent.values()}
        ready = [run for run in self._runs.active if run not in away and not run.blame.unexplained]
        # A segment that is held up at a hindered worker takes no room from the others.
        held = {key for worker in self._workers.known.values() for key in worker.tasks}
        held -= {key for worker in takers.values() for key in worker.tasks}
        room -= sum(sent.task.key not in held for sent in self._sent.values())
        if takers and not self._stop:
            for run in ready[: max(room, 0)]:
                self._send(run, takers)

    def _send(self, run: OpenRun, takers: dict[str, Worker]) -> None:
        client, deadline = self._cluster.client, time.time() + self._stop.time_left()
        assignment = Assignment(self._seconds, deadline, self._threads, run.warnings)
        key = f"{self._workers.prefix}{next(self._serial)}"
        with self._scheduler(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # a fine mesh's state
            task = client.submit(
                run_segment, run.setup, run.state, assignment, key=key, workers=list(takers)
            )
            outcome = in_background(client, _outcome(task))
        self._sent[outcome] = _Sent(run, task, takers, time.monotonic())
        outcome.add_done_callback(self._arrived.put)

    def _recall_stranded(self) -> None:
        """Take back the segments whose workers have gone, or are hindered while others are free."""
        known, now = self._workers.known, time.monotonic()
        free = {address for address, worker in known.items() if not worker.hindrance}
        holders = {key: address for address, worker in known.items() for key in worker.tasks}
        for outcome, sent in list(self._sent.items()):
            if outcome.done() or sent.time > self._workers.surveyed:
                continue
            holder = holders.get(sent.task.key)
            overdue = now - sent.time > self._seconds + waiting.PATIENCE_SECONDS
            if not sent.workers.keys() & known.keys():
                if not self._jobs:  # a queue's scheduler has reported those deaths that count
                    name = next(iter(sent.workers.values())).name
                    sent.run.blame.unexplained = Death(name, now)
            elif not (
                overdue and free and not free & ({holder} if holder else sent.workers.keys())
            ):
                continue
            del self._sent[outcome]
            outcome.cancel()
            sent.task.release()

    def _judge_deaths(self) -> None:
        """A worker's death counts against the run that it held, unless its job has ended."""
        away = {sent.run for sent in self._sent.values()}
        for run in list(self._runs.active):
            if run.blame.judge(self._jobs) and run not in away:
                self._fail(run, _DEADLY)

    def _receive(self, outcome: concurrent.futures.Future[Any]) -> None:
        from distributed import KilledWorker

        sent = self._sent.pop(outcome)
        with self._scheduler():
            result, run = outcome.result(), sent.run
        sent.task.release()
        if isinstance(result, KilledWorker):
            worker, count = result.last_worker, result.allowed_failures + 1
            self._workers.forget(worker.address)
            run.blame.unexplained = Death(str(worker.name), time.monotonic(), count)
        elif isinstance(result, BaseException):
            self._fail(run, _failure(result))
        else:
            self._runs.store(run, result)
            run.blame = Blame()
            self._advanced()

    def _fail(self, run: OpenRun, cause: str) -> None:
        self._runs.fail(run, cause)
        self._advanced()

    def _advanced(self) -> None:
        self._watch.advanced()
        if self._jobs:
            self._jobs.advanced()

    def _reason(self) -> Reason:
        unjudged = not self._sent and any(run.blame.unexplained for run in self._runs.active)
        if self._jobs and (unjudged or not self._workers.known):
            return self._jobs.reason()
        if self._cluster.local and self._workers.surveyed > -math.inf and not self._workers.known:
            return Reason(
                "none",
                "The workers on this machine have died and not come back; it may be short of "
                "memory. Stop the sweep, and resume with fewer --workers.",
            )
        return self._workers.reason() or Reason(
            "computing",
            f"The workers have {counted(len(self._sent), 'run')}, and should report every "
            f"{duration(self._seconds)}. Compiling on a new machine, a very fine mesh or an "
            "overloaded machine takes longer; if it is none of these, restart the workers.",
            usual=self._seconds + waiting.PATIENCE_SECONDS / 4,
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


async def _outcome(task: Any) -> Segment | Exception:
    """The segment, or the error that ended it. Only an error of the connection is raised."""
    try:
        segment: Segment = await task
    except Exception as error:
        if task.status != "error":
            raise
        return error
    return segment


def _failure(error: BaseException) -> str:
    if "deserialization of the task graph" in str(error):
        return "The scheduler cannot import this release of echinocyte; install it there too."
    own = isinstance(error, InputError | ComputationError)
    return cause_of(error) if own else f"{type(error).__name__}: {cause_of(error)}"
