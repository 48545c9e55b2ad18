"""The Dask client: of a cluster on this machine's loopback, of SLURM jobs, or of a running one."""

import contextlib
import logging
import signal
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any

from energy.errors import InputError, require_count
from runs.console.notes import note, warn
from runs.console.pasting import flag_words, resume_command
from runs.console.progress import duration
from runs.folder import layout
from runs.sweep.cluster.slurm.commands import job_script, require_slurm
from runs.sweep.cluster.slurm.inherited import inherited_notes
from runs.sweep.cluster.slurm.jobs import Jobs
from runs.sweep.cluster.slurm.options import QueueOptions, queue_options
from runs.sweep.cluster.waiting import Watch, counted
from runs.sweep.cluster.workers import STARTING

CONNECT_SECONDS = 10
_SILENT = logging.CRITICAL + 1  # what goes wrong reaches the user as a row or as an error
# A site's settings must not close the scheduler while jobs are pending, or send them to another.
_OVER_SITE_CONFIG: dict[str, Any] = {
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.idle-timeout": None,
    "distributed.scheduler.no-workers-timeout": None,
    "distributed.scheduler.contact-address": None,
}


@dataclass(frozen=True)
class Cluster:
    """What a sweep computes with.

    Attributes:
        client: Dask's.
        watch: Says what the sweep is waiting for.
        resume: The command that goes on in the same place.
        jobs: Those that bring the workers, on a queue.
        local: Whether the workers are processes that the sweep started on this machine.
    """

    client: Any
    watch: Watch
    resume: str
    jobs: Jobs | None = None
    local: bool = False


@dataclass(frozen=True, kw_only=True)
class Where:
    """Where a sweep runs: on `workers` local processes (None fills the cores), or elsewhere."""

    workers: int | None = None
    scheduler: str | None = None
    queue: QueueOptions | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_count("workers", self.workers, 1, 1024)
            if self.scheduler is not None:
                raise InputError("A scheduler has its own workers; leave out --workers.")
            if self.queue is not None:
                raise InputError("With --slurm, give --jobs and --job-cores in place of --workers.")
        if self.queue is not None and self.scheduler is not None:
            raise InputError("--slurm starts a scheduler of its own; leave out --scheduler.")

    @classmethod
    def asked(
        cls, workers: int | None, scheduler: str | None, slurm: object, stored: object = None
    ) -> "Where":
        """What the arguments ask for. If they name no place, a config's `stored` queue holds."""
        if slurm is None and (workers, scheduler) != (None, None):
            slurm = False
        return cls(workers=workers, scheduler=scheduler, queue=queue_options(stored, slurm))

    def flags(self) -> list[str]:
        """The words of a command line that goes on in the same place."""
        if self.queue is not None:
            return self.queue.flags()
        if self.scheduler is not None:
            return flag_words("scheduler", self.scheduler)
        return [] if self.workers is None else flag_words("workers", self.workers)

    def require_reachable(self, threads: int) -> None:
        """Refuse a scheduler or a queue that cannot be used, before any folder is touched."""
        if self.queue is not None:
            require_slurm()
            self.queue.workers_per_job(threads)
            self.queue.address()
        elif self.scheduler is not None:
            with _silence(), _connected(self.scheduler):
                return

    @contextlib.contextmanager
    def cluster(self, folder: Path, runs: int, threads: int) -> Iterator[Cluster]:
        """A cluster for this many runs of this many threads."""
        from dask.system import CPU_COUNT

        watch, resume = Watch(), resume_command(folder, self.flags())
        if self.queue is not None:
            self.require_reachable(threads)
        watch.reason = STARTING
        with _silence(), watch.speaking(), contextlib.ExitStack() as stack:
            jobs = None
            if self.scheduler is not None:
                client = stack.enter_context(_connected(self.scheduler))
            elif self.queue is not None:
                client = stack.enter_context(_queue_client(self.queue))
                jobs = _jobs(self.queue, client, folder, threads, resume)
            else:
                workers = min(self.workers or max(CPU_COUNT // threads, 1), runs)
                client = stack.enter_context(_own_client(n_workers=workers, host="127.0.0.1"))
            yield Cluster(client, watch, resume, jobs, self.scheduler is None and jobs is None)


def _silence() -> Any:
    from distributed.utils import silence_logging_cmgr

    return silence_logging_cmgr(_SILENT)


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    import distributed

    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"No Dask scheduler answers at {address}; give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    try:
        yield client
    finally:
        with contextlib.suppress(OSError):  # a scheduler that hangs must not hide the outcome
            client.close()


def _queue_client(queue: QueueOptions) -> contextlib.AbstractContextManager[Any]:
    """The scheduler accepts only those who hold a key that is made for this one sweep."""
    from distributed import Security

    address = queue.address()
    if address.startswith("127.") and not (queue.host or queue.interface):
        warn(
            f"This machine's name stands for {address}, which no other node can reach; "
            "unless the jobs run here, give --host or --interface."
        )
    return _own_client(
        n_workers=0,
        host=address,
        scheduler_port=queue.port or 0,
        protocol="tls://",
        security=Security.temporary(),
    )


def _jobs(queue: QueueOptions, client: Any, folder: Path, threads: int, resume: str) -> Jobs:
    workers, logs = queue.workers_per_job(threads), folder / layout.JOB_LOGS
    script = job_script(queue, workers, client.scheduler.address, client.security)
    note(
        f"Keeping up to {counted(queue.jobs, 'job')} in the queue, each of "
        f"{counted(workers, 'worker')} for {duration(60 * queue.job_time)}. "
        f"They connect to {client.scheduler.address}, and their logs are in {logs}."
    )
    for message in inherited_notes(queue):
        note(message)
    return Jobs(queue, workers, script, logs, resume)


@contextlib.contextmanager
def _own_client(**options: Any) -> Iterator[Any]:
    """A client of a scheduler in this process."""
    import dask
    import distributed

    # Even with no dashboard a scheduler serves HTTP, by default on every interface. It is to
    # report every death of a worker, since only the sweep can tell whether a run is to blame.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    with tempfile.TemporaryDirectory("-echinocyte", ignore_cleanup_errors=True) as scratch:
        with _deaf_to_ctrl_c(), dask.config.set(_OVER_SITE_CONFIG):
            cluster = distributed.LocalCluster(
                threads_per_worker=1,
                dashboard_address=None,
                scheduler_kwargs=scheduler,
                memory_limit=0,
                local_directory=scratch,
                silence_logs=_SILENT,
                **options,
            )
        with cluster, contextlib.closing(distributed.Client(cluster, set_as_default=False)) as own:
            yield own


@contextlib.contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started within inherit a blocked SIGINT, so Ctrl-C reaches the client alone."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # it unblocks the signal in the thread that starts it
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
