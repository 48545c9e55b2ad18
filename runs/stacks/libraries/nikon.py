"""Nikon ND2, through nd2. A frame holds every channel of one plane."""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from runs.stacks.contents import MOST_DEFLATED, Contents, Index, joined, require_held
from runs.stacks.libraries.failures import reading
from runs.stacks.sets import lacking_error
from runs.stacks.tiff import micrometres


@contextlib.contextmanager
def open_nd2(path: Path, series: int | None) -> Iterator[Contents]:
    with reading("Nikon ND2"):
        from nd2 import ND2File

        with ND2File(path) as file:
            file._rdr._missing_frame = _refuse  # type: ignore[attr-defined]
            yield _contents(file, path.stat().st_size)


def _refuse(index: int = 0) -> NoReturn:
    """For a frame that was never written, nd2 would give zeros without a word."""
    raise lacking_error()


def _contents(file: Any, held: int) -> Contents:
    shape, axes = tuple(file.sizes.values()), re.sub("[^XYZCST]", "P", "".join(file.sizes))
    loops = len(axes.rstrip("CYXS"))
    packed = MOST_DEFLATED if file.is_legacy or file.attributes.compressionType else 1
    require_held(shape[loops:], file.dtype, held * packed)
    require_held(shape[:loops], np.dtype(np.uint8), held)

    def read(index: Index) -> np.ndarray:
        numbers = np.arange(math.prod(shape[:loops])).reshape(shape[:loops])[index[:loops]]
        require_held((numbers.size, *shape[loops:]), file.dtype, held * packed)
        # A frame is a view of the open file, and must not outlive it.
        planes = (file.read_frame(k)[index[loops:]].copy() for k in numbers.flat)
        return joined(planes, numbers.shape)

    # nd2 gives 1 µm for a side that was never calibrated.
    sides = file.voxel_size()
    channels = getattr(file.metadata, "channels", None) or []
    known = channels[0].volume.axesCalibrated if channels else [side != 1 for side in sides]
    voxel = tuple(micrometres(a, "µm") if b else None for a, b in zip(sides, known, strict=True))
    names = [each.channel.name for each in channels]
    return Contents(shape, axes, read, voxel, names, is_native=True)
