"""Files that another program holds open, which on Windows cannot be written or removed."""

import errno
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from energy.errors import InputError
from runs.folder import layout
from runs.folder.reading import Sweep

PICTURES = (layout.SWEEP_PLOT, layout.SHAPE_DIAGRAM, layout.CURVES_PLOT)
_VIEWED = (
    *(layout.RESULTS, layout.CURVES, layout.TRACE, layout.RAMP_TABLE, layout.TRAJECTORY),
    *(layout.SHAPE, layout.PICTURE, layout.RAMP_PLOT, layout.MOVIE, *PICTURES),
)


class HeldSweep(Sweep):
    """A sweep whose `results.csv` is held, and so lacks some of its `rows`."""


def why_held(error: BaseException) -> str | None:
    """A sentence for the user, if such a file may be behind this error."""
    cause = error if isinstance(error, OSError) else error.__context__
    # A network share says that the file is busy.
    if not isinstance(cause, OSError) or not (
        isinstance(cause, PermissionError) or cause.errno == errno.EBUSY
    ):
        return None
    return (
        f"{cause.filename or 'A file'} cannot be changed ({cause.strerror or cause}); "
        "it may be open in another program."
    )


def require_closed(folder: Path) -> None:
    """Refuse to overwrite a sweep of which only a part could be removed."""
    for path in (*folder.glob("*"), *folder.glob("*seed=*/*")):
        # Renaming a file to its own name changes nothing, but fails as removing it would.
        if path.name in _VIEWED and (why := attempt(partial(os.replace, path, path))):
            raise InputError(f"{why} Close it, or choose another --out.")


def attempt(change: Callable[[], object]) -> str | None:
    """Make a change to a file. If the file is held, return why the change was not made."""
    try:
        change()
    except OSError as error:
        if why := why_held(error):
            return why
        raise
    return None
