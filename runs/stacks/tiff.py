"""TIFFs: plain, ImageJ, OME, Micro-Manager, MetaMorph and LSM, as tifffile lays them out."""

import contextlib
import logging
import math
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.stacks.colours import grey_levels
from runs.stacks.contents import CUT_SHORT, Contents, Index, joined, picked, require_held
from runs.stacks.sets import Image, check_micro_manager, image_of, lacking_error

TIFF_SUFFIXES = (".tif", ".tiff", ".btf", ".tf2", ".tf8", ".lsm", ".stk")

_MICROMETRES_IN = {
    **dict.fromkeys(("um", "μm", "micron", "micrometer", "micrometre"), 1.0),
    **dict.fromkeys(("nm", "nanometer", "nanometre"), 1e-3),
    **dict.fromkeys(("mm", "millimeter", "millimetre"), 1e3),
    **{"pm": 1e-6, "å": 1e-4, "angstrom": 1e-4, "cm": 1e4, "m": 1e6, "meter": 1e6},
    "inch": 25_400.0,
}
# The most that a compression can shrink its data: none, LZW, the two Deflates, PackBits and Zstd.
_MOST_PACKED = {1: 1, 5: 2731, 8: 1032, 32946: 1032, 32773: 64, 50000: 2**15}
_MOST_PACKED_OTHERWISE = 2**18  # a blank plane of 8192 × 8192 in its tags alone
_DAMAGE = re.compile("corrupt|invalid|missing|failed|exceeds|does not match|truncated", re.I)
# A plane is checked when it is read, and no tag is needed but 270, the description of the axes.
_HARMLESS = re.compile(
    "are zeroed|MMStack (series|is|file) |read (display|comments)|TiffTag (?!270 .*value offset)"
)
_SETS = ("ome", "mmstack", "ndtiff")  # the kinds whose planes may lie in other files
_TIFFFILE_AS_IMAGEJ = "1.11a"  # the version in the ImageJ files that scripts write


@contextlib.contextmanager
def open_tiff(path: Path, series: int | None = None, whole_set: bool = False) -> Iterator[Contents]:
    """The file's one image, or the one with this number. Stage positions are left as an axis.

    In a set the image is by default the one in this file, unless the `whole_set` is meant.
    """
    from tifffile import TiffFile

    path = path.resolve()
    with _as_input_errors() as damage, contextlib.ExitStack() as files:
        file = files.enter_context(TiffFile(path))
        image = image_of(path, file.ome_metadata or "", series, whole_set) if file.is_ome else None
        if image is not None:
            file = files.enter_context(TiffFile(path, omexml=image.xml, is_mmstack=False))
        elif file.is_ome:
            file.is_ome = False
            if len(file.pages) > 1 and not (file.is_imagej or file.is_mmstack):
                raise InputError(
                    "The OME description of its planes is missing from its folder, or does not "
                    "name it; put the whole set there, with the names that it had."
                )
        if image is None:
            check_micro_manager(path, file)
        images = [each for each in file.series if not each.keyframe.is_reduced] or file.series
        if damage:
            raise InputError(f"The file is damaged ({damage[0]}): {CUT_SHORT}.")
        if image is not None and images[0].kind != "ome":
            raise lacking_error(image.lacking)
        yield _contents(file, images, None if image else series, image)


def _contents(file: Any, images: list[Any], series: int | None, image: Image | None) -> Contents:
    # A program that writes a stack page by page makes an image of each.
    paged = len({each.shape for each in images}) == 1 and set(images[0].axes) <= set("YXS")
    names = [" × ".join(map(str, each.shape)) for each in images]
    chosen = images[0 if paged or len(images) == 1 else picked("series", series, len(names), names)]
    pages, page, shape, axes = chosen, chosen.keyframe, chosen.shape, chosen.axes
    if paged and len(images) > 1:
        pages, shape, axes = [each.keyframe for each in images], (len(images), *shape), "?" + axes
    outer = shape[: len(shape) - len(page.shape)]
    by_page = math.prod(outer) == len(pages) and shape[len(outer) :] == page.shape
    spread = by_page and chosen.kind in _SETS
    if not spread:
        require_held(shape, chosen.dtype, _most_bytes(page))
    # In a microscope's or ImageJ's file a palette is only how the values were displayed.
    indexed = page.photometric == 3 and page.bitspersample <= 8 and by_page
    indexed &= chosen.kind in ("shaped", "uniform", "generic")

    def plane(number: int) -> np.ndarray:
        if (own := pages[number]).parent is file:
            values = _plane(own)
        else:
            own.parent.filehandle.open()
            with contextlib.closing(own.parent.filehandle):
                values = _plane(own)
        if indexed and (levels := grey_levels(_palette(own))) is not None:
            return levels[values.astype(np.uint8)]
        if indexed and not np.array_equal(_palette(own), _palette(page)):
            raise InputError("Its slices have different colour palettes; export it in grey.")
        return values

    def read(index: Index) -> np.ndarray:
        if pages is chosen and not (spread or indexed) and chosen.dataoffset is not None:
            require_held(shape, chosen.dtype, file.filehandle.size - chosen.dataoffset)
            dtype = chosen.dtype.newbyteorder(file.byteorder)
            return np.memmap(file.filehandle.path, dtype, "r", chosen.dataoffset, shape)[index]
        if not by_page:
            return np.asarray(chosen.asarray()[index])
        numbers = np.arange(len(pages)).reshape(outer)[index[: len(outer)]]
        if any(pages[int(k)] is None for k in numbers.flat):
            raise lacking_error(image.lacking if image else ())
        return joined((plane(int(k))[index[len(outer) :]] for k in numbers.flat), numbers.shape)

    opacity = image is None and tuple(page.extrasamples) in ((1,), (2,))
    if page.photometric not in (2, 6) and not opacity:  # the samples are no colours
        axes = axes.replace("S", "C")
    is_picked = image is not None or (len(images) > 1 and not paged)
    axes = re.sub("[^XYZCSTP]", "?", re.sub("[PRM]", "?" if is_picked else "P", axes))
    contents = Contents(shape, axes, read, _voxel(file, page, image), is_picked=is_picked)
    if indexed and grey_levels(_palette(page)) is None:
        contents.palette = _palette(page).tobytes()
    if spread:
        paths = [each and Path(each.parent.filehandle.path) for each in pages]
        contents.files = np.array(paths, object).reshape(outer)
    if image is not None:
        contents.channels = [each.get("Name", "") for each in image.pixels.findall("{*}Channel")]
        contents.members = image.members
    return contents


