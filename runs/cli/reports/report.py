"""What a command hands back."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from runs.console.notes import printable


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
            if isinstance(part, str):
                console.print(printable(part, keep="\n\t"), soft_wrap=True)
            else:
                console.print(part)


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
    return f"{value:.5g}" if isinstance(value, float) else printable(str(value))
