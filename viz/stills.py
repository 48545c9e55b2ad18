"""Still pictures of one cell, or of several at one scale."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from energy.errors import InputError
from viz.drawing.files import PathName, check_still, save_figure
from viz.drawing.sheet import Heading, Sheet, Tiling
from viz.drawing.studio import Studio
from viz.scene.fields import ColourScale, colour_scale
from viz.scene.model import Cut, build_model
from viz.scene.specimen import Drawable, Specimen, as_specimen
from viz.scene.style import Style
from viz.scene.view import Camera, aim

Places = Mapping[tuple[int, int], Specimen | str]


def save_still(cell: Drawable, path: PathName, style: Style | None = None) -> str | None:
    """Draw a cell to a PNG, JPEG, TIFF, WebP, PDF or SVG file.

    Returns:
        None, or a hint on what to install if the cell was drawn without OpenGL.

    >>> import echinocyte as ec
    >>> hint = ec.save_still(ec.sphere_mesh(162), "ball.png", ec.Style(size=200))
    """
    return save_grid({(0, 0): as_specimen(cell)}, path, style)


def save_row(
    cells: Sequence[Drawable],
    path: PathName,
    style: Style | None = None,
    *,
    labels: Sequence[str] | None = None,
    columns: int | None = None,
) -> str | None:
    """Draw cells side by side at one scale, wrapped after `columns`. Returns as `save_still`.

    >>> import echinocyte as ec
    >>> ball, small = ec.sphere_mesh(162), ec.Style(size=200)
    >>> hint = ec.save_row([ball, ec.sphere_mesh(42)], "row.png", small, labels=["fine", "coarse"])
    """
    specimens = [as_specimen(cell) for cell in cells]
    if labels is not None:
        if len(labels) != len(cells):
            raise InputError(
                f"There are {len(labels)} labels for {len(cells)} cells; give one each."
            )
        specimens = [replace(s, label=label) for s, label in zip(specimens, labels, strict=True)]
    if columns is not None and columns < 1:
        raise InputError(f"columns is {columns}; give at least 1.")
    places = {divmod(k, columns or len(cells)): specimen for k, specimen in enumerate(specimens)}
    return save_grid(places, path, style)


def save_grid(
    places: Places,
    path: PathName,
    style: Style | None = None,
    *,
    across: Heading | None = None,
    down: Heading | None = None,
) -> str | None:
    """Draw cells at their (row, column), at one scale; a string stands for a missing cell."""
    style = style or Style()
    check_still(path, style.transparent)
    sheet, hint = compose(places, style, across=across, down=down)
    save_figure(sheet.figure, path, style.transparent)
    return hint


def compose(
    places: Places,
    style: Style,
    *,
    across: Heading | None = None,
    down: Heading | None = None,
    aside: float = 0.0,
) -> tuple[Sheet, str | None]:
    """The sheet with every cell drawn on it, and the hint if there was no OpenGL."""
    cells = {place: cell for place, cell in places.items() if isinstance(cell, Specimen)}
    if not cells:
        raise InputError("There is no cell to draw; give at least one.")
    captions = {p: cell if isinstance(cell, str) else cell.label for p, cell in places.items()}
    colours = shared_scale(list(cells.values()), style)
    shots = {place: frame_cell(cell, style) for place, cell in cells.items()}
    wide, high = np.max([extent for _, _, extent in shots.values()], axis=0)
    tiling = Tiling(
        extent=(max(wide, 0.6 * high), max(high, (0.7 if colours else 0.3) * wide)),
        rows=len(down.values) if down else 1 + max(row for row, _ in places),
        columns=len(across.values) if across else 1 + max(column for _, column in places),
        caption_lines=max(len(caption.splitlines()) for caption in captions.values()),
        across=across,
        down=down,
        aside=aside,
    )
    sheet = Sheet(tiling, style, colours)
    with Studio(sheet.panel, sheet.pixels_per_um) as studio:
        for place, caption in captions.items():
            pixels = None
            if place in cells:
                camera, cut, _ = shots[place]
                model = build_model(cells[place], style, colours, cut, triangle_budget(sheet))
                pixels = studio.photograph(model, camera)
            sheet.place(*place, pixels, caption)
    return sheet, studio.hint


def shared_scale(cells: Sequence[Specimen], style: Style) -> ColourScale | None:
    """The one colour scale of the style's field on all the cells."""
    fields = [] if style.field is None else [cell.values(style.field) for cell in cells]
    return colour_scale(fields, style.limits, style.colormap)


def frame_cell(cell: Specimen, style: Style) -> tuple[Camera, Cut | None, np.ndarray]:
    """The camera, the cut if any, and the width and height in µm of what is seen."""
    camera, normal = aim(cell.surface, style.view, style.cutaway)
    points = cell.surface.positions
    cut = Cut(camera.centre, normal) if style.cutaway else None
    if cut:
        reach = np.ptp(points[cell.surface.topology.edges] @ normal, axis=1).max()
        points = points[(points - cut.origin) @ normal <= reach]
    return camera.centred_on(points), cut, np.ptp(camera.project(points)[:, :2], axis=0)


def triangle_budget(sheet: Sheet) -> int:
    """How many triangles make an outline look smooth at the sheet's resolution."""
    side = max(sheet.panel)
    return 25_000 if side <= 440 else 90_000 if side <= 2400 else 400_000
