"""A folder with one picture for each slice. The numbers in the names give their order."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from energy.errors import InputError
from runs.stacks.contents import Contents, Index
from runs.stacks.tiff import open_tiff

SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg")
_AXIS_BEFORE = {"c": "C", "ch": "C", "channel": "C", "w": "C", "t": "T", "time": "T"}


def pictures_in(folder: Path) -> list[Path]:
    """Without the hidden copies that macOS leaves."""
    named = (path for path in folder.iterdir() if path.suffix.lower() in SUFFIXES)
    return sorted(path for path in named if not path.name.startswith("."))


@contextlib.contextmanager
def open_slices(folder: Path) -> Iterator[Contents]:
    paths, axes = _arranged(pictures_in(folder))
    with _opened(paths.flat[0]) as first:
        pass

    def read(index: Index) -> np.ndarray:
        chosen, planes = paths[(*index[: paths.ndim], ...)], None
        for k, path in enumerate(chosen.flat):
            with _opened(path) as picture:
                if picture.shape != first.shape:
                    raise InputError(
                        f"Its shape is {picture.shape}, and the first's {first.shape}."
                    )
                plane = picture.read(index[paths.ndim :])
                planes = np.empty((chosen.size, *plane.shape), plane.dtype) if k == 0 else planes
                assert planes is not None
                if plane.dtype != planes.dtype:
                    raise InputError(f"It holds {plane.dtype}, and the first {planes.dtype}.")
                planes[k] = plane
        return np.reshape(planes, (*chosen.shape, *plane.shape))  # type: ignore[arg-type]

    voxel = (*first.voxel[:2], None)
    yield Contents(paths.shape + first.shape, axes + first.axes, read, voxel, colour=first.colour)


def _arranged(paths: list[Path]) -> tuple[np.ndarray, str]:
    """The paths in an array with an axis for each number that changes in their names."""
    parts = [re.split(r"(\d+)", path.stem.casefold()) for path in paths]
    for path, own in zip(paths, parts, strict=True):
        if own[::2] != parts[0][::2]:
            raise InputError(
                f"{paths[0].name} and {path.name} are not named alike; keep only the slices of one "
                "stack in the folder, with names that differ in their numbers."
            )
    numbers = np.array([[float(number) for number in own[1::2]] for own in parts])
    changing = [k for k, column in enumerate(numbers.T) if np.ptp(column)]
    words = (re.sub(r".*[^a-z]", "", parts[0][2 * k].rstrip("_- =")) for k in changing)
    axes = "".join(_AXIS_BEFORE.get(word, "Z" if word.endswith("z") else "?") for word in words)
    values = [np.unique(numbers[:, k], return_inverse=True) for k in changing]
    for (steps, _), axis in zip(values, axes, strict=True):
        if axis in "Z?" and len(gaps := np.flatnonzero(np.diff(steps) != np.diff(steps).min())):
            raise InputError(f"A slice is missing after number {steps[gaps[0]]:.0f}; put it back.")
    shape = [len(steps) for steps, _ in values]
    places = {
        tuple(place): path for path, *place in zip(paths, *(k for _, k in values), strict=True)
    }
    if not len(paths) == len(places) == np.prod(shape, dtype=float):
        raise InputError(
            "The numbers in the pictures' names do not make one whole stack; some slices are "
            "missing, or are there twice."
        )
    return np.array([places[place] for place in sorted(places)], object).reshape(shape), axes


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Contents]:
    try:
        with (open_tiff if path.suffix.lower().startswith(".tif") else _open_picture)(
            path
        ) as found:
            yield found
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


@contextlib.contextmanager
def _open_picture(path: Path) -> Iterator[Contents]:
    from PIL import Image

    try:
        with Image.open(path) as image:
            bands = len(image.getbands())
            shape = (image.height, image.width, bands)[: 2 + (bands > 1)]
            axes = "YXC"[: len(shape)]
            yield Contents(shape, axes, lambda index: np.asarray(image)[index], colour=bands > 1)
    except (OSError, SyntaxError, Image.DecompressionBombError) as error:
        raise InputError(f"The picture cannot be read ({error}); export it again.") from None
