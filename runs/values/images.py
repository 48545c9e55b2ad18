"""How an image or a rough mesh is to be read, as people type it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from energy.errors import InputError, require_count, require_number
from energy.units.quantities import parse_count, parse_quantity, split_quantity
from mcsim.imaging.stack import STAINS, three_lengths
from runs.values.cells import parse_choice

_Z_SCALES = 0.25, 4.0
_WAVELENGTHS = 100.0, 20_000.0  # nm
_MOST_INDEX_STEP = 1.0  # a larger number is the index itself


@dataclass(frozen=True, kw_only=True)
class ImageOptions:
    """None leaves a choice to the file. Channels, times, series and bodies count from 1."""

    voxel: tuple[float, float, float] | None = None
    z_scale: float | None = None
    smooth: float | None = None
    stain: str | None = None
    channel: int | str | None = None
    time: int | None = None
    series: int | None = None
    axes: str | None = None
    body: int | None = None


@dataclass(frozen=True, kw_only=True)
class View:
    """What a flat picture shows: outlines, a thickness, or with a wavelength in nm a phase."""

    outlines: bool = False
    wavelength: float | None = None
    index_step: float | None = None


IMAGE_KEYS = tuple(field.name for field in fields(ImageOptions))


def flat_view(given: Mapping[str, Any]) -> View | None:
    """The view that `heights`, `outlines`, `wavelength` and `index_step` name, if any."""
    phase = [given.get(key) for key in ("wavelength", "index_step")]
    if given.get("heights") and given.get("outlines"):
        raise InputError("A picture holds either --heights or --outlines; give one of them.")
    if phase == [None, None]:
        flat = given.get("heights") or given.get("outlines")
        return View(outlines=bool(given.get("outlines"))) if flat else None
    if not given.get("heights") or None in phase:
        raise InputError("A map of phase needs all of --heights, --wavelength and --index-step.")
    wavelength = parse_quantity("wavelength", phase[0], "nm")
    if not _WAVELENGTHS[0] <= wavelength <= _WAVELENGTHS[1]:
        raise InputError(f"wavelength is {phase[0]}; give that of the light in nm, such as 633.")
    if not 0 < (step := parse_quantity("index_step", phase[1])) < _MOST_INDEX_STEP:
        raise InputError(
            f"index_step is {phase[1]}; give the cell's refractive index less the medium's, "
            "such as 0.06."
        )
    return View(wavelength=wavelength, index_step=step)


def flat_options(given: Mapping[str, Any]) -> ImageOptions:
    """The options for a flat picture, whose `voxel` needs no third side."""
    if (voxel := given.get("voxel")) is not None:
        given = {**given, "voxel": _voxel(voxel, flat=True)}
    return image_options(given)


def image_options(given: Mapping[str, Any]) -> ImageOptions:
    """The options among these values, which may be text with units."""
    present = (key for key in IMAGE_KEYS if given.get(key) is not None)
    return ImageOptions(**{key: parse_image_value(key, given[key]) for key in present})


def parse_image_value(key: str, value: Any) -> Any:
    """One of the options, checked."""
    if key == "voxel":
        return _voxel(value)
    if key == "stain":
        return parse_choice(key, "mask" if value == "labels" else value, STAINS)
    if key == "smooth":
        require_number(key, length := parse_quantity(key, value, "µm"), least=0)
        return length
    if key == "z_scale":
        if not _Z_SCALES[0] <= (factor := parse_quantity(key, value)) <= _Z_SCALES[1]:
            raise InputError(
                f"z_scale is {value}; give the true depth over the imaged one, as 0.8."
            )
        return factor
    if key == "axes":
        axes = str(value).strip().upper()
        if len(set(axes)) < len(axes) or not set("XYZ") <= set(axes) <= set("XYZCT"):
            raise InputError(f"axes is {value!r}; give X, Y, Z and any of C and T, as in ZCYX.")
        return axes
    if key == "channel" and not re.fullmatch(r"\s*[+-]?\d+\s*", str(value)):
        return str(value).strip()
    require_count(key, number := parse_count(key, value), 1)
    return number


def _voxel(value: Any, flat: bool = False) -> tuple[float, float, float]:
    parts = np.ravel(np.array(value, dtype=object)).tolist()
    if isinstance(value, str):
        # With decimal commas, something else stands between the numbers.
        parts = re.split(r"[;x×]" if re.search(r"[;x×]", value) else r",|\s+(?=\d)", value.strip())
        parts = [part for part in parts if part.strip()]
        parts += parts[-1:] * (flat and len(parts) == 2)
        if len(parts) == 3 and (unit := split_quantity("voxel", parts[2])[1]):
            parts = [p if split_quantity("voxel", p)[1] else f"{p} {unit}" for p in parts]
    if len(parts) not in (1, 3):
        raise InputError(f"voxel is {value!r}; give x, y and z, as 0.11,0.11,0.3, or one for all.")
    return three_lengths("voxel", [parse_quantity("voxel", part, "µm") for part in parts])
