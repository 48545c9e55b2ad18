"""What is measured on a cell that is seen from one side."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.surface.topology import Floats
from mcsim.imaging.flat.parting import Patch
from mcsim.imaging.flat.rim import Rim
from mcsim.measuring.reserve import reserve

CUT, CLUSTER = "other (cut by the edge)", "other (cluster)"
_CROWDED = 0.15  # of the rim: cells with so long a border overlap
_FEWEST_PIXELS = 25  # across a cell, to show its spicules


@dataclass(frozen=True, eq=False, kw_only=True)
class FlatCell:
    """One cell of a flat picture, in µm. What the view cannot tell is None.

    Attributes:
        view: `heights` or `outlines`.
        image: The thickness or the mask around the cell, by y and x.
        origin: x and y of the centre of that image's first pixel.
        least_area: That of the mirror-symmetric cell with this thickness; no other has less.
        noise: The standard deviation of a pixel of the background.
        notes: A sentence for each choice that was made for the whole picture.
    """

    view: str
    pixel: float
    rim: Rim
    image: np.ndarray
    origin: Floats
    shape_class: str
    sde_score: float | None = None
    volume: float | None = None
    area: float | None = None
    least_area: float | None = None
    thickness: float | None = None
    centre_thickness: float | None = None
    noise: float | None = None
    label: int | None = None
    contact: float = 0.0
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """The numbers as plain values, with the unit in each key."""
        rim = self.rim
        known = self.area and self.volume and reserve(self.area, self.volume)
        of_rim = {
            "rim_spicules": len(rim.spicules),
            "rim_spicule_height_um": float(rim.spicules.mean()) if len(rim.spicules) else None,
            "diameter_um": rim.length,
            "width_um": rim.width,
            "aspect_ratio": rim.aspect_ratio,
            "projected_area_um2": rim.area,
            "perimeter_um": rim.perimeter,
            "circularity": 4 * np.pi * rim.area / rim.perimeter**2,
        }
        return {
            "shape_class": self.shape_class,
            "sde_score": self.sde_score,
            "centre_um": rim.centre.tolist(),
            **(dict.fromkeys(of_rim) if self.shape_class in (CUT, CLUSTER) else of_rim),
            "greatest_thickness_um": self.thickness,
            "centre_thickness_um": self.centre_thickness,
            "area_um2": self.area,
            "least_area_um2": self.least_area,
            "volume_um3": self.volume,
            **(known or dict.fromkeys(reserve(1, 1))),
            "observation": {
                "view": self.view,
                "pixel_um": self.pixel,
                "noise_um": self.noise,
                "contact_fraction": self.contact,
                "label": self.label,
            },
        }


def obscured(patch: Patch, doubled: bool, labelled: bool = False) -> dict[str, Any] | None:
    """The class and the warning of a body that is not one whole cell.

    Args:
        patch: The body.
        doubled: Whether it has the size of two cells.
        labelled: Whether the user has drawn its border with its neighbours.
    """
    if patch.cut:
        warning = "The cell is cut by the edge of the picture, so it is not measured."
        return {"shape_class": CUT, "warnings": (warning,)}
    if not labelled and (doubled or patch.contact > _CROWDED):
        warning = (
            "Cells seem to overlap here, so they are not measured. If this is one cell, check the "
            "size of the pixel."
        )
        return {"shape_class": CLUSTER, "warnings": (warning,)}
    return None


def rim_warnings(patch: Patch, rim: Rim, pixel: float) -> Iterator[str]:
    if patch.contact:
        yield (
            f"The cell touches another along {max(patch.contact, 0.01):.0%} of its rim. Its border "
            "there is a guess, and its size and class may be wrong."
        )
    if rim.length < _FEWEST_PIXELS * pixel:
        yield (
            f"The cell is only {rim.length / pixel:.0f} pixels long, so spicules may be missed, "
            "and the class may be wrong."
        )
