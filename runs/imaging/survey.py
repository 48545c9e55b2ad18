"""Measure every cell in many files. One that fails is a row with its error."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from runs.console.notes import note, warn
from runs.console.progress import progress
from runs.imaging.cells import Reader, Surveyed, Work, failed
from runs.imaging.journal import Journal
from runs.imaging.workers import Call, Workers
from runs.sources import files_in
from runs.stacks.flat import is_picture
from runs.stacks.folders import left_out, others_in

_SMALL = 2**24  # bytes. Each worker may hold such a file; a larger one is opened once, and shared


class Survey:
    """The cells of some paths.

    Attributes:
        files: The paths, with each folder of files replaced by them.
        alone: The work on the one cell, if one file was named and holds no more.
    """

    def __init__(self, paths: Sequence[Path], reader: Reader) -> None:
        self.reader, self.files = reader, [file for path in paths for file in _files(path, reader)]
        # The fault of the only file is the command's error.
        self._only = reader.open(paths[0], {}) if self.files == [paths[0]] else None
        first, *others = self._only or [[], []]
        single = not others and (isinstance(first, Call) or len(first) == 1)
        self.alone = first if single else None

    def only(self) -> Surveyed:
        """The cell that is `alone`."""
        assert self.alone is not None
        [cell] = self.alone.work() if isinstance(self.alone, Call) else self.alone
        _tell([cell], set(), named=False)
        return cell

    def cells(self, workers: Workers, journal: Journal, pictures: int = 0) -> Iterator[Surveyed]:
        """In the order of the files. So many of the first have their pictures."""
        places = {str(path): k for k, path in enumerate(self.files)}
        self._pictures, told = pictures, set[str]()
        if journal.stopped:
            note("Going on with the survey that was stopped.")
        with progress() as update:
            update(0, "measuring")
            for cells in workers.results(self._work(workers.count, journal)):
                _tell(cells, told)
                for cell in cells:
                    journal.add(cell)
                    self._pictures -= cell.picture is not None
                    yield cell
                source, body = cells[-1].row["source"], cells[-1].row["body"] or 1
                done = places[source] + min(body / cells[-1].among, 1)
                update(done / len(self.files), f"{Path(source).name}, body {body}")

    def _work(self, workers: int, journal: Journal) -> Iterator[Work]:
        for path in self.files:
            reader = self.reader
            # The journal keeps no pictures, so the cells that are drawn are measured again.
            done = {} if self._pictures > 0 else journal.cells_of(path)
            if self._pictures <= 0:
                reader = replace(reader, wanted=reader.wanted - {"picture"})
            if done and len(done) == next(iter(done.values())).among:
                yield [done[body] for body in sorted(done)]
            elif self._only and not done:
                yield from self._only
            elif reader.view or (len(self.files) >= 4 * workers and not done and _is_small(path)):
                yield Call(partial(reader.whole, path), partial(failed, path, None))
            else:
                try:
                    yield from reader.open(path, done)
                except Exception as error:  # whatever one file does, the others are measured
                    yield failed(path, None, error)


def _files(path: Path, reader: Reader) -> list[Path]:
    try:
        if not reader.view:
            return files_in(path, reader.options)
        if not path.is_dir() or is_picture(path):
            return [path]
        files = [file for file in others_in(path, ()) if is_picture(file)]
        if files and (others := others_in(path, files)):
            warn(f"{path}: {left_out(others)}")
        return files or [path]
    except OSError:  # opening it fails in the same way, and that is its row
        return [path]


def _is_small(path: Path) -> bool:
    return path.is_file() and path.stat().st_size < _SMALL


def _tell(cells: list[Surveyed], told: set[str], named: bool = True) -> None:
    """Print the remarks on some cells of one file, each of them once."""
    source, bodies = cells[0].row["source"], defaultdict(list)
    for cell in cells:
        for line in cell.row.get("notes", ()):
            if (line := f"{source}: {line}") not in told:
                told.add(line)
                note(line)
        for line in cell.row.get("warnings", ()):
            bodies[line].append(str(cell.row["body"]))
        if "error" in cell.row:
            warn(cell.row["error"])
    for line, these in bodies.items():
        which = f", {'body' if len(these) == 1 else 'bodies'} {', '.join(these)}"
        warn(f"{source}{which * (len(these) < cells[0].among)}: " * named + line)
