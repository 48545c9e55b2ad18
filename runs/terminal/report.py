"""What a command hands back, and the messages it gives on the way."""

import contextlib
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any


@dataclass(frozen=True)
class Report:
    """The end of a command.

    Attributes:
        data: What `--json` prints.
        text: What is printed otherwise: strings, taken literally, and tables.
        status: The exit status; 1 where there is a result, but it did not converge.
    """

    data: Mapping[str, Any]
    text: Sequence[Any] = ()
    status: int = 0

    def show(self) -> None:
        """Print the text on standard output."""
        from rich.console import Console

        width = None if sys.stdout.isatty() else 200
        console = Console(markup=False, highlight=False, emoji=False, width=width)
        for part in self.text:
            console.print(part, soft_wrap=isinstance(part, str))


def table(rows: Iterable[Sequence[Any]], header: Sequence[str] = ()) -> Any:
    """A plain table for `Report.text`. Floats get five digits, and None is a dash."""
    from rich.table import Table
    from rich.text import Text

    grid = Table(box=None, show_header=bool(header), pad_edge=False)
    for title in header:
        grid.add_column(Text(title), overflow="fold")
    for row in rows:
        grid.add_row(*(Text(_cell_text(value)) for value in row))
    return grid


def _cell_text(value: Any) -> str:
    if value is None:
        return "-"
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def note(message: str) -> None:
    """Tell the user something on standard error. A log that is full or closed ends no run."""
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Give a warning on standard error."""
    note(f"warning: {message}")


def to_json(data: Mapping[str, Any]) -> str:
    """Strict JSON: numpy values and paths become plain ones, and NaN or infinity null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value
