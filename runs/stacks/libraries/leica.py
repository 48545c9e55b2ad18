"""Leica LIF, through liffile. Each tile of each image is a series, as in Fiji."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.stacks.contents import Contents, Index, picked, require_held
from runs.stacks.libraries.failures import EXPORT, reading
from runs.stacks.tiff import micrometres

_AXES = {**{axis: axis for axis in "XYZCST"}, "λ": "C", "Λ": "C"}  # by a name's first letter
_DESCRIPTION = "Data/Image/ImageDescription"


@contextlib.contextmanager
def open_lif(path: Path, series: int | None) -> Iterator[Contents]:
    with reading("Leica LIF", "liffile"):
        from liffile import LifFile

        with LifFile(path) as file:
            if file.type.name != "LIF" or not len(file.images):
                raise InputError("The file holds no image of its own; save the project as .lif.")
            images = list(file.images)
            counts = [math.prod(_tiles(image).values()) for image in images]
            require_held((sum(counts),), np.dtype(np.uint8), path.stat().st_size)
            pairs = list(zip(images, counts, strict=True))
            places = [(image, k, n) for image, n in pairs for k in range(n)]
            names = [image.path + f", tile {k + 1}" * (n > 1) for image, k, n in places]
            image, tile, _ = places[picked("series", series, len(places), names)]
            contents = _contents(image, tile)
            if len(file.xml_element.findall(".//Element/Data/Image")) > len(images):
                contents.notes.append("Of the file's images with one name, only the last is seen.")
            yield contents


def _tiles(image: Any) -> dict[str, int]:
    """The axes along which one image holds several, as the stage's positions do."""
    return {} if image.is_flim else {a: n for a, n in image.sizes.items() if a[0] not in _AXES}


def _contents(image: Any, tile: int) -> Contents:
    if image.is_flim:
        raise InputError(f"The image holds photons' arrival times, and no intensities; {EXPORT}.")
    # liffile turns the colours of a pixel round in place, which "c" keeps from the file.
    whole = image.asarray(out="memmap", mode="c" if "S" in image.sizes else "r")
    steps = {}
    for axis in image.xml_element.iterfind(f"{_DESCRIPTION}/Dimensions/DimensionDescription"):
        if (count := int(axis.get("NumberOfElements"))) > 1:
            if int(axis.get("BytesInc")) not in whole.strides:
                raise InputError(f"Its voxels do not lie as its header says; {EXPORT}.")
            step = float(axis.get("Length")) / (count - 1)
            steps[int(axis.get("DimID"))] = micrometres(step, axis.get("Unit"))
    tiles = _tiles(image)
    place = dict(zip(tiles, np.unravel_index(tile, [*tiles.values()] or [1]), strict=False))
    values = whole[tuple(place.get(axis, slice(None)) for axis in image.sizes)]
    axes = "".join(_AXES[axis[0]] for axis in image.sizes if axis not in tiles)
    channels = image.xml_element.findall(f"{_DESCRIPTION}/Channels/ChannelDescription")
    channels.sort(key=lambda channel: int(channel.get("BytesInc")))
    names = [] if "S" in axes else [channel.get("LUTName", "") for channel in channels]

    def read(index: Index) -> np.ndarray:
        return values[index]

    voxel = tuple(steps.get(number) for number in (1, 2, 3))
    return Contents(values.shape, axes, read, voxel, names, is_picked=True, is_native=True)
