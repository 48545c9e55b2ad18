"""Movies of a changing cell and of a turning one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from energy.errors import InputError, require_count, require_number
from energy.surface.geometry import centred
from viz.drawing.encoders import write_gif, write_mp4
from viz.drawing.files import PathName, require_format
from viz.drawing.sheet import Sheet, Tiling
from viz.drawing.studio import Studio
from viz.scene.model import Cut, Model, build_model
from viz.scene.specimen import Drawable, Specimen, as_specimen
from viz.scene.style import Style
from viz.scene.view import Camera, aim
from viz.stills import shared_scale, triangle_budget

MOVIE_FORMATS = (".gif", ".mp4")
_WIDTHS = {".gif": 560, ".mp4": 900}
_WIDEST = 4096
Progress = Callable[[float], object]


def save_movie(
    cells: Sequence[Drawable],
    path: PathName,
    style: Style | None = None,
    *,
    fps: float = 12.5,
    progress: Progress | None = None,
) -> str | None:
    """A GIF or an MP4 with a frame for each cell, at one scale and under one colour bar.

    The view suits the last cell. Cells are read one at a time, and need not share their
    triangles. `progress` is called with the share that is done. Returns as `save_still`.

    >>> import echinocyte as ec
    >>> ball, small = ec.sphere_mesh(162), ec.Style(size=200)
    >>> hint = ec.save_movie([ball, ball.moved(ball.positions * [1, 1, 0.5])], "squash.gif", small)
    """
    style = _movie_style(path, style, fps)
    if not len(cells):
        raise InputError("There is no frame to draw; give at least one cell.")
    last = as_specimen(cells[-1])
    stage = last.apparatus.elevation if last.apparatus else None
    aimed, normal = aim(last.surface, style.view, style.cutaway, stage)
    camera = Camera(aimed.rotation, np.zeros(3))
    cut = Cut(camera.centre, normal) if style.cutaway else None

    def each() -> Iterator[Specimen]:
        specimens = map(as_specimen, cells)
        return (s if s.apparatus else replace(s, surface=centred(s.surface)) for s in specimens)

    if last.apparatus:
        camera = camera.centred_on(np.vstack([cell.points for cell in each()]))
    reach, lines = np.zeros(2), 0
    for cell in each():
        reach = np.maximum(reach, abs(camera.project(cell.points)[:, :2]).max(axis=0))
        lines = max(lines, len(cell.label.splitlines()))
    sample = np.unique(np.linspace(0, len(cells) - 1, 9).round().astype(int))
    colours = shared_scale([as_specimen(cells[k]) for k in sample.tolist()], style)
    if colours and len(sample) < len(cells):  # the frames between may pass either end
        colours = replace(colours, passed="both")
    sheet = Sheet(Tiling(extent=(2 * reach[0], 2 * reach[1]), caption_lines=lines), style, colours)
    budget = max(triangle_budget(sheet) // 4, 25_000)
    shots = ((build_model(s, style, colours, cut, budget), camera, s.label) for s in each())
    return _film(sheet, shots, len(cells), Path(path), style, fps, progress)


def save_turntable(
    cell: Drawable,
    path: PathName,
    style: Style | None = None,
    *,
    frames: int = 120,
    fps: float = 20.0,
    progress: Progress | None = None,
) -> str | None:
    """A GIF or an MP4 of one whole turn of a cell, which loops. Returns as `save_still`.

    >>> import echinocyte as ec
    >>> ball, small = ec.sphere_mesh(162), ec.Style(size=200)
    >>> hint = ec.save_turntable(ball, "turn.gif", small, frames=3)
    """
    style = _movie_style(path, style, fps)
    require_count("frames", frames, 2, 10_000)
    specimen = as_specimen(cell)
    camera, normal = aim(specimen.surface, style.view, style.cutaway)
    x, y, z = camera.project(specimen.surface.positions).T
    extent = (2 * np.hypot(x, z).max(), 2 * abs(y).max())
    colours = shared_scale([specimen], style)
    tiling = Tiling(extent=extent, caption_lines=len(specimen.label.splitlines()))
    sheet = Sheet(tiling, style, colours)
    cut = Cut(camera.centre, normal) if style.cutaway else None
    model = build_model(specimen, style, colours, cut, triangle_budget(sheet))
    angles = np.linspace(0, 2 * np.pi, frames, endpoint=False)
    shots = ((model, camera.turned(angle), specimen.label) for angle in angles)
    return _film(sheet, shots, frames, Path(path), style, fps, progress)


def _movie_style(path: PathName, style: Style | None, fps: float) -> Style:
    style, extension = style or Style(), require_format(path, MOVIE_FORMATS)
    require_number("fps", fps, least=0.1)
    if fps > (fastest := 50 if extension == ".gif" else 240):
        raise InputError(f"fps is {fps:g}; give at most {fastest} for a {extension} file.")
    if style.transparent and extension == ".mp4":
        raise InputError("An MP4 cannot be transparent; use .gif.")
    if np.max(style.size or 0) > _WIDEST:
        raise InputError(f"A movie has at most {_WIDEST} pixels a side; give a smaller size.")
    return replace(style, size=style.size or _WIDTHS[extension])


def _film(
    sheet: Sheet,
    shots: Iterable[tuple[Model, Camera, str]],
    count: int,
    path: Path,
    style: Style,
    fps: float,
    progress: Progress | None,
) -> str | None:
    path.parent.mkdir(parents=True, exist_ok=True)
    canvas = FigureCanvasAgg(sheet.figure)
    sheet.figure.patch.set_visible(not style.transparent)

    def frames(studio: Studio) -> Iterator[np.ndarray]:
        for done, (model, camera, caption) in enumerate(shots, 1):
            sheet.place(0, 0, studio.photograph(model, camera), caption)
            canvas.draw()
            if progress:
                progress(done / count)
            yield np.array(canvas.buffer_rgba())

    with Studio(sheet.panel, sheet.pixels_per_um) as studio:
        if path.suffix.lower() == ".gif":
            write_gif(frames(studio), path, fps, style.transparent)
        else:
            write_mp4(frames(studio), path, fps)
    return studio.hint
