"""Read one 2D picture, with the size of its pixels."""

import contextlib
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from energy.errors import InputError
from runs.stacks.colours import one_image
from runs.stacks.contents import Contents, picked
from runs.stacks.formats import is_image, open_image
from runs.stacks.slices import PICTURE_SUFFIXES, open_slices
from runs.values.images import ImageOptions

MOST_PIXELS = 2**26

_PIXELS = 0.003, 2.0  # µm; a file that states another size was not calibrated


class Picture(NamedTuple):
    """The values by y and x, the side of a pixel in µm, and the choices made in reading it."""

    values: np.ndarray
    pixel: float
    notes: list[str]


def is_picture(path: Path) -> bool:
    """Whether this names a format that may hold a 2D picture."""
    return is_image(path) or (path.suffix.lower() in PICTURE_SUFFIXES and not path.is_dir())


def refuse_flat(path: Path) -> None:
    """Say what to do with a file that holds only one plane."""
    flat = False
    if is_picture(path):
        with contextlib.suppress(InputError, OSError), _opened(path, None) as contents:
            axes = zip(contents.axes, contents.shape, strict=True)
            flat = sum(size > 1 for axis, size in axes if axis not in "SP") == 2
    if flat:
        raise InputError(
            f"{path} is one 2D picture, and a 3D shape needs a stack. `echinocyte measure` takes "
            "it with --heights if it is a map of thickness or phase, or with --outlines if it is "
            "a mask or has a label for each cell."
        )


def read_picture(path: Path, options: ImageOptions) -> Picture:
    """The plane that the options choose."""
    if not is_picture(path):
        raise InputError("This is no 2D picture; give a TIFF, a PNG or a .npy file.")
    if path.name.endswith("_seg.npy"):
        raise InputError("Cellpose keeps more than labels here; save them with its --save_png.")
    with _opened(path, options.series) as contents:
        notes = contents.notes if is_image(path) else []
        values = _plane(contents, options)
        return Picture(values, _pixel(contents.voxel[:2], options.voxel, notes), notes)


def _opened(path: Path, series: int | None) -> contextlib.AbstractContextManager[Contents]:
    return open_image(path, series) if is_image(path) else open_slices([path])


def _plane(contents: Contents, options: ImageOptions) -> np.ndarray:
    shape, axes = contents.shape, contents.axes
    long = [k for k, size in enumerate(shape) if size != 1]
    plane = [axes.index("Y"), axes.index("X")] if {"X", "Y"} <= set(axes) else long[-2:]
    if len(plane) < 2:
        raise InputError(f"The array has the shape {shape}; give one with rows and columns.")
    if (count := math.prod(shape[k] for k in plane)) > MOST_PIXELS:
        raise InputError(f"It has {count:,} pixels, and the limit is {MOST_PIXELS:,}; crop it.")
    index: list[int | slice] = [slice(None) if k in plane else 0 for k in range(len(shape))]
    asked = {"channel": options.channel, "time": options.time, "series": options.series}
    if contents.is_picked:
        asked["series"] = None
    colours = axes.index("S") if "S" in axes and options.channel is None else None
    for k in (k for k in long if k not in (*plane, colours)):
        flag = {"C": "channel", "S": "channel", "P": "series"}.get(axes[k], "time")
        if flag not in asked or (axes[k] in "Z?" and asked[flag] is None):
            raise InputError(
                f"It is a stack of {' × '.join(str(shape[k]) for k in long)}, not one picture. "
                "Measure it without --heights and --outlines, or choose a plane with --time."
            )
        names = contents.channels if flag == "channel" else ()
        index[k] = picked(flag, asked.pop(flag), shape[k], names)
    for flag, given in asked.items():
        picked(flag, given, 1, contents.channels if flag == "channel" else ())
    planes = []
    # The last of 2 or 4 colours is opacity.
    for colour in range(1 if colours is None else shape[colours] - (shape[colours] in (2, 4))):
        if colours is not None:
            index[colours] = colour
        planes.append(np.array(contents.read(tuple(index))))
    if (values := one_image(planes)) is None:
        raise InputError("The picture is in colours; save its values or its labels in grey.")
    return values.T if plane[0] > plane[1] else values


def _pixel(
    stated: tuple[float | None, ...], given: tuple[float, ...] | None, notes: list[str]
) -> float:
    known = [side for side in stated if side and _PIXELS[0] <= side <= _PIXELS[1] and side != 1]
    if given is None and len(known) < 2:
        raise InputError(
            "The file states no likely size of its pixels; give --voxel in µm, such as 0.11."
        )
    x, y = given[:2] if given else known
    if not math.isclose(x, y, rel_tol=0.01):
        raise InputError(f"The pixels are {x:g} × {y:g} µm; resample them as squares.")
    if known and not math.isclose(known[0], x, rel_tol=0.01):
        notes.append(f"The file states pixels of {known[0]:g} µm, and --voxel takes their place.")
    return math.sqrt(x * y)
