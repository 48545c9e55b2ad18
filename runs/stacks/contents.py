"""What an image file says of itself, before any voxel is read."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from energy.errors import InputError
from mcsim.imaging.stack import MAX_VOXELS

CUT_SHORT = "it is cut short or its header is wrong; copy or export it again"
MOST_CHANNELS = 8  # more are slices that a program has called channels
MOST_DEFLATED = 1032  # the most that gzip can shrink its data

Index = tuple[int | slice, ...]


@dataclass
class Contents:
    """An array in a file.

    Attributes:
        axes: A letter for each axis: X, Y, Z, C for channels, S for the colours of a pixel, T for
            time, P for stage positions or volumes, or ? if it is not named.
        read: Gives the part of the array that an index picks.
        voxel: Its sides along x, y and z in µm; None where the file does not state one.
        channels: Their names, if they have any.
        notes: A sentence for each choice that was made in reading it.
        palette: The colours, if the values are only their indices.
        files: In a set of files, the one that holds each plane, by the array's first axes.
        is_picked: Whether `series` has chosen it among the images of its file.
        members: All the files of such a set.
        is_native: Whether a microscope wrote it, so that its axes and its voxel are no defaults.
    """

    shape: tuple[int, ...]
    axes: str
    read: Callable[[Index], np.ndarray]
    voxel: tuple[float | None, ...] = (None, None, None)
    channels: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    palette: bytes = b""
    files: np.ndarray | None = None
    is_picked: bool = False
    members: set[Path] = field(default_factory=set)
    is_native: bool = False


def picked(flag: str, given: int | str | None, count: int, names: Sequence[str] = ()) -> int:
    """The index of a channel, a time point or a series. Users count from 1, as ImageJ does."""
    if (given is None and count == 1) or (isinstance(given, int) and 1 <= given <= count):
        return (given or 1) - 1
    folded = [name.casefold() for name in names]
    if given is not None and folded.count(str(given).casefold()) == 1:
        return folded.index(str(given).casefold())
    things = {"channel": "channel", "time": "time point", "series": "image"}[flag]
    shown = [*map(repr, names[:MOST_CHANNELS]), *["…"] * (len(names) > MOST_CHANNELS)]
    listed = f" ({', '.join(shown)})" if any(names) else ""
    wrong = "" if given is None else f", and none is {given!r}"
    raise InputError(
        f"It holds {count} {things}{'s' * (count > 1)}{listed}{wrong}; "
        f"choose one with --{flag}, from 1 to {count}."
    )


def joined(planes: Iterator[np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The planes as one array with these first axes. The first is read before memory is taken."""
    first = next(planes)
    values = np.empty((math.prod(shape), *first.shape), first.dtype)
    for k, plane in enumerate(itertools.chain([first], planes)):
        if plane.dtype != first.dtype:
            raise InputError(f"Slice {k + 1} holds {plane.dtype}, and the first {first.dtype}.")
        values[k] = plane
    return values.reshape(*shape, *first.shape)


def require_held(shape: tuple[int, ...], dtype: np.dtype, held: int) -> None:
    """Refuse a header that claims more voxels than so many bytes can hold."""
    count = math.prod(map(int, shape))
    if min(shape, default=0) < 0 or count * dtype.itemsize > held:
        beyond = f", and over the limit of {MAX_VOXELS:,}" if count > MAX_VOXELS else ""
        raise InputError(
            f"The file claims {count:,} voxels, more than it holds{beyond}: {CUT_SHORT}."
        )
