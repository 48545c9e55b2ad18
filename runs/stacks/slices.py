"""A folder with one picture for each slice. The numbers in the names give their order."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from energy.errors import InputError
from runs.stacks.colours import grey_levels
from runs.stacks.contents import MOST_CHANNELS, Contents, Index, joined
from runs.stacks.tiff import micrometres, open_tiff

PICTURE_SUFFIXES = (".tif", ".tiff", ".png", ".bmp", ".jpg", ".jpeg")

_AXIS_BEFORE = {
    **dict.fromkeys(("c", "ch", "chan", "channel", "w"), "C"),
    **dict.fromkeys(("t", "time"), "T"),
    **dict.fromkeys(("pos", "position", "series"), "P"),
}
_WHOLE, _DECIMAL = r"(\d+)", r"(\d+(?:[.,]\d+)?)"
_WAVELENGTHS = 340, 850  # nm
_UNEVEN = 1.1  # the longest step over the shortest; depths in names are rounded
_PNG_SAMPLES = {0: 1, 2: 3, 4: 2, 6: 4}  # by the header's colour type


class _Layout(NamedTuple):
    """The paths in an array, with an axis for each thing that changes in their names."""

    paths: np.ndarray
    axes: str
    channels: list[str]
    step: float | None


@contextlib.contextmanager
def open_slices(pictures: list[Path]) -> Iterator[Contents]:
    paths, axes, channels, step = _arranged(pictures)
    with _opened(paths.flat[0]) as first:
        pass

    def plane(path: Path, index: Index, palettes: set[bytes]) -> np.ndarray:
        with _opened(path) as picture:
            if picture.shape != first.shape:
                raise InputError(f"Its shape is {picture.shape}, and the first's {first.shape}.")
            palettes.add(picture.palette)
            if len(palettes) > 1:
                raise InputError("Its colour palette is not the first's; export them in grey.")
            return picture.read(index)

    def read(index: Index) -> np.ndarray:
        chosen, palettes = paths[(*index[: paths.ndim], ...)], set[bytes]()
        planes = (plane(path, index[paths.ndim :], palettes) for path in chosen.flat)
        return joined(planes, chosen.shape)

    ends = f"{paths.flat[0].name} to {paths.flat[-1].name}"
    note = f"The folder's {paths.size} pictures, {ends}, were read as the slices of one stack."
    shape, voxel = paths.shape + first.shape, (*first.voxel[:2], step)
    yield Contents(shape, axes + first.axes, read, voxel, channels or first.channels, [note])


def pattern_of(name: str) -> str:
    """A name without its numbers, and their signs and decimals."""
    return re.sub(r"[+-]?\d+([.,]\d+)?", "0", name.casefold())


def _arranged(paths: list[Path]) -> _Layout:
    """A point between digits may part two numbers or be a decimal one: the simpler reading wins."""
    layouts, errors = [], []
    for number in (_WHOLE, _DECIMAL):
        try:
            layouts.append(_layout(paths, number))
        except InputError as error:
            errors.append(error)
    if not layouts:
        raise errors[-1]
    return min(layouts, key=lambda layout: len(layout.axes))


def _layout(paths: list[Path], number: str) -> _Layout:
    stems, stains = _without_stains([path.stem for path in paths])
    parts = [re.split(number, stem.casefold()) for stem in stems]
    for path, own in zip(paths, parts, strict=True):
        if [text.rstrip("+-") for text in own[::2]] != [t.rstrip("+-") for t in parts[0][::2]]:
            raise InputError(
                f"{paths[0].name} and {path.name} are not named alike; keep only the slices of one "
                "stack in the folder, with names that differ in their numbers."
            )
    numbers = {k: _numbers(parts, k) for k in range(1, len(parts[0]), 2)}
    numbers = {k: column for k, column in numbers.items() if np.ptp(column)}
    names, place = np.unique(stains, return_inverse=True)
    axes, channels, places = ("C", names.tolist(), [place]) if stains else ("", [], [])
    step = None
    for k, column in numbers.items():
        values, place = np.unique(column, return_inverse=True)
        word = re.sub(r".*[^a-z]", "", parts[0][k - 1].rstrip("_-+ ="))
        axis = _AXIS_BEFORE.get(word, "Z" if word.endswith("z") else "?")
        if axis in "C?" and len(numbers) > 1 and not stains and _are_wavelengths(values):
            axis, channels = "C", [f"{value:g}" for value in values]
        elif len(numbers) == 1 and axis == "P":
            axis = "?"
        if axis in "Z?":
            steps = np.diff(values)
            if len(gaps := np.flatnonzero(steps > _UNEVEN * steps.min())):
                after = f"{values[gaps[0]]:.12g}"
                raise InputError(f"A slice is missing after number {after}; put it back.")
            step = step or micrometres(steps.mean(), parts[0][k + 1].strip("_ ").split("_")[0])
        axes, places = axes + axis, [*places, place]
    shape = [int(place.max()) + 1 for place in places]
    order = {tuple(place): path for path, *place in zip(paths, *places, strict=True)}
    if not len(paths) == len(order) == math.prod(shape):
        raise InputError(
            "The numbers in the pictures' names do not make one whole stack; some slices are "
            "missing, or are there twice."
        )
    grid = np.array([order[place] for place in sorted(order)], object).reshape(shape)
    return _Layout(grid, axes, channels, step)


def _without_stains(stems: list[str]) -> tuple[Sequence[str], list[str]]:
    """The names without the one word in which they differ, as DAPI and Cy5 do, and those words."""
    words = [re.split(r"[_ ]+|(?<=[^\W_]{2})-", stem) for stem in stems]
    if len({len(own) for own in words}) == 1:
        columns = enumerate(zip(*words, strict=True))
        differing = [k for k, column in columns if len(set(map(pattern_of, column))) > 1]
        if len(differing) == 1:
            stains = [own.pop(differing[0]) for own in words]
            if len(set(stains)) <= min(MOST_CHANNELS, len(stems) // 2):
                return ["_".join(own) for own in words], stains
    return stems, []


def _numbers(parts: list[list[str]], k: int) -> np.ndarray:
    """A dash before a number is its sign, unless every name has one there."""
    values = np.array([float(own[k].replace(",", ".")) for own in parts])
    dashes = np.array([len(own[k - 1]) - len(own[k - 1].rstrip("-")) for own in parts])
    return np.where(dashes > dashes.min(), -values, values)


def _are_wavelengths(values: np.ndarray) -> bool:
    visible = _WAVELENGTHS[0] <= values[0] and values[-1] <= _WAVELENGTHS[1]
    return bool(visible and len(values) <= MOST_CHANNELS and np.diff(values).min() > 1)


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
            yield _picture(image, path)
    except (OSError, SyntaxError, RuntimeError, Image.DecompressionBombError) as error:
        raise InputError(f"The picture cannot be read ({error}); export it again.") from None


def _picture(image: Any, path: Path) -> Contents:
    with path.open("rb") as file:
        bits, colour_type = file.read(26)[24:]
    deep = image.format == "PNG" and bits == 16  # Pillow cuts its colours to 8 bits
    bands = _PNG_SAMPLES[colour_type] if deep else len(image.getbands())
    palette = np.zeros((3, 256), np.uint8)
    if image.mode == "P":
        colours = np.reshape(image.getpalette(), (-1, 3)).T
        palette[:, : colours.shape[1]] = colours
    levels = grey_levels(palette)

    def read(index: Index) -> np.ndarray:
        if deep:
            from imagecodecs import png_decode

            values = np.atleast_3d(png_decode(path.read_bytes()))[..., :bands].reshape(shape)
        else:
            values = np.asarray(image.convert("L") if image.mode == "1" else image)
        return (values if image.mode != "P" or levels is None else levels[values])[index]

    shape = (image.height, image.width, bands)[: 2 + (bands > 1)]
    indexed = palette.tobytes() if levels is None else b""
    return Contents(shape, "YXS"[: len(shape)], read, palette=indexed)
