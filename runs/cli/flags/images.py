"""The flags that say how to read an image stack, a flat picture or a rough mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from cyclopts import Group, Parameter

from runs.cli.flags.shared import Count, Name, Value, given_flags

if TYPE_CHECKING:
    from runs.values.images import ImageOptions, View


@Parameter(name="*", group=Group("An image stack, or a rough mesh", sort_key=3.5))
@dataclass(frozen=True, kw_only=True)
class ImageFlags:
    """How a stack is read.

    Attributes:
        voxel: µm, or one number for a cube. Needed unless the file states its own.
        z_scale: Multiply the depth by this, for a mismatch of refractive index; such as 0.8.
        smooth: Smooth away detail below this length, µm. 0 leaves a rough mesh as it is.
        stain: mask (or labels), filled or membrane. Default: told from the image.
        channel: Its number, from 1, or its name.
        time: The time point, from 1.
        series: The image, from 1, in a file that holds several.
        axes: The order of the file's axes, such as ZCYX, if it does not name them rightly.
        body: The cell, from 1, in a file that holds several.
    """

    voxel: Annotated[str | None, Parameter(allow_leading_hyphen=True, metavar="X,Y,Z")] = None
    z_scale: Value = None
    smooth: Annotated[str | None, Parameter(allow_leading_hyphen=True, metavar="LENGTH")] = None
    stain: Name = None
    channel: Count = None
    time: Count = None
    series: Count = None
    axes: Annotated[str | None, Parameter(metavar="ORDER")] = None
    body: Count = None

    def options(self) -> "ImageOptions":
        """The flags, checked."""
        from runs.values.images import image_options

        return image_options(given_flags(self))


@Parameter(name="*", group=Group("A flat picture, whose pixel is --voxel", sort_key=3.6))
@dataclass(frozen=True, kw_only=True)
class FlatFlags:
    """What a 2D picture shows.

    Attributes:
        heights: It is a map of thickness in µm, or with the next two a phase in radians.
        wavelength: Of the light, nm.
        index_step: The cell's refractive index less the medium's; such as 0.06.
        outlines: It is a mask, or has a label for each cell, as Fiji or Cellpose writes.
    """

    heights: Annotated[bool, Parameter(show_default=False)] = False
    wavelength: Value = None
    index_step: Value = None
    outlines: Annotated[bool, Parameter(show_default=False)] = False


NO_IMAGE_FLAGS, NO_FLAT_FLAGS = ImageFlags(), FlatFlags()


def reading(
    image: ImageFlags, flat: FlatFlags, solid: Mapping[str, object]
) -> tuple["ImageOptions", "View | None"]:
    """How to read the files, and what they show if they are flat. That rules out `solid` flags."""
    from energy.errors import InputError
    from runs.values.images import flat_options, flat_view

    if (view := flat_view(given_flags(flat))) is None:
        return image.options(), None
    unused = {**solid, **{k: getattr(image, k) for k in ("z_scale", "smooth", "stain", "axes")}}
    if named := [key.replace("_", "-") for key, value in unused.items() if value is not None]:
        raise InputError(f"A flat picture gives no 3D shape; leave out --{', --'.join(named)}.")
    return flat_options(given_flags(image)), view
