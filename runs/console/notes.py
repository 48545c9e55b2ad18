"""Notes and warnings, on standard error."""

import contextlib
import sys


def note(message: str) -> None:
    """Tell the user something on standard error. A log that is full or closed ends no run."""
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Give a warning on standard error."""
    note(f"warning: {message}")
