"""The Dask client: of a cluster on this machine's loopback, or of one that is running."""

import contextlib
import logging
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from energy.errors import InputError, require_count
from mcsim.protocol.warmup import warm_up
from runs.running.single import announce_compiling

CONNECT_SECONDS = 10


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

        with contextlib.ExitStack() as stack:
            stack.enter_context(distributed.utils.silence_logging_cmgr(logging.CRITICAL + 1))
            target: Any = self.scheduler
            if target is None:
                if announce_compiling():
                    warm_up()  # once, and not in every worker
                scratch = tempfile.TemporaryDirectory("-echinocyte", ignore_cleanup_errors=True)
                cluster = distributed.LocalCluster(
                    n_workers=min(self.workers or max(CPU_COUNT // threads, 1), runs),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    dashboard_address=None,
                    memory_limit=0,
                    local_directory=stack.enter_context(scratch),
                    silence_logs=logging.CRITICAL + 1,
                )
                target = stack.enter_context(cluster)
            try:
                client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, RuntimeError):
                if self.scheduler is None:
                    raise
                raise InputError(
                    f"No Dask scheduler answers at {self.scheduler}; give the address that "
                    "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
                ) from None
            yield stack.enter_context(contextlib.closing(client))
