"""Notes and warnings, on standard error."""

import contextlib
import re
import sys
from collections.abc import Iterator
from contextvars import ContextVar

_GIVEN: ContextVar[list[str]] = ContextVar("warnings")

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_STRAY_BYTES = range(0xDC80, 0xDD00)  # how Python holds a file name's bytes that are not UTF-8


def printable(text: str, keep: str = "") -> str:
    """The text with escapes, such as \\xe9, for stray bytes and for controls not in `keep`."""

    def escape(found: re.Match[str]) -> str:
        if (code := ord(found[0])) in _STRAY_BYTES:
            return f"\\x{code & 0xFF:02x}"
        return found[0] if found[0] in keep else ascii(found[0])[1:-1]

    return _UNPRINTABLE.sub(escape, text)


def note(message: str) -> None:
    """Tell the user something on standard error. A log that is full or closed ends no run."""
    with contextlib.suppress(OSError):
        print(printable(message, keep="\n\t"), file=sys.stderr, flush=True)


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
