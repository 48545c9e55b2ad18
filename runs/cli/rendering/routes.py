"""Which picture, movie, page or window a request leads to."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import viz
from axisym import Spicule, solve_spicule
from energy.errors import InputError
from runs.cli.flags.shared import given_flags
from runs.cli.rendering.cells import load_cells
from runs.cli.rendering.request import Request
from runs.console.notes import note, warn
from runs.console.progress import progress
from runs.files.atomic import replacing
from runs.folder.reading import Run, Sweep, is_sweep, load_run, load_sweep
from runs.pictures import pages
from runs.pictures.experiments import experiments_of, plot_rows, row_cells
from runs.pictures.frames import Excerpt, Frames, has_frames
from runs.pictures.gallery import gallery, point_cells
from runs.sources import is_run
from viz import Specimen, plots
from viz.stills import save_grid

_MOST_FRAMES = 400
_GEOMETRIC = ("mean_curvature", "gaussian_curvature", "radius", "spicule")

Made = tuple[str, str | None]


def fulfil(request: Request) -> str:
    """Make what was asked for, and say what it is. A file is replaced whole or not at all."""
    if request.out is None:
        cells = _sequence(request)
        refresh = cells.refresh if isinstance(cells, Frames) else None
        title = f"echinocyte: {request.paths[0].resolve().name}".encode(errors="replace").decode()
        viz.show_window(cells, request.style, refresh=refresh, title=title)
        return "window"
    for path in request.paths:
        if not path.exists():
            raise InputError(f"{path} does not exist; check the path.")
    if request.out.is_dir():
        raise InputError(f"{request.out} is a folder; give --out the name of a file.")
    make = {"picture": _picture, "movie": _movie, "page": _page}[request.medium]
    with replacing(request.out) as partial:
        kind, hint = make(request, partial)
    if hint:
        note(hint)
    return kind


def _run(request: Request) -> Run:
    run = load_run(request.paths[0])
    meshed = run.summary and run.summary | {"mesh_free": None}
    return run if request.mesh_free else replace(run, summary=meshed)


def _sweep(request: Request) -> Sweep:
    sweep = load_sweep(request.paths[0])
    rows = [{k: v for k, v in row.items() if not k.startswith("mesh_free_")} for row in sweep.rows]
    return sweep if request.mesh_free else replace(sweep, rows=rows)


def _picture(request: Request, file: Path) -> Made:
    style, path = request.style, request.paths[0]
    if request.plot:
        plots.save_figure(_plot(request), file, style.transparent)
        return "plot", None
    if is_sweep(path):
        places, across, down = gallery(_sweep(request), request.columns, request.smooth)
        return "gallery", save_grid(places, file, style, across=across, down=down)
    cells = load_cells(request)
    if request.theory:
        return "comparison", viz.save_comparison(cells[0], _theory(cells[0]), file, style)
    hint = viz.save_row(cells, file, style, columns=request.columns)
    return "still" if len(cells) == 1 else "row", hint


def _plot(request: Request) -> Figure:
    path = request.paths[0]
    if request.plot == "profiles":
        (cell,) = load_cells(request)
        spicule = _theory(cell)
        profiles = [(each.r, each.z) for each in cell.measurement.spicules]
        return plots.plot_profiles(profiles, (spicule.r, spicule.z), cell.label)
    if request.plot == "convergence":
        return plots.plot_convergence(load_run(path).trace())
    if request.plot == "minima":
        if not (found := _run(request).mesh_free):
            raise InputError(
                f"--plot minima needs numbers without the mesh, and none are taken from {path}."
            )
        return plots.plot_minima(found)
    if request.plot == "hysteresis":
        if not (rows := load_run(path).ramp()):
            raise InputError(f"The run in {path} has no finished ramp; give one with ramp stages.")
        return plots.plot_hysteresis(rows)
    if not is_sweep(path):
        return plot_rows(load_run(path))
    sweep = _sweep(request)
    varied = sweep.plotted
    if request.plot == "results":
        return plots.plot_sweep(sweep.rows, varied)
    if len(varied) != 2:
        raise InputError(
            f"A shape diagram needs two varied parameters, and {path} has {len(varied)}; "
            "try --plot results, or the gallery."
        )
    return plots.plot_shape_diagram(sweep.rows, *varied)


def _theory(cell: Specimen) -> Spicule:
    measured = cell.measurement
    if not measured.n_spicules:
        raise InputError(
            f"This shape ({measured.shape_class}) has no spicules to set beside the theory's; "
            "give an echinocyte."
        )
    if not measured.matches_cell:
        raise InputError(
            f"The shape has an area of {measured.area:.4g} µm² and a volume of "
            f"{measured.volume:.4g} µm³, unlike the cell; give --area and --volume, or --fit-area."
        )
    spicule = solve_spicule(measured.cell)
    for warning in spicule.warnings:
        warn(warning)
    return spicule


def _sequence(request: Request) -> Sequence[Specimen]:
    """A sweep's points, a run's frames or rows, or the shapes that were named."""
    path = request.paths[0]
    if is_sweep(path):
        return point_cells(_sweep(request), request.frames or _MOST_FRAMES, request.smooth)
    if len(request.paths) > 1 or not has_frames(path):
        return load_cells(request)
    if request.fit_area or given_flags(request.cell):
        raise InputError("A run's frames are shown as they are; leave out the cell's flags.")
    if is_run(path) and (labels := experiments_of(run := load_run(path))):
        return [cell for label in labels for cell in row_cells(run, label)] or Frames(path)
    return Frames(path)


def _movie(request: Request, file: Path) -> Made:
    style = request.style
    pace = {} if request.fps is None else {"fps": request.fps}
    cells = load_cells(request) if request.turn else _sequence(request)
    if isinstance(cells, Frames):
        held = (*_GEOMETRIC, *cells[0].fields)
        if style.field not in (None, *held):
            raise InputError(
                f"A run's frames do not hold this field; choose one of {', '.join(held)}, "
                f"or add --turn for {style.field} on the result."
            )
    if not request.turn and len(request.paths) == 1 and has_frames(request.paths[0]):
        cells = Excerpt(cells, request.frames or _MOST_FRAMES, *request.labels)
    with progress() as update:

        def advance(done: float) -> None:
            update(done, "drawing frames")

        if len(cells) > 1:
            return "movie", viz.save_movie(cells, file, style, progress=advance, **pace)
        count = request.frames or 120
        hint = viz.save_turntable(cells[0], file, style, frames=count, progress=advance, **pace)
        return "turning movie", hint


def _page(request: Request, file: Path) -> Made:
    path, style = request.paths[0], request.style
    if is_sweep(path):
        page = pages.sweep_page(_sweep(request), style, request.smooth, *request.labels)
    else:
        cells = load_cells(request)
        changed = request.fit_area or given_flags(request.cell)
        if len(cells) > 1:
            named = zip(cells, request.paths, strict=True)
            page = pages.mesh_page("Cells", [replace(c, label=c.label or str(p)) for c, p in named])
        elif is_run(path) and not changed:
            page = pages.run_page(_run(request), cells[0])
        else:
            page = pages.mesh_page(path.resolve().name, cells)
    file.write_text(page.html(style), encoding="utf-8")
    return "report", None
