"""Arrays from HDF5 files, whose size is checked before they are unpacked."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from energy.errors import InputError
from runs.meshes.files import check_unpacked
from runs.meshes.formats.libraries.failures import reading
from runs.meshes.source import CUT_SHORT, shown


@contextmanager
def opened(file: Path | BinaryIO) -> Iterator[Any]:
    """The file's root. It is opened with no lock, so that a viewer may hold it open too."""
    import h5py

    with reading("HDF5"), h5py.File(file, "r", locking=False) as root:
        yield root


def dataset(root: Any, name: str) -> Any:
    """An array of numbers that is stored in this very file, not yet read."""
    import h5py

    item = root
    for part in filter(None, name.split("/")):
        link = item.get(part, getlink=True)
        if link is None:
            raise InputError(f"The HDF5 file has no array {shown(name)}; export the mesh again.")
        if not isinstance(link, h5py.HardLink):
            raise _elsewhere(name)
        item = item[part]
    if not isinstance(item, h5py.Dataset) or item.dtype.kind not in "iuf" or not item.shape:
        raise InputError(f"{shown(name)} is no array of numbers; export the mesh again.")
    if item.is_virtual or item.external:
        raise _elsewhere(name)
    check_unpacked(math.prod(item.chunks or ()) * item.dtype.itemsize)
    return item


def rows(root: Any, name: str, first: int, count: int) -> np.ndarray:
    """Some rows of an array, which must all be there."""
    array = dataset(root, name)
    if first < 0 or count < 0 or first + count > len(array):
        raise InputError(f"The array {shown(name)} is shorter than its counts say: {CUT_SHORT}.")
    check_unpacked(8 * count * math.prod(array.shape[1:]))
    return array[first : first + count]


def _elsewhere(name: str) -> InputError:
    return InputError(
        f"The array {shown(name)} is a link to data elsewhere; save the mesh in one HDF5 file."
    )
