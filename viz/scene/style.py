"""How a cell is drawn."""

from dataclasses import dataclass

from matplotlib import colormaps
from matplotlib.colors import is_color_like

from energy.errors import InputError, require_choice, require_count, require_number
from viz.scene.fields import Field
from viz.scene.view import check_view

SMALLEST, LARGEST = 64, 16_000


@dataclass(frozen=True, kw_only=True)
class Style:
    """How a cell is drawn.

    Attributes:
        size: The picture's width in pixels, or its width and height. None suits the content.
        transparent: Leave the background transparent instead of white.
        field: What colours the surface: the name of a measured field, or a `Field` of your own.
        limits: The ends of the colour bar. None spans the central 99% of the values.
        colormap: A matplotlib colour map. None is viridis, or coolwarm for values of both signs.
        colour: The membrane's colour where there is no field.
        view: `auto`, `top`, `side`, `bottom` or "AZIMUTH,ELEVATION" in degrees, all about the
            cell's own axis; or `x`, `y` or `z`, to look down an axis of the coordinates.
        wireframe: Draw the mesh's edges, which are the skeleton's springs.
        tips: Mark the spicules' tips.
        cutaway: Remove the near half of the cell.
        smooth: Draw a smooth surface through the vertices; if False, the triangles themselves.
        scale_bar: Draw the scale bar.

    >>> import echinocyte as ec
    >>> cut_open = ec.Style(cutaway=True, view="side", size=200)
    >>> hint = ec.save_still(ec.sphere_mesh(162), "cut.png", cut_open)
    """

    size: int | tuple[int, int] | None = None
    transparent: bool = False
    field: str | Field | None = None
    limits: tuple[float, float] | None = None
    colormap: str | None = None
    colour: str = "#d8403a"
    view: str = "auto"
    wireframe: bool = False
    tips: bool = False
    cutaway: bool = False
    smooth: bool = True
    scale_bar: bool = True

    def __post_init__(self) -> None:
        if self.size is not None:
            sides = self.size if isinstance(self.size, tuple) else (self.size, self.size)
            if len(sides) != 2:
                raise InputError(f"size is {self.size}; give a width, or a width and a height.")
            for side in sides:
                require_count("size", side, SMALLEST, LARGEST)
        if self.limits is not None:
            require_number("the lower limit", self.limits[0])
            require_number("the upper limit", self.limits[1], above=self.limits[0])
        if self.colormap is not None and self.colormap not in colormaps:
            require_choice("colormap", self.colormap, ("viridis", "cividis", "magma", "coolwarm"))
        if not is_color_like(self.colour):
            raise InputError(f"colour is {self.colour!r}; give a name, or a code like '#d8403a'.")
        check_view(self.view)
