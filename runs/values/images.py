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


IMAGE_KEYS = tuple(field.name for field in fields(ImageOptions))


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


def _voxel(value: Any) -> tuple[float, float, float]:
    parts = np.ravel(np.array(value, dtype=object)).tolist()
    if isinstance(value, str):
        # With decimal commas, something else stands between the numbers.
        parts = re.split(r"[;x×]" if re.search(r"[;x×]", value) else r",|\s+(?=\d)", value.strip())
        parts = [part for part in parts if part.strip()]
        if len(parts) == 3 and (unit := split_quantity("voxel", parts[2])[1]):
            parts = [p if split_quantity("voxel", p)[1] else f"{p} {unit}" for p in parts]
    if len(parts) not in (1, 3):
        raise InputError(f"voxel is {value!r}; give x, y and z, as 0.11,0.11,0.3, or one for all.")
    return three_lengths("voxel", [parse_quantity("voxel", part, "µm") for part in parts])
