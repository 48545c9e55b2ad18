"""The pictures of finished work. They come after the results, and cannot cost any."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from runs.console.notes import warn
from runs.console.pasting import resume_command
from runs.files.atomic import replacing
from runs.folder import layout
from runs.folder.reading import Run, Sweep


@contextlib.contextmanager
def drawing(path: Path) -> Iterator[Path]:
    """Gives a path to draw to. Any failure is only a warning."""
    try:
        with replacing(path) as partial:
            yield partial
    except Exception as error:
        cause = (str(error).splitlines() or [type(error).__name__])[0]
        warn(
            f"{path} could not be drawn ({cause}). The results are safe; "
            f"{resume_command(path.parent)} tries again."
        )


def _movies(run: Run) -> dict[str, str]:
    """The file of each experiment that has shapes to show, with its label."""
    rows = (run.summary or {}).get("rows", ())
    labels = dict.fromkeys(row["experiment"] for row in rows if row["file"])
    names = [layout.MOVIE, *(layout.MOVIE.replace(".", f"{k}.") for k in range(2, 10))]
    return dict(zip(names, labels, strict=False))


def missing_pictures(run: Run) -> list[str]:
    """The pictures that a finished run should have, and has not."""
    wanted = [layout.PICTURE, *[layout.RAMP_PLOT] * (run.path / layout.RAMP_TABLE).exists()]
    if (run.summary or {}).get("rows"):
        wanted += [layout.SWEEP_PLOT, *_movies(run)]
    missing = [name for name in wanted if not (run.path / name).exists()]
    return missing if run.config.get("picture", True) else []


def draw_run(run: Run) -> str | None:
    """Draw those that are missing. Returns a hint if there was no OpenGL."""
    hint, missing = None, missing_pictures(run)
    if layout.PICTURE in missing:
        with drawing(run.path / layout.PICTURE) as path:
            from mcsim.measuring.material import material_fields
            from viz import Style
            from viz.stills import save_still

            varying = [name for name, v in material_fields(run.shape).items() if v.min() < v.max()]
            shown = run.shape if varying else run.shape.surface
            hint = save_still(shown, path, Style(field=varying[0] if varying else None))
    if layout.RAMP_PLOT in missing:
        with drawing(run.path / layout.RAMP_PLOT) as path:
            from viz.plots import plot_hysteresis, save_figure

            save_figure(plot_hysteresis(run.ramp()), path)
    if layout.SWEEP_PLOT in missing:
        with drawing(run.path / layout.SWEEP_PLOT) as path:
            from runs.pictures.experiments import plot_rows
            from viz.plots import save_figure

            save_figure(plot_rows(run), path)
    for name, label in _movies(run).items():
        if name in missing:
            with drawing(run.path / name) as path:
                from runs.pictures.experiments import row_cells
                from viz import save_movie

                cells = row_cells(run, label)
                save_movie(cells, path, fps=min(max(len(cells) / 4, 1.5), 12.5))
    return hint


def draw_sweep(sweep: Sweep) -> None:
    """Draw the plots that a finished sweep lacks."""
    varied = list(sweep.varied)
    for name in [layout.SWEEP_PLOT, *[layout.SHAPE_DIAGRAM] * (len(varied) == 2)]:
        if not (sweep.path / name).exists():
            with drawing(sweep.path / name) as path:
                from viz.plots import plot_shape_diagram, plot_sweep, save_figure

                if name == layout.SWEEP_PLOT:
                    save_figure(plot_sweep(sweep.rows, varied), path)
                else:
                    save_figure(plot_shape_diagram(sweep.rows, *varied), path)
    if (sweep.path / layout.CURVES).exists() and not (sweep.path / layout.CURVES_PLOT).exists():
        with drawing(sweep.path / layout.CURVES_PLOT) as path:
            from runs.pictures.experiments import plot_curves
            from viz.plots import save_figure

            save_figure(plot_curves(sweep), path)
