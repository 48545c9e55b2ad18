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
    if run.mesh_free and len(run.mesh_free["minima"]) > 1:
        wanted.append(layout.MINIMA_PLOT)
    if (run.summary or {}).get("rows"):
        wanted += [layout.SWEEP_PLOT, *_movies(run)]
    missing = [name for name in wanted if not (run.path / name).exists()]
    return missing if run.config.get("picture", True) else []


def draw_run(run: Run) -> str | None:
    """Draw those that are missing. Returns a hint if there was no OpenGL."""
    hint = None
    for name in missing_pictures(run):
        with drawing(run.path / name) as path:
            hint = _draw_of_run(run, name, path) or hint
    return hint


def _draw_of_run(run: Run, name: str, path: Path) -> str | None:
    from mcsim.measuring.material import material_fields
    from runs.pictures.experiments import plot_rows, row_cells
    from viz import Style, plots, save_movie
    from viz.stills import save_still

    if name == layout.PICTURE:
        varying = [key for key, v in material_fields(run.shape).items() if v.min() < v.max()]
        shown = run.shape if varying else run.shape.surface
        return save_still(shown, path, Style(field=varying[0] if varying else None))
    if name == layout.RAMP_PLOT:
        plots.save_figure(plots.plot_hysteresis(run.ramp()), path)
    elif name == layout.MINIMA_PLOT:
        plots.save_figure(plots.plot_minima(run.mesh_free or {}), path)
    elif name == layout.SWEEP_PLOT:
        plots.save_figure(plot_rows(run), path)
    else:
        cells = row_cells(run, _movies(run)[name])
        save_movie(cells, path, fps=min(max(len(cells) / 4, 1.5), 12.5))
    return None


def draw_sweep(sweep: Sweep) -> None:
    """Draw the plots that a finished sweep lacks."""
    varied = sweep.plotted
    wanted = [layout.SWEEP_PLOT, *[layout.SHAPE_DIAGRAM] * (len(varied) == 2)]
    wanted += [layout.CURVES_PLOT] * (sweep.path / layout.CURVES).exists()
    for name in wanted:
        if not (sweep.path / name).exists():
            with drawing(sweep.path / name) as path:
                from runs.pictures.experiments import plot_curves
                from viz.plots import plot_shape_diagram, plot_sweep, save_figure

                if name == layout.SWEEP_PLOT:
                    save_figure(plot_sweep(sweep.rows, varied), path)
                elif name == layout.SHAPE_DIAGRAM:
                    save_figure(plot_shape_diagram(sweep.rows, *varied), path)
                else:
                    save_figure(plot_curves(sweep), path)
