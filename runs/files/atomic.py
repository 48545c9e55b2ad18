"""Files that are replaced whole or not at all."""

import contextlib
import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path

_PARTIAL = re.compile(r"\.partial-[0-9a-f]{8}-.*")
_KEPT = 50  # letters of a name, of up to four bytes each; a name has at most 255 bytes


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write to, with the same extension; it becomes `path` if all goes well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{secrets.token_hex(4)}-{path.name[-_KEPT:]}")
    try:
        yield partial
        sync(partial)
        os.replace(partial, path)
    except OSError as error:
        if error.filename in (None, partial, str(partial)):
            error.filename = str(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace a file with this content. Text is UTF-8."""
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)


def require_writable(path: Path) -> None:
    """Raise the OSError that replacing this file would, and leave nothing behind."""
    try:
        tempfile.TemporaryFile(
            dir=next(up for up in path.absolute().parents if up.exists())
        ).close()
        if path.exists():  # a spreadsheet on Windows locks it
            path.open("ab").close()
    except OSError as error:
        error.filename = str(path)
        raise


def sync(path: Path) -> None:
    """Wait until the file is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def is_partial(path: Path) -> bool:
    """Whether this is what a killed writer left behind."""
    return _PARTIAL.fullmatch(path.name) is not None