@contextlib.contextmanager
def _as_input_errors() -> Iterator[list[str]]:
    """tifffile only logs some damage, and then reads what is left. This gathers those lines."""
    damage: list[str] = []

    def gather(record: logging.LogRecord) -> bool:
        text = re.sub(r"<[^<>]*>\s*", "", record.getMessage())
        harmless = _HARMLESS.search(record.getMessage())
        if record.levelno >= logging.WARNING and _DAMAGE.search(text) and not harmless:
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


def _most_bytes(page: Any) -> int:
    """How many bytes of voxels the page's file could hold."""
    widened = math.ceil(8 * page.dtype.itemsize / np.min(page.bitspersample))
    packed = _MOST_PACKED.get(page.compression, _MOST_PACKED_OTHERWISE)
    return int(page.parent.filehandle.size * widened * packed)


def _plane(page: Any) -> np.ndarray:
    key, ends = page.keyframe, np.add(page.dataoffsets, page.databytecounts)
    require_held(key.shape, key.dtype, _most_bytes(key))
    if len(ends) < math.prod(key.chunked) or not 0 < max(ends) <= page.parent.filehandle.size:
        raise lacking_error()
    return np.asarray(page.asarray())


def _palette(page: Any) -> np.ndarray:
    """(3, N) bytes. By the standard a TIFF holds them in the upper half of 16 bits."""
    colours = page.aspage().colormap
    return np.asarray(colours >> 8 if colours.max() > 255 else colours, np.uint8)


def _voxel(file: Any, page: Any, image: Image | None) -> tuple[float | None, ...]:
    if image is not None:
        about, keys = image.pixels, [f"PhysicalSize{axis}" for axis in "XYZ"]
        return tuple(micrometres(about.get(key), about.get(f"{key}Unit", "µm")) for key in keys)
    if file.is_lsm:
        return tuple(micrometres(file.lsm_metadata.get(f"VoxelSize{axis}"), "m") for axis in "XYZ")
    if (about := file.stk_metadata) and about.get("SpatialCalibration"):
        sides = (about.get(f"{axis}Calibration") for axis in "XY")
        across = (micrometres(side, about.get("CalibrationUnits")) for side in sides)
        return (*across, micrometres(np.median(about.get("ZDistance", 0)), "µm"))
    about = file.imagej_metadata or {}
    unit = about.get("unit", {2: "inch", 3: "cm", 4: "mm", 5: "um"}.get(page.resolutionunit))
    x, y = (1 / dots if dots else None for dots in page.resolution)
    z, z_unit = about.get("spacing"), about.get("zunit", about.get("unit"))
    from_imagej = "slices" in about and about["ImageJ"] != _TIFFFILE_AS_IMAGEJ
    if z is None and from_imagej and micrometres(1, z_unit) == 1:
        z = 1  # ImageJ leaves out a step of exactly 1
    return (
        micrometres(x if "XResolution" in page.tags else None, unit),
        micrometres(y if "YResolution" in page.tags else None, about.get("yunit", unit)),
        micrometres(z, z_unit),
    )


def micrometres(value: Any, unit: Any) -> float | None:
    """A length in µm, if it is a number and its unit is known. ImageJ writes µ as an escape."""
    name = re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(unit))
    name = unicodedata.normalize("NFKC", name).strip().lower().removesuffix("s")
    try:
        return float(f"{abs(float(value)) * _MICROMETRES_IN[name]:.7g}")
    except (KeyError, TypeError, ValueError):
        return None
