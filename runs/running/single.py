"""One run in this process: start it, or go on with it."""

import gc
import time
from collections.abc import Sequence
from pathlib import Path

from energy.cell import Cell
from energy.surface.geometry import area
from mcsim import Setup, Simulation
from mcsim.simulation.warmup import compiled, warm_up
from mcsim.simulation.warnings import setup_warnings
from runs.config.layers import OPTIONS, Layer, config_layer
from runs.config.settings import Options, Settings, resolve
from runs.config.writing import run_tables, write_config
from runs.console.notes import note, warn, warnings_given
from runs.console.pasting import resume_command
from runs.console.progress import progress
from runs.console.signals import Stopped, StopRequest
from runs.folder import layout
from runs.folder.lock import locked
from runs.folder.overwriting import clear, require_idle, require_room
from runs.folder.reading import Run, load_run
from runs.folder.recorder import Additions, Recorder
from runs.pictures.automatic import draw_run, missing_pictures
from runs.running.results import write_results
from runs.values.terms import require_same_code

CHECKPOINT_SECONDS = 10.0
_CHECKPOINT_SHARE = 0.01  # of the time, at most, when the user sets no interval


def start_run(settings: Settings, folder: Path, overwrite: bool, stop: StopRequest) -> Run:
    """Run in a new folder. All that can be refused is refused before the folder is touched."""
    setup, options = settings.setup(), settings.options
    require_idle(folder)
    require_room(folder, overwrite)
    settings.announce()
    if setup.start is not None and abs(area(setup.start) / setup.cell.area - 1) > 0.01:
        note(f"The start has an area of {area(setup.start):.4g}, and is scaled to the cell's.")
    if settings.values.get("sweep"):
        warn("The config's [sweep] table is for `echinocyte sweep`; this is one run without it.")
    for message in setup_warnings(setup):
        warn(message)
    cold = announce_compiling(setup.cell)
    simulation = Simulation(setup, threads=options.threads)
    with locked(folder):
        require_room(folder, overwrite)
        clear(folder)
        write_config(folder / layout.CONFIG, run_tables(setup, options), settings)
        if cold:
            warm_up(setup.cell)
        _carry_out(simulation, setup, options, open_recorder(folder), stop)
        del simulation
        return _conclude(folder)


def resume_run(folder: Path, changes: Layer, stop: StopRequest) -> Run:
    """Go on from the last sound checkpoint. A finished run only gets the pictures it lacks."""
    run = load_run(folder)
    if run.finished and not missing_pictures(run):
        return _conclude(folder)
    with locked(folder):
        if not load_run(folder).finished:
            settings = resolve(config_layer(folder / layout.CONFIG), changes)
            setup, options = settings.setup(), settings.options
            setup.cell.require_code()
            require_same_code(run.config, setup.cell)
            recorder = open_recorder(folder)
            if announce_compiling(setup.cell):
                warm_up(setup.cell)
            simulation = Simulation(setup, recorder.state, options.threads)
            _carry_out(simulation, setup, options, recorder, stop)
            del simulation, recorder
        return _conclude(folder)


def open_recorder(folder: Path, resume: str | None = None) -> Recorder:
    """The recorder of a run whose folder is locked, and has its config."""
    tables = load_run(folder).config
    decisive = {key: value for key, value in tables.items() if key not in OPTIONS}
    return Recorder(folder, decisive, resume)


def announce_compiling(cell: Cell) -> bool:
    """Whether the kernels have yet to be compiled; if so, say why there will be a wait."""
    if compiled(cell):
        return False
    note("Compiling this energy for this machine. That happens once, and takes under a minute.")
    return True


def raise_if_signalled(stop: StopRequest, folder: Path, flags: Sequence[str] = ()) -> None:
    """End the command with the signal's exit status, once the work is stored."""
    if stop.signal is not None:
        raise Stopped(stop.signal, f"Stopped. Go on with {resume_command(folder, flags)}.")


def record_steps(
    simulation: Simulation, recorder: Recorder, every: float | None, stop: StopRequest
) -> bool:
    """Step until the end, which gives True, or until told to stop, at a checkpoint."""
    additions = Additions()
    due = time.monotonic() + (CHECKPOINT_SECONDS if every is None else every)
    with progress() as update, stop.listening():
        for step in simulation.steps():
            additions.add(step)
            recorder.append(additions.take())
            update(step.fraction, step.label)
            stopping, now = bool(stop), time.monotonic()
            if stopping or now >= due:
                recorder.checkpoint(simulation.snapshot())
                if stopping:
                    return False
                cost = time.monotonic() - now
                automatic = max(CHECKPOINT_SECONDS, cost / _CHECKPOINT_SHARE)
                due = now + cost + (automatic if every is None else every)
        recorder.complete(simulation.snapshot())
    return True


def _carry_out(
    simulation: Simulation,
    setup: Setup,
    options: Options,
    recorder: Recorder,
    stop: StopRequest,
) -> None:
    of_the_setup = setup_warnings(setup)
    if given := [text for text in warnings_given() if text not in of_the_setup]:
        simulation.keep_warnings(given)
        recorder.checkpoint(simulation.snapshot())  # a resumed run could not find them again
    ended = record_steps(simulation, recorder, options.checkpoint_every, stop)
    raise_if_signalled(stop, recorder.folder)
    if ended:
        result = simulation.result()
        with recorder.writing():
            write_results(recorder.folder, result)


def _conclude(folder: Path) -> Run:
    """Give a finished run's warnings, and draw the pictures that it lacks."""
    run = load_run(folder)
    if run.summary is not None:
        gc.collect()  # drawing needs the memory that the simulation had
        for message in (*run.summary["warnings"], draw_run(run)):
            if message and message not in warnings_given():
                warn(message)
    return run
