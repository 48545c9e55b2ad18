"""Zeiss CZI. czifile lists the file's blocks, and only those of the chosen stack are read."""

import contextlib
import math
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.stacks.contents import Contents, Index, picked, require_held
from runs.stacks.libraries.failures import EXPORT, reading
from runs.stacks.sets import lacking_error, parsed
from runs.stacks.tiff import micrometres

_AXES = "TCZYX"
_IMAGES = {"S": "scene", "B": "block", "V": "view", "I": "light", "R": "angle", "H": "phase"}
_RAW, _JPEG, _LZW, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER = 0, 1, 2, 4, 5, 6
_MOST_PACKED = 2**15


@contextlib.contextmanager
def open_czi(path: Path, series: int | None) -> Iterator[Contents]:
    with reading("Zeiss CZI"):
        from czifile import CziFile

        # Without its directory, czifile would warn and give the blocks that are left.
        warnings.filterwarnings("error", ".*segment not found")
        with CziFile(str(path), multifile=False) as file:
            if file.header.file_part or any(b.file_part for b in file.subblock_directory):
                raise InputError(f"The image is split over several files; {EXPORT}.")
            images = _images(file.filtered_subblock_directory)
            blocks = [*images.values()][picked("series", series, len(images), [*images])]
            packed = _MOST_PACKED if any(block.compression for block in blocks) else 1
            pixels = sum(math.prod(block.shape) for block in blocks)
            require_held((pixels,), np.dtype(np.uint8), packed * path.stat().st_size)
            yield _contents(blocks, parsed(file.metadata().encode(), "utf-8"))


def _images(blocks: list[Any]) -> dict[str, list[Any]]:
    """The blocks of each scene by its name, without the smaller copies that make a pyramid."""
    images = defaultdict(list)
    for block in blocks:
        if block.stored_shape == block.shape:
            starts = dict(zip(block.axes, block.start, strict=True))
            images[tuple(starts.get(axis, 0) for axis in _IMAGES)].append(block)
    if not images:
        raise InputError(f"It holds no image at its own resolution; {EXPORT}.")
    varied = [(k, word) for k, word in enumerate(_IMAGES.values()) if np.ptp([*images], 0)[k]]
    return {
        ", ".join(f"{w} {key[k] + 1}" for k, w in varied): images[key] for key in sorted(images)
    }


def _contents(blocks: list[Any], about: Any) -> Contents:
    starts = np.array([_along(block, block.start, 0) for block in blocks])
    sizes = np.array([_along(block, block.shape, 1) for block in blocks])
    starts -= starts.min(axis=0)
    ends = starts + sizes
    shape = (*ends.max(axis=0).tolist(), max(block.shape[-1] for block in blocks))

    def read(index: Index) -> np.ndarray:
        parts = [k if isinstance(k, slice) else slice(k, k + 1) for k in index]
        low, high = np.transpose([k.indices(n)[:2] for k, n in zip(parts, shape, strict=True)])[
            :, :5
        ]
        chosen = np.flatnonzero(((starts < high) & (ends > low)).all(axis=1))
        tiles = np.zeros((high - low)[:3], int)  # of each plane
        values = None
        for k in chosen:
            first, last = np.maximum(starts[k], low), np.minimum(ends[k], high)
            pixels = _pixels(blocks[k]).reshape(*sizes[k], -1)
            if pixels.shape[-1] > 1:  # a grey channel beside coloured ones is in every colour
                pixels = pixels[..., parts[-1]]
            if values is None:
                values = np.zeros((*(high - low), len(range(shape[-1])[parts[-1]])), pixels.dtype)
            place = tuple(map(slice, first - low, last - low))
            values[place] = pixels[tuple(map(slice, first - starts[k], last - starts[k]))]
            tiles[place[:3]] += 1
        if values is None or np.ptp(tiles):
            raise lacking_error()
        return values[tuple(slice(None) if isinstance(k, slice) else 0 for k in index)]

    notes = []
    if (count := len({block.mosaic_index for block in blocks})) > 1:
        notes.append(
            f"Its {count} tiles were joined where the file places them, with zeros in any gap; "
            "unless they were stitched, a cell on a seam is distorted."
        )
    image = "Metadata/Information/Image"
    if (planned := int(about.findtext(f"{image}/SizeZ") or 0)) > shape[2]:
        notes.append(f"The file states {planned} slices, and this image holds {shape[2]}.")
    steps = (about.findtext(f"Metadata/Scaling/Items/Distance[@Id='{a}']/Value") for a in "XYZ")
    voxel = tuple(micrometres(step, "m") for step in steps)
    names = [c.get("Name", "") for c in about.iterfind(f"{image}/Dimensions/Channels/Channel")]
    axes = _AXES + ("S" if shape[-1] > 1 else "?")
    return Contents(shape, axes, read, voxel, names, notes, is_picked=True, is_native=True)


def _along(block: Any, numbers: tuple[int, ...], default: int) -> list[int]:
    own = dict(zip(block.axes, numbers, strict=True))
    return [own.get(axis, default) for axis in _AXES]


def _pixels(block: Any) -> np.ndarray:
    """A block's values, with its axes in our order and the colours last."""
    if block.compression in (_RAW, _JPEG, _JPEG_XR):
        values = block.data_segment().data()
    else:
        values = _unpacked(block).reshape(block.shape)
        values = values[..., [2, 1, 0, 3][: block.shape[-1]]] if block.shape[-1] > 1 else values
    order = [block.axes.index(axis) for axis in _AXES + "0" if axis in block.axes]
    return np.moveaxis(values, order, range(-len(order), 0))


def _unpacked(block: Any) -> np.ndarray:
    """The compressions that czifile lacks. ZEN now writes Zstandard by default."""
    from imagecodecs import lzw_decode, zstd_decode

    if block.compression not in (_LZW, _ZSTD, _ZSTD_WITH_HEADER):
        raise InputError(f"Its compression, number {block.compression}, is not read; {EXPORT}.")
    data, dtype = block.data_segment().data(raw=True), np.dtype(block.dtype).base
    header = data[: data[0]] if block.compression == _ZSTD_WITH_HEADER else b""
    decode = lzw_decode if block.compression == _LZW else zstd_decode
    size = math.prod(block.shape) * dtype.itemsize
    values = np.frombuffer(decode(data[len(header) :], out=size), np.uint8)
    if len(header) == 3 and header[2] & 1:  # all the low bytes come before all the high ones
        values = values.reshape(2, -1).T.ravel()
    return values.view(dtype)
