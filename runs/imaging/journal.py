"""The cells that a survey has measured so far, so that one that was stopped can go on."""

import contextlib
import json
from collections import defaultdict
from pathlib import Path

from runs.files.atomic import write_atomically
from runs.imaging.cells import Surveyed
from runs.version import program_version

FORMAT = 1


def journal_of(table: Path) -> Path:
    return table.with_name(f".{table.name[-50:]}.journal")


class Journal:
    """A line of JSON for each cell. It holds for one request, and for unchanged files.

    Attributes:
        stopped: Whether an earlier survey with this request left it.
    """

    def __init__(self, path: Path | None, request: str) -> None:
        self._path, self.stopped, self._begun = path, False, False
        self._head = json.dumps({"format": FORMAT, "program": program_version(), "asked": request})
        self._lines: list[str] = []
        self._cells: dict[str, dict[int, Surveyed]] = defaultdict(dict)
        with contextlib.suppress(OSError, ValueError):
            head, *lines = path.read_text("ascii").split("\n") if path else [""]
            self.stopped = head == self._head
            for line in lines[:-1] if self.stopped else ():  # the last may be cut short
                stamp, values = json.loads(line)
                self._cells[stamp][values["row"]["body"]] = Surveyed(**values)
                self._lines.append(line)

    def cells_of(self, path: Path) -> dict[int, Surveyed]:
        """Those of a file's cells that were measured earlier, by their numbers."""
        return self._cells.get(_stamp(path), {})

    def add(self, cell: Surveyed) -> None:
        """A failure is not kept, since its cause may pass. A full disk ends no survey."""
        path = Path(cell.row["source"])
        if not self._path or "error" in cell.row or cell.row["body"] in self.cells_of(path):
            return
        with contextlib.suppress(OSError):
            if not self._begun:
                write_atomically(self._path, "\n".join([self._head, *self._lines, ""]))
                self._begun, self._lines = True, []
            values = vars(cell) | {"picture": None}
            line = json.dumps([_stamp(path), values], default=lambda array: array.tolist())
            with self._path.open("a", encoding="ascii") as file:
                file.write(line + "\n")

    def remove(self) -> None:
        if self._path:
            with contextlib.suppress(OSError):
                self._path.unlink()


def _stamp(path: Path) -> str:
    """What changes when a file does, or a file in a folder."""
    try:
        states = [one.stat() for one in (path, *(path.iterdir() if path.is_dir() else ()))]
    except OSError:
        return ""
    size, newest = sum(one.st_size for one in states), max(one.st_mtime_ns for one in states)
    return f"{path} {size} {newest}"
