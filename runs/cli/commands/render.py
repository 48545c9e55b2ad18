"""`echinocyte render`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from runs.cli.flags.images import NO_IMAGE_FLAGS, ImageFlags
from runs.cli.flags.look import LookFlags
from runs.cli.flags.shared import NO_CELL_FLAGS, CellFlags, Json, Name
from runs.cli.reports.report import Report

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
    mesh_free: Annotated[bool, Parameter(negative="--no-mesh-free", show_default=False)] = True,
    look: LookFlags = _PLAIN_LOOK,
    cell: CellFlags = NO_CELL_FLAGS,
    image: ImageFlags = NO_IMAGE_FLAGS,
    json: Json = False,
) -> Report:
    """Draw a picture, movie or page, by the extension of --out; with no --out, open a window.

    Args:
        paths: A mesh, a stack, a run folder or a sweep folder. Several meshes or runs make a row.
        out: A picture (.png .pdf .svg .jpg .tif .webp), a movie (.gif .mp4) or a report (.html).
        label: The caption of a cell; give it once for each.
        columns: Wrap a row of cells after this many.
        theory: Set the axisymmetric theory's cell beside this one, with their profiles.
        plot: Plot a run's convergence, minima, profiles or hysteresis, or a sweep's results or
            diagram.
        turn: A movie of the final shape turning, not of the run.
        frames: The frames of a turn (120), or the most of a run (400).
        fps: Frames a second. Default 20 for a turn, and 12.5 for a run.
        fit_area: Scale a mesh to --area first; otherwise its coordinates are µm.
        mesh_free: Show a run's smooth surface and its numbers, if it has them (the default).
    """
    from runs.cli.rendering.request import Request, parse_style
    from runs.cli.rendering.routes import fulfil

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
        mesh_free=mesh_free,
        cell=cell,
        image=image.options(),
    )
    kind = fulfil(request)
    return Report({"out": out, "kind": kind}, [f"Wrote {out} ({kind})."] if out else [])
