"""One writer to a folder."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import locket

from energy.errors import InputError
from runs.console.notes import warn
from runs.files.atomic import is_partial
from runs.folder import layout


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and hold it. The system frees the lock when a process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    path = folder.resolve() / layout.LOCK
    path.touch()
    with contextlib.ExitStack() as stack:
        try:
            stack.enter_context(locket.lock_file(str(path), timeout=0))
        except locket.LockError:
            raise InputError(
                f"Another process is writing to {folder}; wait for it, or choose another folder."
            ) from None
        except OSError as error:  # some cluster file systems are mounted without locks
            warn(f"{folder} cannot be locked ({error.strerror}); start no second run in it.")
        for entry in filter(is_partial, folder.iterdir()):
            entry.unlink()
        yield
