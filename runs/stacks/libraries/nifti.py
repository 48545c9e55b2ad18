"""NIfTI, through nibabel. Its axes are x, y, z, time and channel."""

import contextlib
import gzip
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from mcsim.imaging.stack import require_size
from runs.stacks.contents import MOST_DEFLATED, Contents, require_held
from runs.stacks.libraries.failures import reading
from runs.stacks.tiff import micrometres

_PIECE = 2**22  # bytes


@contextlib.contextmanager
def open_nifti(path: Path, series: int | None) -> Iterator[Contents]:
    with reading("NIfTI", "nibabel.global"):
        import nibabel

        image: Any = nibabel.load(path)
        shape, dtype, held = tuple(map(int, image.shape)), image.dataobj.dtype, path.stat().st_size
        if dtype.kind not in "buif":
            raise InputError("The image holds colours or complex numbers; export it in grey.")
        if path.suffix.lower() == ".gz":
            require_held(shape, dtype, held * MOST_DEFLATED)
            if min(shape[:3]) > 1 and len(shape) > 2:
                require_size(shape[:3])
            held = _unpacked_size(path, image.dataobj.offset + math.prod(shape) * dtype.itemsize)
        require_held(shape, dtype, held - image.dataobj.offset)
        unit, sides = image.header.get_xyzt_units()[0], (*image.header.get_zooms(), None, None)
        voxel = tuple(micrometres(side, unit) for side in sides[:3])
        axes = "XYZTCPP"[: len(shape)]
        yield Contents(shape, axes, lambda index: np.asanyarray(image.dataobj[index]), voxel)


def _unpacked_size(path: Path, needed: int) -> int:
    """Only a reading to the end tests the checksum, and nibabel stops at the last voxel."""
    size = 0
    with gzip.open(path) as file:
        while size <= needed and (piece := file.read(_PIECE)):
            size += len(piece)
    return size
