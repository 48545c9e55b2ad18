"""Keeps a sweep's jobs in the queue: replaces those that end, and knows when that is useless."""

import contextlib
import math
import time
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from energy.errors import ComputationError, InputError
from runs.console.notes import note, warn
from runs.console.pasting import command_line
from runs.console.progress import duration
from runs.sweep.cluster.slurm import commands
from runs.sweep.cluster.slurm.options import QueueOptions
from runs.sweep.cluster.slurm.reasons import cure_for
from runs.sweep.cluster.waiting import Reason, counted
from runs.sweep.cluster.workers import Worker

START_SECONDS = 600.0  # a job that runs for this long with no worker is given up
RETRY_SECONDS = 2.0  # after a setback; it doubles with each further one, up to the next figure
_LONGEST_RETRY_SECONDS = 300.0
_POLL_SECONDS = (1.0, 30.0)  # between two calls of squeue: just after a change, and at most
_FAILED_STARTS = 3
_REFUSALS = 6
_BARREN_ROUNDS = 5  # times that every job may be replaced while no run advances
_ENDED = (
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL"),
    *("OUT_OF_MEMORY", "PREEMPTED", "REVOKED", "SPECIAL_EXIT", "TIMEOUT", "ENDED"),
)
_ENDING = ("COMPLETING", "STAGE_OUT")  # squeue shows these in place of how the job ended


@dataclass(eq=False)
class _Job:
    state: str = "PENDING"
    why: str = "None"
    joined: bool = False  # whether a sound worker of it has been seen
    told: bool = False  # whether the user was warned that it will not start
    needed: float = math.inf  # since when it has been running with no such worker


