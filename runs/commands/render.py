"""`echinocyte render`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Group, Parameter

from runs.commands.flags import NO_CELL_FLAGS, CellFlags, Json, Name, Value
from runs.terminal.report import Report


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


_PLAIN_LOOK = LookFlags()


def render(
    *paths: Annotated[Path, Parameter(name="MESH_OR_DIR")],
    out: Path | None = None,
    label: Annotated[tuple[str, ...], Parameter(metavar="TEXT", show_default=False)] = (),
    columns: int | None = None,
    theory: bool = False,
    plot: Name = None,
    turn: bool = False,
    frames: int | None = None,
    fps: float | None = None,
    fit_area: bool = False,
    look: LookFlags = _PLAIN_LOOK,
    cell: CellFlags = NO_CELL_FLAGS,
    json: Json = False,
) -> Report:
    """Draw a picture, movie or page, by the extension of --out; with no --out, open a window.

    Args:
        paths: A mesh, a run folder or a sweep folder. Several meshes or runs make a row.
        out: A picture (.png .pdf .svg .jpg .tif .webp), a movie (.gif .mp4) or a report (.html).
        label: The caption of a cell; give it once for each.
        columns: Wrap a row of cells after this many.
        theory: Set the axisymmetric theory's cell beside this one, with their profiles.
        plot: Plot a run's convergence, profiles or hysteresis, or a sweep's results or diagram.
        turn: A movie of the final shape turning, not of the run.
        frames: The frames of a turn (120), or the most of a run (400).
        fps: Frames a second. Default 20 for a turn, and 12.5 for a run.
        fit_area: Scale a mesh to --area first; otherwise its coordinates are µm.
    """
    from runs.pictures.request import Request, parse_style
    from runs.pictures.routes import fulfil

    request = Request(
        paths=paths,
        out=out,
        style=parse_style(look),
        labels=label,
        columns=columns,
        theory=theory,
        plot=plot,
        turn=turn,
        frames=frames,
        fps=fps,
        fit_area=fit_area,
        cell=cell,
    )
    kind = fulfil(request)
    return Report({"out": out, "kind": kind}, [f"Wrote {out} ({kind})."] if out else [])
