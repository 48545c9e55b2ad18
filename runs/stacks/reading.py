"""Read one channel of a stack at one time, with its voxel size. What is unclear is asked for."""

import contextlib
import math
from pathlib import Path

import numpy as np

from energy.errors import InputError
from mcsim.imaging.stack import Stack, require_size
from runs.stacks.arrays import open_mrc, open_npy
from runs.stacks.contents import Contents
from runs.stacks.slices import open_slices, pictures_in
from runs.stacks.tiff import open_tiff
from runs.values.images import VOXELS, ImageOptions

_TIFF, _MRC = (".tif", ".tiff", ".btf", ".tf8", ".lsm"), (".mrc", ".rec", ".map")
STACK_SUFFIXES = (*_TIFF, *_MRC, ".npy")
_MOST_CHANNELS = 8


def is_stack(path: Path) -> bool:
    """Whether this names a stack's file, or a folder of single slices."""
    if not path.is_dir():
        return path.suffix.lower() in STACK_SUFFIXES
    pictures = pictures_in(path)
    for picture in [each for each in pictures if each.suffix.lower() in _TIFF][:3]:
        with contextlib.suppress(InputError, OSError), open_tiff(picture) as contents:
            if contents.axes.strip("C") != "YX":
                return False
    return len(pictures) > 1


def read_stack(path: Path, options: ImageOptions) -> Stack:
    """The values by z, y and x, and the voxel with its depth corrected."""
    try:
        with _opened(path, options.series) as contents:
            notes: list[str] = []
            axes = _axes(contents, options, notes)
            require_size(tuple(contents.shape[axes.index(axis)] for axis in "ZYX"))
            x, y, z = _voxel(contents.voxel, options.voxel, notes)
            values = _values(contents, axes, options, notes)
        return Stack(values, (x, y, z * (options.z_scale or 1)), tuple(notes))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}; check the path.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _opened(path: Path, series: int | None) -> contextlib.AbstractContextManager[Contents]:
    if not path.is_dir() and not path.stat().st_size:
        raise InputError("The file is empty; copy or export it again.")
    if path.is_file() and path.suffix.lower() in _TIFF:
        return open_tiff(path, series)
    if (series or 1) > 1:
        raise InputError("This holds one image; leave out --series.")
    if path.is_dir():
        return open_slices(path)
    return open_mrc(path) if path.suffix.lower() in _MRC else open_npy(path)


def _axes(contents: Contents, options: ImageOptions, notes: list[str]) -> str:
    """A letter for each axis of the array, and a dash for one of length 1 that has none."""
    shape, axes = contents.shape, contents.axes
    long = [k for k, size in enumerate(shape) if size != 1]
    sizes = " × ".join(str(shape[k]) for k in long)
    if len(long) < 3 or (len(long) == 3 and contents.colour and not options.axes):
        require_size(tuple(shape[k] for k in long)[:2])
    if options.axes is not None:
        if len(options.axes) == len(shape):
            return options.axes
        if len(options.axes) != len(long):
            raise InputError(
                f"--axes is {options.axes}, but the array is {sizes}; give a letter each."
            )
        named = options.axes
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
    elif named == "CYX" and shape[long[0]] > _MOST_CHANNELS:
        named = "ZYX"
        notes.append(f"The file's {shape[long[0]]} channels were taken as slices; see --axes.")
    if "?" in named or "Z" not in named or len(set(named)) < len(named):
        raise InputError(
            f"The array is {sizes}, with the axes {named}, so it is not clear which is the depth; "
            f"name them, as in --axes {'TCZYX'[-len(long) :]}."
        )
    letters = iter(named)
    return "".join(next(letters) if k in long else "-" for k in range(len(shape)))


def _voxel(
    stated: tuple[float | None, ...], given: tuple[float, ...] | None, notes: list[str]
) -> tuple[float, ...]:
    """A size that no microscope has, such as that of 72 dots an inch, counts as none."""
    known = [side for side in stated if side is not None and VOXELS[0] <= side <= VOXELS[1]]
    text = " × ".join(f"{side:g}" for side in known)
    if given is not None:
        if len(known) == 3 and not all(
            map(lambda a, b: math.isclose(a, b, rel_tol=0.01), known, given)
        ):
            notes.append(f"The file states a voxel of {text} µm, and --voxel takes its place.")
        return given
    if len(known) == 3:
        return tuple(known)
    fault = "does not state the size of its voxels"
    if known == list(stated[:2]):
        fault = f"states pixels of {text} µm, but not the distance between slices"
    raise InputError(f"The file {fault}; give --voxel X,Y,Z in µm, such as 0.11,0.11,0.3.")


def _values(contents: Contents, axes: str, options: ImageOptions, notes: list[str]) -> np.ndarray:
    def volume(channel: int) -> np.ndarray:
        picks = {"C": channel, "T": time, "-": 0}
        values = contents.read(tuple(picks.get(axis, slice(None)) for axis in axes))
        spatial = [axis for axis in axes if axis in "XYZ"]
        values = values.transpose([spatial.index(axis) for axis in "ZYX"])
        plain = np.dtype(np.float32) if values.dtype.kind == "f" else values.dtype.newbyteorder("=")
        return np.array(values, plain, order="C", copy=isinstance(values, np.memmap) or None)

    counts = dict(zip(axes, contents.shape, strict=True))
    time = _picked("time", options.time, counts.get("T", 1), [])
    if contents.colour and options.channel is None and "C" in counts:
        # A grey stack, or one stain, is often saved in colour. A fourth channel is opacity.
        colours = [volume(k) for k in range(1 if counts["C"] == 2 else min(counts["C"], 3))]
        lit = [values for values in colours if values.min() != values.max()] or colours[:1]
        if all(np.array_equal(values, lit[0]) for values in lit[1:]):
            notes.append("The stack is in colour, but holds only one image.")
            return lit[0]
    names = ["red", "green", "blue"] if contents.colour else contents.channels
    return volume(_picked("channel", options.channel, counts.get("C", 1), names))


def _picked(flag: str, given: int | str | None, count: int, names: list[str]) -> int:
    """The index of a channel or a time point. Users count from 1, as ImageJ does."""
    folded = [name.casefold() for name in names[:count]]
    if isinstance(given, str) and folded.count(given.casefold()) == 1:
        return folded.index(given.casefold())
    if (given is None and count == 1) or (isinstance(given, int) and 1 <= given <= count):
        return (given or 1) - 1
    things = "channel" if flag == "channel" else "time point"
    listed = f" ({', '.join(map(repr, names[:count]))})" if any(names) else ""
    wrong = "" if given is None else f", and none is {given!r}"
    raise InputError(
        f"The file has {count} {things}{'s' * (count > 1)}{listed}{wrong}; "
        f"choose one with --{flag}, from 1 to {count}."
    )
