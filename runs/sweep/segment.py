"""What a worker does: carry one run some seconds further, and send back all that it made."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from energy.errors import ComputationError
from mcsim import Setup, Simulation
from runs.folder.checkpoint import State
from runs.folder.recorder import Additions
from runs.running.results import write_results
from runs.version import program_version


@dataclass(frozen=True)
class Terms:
    """What the client asks of a leg.

    Attributes:
        seconds: Its length.
        deadline: The time of day, as `time.time` gives it, at which it ends in any case.
        threads: For the kernel.
        program: The client's version, which the worker must have too.
    """

    seconds: float
    deadline: float
    threads: int
    program: str = program_version()


@dataclass(frozen=True, eq=False)
class Leg:
    """A stretch of a run.

    Attributes:
        additions: To the trace and the frames.
        state: At its end.
        fraction: The share of the run that is done.
        files: The results by their names in the run folder; empty unless the run has ended.
    """

    additions: dict[str, bytes]
    state: State
    fraction: float
    files: dict[str, bytes]


def run_leg(setup: Setup, state: State | None, terms: Terms) -> Leg:
    """Go on from a state. The result does not depend on how a run is cut into legs."""
    if terms.program != program_version():
        raise ComputationError(
            f"A worker has echinocyte {program_version()}; install {terms.program} there too."
        )
    try:
        return _compute(setup, state, terms)
    except RecursionError as error:
        cause = f"RecursionError: {error}"
    # Dask cannot send so deep a traceback, and the sweep would never hear of the error.
    raise ComputationError(cause)


def _compute(setup: Setup, state: State | None, terms: Terms) -> Leg:
    threadpool_limits(1)
    start, end = time.monotonic(), None
    simulation, additions = Simulation(setup, state, terms.threads), Additions()
    for step in simulation.steps():
        additions.add(step)
        now = time.monotonic()
        if end is None:  # taking up a quench replays a part of it, which must not fill the leg
            end = start + max(terms.seconds, 2 * (now - start))
        if now >= end or time.time() >= terms.deadline:
            return Leg(additions.take(), simulation.snapshot(), step.fraction, {})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_results(folder, setup, simulation.result())
        paths = filter(Path.is_file, folder.rglob("*"))
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    return Leg(additions.take(), simulation.snapshot(), 1.0, files)
