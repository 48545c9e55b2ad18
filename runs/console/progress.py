"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import contextlib
import math
import sys
import time
from collections.abc import Callable, Iterator

from runs.console.notes import note, printable

Update = Callable[[float, str], None]

_SOON = 10.0  # seconds; an end that stays this near for longer is no longer promised


def duration(seconds: float) -> str:
    """A span of time in the one or two units that matter."""
    whole = round(seconds)
    if whole < 100:
        return f"{whole} s"
    minutes = round(whole / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"


class _Clock:
    """Time left, from the pace since the first update, so a resumed run is judged fairly."""

    def __init__(self) -> None:
        self.first: tuple[float, float] | None = None
        self.promised = math.inf  # the earliest end that was estimated, while that end is near

    def left(self, fraction: float) -> str:
        now = time.monotonic()
        self.first = self.first or (now, fraction)
        spent, gained = now - self.first[0], fraction - self.first[1]
        if spent < 1 or gained <= 0:
            return ""
        left = spent * max(1 - fraction, 0) / gained
        self.promised = min(self.promised, now + left) if left < _SOON else math.inf
        return "longer than usual" if now > self.promised + _SOON else f"{duration(left)} left"


def progress() -> contextlib.AbstractContextManager[Update]:
    """Gives `update(fraction, label)`, which is cheap enough to call at every step."""
    return _bar() if sys.stderr.isatty() else _lines()


@contextlib.contextmanager
def _bar() -> Iterator[Update]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    clock = _Clock()
    with Progress(
        BarColumn(bar_width=30),
        TaskProgressColumn(),
        TextColumn("{task.description}  {task.fields[left]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=4,
    ) as bar:
        task = bar.add_task("", total=1.0, left="")
        yield lambda fraction, label: bar.update(
            task, completed=fraction, description=printable(label), left=clock.left(fraction)
        )


@contextlib.contextmanager
def _lines() -> Iterator[Update]:
    clock = _Clock()
    start = due = time.monotonic()
    last = None

    def update(fraction: float, label: str) -> None:
        nonlocal due, last
        now = time.monotonic()
        if now >= due and (fraction, label) != last:
            last = fraction, label
            left = clock.left(fraction)
            note(f"{fraction:4.0%}  {printable(label)}{', ' if left else ''}{left}")
            due = now + min(max(2.0, (now - start) / 10), 600.0)  # a day is some 200 lines

    yield update
