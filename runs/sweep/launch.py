"""A sweep in its folder: start it, widen it, or go on with it."""

import contextlib
from collections import deque
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path

from energy.errors import InputError
from energy.reduced import other_forms
from mcsim import Setup, Simulation
from mcsim.simulation.warmup import warm_up
from mcsim.simulation.warnings import setup_warnings
from runs.config.layers import Layer, merged
from runs.config.settings import Settings, resolve
from runs.config.writing import write_config
from runs.console.notes import note, warn
from runs.console.pasting import resume_command
from runs.console.progress import progress
from runs.console.signals import StopRequest
from runs.files.tables import write_csv
from runs.files.toml import read_toml
from runs.folder import layout
from runs.folder.lock import locked
from runs.folder.overwriting import clear, require_idle, require_room
from runs.folder.reading import Sweep, is_sweep, load_run, load_sweep
from runs.pictures.automatic import draw_run, draw_sweep, missing_pictures
from runs.running.single import announce_compiling, raise_if_signalled
from runs.sweep.cluster.client import Where
from runs.sweep.dispatch import Dispatcher
from runs.sweep.grid import Grid, GridPoint, grid_of
from runs.sweep.held import PICTURES, HeldSweep, attempt, require_closed
from runs.sweep.open_runs import OpenRuns
from runs.sweep.stored import require_same, stored_sweep, sweep_tables
from runs.sweep.table import ResultTable, write_curves

_DRAWING = (
    "A picture is still being drawn. Unless the machine is busy, stop the sweep, and give it again "
    "with --no-picture."
)


def start_sweep(
    layers: Sequence[Layer], folder: Path, overwrite: bool, where: Where, stop: StopRequest
) -> Sweep:
    """Run a grid. In the folder of the same sweep, or of a part of it, run only what is new."""
    require_idle(folder)
    code = {"cell": {"terms": merged(*layers)["cell"].get("terms")}}
    earlier = stored_sweep(folder, code) if is_sweep(folder) and not overwrite else None
    if earlier and "seed" not in merged(*layers):
        layers = [{"seed": earlier[0].values["seed"]}, *layers]
    if earlier and "mesh_free" not in merged(*layers) and not earlier[0].values["mesh_free"]:
        note(f"The sweep in {folder} began with mesh_free = false, and goes on so.")
        layers = [{"mesh_free": False}, *layers]
    settings = resolve(*layers)
    grid = grid_of(layers, settings.values["seed"])
    setup = _first_sound_setup(settings, grid)
    if setup.cell.terms:
        Simulation(setup)  # refuses a faulty formula before the folder is touched
    if earlier:
        require_same(folder, settings, grid, *earlier)
    require_room(folder, overwrite or bool(earlier))
    where.require_reachable(settings.options.threads or 1)
    settings.announce()
    for cell in grid.cells[:1]:
        given = merged(*layers)["cell"]
        if replaced := [
            name for name in given if name in {*cell.values, *other_forms(cell.values)}
        ]:
            note(f"The cells' columns take the place of the {', '.join(replaced)} that was given.")
    for message in (*grid.warnings, *setup_warnings(setup)):
        warn(message)
    with locked(folder):
        if not earlier:
            require_room(folder, overwrite)
            require_closed(folder)
            clear(folder)
            write_csv(folder / layout.RESULTS, [], ["folder"])
        if not earlier or len(grid) > len(earlier[1]) or grid.warnings != earlier[1].warnings:
            write_config(folder / layout.SWEEP_CONFIG, sweep_tables(settings, grid), settings)
        return _carry_out(folder, settings, grid, where, stop)


def resume_sweep(folder: Path, changes: Layer, where: Where, stop: StopRequest) -> Sweep:
    """Go on with the runs that have not ended, and try again those that failed."""
    with locked(folder):
        return _carry_out(folder, *stored_sweep(folder, changes), where, stop)


