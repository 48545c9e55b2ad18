"""Notes and warnings, on standard error."""

import contextlib
import sys
from collections.abc import Iterator
from contextvars import ContextVar

_GIVEN: ContextVar[list[str]] = ContextVar("warnings")


def note(message: str) -> None:
    """Tell the user something on standard error. A log that is full or closed ends no run."""
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Give a warning on standard error."""
    note(f"warning: {message}")
    _GIVEN.get([]).append(message)


@contextlib.contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gives the list of the warnings that are given within, so that results can store them."""
    token = _GIVEN.set(given := list[str]())
    try:
        yield given
    finally:
        _GIVEN.reset(token)


def warnings_given() -> list[str]:
    """Those so far of the innermost `collecting_warnings`."""
    return list(_GIVEN.get([]))
