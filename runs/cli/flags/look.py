"""The flags that say how a cell is drawn."""

from dataclasses import dataclass
from typing import Annotated

from cyclopts import Group, Parameter

from runs.cli.flags.shared import Name, Value


@Parameter(name="*", group=Group("The look", sort_key=0))
@dataclass(frozen=True, kw_only=True)
class LookFlags:
    """How a cell is drawn.

    Attributes:
        field: Colour by mean_curvature, gaussian_curvature, radius, spicule,
            area_strain, shear_strain, tension, shear_stress, skeleton_pressure or force.
        limits: The ends of the colour bar, as LOW,HIGH.
        colormap: A matplotlib colour map. Default viridis, or coolwarm for values of both signs.
        colour: The membrane's colour, such as lightgrey or "#d8403a".
        view: auto, top, side, bottom or AZIMUTH,ELEVATION about the cell's own axis; or x, y, z.
        size: Pixels, as WIDTH or WIDTHxHEIGHT.
        transparent: A transparent background, not white.
        wireframe: Draw the spring network.
        tips: Mark the spicules' tips.
        cutaway: Remove the near half, to show the inside of a cup.
        facets: Draw the triangles, not a smooth surface through the vertices.
        no_scale_bar: Leave out the scale bar.
    """

    field: Name = None
    limits: Value = None
    colormap: Name = None
    colour: Annotated[str | None, Parameter(alias="--color", metavar="NAME")] = None
    view: Value = None
    size: Value = None
    transparent: bool = False
    wireframe: bool = False
    tips: bool = False
    cutaway: bool = False
    facets: bool = False
    no_scale_bar: bool = False
