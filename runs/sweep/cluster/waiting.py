"""Tells the user what a sweep is waiting for, whenever no run advances."""

import contextlib
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from runs.console.notes import note
from runs.console.progress import duration

PATIENCE_SECONDS = 20.0
_FIRST_REPEAT = 6  # times the patience; each later gap is twice the one before
_LONGEST_GAP_SECONDS = 3600.0


@dataclass(frozen=True)
class Reason:
    """Why no run advances.

    Attributes:
        kind: Reasons of one kind are repeated ever more rarely; a new kind is told at once.
        text: What is awaited, and what the user can do.
        usual: Seconds for which such a wait is part of normal work.
    """

    kind: str
    text: str
    usual: float = 0.0


class Watch:
    """Speaks from a thread of its own, so that it is heard even if the sweep's thread is stuck.

    The sweep keeps `reason` up to date, and calls `advanced` whenever a run does.
    """

    def __init__(self) -> None:
        self.reason: Reason | None = None
        self._task: tuple[Reason, float] | None = None
        self._stalled = 0.0  # seconds for which this whole process has not been let run
        self._since = time.monotonic()
        self._told: dict[str, tuple[float, float]] = {}  # when each kind is next due, and the gap
        self._lasting: set[str] = set()

    def advanced(self) -> None:
        """A run has come further. A wait that is part of normal work stays as rare as it was."""
        self._since = time.monotonic()
        self._told = {k: v for k, v in self._told.copy().items() if k in self._lasting}

    @contextlib.contextmanager
    def during(self, text: str) -> Iterator[None]:
        """Marks work of this process that may block. It is the reason only if it takes long.

        Time in which a busy or suspended machine did not run the process is not held against it.
        """
        before, self._task = self._task, (Reason(text, text), time.monotonic() - self._stalled)
        try:
            yield
        finally:
            self._task = before

    def writing(self, folder: Path) -> contextlib.AbstractContextManager[None]:
        """Marks work that does nothing but read and write in this folder."""
        return self.during(f"Writing to {folder} is stuck; see to its disk.")

    @contextlib.contextmanager
    def speaking(self) -> Iterator[None]:
        """Within this, messages go to standard error as they fall due."""
        ended = threading.Event()

        def speak() -> None:
            tick, now = PATIENCE_SECONDS / 20, time.monotonic()
            while not ended.wait(tick):
                before, now = now, time.monotonic()
                self._stalled += max(now - before - tick, 0.0)
                if message := self.message(now):
                    note(message)

        self.advanced()
        thread = threading.Thread(target=speak, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def message(self, now: float) -> str | None:
        """What is due to be said at this time of the monotonic clock, if anything."""
        task, reason, waited = self._task, self.reason, now - self._since
        if task and now - self._stalled - task[1] >= PATIENCE_SECONDS:
            reason = task[0]
        if reason is None or waited < PATIENCE_SECONDS + reason.usual:
            return None
        due, gap = self._told.get(reason.kind, (now, _FIRST_REPEAT * PATIENCE_SECONDS))
        if now < due:
            return None
        self._told[reason.kind] = now + gap, min(2 * gap, _LONGEST_GAP_SECONDS)
        if reason.usual:
            self._lasting.add(reason.kind)
        return f"No run has advanced for {duration(waited)}. {reason.text}"


def counted(number: int, noun: str) -> str:
    """Such as "1 job" or "2 jobs"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
