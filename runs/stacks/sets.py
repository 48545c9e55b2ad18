"""What a TIFF says of its planes and of its set's other files, checked before tifffile follows."""

import glob
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from energy.errors import InputError
from mcsim.imaging.stack import MAX_VOXELS
from runs.stacks.contents import CUT_SHORT, picked

_MOST_PLANES = 2**20  # tifffile lists every plane that is claimed, be it there or not


class Image(NamedTuple):
    """One image of an OME description.

    Attributes:
        xml: The description of it alone, which names only files that are there and may be read.
        pixels: Its `Pixels` element.
        members: Every file that the whole description names.
        lacking: The names of this image's files that are missing, or lie outside the folder.
    """

    xml: str
    pixels: Any
    members: set[Path]
    lacking: list[str]


def image_of(path: Path, text: str, series: int | None, whole_set: bool) -> Image | None:
    """The image with this number, or else the one in this file; None if this file is in none."""
    root = parsed(text.encode(), "utf-8")
    own_id = root.get("UUID", "")
    if (link := root.find("{*}BinaryOnly")) is not None:
        if (other := _beside(path, link.get("MetadataFile", ""))) is None:
            return None
        root = parsed(other.read_bytes()) if other.suffix.lower() == ".ome" else _master(other)
    images = [each for each in root.findall("{*}Image") if each.find(".//{*}TiffData") is not None]
    if not images:
        return None
    ids = {_file_name(each): each.text for each in root.iterfind(".//{*}TiffData/{*}UUID")}
    # A file that was renamed is known by its UUID, or by being the only one.
    alone = len(ids) == 1 and link is None
    own = {path.name} & set(ids) or {name for name in ids if alone or ids[name] == own_id}

    def is_own(data: Any) -> bool:
        return (uuid := data.find("{*}UUID")) is None or _file_name(uuid) in own

    here = [k for k, each in enumerate(images, 1) if any(map(is_own, each.iter("{*}TiffData")))]
    if not here:
        return None
    number = here[0] if series is None and len(here) == 1 and not whole_set else series
    chosen = images[picked("series", number, len(images), [i.get("Name", "") for i in images])]
    for image in images:
        if image is not chosen:
            root.remove(image)
    _require_bounds(root, pixels := chosen.find("{*}Pixels"))
    files, lacking = {name: _beside(path, name) for name in set(ids) - own}, []
    for data in pixels.findall("{*}TiffData"):
        uuid = data.find("{*}UUID")
        if is_own(data):
            del data[:]
        elif (file := files[_file_name(uuid)]) is None:
            lacking.append(_file_name(uuid))
            pixels.remove(data)
        else:
            uuid.set("FileName", str(file.relative_to(path.parent)))
            uuid.text = uuid.get("FileName")  # some programs give all their files one UUID
    from lxml import etree

    members = {path, *filter(None, files.values())}
    return Image(etree.tostring(root, encoding="unicode"), pixels, members, lacking)


def check_micro_manager(path: Path, file: Any) -> None:
    """Without OME-XML, tifffile finds such a set's files by their names or by an index."""
    from tifffile import read_ndtiff_index

    names = []
    if file.is_ndtiff:
        names = [entry[1] for entry in read_ndtiff_index(path.with_name("NDTiff.index"))]
    elif file.is_mmstack:
        about = file.micromanager_metadata
        found = glob.glob(str(path.with_name("*_MMStack*.tif")))
        names = [os.path.relpath(name, path.parent) for name in found]
        stated = [about["Summary"].get(k, 1) for k in ("Channels", "Slices", "Frames", "Positions")]
        indexed = about["IndexMap"][:, :4].max(axis=0).tolist()
        planes = math.prod(max(int(n), last + 1) for n, last in zip(stated, indexed, strict=True))
        if planes > _MOST_PLANES:
            raise InputError(f"The file claims {planes:,} planes; the limit is {_MOST_PLANES:,}.")
    for name in set(names):
        if _beside(path, name) is None:
            raise lacking_error([name])


def lacking_error(names: Sequence[str] = ()) -> InputError:
    """For planes that are not there, because these files are not, or else the file is short."""
    if not names:
        return InputError(f"The file claims more slices or rows than it holds: {CUT_SHORT}.")
    return InputError(
        f"Its set names the file {names[0]!r}, which is not in its folder; put the whole set there."
    )


def _file_name(uuid: Any) -> str:
    return str(uuid.get("FileName") or uuid.text)


def _beside(path: Path, name: str) -> Path | None:
    """The file of this name, unless it is missing or lies outside the folder of `path`."""
    if Path(name).is_absolute() or ".." in Path(name).parts:
        return None
    other = (path.parent / name).resolve()
    return other if other.is_relative_to(path.parent) and other.is_file() else None


def parsed(data: bytes, encoding: str | None = None) -> Any:
    """The root of some XML, which may refer to nothing outside itself."""
    from lxml import etree

    parser = etree.XMLParser(encoding=encoding, resolve_entities=False, no_network=True)
    return etree.fromstring(data, parser)


def _master(path: Path) -> Any:
    import tifffile

    with tifffile.TiffFile(path) as file:
        return parsed(file.pages.first.description.encode(), "utf-8")


def _require_bounds(root: Any, pixels: Any) -> None:
    x, y, z, channels, times = (int(pixels.get(f"Size{axis}", 1)) for axis in "XYZCT")
    counts = [z * channels * times]
    for data in pixels.iterfind("{*}TiffData"):
        counts += [int(data.get(key, 0)) for key in ("PlaneCount", "NumPlanes")]
    for along in root.iterfind(".//{*}Modulo/*[@End]"):
        span = float(along.get("End")) - float(along.get("Start", 0))
        counts.append(math.ceil(span / float(along.get("Step", 1))))
    if max(counts) > _MOST_PLANES or x * y * z > MAX_VOXELS:
        raise InputError(
            f"The file claims {max(counts):,} planes and stacks of {x * y * z:,} voxels, and the "
            f"limits are {_MOST_PLANES:,} and {MAX_VOXELS:,}. Crop it, unless {CUT_SHORT}."
        )
