"""Ctrl-C and SIGTERM: at once by default, or at the next point where a run can be stored."""

import contextlib
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from types import FrameType
from typing import NoReturn


class Stopped(KeyboardInterrupt):
    """A signal ended the work. `status` is the exit status that shells expect."""

    def __init__(self, number: int, message: str = "Stopped.") -> None:
        super().__init__(message)
        self.status = 128 + number


@contextlib.contextmanager
def _handling(handler: Callable[[int, FrameType | None], None]) -> Iterator[None]:
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    before = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)


def _raise(number: int, _frame: FrameType | None) -> NoReturn:
    raise Stopped(number)


def raising_on_signals() -> contextlib.AbstractContextManager[None]:
    """Within this, either signal raises `Stopped`."""
    return _handling(_raise)


class StopRequest:
    """Whether a signal has come or the time is up. Only a second signal interrupts the work."""

    def __init__(self, seconds: float = math.inf) -> None:
        self.seconds = seconds
        self.signal: int | None = None
        self._start = time.monotonic()

    def __bool__(self) -> bool:
        return self.signal is not None or self.time_left() <= 0

    def time_left(self) -> float:
        """Seconds until the time is up; negative after that."""
        return self.seconds - (time.monotonic() - self._start)

    def listening(self) -> contextlib.AbstractContextManager[None]:
        """Within this, the first signal is only noted."""
        return _handling(self._note)

    def _note(self, number: int, _frame: FrameType | None) -> None:
        if self.signal is not None:
            raise Stopped(number)
        self.signal = number
