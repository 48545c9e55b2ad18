"""Whether a folder may take new results, and what making room in it removes."""

import contextlib
import os
from pathlib import Path

from energy.errors import InputError
from runs.console.pasting import resume_command
from runs.folder import layout
from runs.folder.lock import locked

_LOGS = (".log", ".out", ".err")
# The config goes last, so that a folder that is half cleared still says what it held.
_OURS = (
    *(layout.SUMMARY, layout.CHECKPOINT, layout.PREVIOUS_CHECKPOINT, layout.TRACE, layout.JOURNAL),
    *(layout.TRAJECTORY, layout.SHAPE, layout.PICTURE, layout.RAMP_TABLE, layout.RAMP_PLOT),
    *(layout.RESULTS, layout.SWEEP_PLOT, layout.SHAPE_DIAGRAM, layout.START, layout.REFERENCE),
    *(layout.PATTERN, layout.MOVIE, layout.CURVES, layout.CURVES_PLOT),
    *(layout.MESH_FREE, layout.ANNEALED, layout.MINIMA_TABLE, layout.MINIMA_PLOT),
    *(layout.SWEEP_CONFIG, layout.CONFIG),
)


def require_room(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that cannot be written, or that holds more than logs and hidden files."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder; choose another --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} cannot be written to; choose another --out.")
    if overwrite or nearest != folder:
        return
    names = [entry.name for entry in folder.iterdir()]
    if held := sorted(n for n in names if not n.startswith(".") and not n.endswith(_LOGS)):
        remedy = "choose another --out, or add --overwrite"
        ended = {layout.SUMMARY, layout.SWEEP_PLOT} & set(names)
        if {layout.TRACE, layout.SWEEP_CONFIG} & set(names) and not ended:
            remedy = f"go on with {resume_command(folder)}, {remedy}"
        raise InputError(f"{folder} is not empty (it holds {held[0]}); {remedy}.")


def require_idle(folder: Path) -> None:
    """Refuse a folder that another process is writing."""
    if (folder / layout.LOCK).exists():
        with locked(folder):
            return


def clear(folder: Path) -> None:
    """Remove what a run or a sweep wrote in a folder that is locked. Other files stay."""
    if (folder / layout.SWEEP_CONFIG).exists():
        points = [path.parent for path in folder.glob(f"*seed=*/{layout.LOCK}")]
        for point in points:
            require_idle(point)
        for point in points:
            clear(point)
            (point / layout.LOCK).unlink()
            with contextlib.suppress(OSError):
                point.rmdir()
        for log in (folder / layout.JOB_LOGS).glob("[0-9]*.log"):
            log.unlink()
        with contextlib.suppress(OSError):
            (folder / layout.JOB_LOGS).rmdir()
    if (folder / layout.ROWS).is_dir():
        for movie in folder.glob("movie[2-9].gif"):
            movie.unlink()
    for name in _OURS:
        (folder / name).unlink(missing_ok=True)
    for name in (layout.METASTABLE, layout.MINIMA, layout.RAMP, layout.ROWS):
        for mesh in (folder / name).glob("[0-9][0-9][0-9]*.vtp"):
            mesh.unlink()
        with contextlib.suppress(OSError):
            (folder / name).rmdir()
