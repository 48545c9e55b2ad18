"""Read one channel of a stack at one time, with its voxel size. What is unclear is asked for."""

import contextlib
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from mcsim.imaging.stack import Stack, require_size
from runs.stacks.colours import one_image
from runs.stacks.contents import MOST_CHANNELS, Contents, Index, picked
from runs.stacks.folders import left_out, others_in, set_in, slices_in
from runs.stacks.formats import is_image, open_image
from runs.stacks.slices import open_slices
from runs.stacks.tiff import TIFF_SUFFIXES, open_tiff
from runs.values.images import ImageOptions

_FLAGS = {"P": "series", "T": "time", "C": "channel"}
# µm: the smallest side of a voxel that shows a red cell's shape, and the largest along x, y and z.
_FINEST, _COARSEST = 0.003, (3.0, 3.0, 10.0)
_WIDEST = 100.0  # µm; a microscope that states more was not calibrated


def is_stack(path: Path) -> bool:
    """Whether this names a stack's file, or a folder of single slices or of one OME set."""
    return is_image(path) or (path.is_dir() and bool(slices_in(path) or set_in(path)))


def read_stack(path: Path, options: ImageOptions) -> Stack:
    """The values by z, y and x, and the voxel with its depth corrected."""
    try:
        with _opened(path, options.series) as contents:
            axes = _axes(contents, options, notes := contents.notes)
            require_size(tuple(contents.shape[axes.index(axis)] for axis in "ZYX"))
            x, y, z = _voxel(contents, options.voxel)
            values = _values(contents, axes, _with_own_place(path, contents, options))
        return Stack(values, (x, y, z * (options.z_scale or 1)), tuple(notes))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}; check the path.") from None
    except MemoryError:
        raise InputError(f"{path}: The stack does not fit in memory; crop it or bin it.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def files_read(path: Path, options: ImageOptions) -> set[Path]:
    """The files that hold the stack which a file stands for. In a set these may be others."""
    if path.suffix.lower() in TIFF_SUFFIXES:
        with contextlib.suppress(InputError, OSError), open_tiff(path, options.series) as contents:
            if contents.files is not None:
                options = _with_own_place(path, contents, options)
                given = [axis for axis, flag in _FLAGS.items() if getattr(options, flag)]
                index = _index(contents, contents.axes, options, given)
                return set(np.ravel(contents.files[index[: contents.files.ndim]])) - {None}
    return {path.resolve()}


@contextlib.contextmanager
def _opened(path: Path, series: int | None) -> Iterator[Contents]:
    if is_image(path):
        with open_image(path, series) as contents:
            yield contents
    elif slices := slices_in(path):
        with open_slices(slices) as contents:
            if others := others_in(path, slices):
                contents.notes.append(left_out(others))
            yield contents
    else:
        with open_tiff(set_in(path)[0], series, whole_set=True) as contents:
            contents.notes.append(f"The folder was read as one set of {len(set_in(path))} files.")
            if others := others_in(path, set_in(path)):
                contents.notes.append(left_out(others))
            yield contents


def _with_own_place(path: Path, contents: Contents, options: ImageOptions) -> ImageOptions:
    """One file of a set stands for the position, the time and the channel that it holds."""
    if contents.files is None or path.is_dir():
        return options
    own = contents.files == path.resolve()
    if not own.any() and contents.members:
        contents.notes.append("--series names an image that lies in other files of its set.")
    if own.all() or not own.any():
        return options
    place: dict[str, Any] = {}
    for axis, held in zip(contents.axes, np.nonzero(own), strict=False):
        if axis in _FLAGS and contents.axes.count(axis) == 1 and not np.ptp(held):
            place[_FLAGS[axis]] = getattr(options, _FLAGS[axis]) or int(held[0]) + 1
    chosen = " and ".join(f"{flag} {value}" for flag, value in place.items())
    contents.notes.append(f"The file is part of a set; {chosen or 'all'} of that set was read.")
    return replace(options, **place)


def _axes(contents: Contents, options: ImageOptions, notes: list[str]) -> str:
    """A letter for each axis of the array, and a dash for one of length 1 that has none."""
    shape, axes = contents.shape, contents.axes
    long = [k for k, size in enumerate(shape) if size != 1]
    if len(options.axes or "") not in (len(long), len(shape)):
        long = [k for k in long if axes[k] not in "SP"]  # these need no naming
    sizes = " × ".join(str(shape[k]) for k in long)
    if len(long) < 3:
        require_size(tuple(shape[k] for k in long))
    if options.axes is not None:
        long = list(range(len(shape))) if len(options.axes) == len(shape) else long
        if len(options.axes) != len(long):
            raise InputError(
                f"--axes is {options.axes}, but the array is {sizes}; give a letter each."
            )
        pairs = zip(long, options.axes, strict=True)
        named = "".join("S" if axes[k] + axis == "SC" else axis for k, axis in pairs)
    elif (named := "".join(axes[k] for k in long)) == "???":
        z, y, x = (shape[k] for k in long)
        thick_slices = options.voxel and options.voxel[2] > 1.5 * options.voxel[0]
        if thick_slices and x < 0.6 * min(y, z):
            raise InputError(
                f"The array is {sizes}, so its last axis may be z; give --axes XYZ, YXZ or ZYX."
            )
        named = "ZYX"
        notes.append("The file does not name its axes, so they were taken as z, y, x; see --axes.")
    elif "Z" not in named and named.count("?") == 1:
        named = named.replace("?", "Z")
    elif named == "CYX" and shape[long[0]] > MOST_CHANNELS and not contents.is_native:
        named = "ZYX"
        notes.append(f"The file's {shape[long[0]]} channels were taken as slices; see --axes.")
    if contents.is_native and "Z" not in named and "T" not in named:
        raise InputError(
            f"The image is {sizes}, with the axes {named}; a 3D shape needs a z-stack."
        )
    if "?" in named or any(named.count(axis) != 1 for axis in "XYZ"):
        raise InputError(
            f"The array is {sizes}, with the axes {named}, so it is not clear which is the depth; "
            f"name them, as in --axes {'TCZYX'[-len(long) :]}."
        )
    letters = iter(named)
    rest = re.sub("[^SP]", "-", axes)
    return "".join(next(letters) if k in long else rest[k] for k in range(len(shape)))


def _voxel(contents: Contents, given: tuple[float, ...] | None) -> tuple[float, ...]:
    """The user and a microscope are believed. Other files are not, as at 72 dots an inch."""
    stated, notes = contents.voxel, contents.notes
    known = _likely(stated)
    if given is not None:
        if any(
            a and not math.isclose(a, b, rel_tol=0.01) for a, b in zip(known, given, strict=True)
        ):
            notes.append(f"The file states a voxel of {_text(known)}, and --voxel takes its place.")
        if not all(_likely(given)):
            notes.append(
                f"The voxel is taken as given, {_text(given)}, though no red cell is imaged at "
                "that size; if another unit was meant, name it, as in 110nm."
            )
        return given
    if all(known):
        if known[2] == 1 and not contents.is_native:
            notes.append(
                "The file has 1 µm between slices, as it would if that was never set; see --voxel."
            )
        return tuple(filter(None, known))
    if contents.is_native and all(side and 0 < side < _WIDEST for side in stated):
        notes.append(
            f"The file's voxel, {_text(stated)}, is no size that shows a red cell's shape."
        )
        return tuple(filter(None, stated))
    fault = "does not state the size of its voxels"
    if all(stated):
        fault = f"states a voxel of {_text(stated)}, at which no red cell is imaged"
    elif all(known[:2]):
        fault = f"states pixels of {_text(known[:2])}, but not the distance between slices"
    raise InputError(f"The file {fault}; give --voxel X,Y,Z in µm, such as 0.11,0.11,0.3.")


def _likely(voxel: Sequence[float | None]) -> list[float | None]:
    pairs = zip(voxel, _COARSEST, strict=True)
    return [side if side and _FINEST <= side <= most else None for side, most in pairs]


def _text(sides: Sequence[float | None]) -> str:
    return " × ".join(f"{side:g}" if side else "?" for side in sides) + " µm"


def _index(contents: Contents, axes: str, options: ImageOptions, among: Iterable[str]) -> Index:
    """The options' place along these axes. Axes of one kind, as tiles and positions, count on."""
    index: list[int | slice] = [0 if axis == "-" else slice(None) for axis in axes]
    for axis in among:
        places = [k for k, own in enumerate(axes) if own == axis]
        sizes, flag = [contents.shape[k] for k in places], _FLAGS[axis]
        given = None if axis == "P" and contents.is_picked else getattr(options, flag)
        count = math.prod(sizes)
        names = contents.channels if axis == "C" and len(contents.channels) == count else []
        number = picked(flag, given, count, names)
        for k, step in zip(places, np.unravel_index(number, sizes or [1]), strict=False):
            index[k] = int(step)
    return tuple(index)


def _values(contents: Contents, axes: str, options: ImageOptions) -> np.ndarray:
    def volume(colour: int = 0) -> np.ndarray:
        pairs = zip(axes, index, strict=True)
        values = contents.read(tuple(colour if axis == "S" else k for axis, k in pairs))
        spatial = [axis for axis in axes if axis in "XYZ"]
        values = values.transpose([spatial.index(axis) for axis in "ZYX"])
        plain = np.dtype(np.float32) if values.dtype.kind == "f" else values.dtype.newbyteorder("=")
        return np.array(values, plain, order="C", copy=isinstance(values, np.memmap) or None)

    by_colour = "S" in axes and "C" not in axes
    index = _index(contents, axes, options, "PT" if by_colour else "PTC")
    if "S" not in axes:
        return volume()
    count = contents.shape[axes.index("S")]
    if options.channel is None or not by_colour:
        # A grey stack, or one stain, is often saved in colour. The last of 2 or 4 is opacity.
        values = one_image([volume(k) for k in range(count - (count in (2, 4)))])
        if values is not None:
            contents.notes.append("The stack is in colour, but holds only one image.")
            return values
    if not by_colour:
        raise InputError("The channel is in false colours, or has an overlay; export it in grey.")
    names = contents.channels if len(contents.channels) == count else ["red", "green", "blue"]
    return volume(picked("channel", options.channel, count, names[:count]))