def _first_sound_setup(settings: Settings, points: Iterable[GridPoint]) -> Setup:
    """A point that cannot be run is a row with its error; if none can, the input is bad."""
    errors = []
    for point in points:
        try:
            return settings.setup(point.layer)
        except InputError as error:
            errors.append(str(error))
    raise InputError(errors[0])


def _carry_out(
    folder: Path, settings: Settings, grid: Grid, where: Where, stop: StopRequest
) -> Sweep:
    table = ResultTable(folder, grid, settings.values["cell"].get("terms", ()))
    outdated = [folder / name for name in PICTURES if len(table.rows) < len(grid)]
    outdated = [path for path in outdated if attempt(partial(path.unlink, missing_ok=True))]
    for point in grid:  # rows that did not reach the file need no worker
        ended = point.name not in table.rows and (folder / point.name / layout.SUMMARY).exists()
        if ended and not stop:
            with contextlib.suppress(InputError):
                table.add(point, load_run(folder / point.name))
    undrawn = deque(folder / name for name in table.rows if settings.options.picture)
    hints: set[str | None] = set()
    try:
        if points := [point for point in grid if point.name not in table.rows]:
            _compile_once(settings, points, where)
            with (
                where.cluster(folder, len(points), settings.options.threads or 1) as cluster,
                stop.listening(),
                progress() as update,
                contextlib.closing(
                    OpenRuns(folder, settings, points, table, undrawn, cluster)
                ) as runs,
                contextlib.closing(Dispatcher(cluster, runs, settings.options, stop)) as dispatcher,
            ):
                while dispatcher.busy:
                    if not dispatcher.advance(0.0 if undrawn else 0.2) and undrawn:
                        with cluster.watch.during(_DRAWING):
                            hints.add(_draw(undrawn.popleft()))
                    if table.due:
                        with cluster.watch.writing(folder):
                            table.write()
                    label = f"{len(table.rows)} of {len(grid)} runs"
                    label += "" if dispatcher.has_workers else ", waiting for workers"
                    update((len(table.rows) + runs.under_way) / len(grid), label)
    finally:
        if table.unwritten:
            table.write()
    raise_if_signalled(stop, folder, where.flags())
    while undrawn and not stop:
        hints.add(_draw(undrawn.popleft()))
    for hint in filter(None, hints):
        warn(hint)
    return _conclude(folder, table, outdated)


def _conclude(folder: Path, table: ResultTable, outdated: list[Path]) -> Sweep:
    """Gather the curves and draw. A file that another program holds is named, and left as it is."""
    if table.unwritten:
        table.write()
    sweep = (
        HeldSweep(folder, read_toml(folder / layout.SWEEP_CONFIG), table.as_stored())
        if table.held
        else load_sweep(folder)
    )
    held, resume = [table.held], resume_command(folder)
    for path in outdated:
        if why := attempt(partial(path.unlink, missing_ok=True)):
            warn(f"{why} It lacks some runs; close and delete it, and {resume} draws it anew.")
    if sweep.finished:
        held.append(attempt(lambda: write_curves(sweep)))
        draw_sweep(sweep)
    for why in filter(None, held):
        warn(f"{why} It is out of date; close it, and {resume} writes it.")
    return sweep


def _compile_once(settings: Settings, points: list[GridPoint], where: Where) -> None:
    """Compile the first run's energy here, or every worker on this machine would."""
    try:
        cell = _first_sound_setup(settings, points).cell
    except InputError:
        return
    cell.require_code()
    if where.scheduler is None and announce_compiling(cell):
        warm_up(cell)


def _draw(folder: Path) -> str | None:
    """Pictures are drawn between segments, so workers need no OpenGL and a crash costs no run."""
    with contextlib.suppress(InputError):  # a folder that is held is drawn by its holder
        if missing_pictures(run := load_run(folder)):
            with locked(folder):
                return draw_run(run)
    return None
