"""What an image file says of itself, before any voxel is read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from energy.errors import InputError
from mcsim.imaging.stack import MAX_VOXELS

CUT_SHORT = "it is cut short or its header is wrong; copy or export it again"

Index = tuple[int | slice, ...]


@dataclass
class Contents:
    """An array in a file.

    Attributes:
        axes: A letter for each axis: X, Y, Z, C for channels, T for time, or ? if it is not named.
        read: Gives the part of the array that an index picks.
        voxel: Its sides along x, y and z in µm; None where the file does not state one.
        channels: Their names, if they have any.
        colour: Whether the channels are red, green and blue.
    """

    shape: tuple[int, ...]
    axes: str
    read: Callable[[Index], np.ndarray]
    voxel: tuple[float | None, ...] = (None, None, None)
    channels: list[str] = field(default_factory=list)
    colour: bool = False


def require_held(shape: tuple[int, ...], dtype: np.dtype, held: int) -> None:
    """Refuse a header that claims more voxels than so many bytes can hold."""
    count = math.prod(map(int, shape))
    if min(shape, default=0) < 0 or count * dtype.itemsize > held:
        beyond = f", and over the limit of {MAX_VOXELS:,}" if count > MAX_VOXELS else ""
        raise InputError(
            f"The file claims {count:,} voxels, more than it holds{beyond}: {CUT_SHORT}."
        )
