"""Imaris, which is HDF5 with an array for each resolution, time and channel."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.meshes.formats.libraries.hdf5 import dataset
from runs.stacks.contents import Contents, Index, joined, picked
from runs.stacks.libraries.failures import EXPORT, reading
from runs.stacks.sets import lacking_error
from runs.stacks.tiff import micrometres


@contextlib.contextmanager
def open_ims(path: Path, series: int | None) -> Iterator[Contents]:
    with reading("Imaris 5"):
        import h5py

        with h5py.File(path, "r", locking=False) as root:
            images = [name for name in root if re.fullmatch(r"DataSet\d*", name)] or ["DataSet"]
            images.sort(key=lambda name: (len(name), name))
            yield _contents(root, images[picked("series", series, len(images))])


def _contents(root: Any, name: str) -> Contents:
    about, level = root[name.replace("DataSet", "DataSetInfo")], f"{name}/ResolutionLevel 0"
    image, first = about["Image"], root[f"{level}/TimePoint 0/Channel 0"]
    # The arrays are padded to whole chunks.
    x, y, z = (int(_text(first, f"ImageSize{axis}") or _text(image, axis)) for axis in "XYZ")
    times = sum(key.startswith("TimePoint ") for key in root[level])
    channels = sum(key.startswith("Channel ") for key in first.parent)

    def volume(time: int, channel: int, index: Index) -> np.ndarray:
        array = _array(root, f"{level}/TimePoint {time}/Channel {channel}/Data")
        if np.less(array.shape, (z, y, x)).any() or not array.id.get_storage_size():
            raise lacking_error()
        pairs = zip(index, (z, y, x), strict=True)
        return array[tuple(slice(*k.indices(n)) if isinstance(k, slice) else k for k, n in pairs)]

    def read(index: Index) -> np.ndarray:
        numbers = np.arange(times * channels).reshape(times, channels)[index[:2]]
        volumes = (volume(k // channels, k % channels, index[2:]) for k in numbers.flat)
        return joined(volumes, numbers.shape) if numbers.shape else next(volumes)

    voxel = []
    for k, count in enumerate((x, y, z)):
        low, high = _text(image, f"ExtMin{k}"), _text(image, f"ExtMax{k}")
        step = (float(high) - float(low)) / count if low and high else None
        voxel.append(micrometres(step, _text(image, "Unit") or "µm"))
    names = [_text(about.get(f"Channel {k}"), "Name") for k in range(channels)]
    return Contents((times, channels, z, y, x), "TCZYX", read, tuple(voxel), names, is_picked=True)


def _array(root: Any, name: str) -> Any:
    from h5py import h5z

    try:
        array = dataset(root, name)
    except InputError:
        raise InputError(f"Its array {name} is missing, or cannot be read; {EXPORT}.") from None
    filters = array.id.get_create_plist()
    if not all(h5z.filter_avail(filters.get_filter(k)[0]) for k in range(filters.get_nfilters())):
        raise InputError(f"Its compression is not read; save it with gzip, or {EXPORT}.")
    return array


def _text(group: Any, key: str) -> str:
    """Imaris stores text and numbers as arrays of single letters."""
    letters = np.ravel(group.attrs.get(key, "") if group is not None else "").tolist()
    data = b"".join(each if isinstance(each, bytes) else str(each).encode() for each in letters)
    return data.decode(errors="replace").strip()
