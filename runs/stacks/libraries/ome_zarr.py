"""OME-Zarr, through zarr: a folder with one image, with several, or with a plate of wells."""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from mcsim.imaging.stack import MAX_VOXELS
from runs.stacks.contents import Contents, picked
from runs.stacks.libraries.failures import EXPORT, reading
from runs.stacks.tiff import micrometres

_DESCRIPTIONS = ("zarr.json", ".zgroup", ".zarray", ".zattrs")
_BY_TYPE = {"time": "T", "channel": "C"}
_DEEPEST = 3  # a plate's row, its column, and a field in that well


def is_zarr(path: Path) -> bool:
    """Whether this is such a folder, by its name or by its description."""
    described = (os.path.isfile(path / name) for name in _DESCRIPTIONS)
    return os.path.isdir(path) and (path.suffix.lower() == ".zarr" or any(described))


@contextlib.contextmanager
def open_zarr(path: Path, series: int | None) -> Iterator[Contents]:
    with reading("OME-Zarr"):
        import zarr

        root = zarr.open(store=zarr.storage.LocalStore(path, read_only=True), mode="r")
        if isinstance(root, zarr.Array):
            yield _plain(root, path)
        elif images := list(_images(root, _DEEPEST)):
            names = [image.path for image in images]
            yield _described(images[picked("series", series, len(images), names)], path)
        else:
            raise InputError("The folder describes no OME image; give the folder of one array.")


def _about(group: Any) -> Any:
    return group.attrs.get("ome", group.attrs)  # under this key from version 0.5 on


def _images(group: Any, depth: int) -> Iterator[Any]:
    if "multiscales" in _about(group):
        yield group
    elif depth:
        for _, inner in sorted(group.groups(), key=lambda pair: (len(pair[0]), pair[0])):
            yield from _images(inner, depth - 1)


def _described(group: Any, root: Path) -> Contents:
    pyramid = _about(group)["multiscales"][0]
    finest = pyramid["datasets"][0]
    contents = _plain(group[finest["path"]], root)
    # Before version 0.4 an axis was only a name, and before 0.3 there were always these five.
    axes = [a if isinstance(a, dict) else {"name": a} for a in pyramid.get("axes", "tczyx")]
    scale = np.ones(len(axes))
    for part in (finest, pyramid):
        for step in part.get("coordinateTransformations", ()):
            scale *= step["scale"] if step["type"] == "scale" else 1
    if len(axes) != len(contents.shape):
        raise ValueError(f"it names {len(axes)} axes of {len(contents.shape)}")
    letters = [_BY_TYPE.get(axis.get("type", "")) or str(axis["name"]) for axis in axes]
    contents.axes = "".join(a.upper() if re.fullmatch("(?i)[tczyx]", a) else "?" for a in letters)
    sides = map(micrometres, scale, (axis.get("unit") for axis in axes))
    contents.voxel = tuple(map(dict(zip(contents.axes, sides, strict=True)).get, "XYZ"))
    channels = _about(group).get("omero", {}).get("channels", ())
    contents.channels = [str(channel.get("label", "")) for channel in channels]
    contents.is_picked = True
    if (root / group.path / "labels").is_dir():
        contents.notes.append("Its labels were not read; to measure them, give their own folder.")
    return contents


def _plain(array: Any, root: Path) -> Contents:
    # To unpack a pickle is to run it.
    if array.dtype.kind not in "buif" or "pickle" in str(array.metadata.to_dict()).lower():
        raise InputError("The array holds no plain numbers; save it as integers or floats.")
    stored = array.shards or array.chunks
    if math.prod(stored) > MAX_VOXELS:
        raise InputError(f"Its chunks are over the limit of {MAX_VOXELS:,} voxels; {EXPORT}.")
    contents = Contents(array.shape, "?" * array.ndim, lambda index: np.asarray(array[index]))
    files = (root / array.path).rglob("*")
    held = sum(file.name.lstrip("c.")[:1].isdigit() and file.is_file() for file in files)
    if held < (count := math.prod(-(-n // k) for n, k in zip(array.shape, stored, strict=True))):
        contents.notes.append(
            f"{count - held:,} of its {count:,} chunks are not stored, and count as blank; unless "
            "they were blank, copy the folder again."
        )
    return contents
