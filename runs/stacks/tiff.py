"""TIFF stacks: plain, ImageJ, OME and Zeiss LSM."""

import contextlib
import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from mcsim.imaging.stack import MAX_VOXELS
from runs.stacks.contents import CUT_SHORT, Contents, Index, require_held

_MICROMETRES_IN = {
    **dict.fromkeys(("um", "µm", "μm", "\\u00b5m", "micron", "microns", "micrometer"), 1.0),
    **{"micrometre": 1.0, "nm": 1e-3, "nanometer": 1e-3, "å": 1e-4, "mm": 1e3, "cm": 1e4},
    **{"m": 1e6, "meter": 1e6, "inch": 25_400.0},
}
_MOST_PACKED = 5000  # no image of a cell shrinks more than this
_DAMAGE = re.compile("corrupt|invalid|missing|failed|exceeds|does not match|truncated", re.I)


@contextlib.contextmanager
def open_tiff(path: Path, series: int | None = None) -> Iterator[Contents]:
    """The file's one image, or the one with this number, counted from 1."""
    import tifffile

    # An OME file may name other files, and those are never opened.
    with _as_input_errors() as damage, tifffile.TiffFile(path, _multifile=False) as file:
        size = file.filehandle.size
        images = _ome_images(file)
        chosen = _chosen(file, series)
        if damage:
            raise InputError(f"The file is damaged ({damage[0]}): {CUT_SHORT}.")
        pages, page, shape, axes = chosen, chosen.keyframe, chosen.shape, chosen.axes
        if len(file.series) > 1 and series is None and _are_slices(file):
            pages = [each.keyframe for each in file.series]
            shape, axes = (len(pages), *shape), "?" + axes
        packing = (8 if page.bitspersample < 8 else 1) * (
            1 if page.compression == 1 else _MOST_PACKED
        )
        require_held(shape, chosen.dtype, size * packing)
        outer = shape[: len(shape) - len(page.shape)]

        def read(index: Index) -> np.ndarray:
            if pages is chosen and chosen.dataoffset is not None:
                require_held(shape, chosen.dtype, size - chosen.dataoffset)
                dtype = chosen.dtype.newbyteorder(file.byteorder)
                return np.memmap(path, dtype, "r", chosen.dataoffset, shape)[index]
            if math.prod(outer) != len(pages) or shape[len(outer) :] != page.shape:
                return np.asarray(chosen.asarray()[index])
            numbers = np.arange(len(pages)).reshape(outer)[index[: len(outer)]]
            planes = (_plane(pages[int(k)], size)[index[len(outer) :]] for k in numbers.flat)
            first = next(planes)
            values = np.empty((numbers.size, *first.shape), first.dtype)
            values[0] = first
            for k, plane in enumerate(planes, 1):
                values[k] = plane
            return values.reshape(*numbers.shape, *first.shape)

        image = images[(series or 1) - 1] if len(images) >= (series or 1) else None
        colour = "S" in axes and "C" not in axes
        named = re.sub("[^XYZCT]", "?", axes.replace("S", "C") if colour else axes)
        names = [] if image is None else [c.get("Name", "") for c in image.findall("{*}Channel")]
        yield Contents(shape, named, read, _voxel(file, page, image), names, colour)


@contextlib.contextmanager
def _as_input_errors() -> Iterator[list[str]]:
    """tifffile only logs some damage, and then reads what is left. This gathers those lines."""
    damage: list[str] = []

    def gather(record: logging.LogRecord) -> bool:
        text = re.sub(r"<[^<>]*>\s*", "", record.getMessage())
        about_a_tag = "TiffTag" in record.getMessage()
        if record.levelno >= logging.WARNING and _DAMAGE.search(text) and not about_a_tag:
            damage.append(text[:100])
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(gather)
    try:
        yield damage
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:  # a damaged file fails in any of the library's layers
        cause = re.sub(r"<[^<>]*>\s*", "", str(error))[:100] or type(error).__name__
        raise InputError(f"This is no TIFF that can be read ({cause}); export it again.") from None
    finally:
        logger.removeFilter(gather)


def _ome_images(file: Any) -> list[Any]:
    """The description of each image's pixels, once its claims are known to be within bounds."""
    if not file.is_ome:
        return []
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True)
    images = etree.fromstring(file.ome_metadata.encode(), parser).findall("{*}Image/{*}Pixels")
    for image in images:
        x, y, z, channels, times = (int(image.get(f"Size{axis}", 1)) for axis in "XYZCT")
        if z * channels * times > 4 * len(file.pages) or x * y * z > MAX_VOXELS:
            raise InputError(
                f"The file claims {x * y * z:,} voxels in each of {channels * times:,} stacks, "
                f"more than it holds or than the limit of {MAX_VOXELS:,}. If it is one file of a "
                "set, save the set as one file."
            )
    return list(images)


def _are_slices(file: Any) -> bool:
    """Whether a program has written a stack page by page, so that each counts as an image."""
    return (
        not file.is_ome
        and len({each.shape for each in file.series}) == 1
        and (set(file.series[0].axes) <= set("YXS"))
    )


def _chosen(file: Any, series: int | None) -> Any:
    """The images are counted without their thumbnails."""
    images = [each for each in file.series if not each.keyframe.is_reduced] or file.series
    unclear = series is None and len(images) > 1 and not _are_slices(file)
    if unclear or (series or 1) > len(images):
        shapes = ", ".join(" × ".join(map(str, each.shape)) for each in images[:4])
        raise InputError(
            f"The file's images are {shapes}{', …' * (len(images) > 4)}; choose one with --series, "
            f"from 1 to {len(images)}."
        )
    return images[(series or 1) - 1]


def _plane(page: Any, size: int) -> np.ndarray:
    ends = () if page is None else np.add(page.dataoffsets, page.databytecounts)
    if not len(ends) or max(ends) > size or len(ends) < math.prod(page.keyframe.chunked):
        raise InputError(f"The file claims more slices or rows than it holds: {CUT_SHORT}.")
    return np.asarray(page.asarray())


def _voxel(file: Any, page: Any, image: Any) -> tuple[float | None, ...]:
    if image is not None:
        keys = [f"PhysicalSize{axis}" for axis in "XYZ"]
        return tuple(_length(image.get(key), image.get(f"{key}Unit", "µm")) for key in keys)
    if file.is_lsm:
        return tuple(_length(file.lsm_metadata.get(f"VoxelSize{axis}"), "m") for axis in "XYZ")
    about = file.imagej_metadata or {}
    unit = about.get("unit", {2: "inch", 3: "cm", 4: "mm", 5: "um"}.get(page.resolutionunit))
    x, y = (1 / dots if dots else None for dots in page.resolution)
    return (
        _length(x if "XResolution" in page.tags else None, unit),
        _length(y if "YResolution" in page.tags else None, about.get("yunit", unit)),
        _length(about.get("spacing"), about.get("zunit", about.get("unit"))),
    )


def _length(value: Any, unit: Any) -> float | None:
    try:
        return float(f"{abs(float(value)) * _MICROMETRES_IN[str(unit).strip().lower()]:.7g}")
    except (KeyError, TypeError, ValueError):
        return None
