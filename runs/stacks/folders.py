"""What a folder holds: the slices of one stack, one set of OME files, or separate sources."""

import contextlib
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from energy.errors import InputError
from mcsim.imaging.stack import FEWEST_VOXELS
from runs.meshes.reading import READ_SUFFIXES
from runs.stacks.contents import MOST_CHANNELS
from runs.stacks.formats import is_image
from runs.stacks.slices import PICTURE_SUFFIXES, pattern_of
from runs.stacks.tiff import TIFF_SUFFIXES, open_tiff

_USUAL_CHANNELS = 4  # a file with more is a stack, unless its name says that it is a slice
_TRIED = 3  # of the files that are named alike
_MOST_NAMED = 20  # of the files that are left out


def sources_in(folder: Path) -> list[Path]:
    """What may be meshes or stacks. One in a format that is not read will get its own error."""
    return [
        path for path in _visible(folder) if path.suffix.lower() in READ_SUFFIXES or is_image(path)
    ]


def others_in(folder: Path, used: Iterable[Path]) -> list[Path]:
    """The files and folders beside these, but for the description of an OME set."""
    real = {path.resolve() for path in used}
    others = (path for path in _visible(folder) if path.resolve() not in real)
    return [path for path in others if not path.name.lower().endswith(".companion.ome")]


def slices_in(folder: Path) -> list[Path]:
    """The pictures that are slices; none if they are only pictures of the folder's other files."""
    families = defaultdict(list)
    for path in _files(folder, PICTURE_SUFFIXES):
        families[pattern_of(path.name)].append(path)
    flat = [family for family in families.values() if _are_flat(family)]
    pictures = sorted(path for family in flat for path in family)
    others = len(set(sources_in(folder)) - set(pictures))
    if others and max(map(len, flat), default=0) < FEWEST_VOXELS * others:
        return []
    # A picture that is named like no other is an overview, or one that `measure` drew.
    numbered = sorted(path for family in flat if len(family) > 1 for path in family)
    return numbered if len(numbered) >= FEWEST_VOXELS else pictures * (len(pictures) > 1)


def set_in(folder: Path) -> list[Path]:
    """The folder's stack files, if they are one OME set."""
    files = [path for path in _visible(folder) if is_image(path)]
    if len(files) > 1 and files[0].suffix.lower() in TIFF_SUFFIXES:
        with contextlib.suppress(InputError, OSError), open_tiff(files[0]) as contents:
            return files if contents.members >= {file.resolve() for file in files} else []
    return []


def left_out(paths: Sequence[Path]) -> str:
    """A sentence on files that were not read."""
    names = [path.name + "/" * path.is_dir() for path in paths[:_MOST_NAMED]]
    rest = Counter(path.suffix.lower() or "no ending" for path in paths[_MOST_NAMED:])
    names += [f"{count} more with {suffix}" for suffix, count in rest.items()]
    return f"Left out: {', '.join(names)}."


def _files(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return [path for path in _visible(folder) if path.suffix.lower() in suffixes]


def _visible(folder: Path) -> list[Path]:
    """Without the hidden copies that macOS leaves."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith("."))


def _are_flat(family: list[Path]) -> bool:
    """Whether files that are named alike hold one plane each. A damaged one has no say."""
    if family[0].suffix.lower() not in TIFF_SUFFIXES:
        return True
    says_z = re.search(r"(?<![a-z])(z|slice|plane)[_ =-]*\d", family[0].stem, re.I)
    most, flat = MOST_CHANNELS if says_z else _USUAL_CHANNELS, []
    for path in family[:_TRIED]:
        with contextlib.suppress(InputError, OSError), open_tiff(path, 1) as contents:
            sizes = dict(zip(contents.axes, contents.shape, strict=True))
            depth = math.prod(size for axis, size in sizes.items() if axis not in "CSYX")
            flat.append(depth == 1 and sizes.get("C", 1) <= most)
    return bool(flat) and all(flat)
