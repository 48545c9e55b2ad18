"""The Dask client: of a cluster on this machine's loopback, or of one that is running."""

import contextlib
import logging
import signal
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from multiprocessing import resource_tracker
from typing import Any

from energy.errors import InputError, require_count
from mcsim.protocol.warmup import warm_up
from runs.running.single import announce_compiling

CONNECT_SECONDS = 10
_SILENT = logging.CRITICAL + 1  # what goes wrong reaches the user as a row or as an error


@dataclass(frozen=True, kw_only=True)
class Where:
    """Where a sweep runs: on `workers` local processes (None fills the cores), or a scheduler."""

    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_count("workers", self.workers, 1, 1024)
            if self.scheduler is not None:
                raise InputError("A scheduler has its own workers; leave out --workers.")

    def require_reachable(self) -> None:
        """Refuse a scheduler that does not answer, before any folder is touched."""
        if self.scheduler is not None:
            with self.client(1, 1):
                return

    @contextlib.contextmanager
    def client(self, runs: int, threads: int) -> Iterator[Any]:
        """A client for this many runs of this many threads."""
        import distributed
        from dask.system import CPU_COUNT

        with distributed.utils.silence_logging_cmgr(_SILENT):
            if self.scheduler is not None:
                with contextlib.closing(_connect(self.scheduler)) as client:
                    yield client
                return
            if announce_compiling():
                warm_up()  # once, and not in every worker
            workers = min(self.workers or max(CPU_COUNT // threads, 1), runs)
            with (
                tempfile.TemporaryDirectory("-echinocyte", ignore_cleanup_errors=True) as scratch,
                _local_cluster(workers, scratch) as cluster,
                contextlib.closing(distributed.Client(cluster, set_as_default=False)) as client,
            ):
                yield client


def _connect(address: str) -> Any:
    import distributed

    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"No Dask scheduler answers at {address}; give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _local_cluster(workers: int, scratch: str) -> Any:
    import distributed

    with _deaf_to_ctrl_c():
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard a scheduler serves HTTP, by default on every interface.
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            local_directory=scratch,
            silence_logs=_SILENT,
        )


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
