"""Open a mesh file, or one that it points to, within the limit on bytes."""

import gzip
import io
import os
import stat
import zlib
from pathlib import Path
from typing import BinaryIO

from energy.errors import InputError
from runs.meshes.source import shown

MAX_FILE_BYTES = 10**9


def check_file(path: Path) -> None:
    """Refuse anything but a regular file of a size that can be read."""
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: This is not a file; give the path of a mesh file.")
    if status.st_size == 0:
        raise InputError(f"{path}: The file is empty; copy or export it again.")
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: The file is over 1 GB; coarsen the mesh or save it as binary.")


def check_unpacked(size: int) -> None:
    """Refuse a file that grows beyond the limit as it is unpacked."""
    if size > MAX_FILE_BYTES:
        raise InputError("The file unpacks to over 1 GB; coarsen the mesh.")


def opened(path: Path) -> BinaryIO:
    """The file's bytes, unpacked if its name ends in .gz."""
    if path.suffix.lower() != ".gz":
        return path.open("rb")
    data = io.BytesIO()
    try:
        with gzip.open(path) as packed:
            while block := packed.read(2**20):
                check_unpacked(data.tell() + len(block))
                data.write(block)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            f"The file is damaged, cut short or not packed by gzip ({error}); copy it again."
        ) from None
    if not data.tell():
        raise InputError("The file unpacks to nothing; copy or export it again.")
    data.seek(0)
    return data


def companion(folder: Path, name: str) -> Path:
    """A file that a mesh file names. It must lie in the mesh file's folder, or below it."""
    folder = Path(os.path.abspath(folder))
    path = Path(os.path.abspath(folder / name.replace("\\", "/")))
    if not name.isprintable() or not path.is_relative_to(folder):
        raise InputError(
            f"The file points to {shown(name)}, which is outside its folder; put that file "
            "beside this one, and name it without a path."
        )
    if not os.path.exists(path):
        raise InputError(f"The file points to {shown(name)}, which is missing; put it beside it.")
    check_file(path)
    return path
