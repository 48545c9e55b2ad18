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


def missing_pictures(run: Run) -> list[str]:
    """The pictures that a finished run should have, and has not."""
    wanted = [layout.PICTURE, *[layout.RAMP_PLOT] * (run.path / layout.RAMP_TABLE).exists()]
    missing = [name for name in wanted if not (run.path / name).exists()]
    return missing if run.config.get("picture", True) else []


def draw_run(run: Run) -> str | None:
    """Draw those that are missing. Returns a hint if there was no OpenGL."""
    hint, missing = None, missing_pictures(run)
    if layout.PICTURE in missing:
        with drawing(run.path / layout.PICTURE) as path:
            from viz.stills import save_still

            hint = save_still(run.shape.surface, path)
    if layout.RAMP_PLOT in missing:
        with drawing(run.path / layout.RAMP_PLOT) as path:
            from viz.plots import plot_hysteresis, save_figure

            save_figure(plot_hysteresis(run.ramp()), path)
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
