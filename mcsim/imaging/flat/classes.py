"""The class that a view from one side supports. docs/images.md lists the criteria."""

from typing import NamedTuple

import numpy as np

from mcsim.imaging.flat.rim import Rim
from mcsim.measuring.form.classes import ELLIPTIC, ELLIPTOCYTE, SPHERED, SPHEROCYTE

LONG, ROUND = "discocyte" + ELLIPTOCYTE, "other" + SPHEROCYTE
IRREGULAR = "other (irregular)"
MIRRORED = "discocyte", "discocyte" + SPHEROCYTE, LONG, ROUND  # their two faces are alike

_CRENATED = 5  # spicules on the rim
_SMOOTH, _MISSHAPEN, _JAGGED = 0.015, 0.035, 0.12  # of the rim's roughness
_WIDEST_SPHERE = 6.7  # µm: the diameter of a sphere with a red cell's area, 140 µm²
_PITTED, _DOMED = 0.8, 0.9  # the thickness at the centre, over the greatest
# The greatest thickness over the diameter. A discocyte has 0.3.
_STUDDED, _CUPPED, _THICK = 0.38, 0.47, 0.5
_UPRIGHT = 0.75  # the same over the width, for a long cell


class Relief(NamedTuple):
    """What a map of thickness adds to the rim, in µm."""

    volume: float
    reduced_volume: float
    thickness: float
    centre_thickness: float


def outline_class(rim: Rim) -> str:
    if len(rim.spicules) >= _CRENATED and rim.roughness < _JAGGED:
        return "echinocyte"
    if rim.roughness > _MISSHAPEN:
        return IRREGULAR
    if rim.aspect_ratio >= ELLIPTIC:
        return LONG
    wide = 2 * np.sqrt(rim.area / np.pi) > _WIDEST_SPHERE
    return "discocyte or stomatocyte" if wide else "other (small and round)"


def relief_class(rim: Rim, relief: Relief) -> tuple[str, float | None]:
    """The class and the score. The scale is that of 3D shapes, read off how plump the cell is."""
    diameter = 2 * np.sqrt(rim.area / np.pi)
    plump, height = relief.volume / (np.pi / 6 * diameter**3), relief.thickness / diameter
    pitted = relief.centre_thickness < _PITTED * relief.thickness
    name = outline_class(rim)
    if name == "echinocyte":
        if height < _STUDDED:
            return "echinocyte I", float(np.interp(rim.roughness, [_SMOOTH, 0.06], [1, 3])) / 6
        score = float(np.interp(plump, [0.35, 0.58, 0.75], [3, 5, 6])) / 6
        return "echinocyte III" if score > 5 / 6 else "echinocyte II", score
    if name == IRREGULAR:
        return name, None
    if name == LONG and relief.thickness > _UPRIGHT * rim.width and not pitted:
        return "other (prolate, or on its edge)", None
    if pitted and height > _CUPPED:
        return "stomatocyte", -float(np.interp(plump, [0.4, 1], [1, 6])) / 6
    sphered = (
        relief.reduced_volume >= SPHERED and relief.centre_thickness > _DOMED * relief.thickness
    )
    if height > _THICK and rim.roughness > _SMOOTH:
        return "other (few spicules)", None
    if height > _THICK:
        return ROUND if sphered else "other (oblate)", None
    score = min(rim.roughness / _SMOOTH, 1) ** 2 / 6
    return LONG if name == LONG else "discocyte" + SPHEROCYTE * sphered, score
