"""Many calls on this machine's cores, with their results in order."""

import signal
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from typing import Any, Generic, NamedTuple, Self, TypeVar

from energy.errors import ComputationError, require_count
from energy.units.quantities import parse_count

T = TypeVar("T")

_WORTH_STARTING = 1.5  # seconds of work, which is about what a worker takes to start
_AHEAD = 3  # calls for each worker, so that none idles behind a slow call
_IDLE = 120  # seconds after which a worker ends, even if its parent was killed
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_KILLED = "The process that worked on this was killed; it may need more memory than there is."


class Call(NamedTuple, Generic[T]):
    """Some work, and what stands for its result if it raises an error or kills its process."""

    work: Callable[[], T]
    failed: Callable[[Exception], T]


class Workers:
    """The first calls are made in this process, so a small job starts no other."""

    def __init__(self, count: int | str | None) -> None:
        if count is not None:
            require_count("workers", count := parse_count("workers", count), 1, 1024)
        from loky import cpu_count

        self.count: int = count or cpu_count()
        self._pool: Any = None
        self._spent = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    def results(self, calls: Iterable[Call[T] | T]) -> Iterator[T]:
        """Whatever is no `Call` is its own result. Only a few are taken ahead of those given."""
        sent: deque[tuple[Call[T] | T, Future[T] | None]] = deque()
        for call in calls:
            away = isinstance(call, Call) and self.count > 1 and self._spent > _WORTH_STARTING
            sent.append((call, self._send(call) if away else None))
            while sent and (sent[0][1] is None or len(sent) > _AHEAD * self.count):
                yield self._first(sent)
        while sent:
            yield self._first(sent)

    def _first(self, sent: deque[tuple[Call[T] | T, Future[T] | None]]) -> T:
        call, future = sent.popleft()
        if not isinstance(call, Call):
            return call
        start = time.monotonic()
        try:
            if future is None:
                return call.work()
            try:
                return future.result()
            except BrokenExecutor:
                return self._alone(call, sent)
        except Exception as error:  # whatever one call does, the others are made
            return call.failed(error)
        finally:
            self._spent += time.monotonic() - start

    def _alone(self, call: Call[T], sent: deque[tuple[Call[T] | T, Future[T] | None]]) -> T:
        """A worker has died. A call is to blame only if that happens again when it runs alone."""
        self._close()
        try:
            return self._send(call).result()
        except BrokenExecutor:
            self._close()
            raise ComputationError(_KILLED) from None
        finally:
            for k in range(len(sent)):
                if (old := sent[k][1]) and old.exception():
                    sent[k] = sent[k][0], self._send(sent[k][0])

    def _send(self, call: Any) -> Future[T]:
        from loky import ProcessPoolExecutor

        deaf = signal.SIGINT, signal.SIG_IGN  # Ctrl-C is for this process to act on
        self._pool = self._pool or ProcessPoolExecutor(
            self.count, timeout=_IDLE, initializer=signal.signal, initargs=deaf, env=_ONE_THREAD
        )
        try:
            future: Future[T] = self._pool.submit(call.work)
        except BrokenExecutor as error:
            (future := Future()).set_exception(error)
        return future

    def _close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
            self._pool = None