class Jobs:
    """The jobs of one sweep. Call `tend` often, and `close` in any case."""

    def __init__(
        self, options: QueueOptions, workers: int, script: str, logs: Path, resume: str
    ) -> None:
        self._options, self._workers, self._script = options, workers, script
        self._logs, self._resume = logs, resume
        self._live: dict[str, _Job] = {}
        self._ended: set[str] = set()
        self._out_of_memory: set[str] = set()
        self._present: set[str] = set()
        self._changed = time.monotonic()
        self._asked = self._answered = self._retry = -math.inf
        self._failed_starts = self._refusals = self._barren = 0
        self._squeue_error = self._setback = ""

    @property
    def longest_segment(self) -> float:
        """Seconds. Several segments must fit in a job, since the last one is lost."""
        return 60.0 * self._options.job_time / 6

    def tend(self, workers: Collection[Worker], runs: int) -> None:
        """Look at the queue if that is due, and submit a job if the `runs` left need one."""
        now = time.monotonic()
        present = {_job_of(worker.name) for worker in workers if worker.sound}
        if present != self._present:
            self._present, self._changed = present, now
        faults = {_job_of(worker.name): worker.fault for worker in workers if worker.fault}
        for number, job in list(self._live.items()):
            if number in present:
                if not job.joined:
                    self._failed_starts = 0
                job.joined, job.needed = True, math.inf
            elif number in faults:
                self._give_up(number, f"had {faults[number]}")
            elif job.state != "RUNNING":
                job.needed = math.inf
            elif now - job.needed > START_SECONDS:
                self._give_up(number, f"had no worker for {duration(START_SECONDS)}")
            else:
                job.needed = min(job.needed, now)
        least, most = _POLL_SECONDS
        if self._live and now > self._asked + min(max((now - self._changed) / 4, least), most):
            self._poll()
        wanted = min(self._options.jobs, math.ceil(runs / self._workers))
        if len(self._serving()) < wanted and now >= self._retry:
            self._submit()

    def advanced(self) -> None:
        """A run has come further or has got its row, so the jobs are of use."""
        self._barren = 0

    def excuses(self, worker: str, died: float) -> bool | None:
        """Whether the end of its job explains a worker's death; None until the queue has said.

        SLURM changes a job's state before it signals the job, so any later answer settles it.
        The cause of the end may show only later: see `ran_out_of_memory`.
        """
        number = _job_of(worker)
        if number in self._ended:
            return True
        if number not in self._live:
            return False
        if self._answered < died + _POLL_SECONDS[0]:
            self._changed = max(self._changed, died)
            return None
        return self._live[number].state != "RUNNING"

    def ran_out_of_memory(self, worker: str) -> bool:
        """Whether this worker's job is known by now to have ended for lack of memory."""
        return _job_of(worker) in self._out_of_memory

    def reason(self) -> Reason:
        """Why there is no worker."""
        if self._squeue_error:
            return Reason(
                "squeue",
                f"The queue cannot be read ({self._squeue_error}). No job is replaced until it "
                "can; see whether `squeue` works.",
            )
        jobs = self._serving()
        if running := [number for number, job in jobs.items() if job.state == "RUNNING"]:
            return Reason(
                "starting",
                f"SLURM is running {counted(len(running), 'job')}, but no worker has connected. "
                f"See {self._log(running[0])}; if the nodes cannot reach this machine, resume with "
                "another --host or --interface.",
            )
        if not jobs:
            return Reason("retry", f"No job is in the queue; one is about to be. {self._setback}")
        waits = Counter(f"{job.state.lower()} ({job.why})" for job in jobs.values())
        listed = ", ".join(f"{counted(n, 'job')} {wait}" for wait, n in waits.items())
        cure = next(filter(None, (cure_for(job.why) for job in jobs.values())), None)
        forecast = command_line("squeue", "--start", f"--jobs={','.join(list(jobs)[:5])}")
        advice = (
            f"That will not pass by itself; stop the sweep, and resume with {cure}."
            if cure
            else f"`{forecast}` tells when it may start them; shorter or smaller jobs start sooner."
        )
        return Reason(f"queue {cure}", f"SLURM has {listed}. {advice}")

    def close(self) -> None:
        """Cancel every job."""
        numbers, self._live = list(self._live), {}
        try:
            if numbers:
                commands.cancel(numbers)
        except commands.SlurmError as error:
            command = command_line("scancel", *numbers)
            warn(f"The jobs may not have been cancelled ({error}); run `{command}`.")

    def _serving(self) -> dict[str, _Job]:
        return {number: job for number, job in self._live.items() if job.state not in _ENDING}

    def _submit(self) -> None:
        try:
            self._live[commands.submit(self._script, self._options, self._logs)] = _Job()
        except commands.SlurmError as error:
            self._refusals += 1
            refusal = f"SLURM refused a job: {error}."
            if not self._live and not self._ended:
                raise InputError(f"{refusal}\nMend the queue's options, and try again.") from None
            if not self._live and self._refusals >= _REFUSALS:
                raise self._failure(refusal) from None
            if refusal != self._setback:
                warn(f"{refusal} The sweep will try again.")
            self._hold_back(refusal, self._refusals)
        else:
            self._refusals, self._changed = 0, time.monotonic()

    def _poll(self) -> None:
        self._asked = time.monotonic()
        try:
            states = commands.states(self._live)
        except commands.SlurmError as error:
            self._squeue_error = str(error)
            return
        self._squeue_error, self._answered = "", self._asked
        for number, job in self._live.items():
            state, why = states.get(number, ("ENDED", ""))
            if state == "OUT_OF_MEMORY" or why == "OutOfMemory":
                self._out_of_memory.add(number)
            # While other jobs work, the sweep is not waiting, and nothing else would tell of it.
            if self._present and not job.told and (cure := cure_for(why)):
                job.told = True
                warn(f"Job {number} will not start by itself ({why}); that takes {cure}.")
            job.why = why
            if state != job.state:
                job.state, self._changed = state, self._asked
        for number, job in list(self._live.items()):
            if job.state in _ENDED:
                how = "ended" if job.state == "ENDED" else f"ended as {job.state}"
                self._end(
                    number, how, started=job.joined or job.state in ("CANCELLED", "PREEMPTED")
                )

    def _give_up(self, number: str, how: str) -> None:
        with contextlib.suppress(commands.SlurmError):  # it ends with the sweep in any case
            commands.cancel([number])
        self._end(number, how, started=False)

    def _end(self, number: str, how: str, started: bool) -> None:
        del self._live[number]
        self._ended.add(number)
        if started:
            self._barren += 1
            self._refusals, self._retry = 0, -math.inf  # there may be room for another now
            note(f"Job {number} {how}.")
        else:
            self._failed_starts += 1
            setback = f"Job {number} {how} before it took a run. {self._last_words(number)}"
            others = any(job.state == "RUNNING" for job in self._live.values())
            if self._failed_starts >= _FAILED_STARTS and not others:
                raise self._failure(
                    f"{self._failed_starts} jobs in a row failed to start. {setback}\n"
                    "Check --job-setup, --job-python and --job-memory, and that the nodes reach "
                    "this machine at its --host or --interface."
                )
            if self._failed_starts == 1:
                warn(setback)
            self._hold_back(setback, self._failed_starts)
        if started and self._barren >= _BARREN_ROUNDS * self._options.jobs:
            raise self._failure(
                f"{self._barren} jobs have ended since a run last advanced; job {number} {how}. "
                f"{self._last_words(number)}\nThey may need more --job-time or --job-memory."
            )

    def _hold_back(self, setback: str, count: int) -> None:
        delay = min(RETRY_SECONDS * 2 ** min(count - 1, 20), _LONGEST_RETRY_SECONDS)
        self._setback, self._retry = setback, time.monotonic() + delay

    def _failure(self, cause: str) -> ComputationError:
        return ComputationError(f"{cause}\nWhat was done is stored; go on with {self._resume}.")

    def _log(self, number: str) -> Path:
        return self._logs / f"{number}.log"

    def _last_words(self, number: str) -> str:
        """The last line of a job's log that is not one of Dask's routine ones."""
        path = self._log(number)
        try:
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - 10_000, 0))
                lines = file.read().decode(errors="replace").splitlines()
        except OSError:
            return f"It left no log; the nodes must be able to write to {self._logs}."
        telling = [line.strip() for line in lines if line.strip() and " - INFO - " not in line]
        return f"{path} says: {telling[-1][:300]}" if telling else f"Its log is {path}."


def _job_of(worker: str) -> str:
    return worker.partition("-")[0]
