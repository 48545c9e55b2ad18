"""What a worker does: carry one run some seconds further, and send back all that it made."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from energy.errors import ComputationError
from mcsim import Setup, Simulation
from mcsim.recipe.records import Result
from runs.folder.checkpoint import PackedState
from runs.folder.recorder import Additions
from runs.running.results import write_results
from runs.version import program_version


@dataclass(frozen=True)
class Assignment:
    """What the client asks of a segment.

    Attributes:
        seconds: Its length.
        deadline: The time of day, as `time.time` gives it, at which it ends in any case.
        threads: For the kernel.
        warnings: What the client has said of the run, for its result.
        program: The client's version, which the worker must have too.
    """

    seconds: float
    deadline: float
    threads: int
    warnings: tuple[str, ...] = ()
    program: str = program_version()


@dataclass(frozen=True, eq=False)
class Segment:
    """The part of a run that one worker computes at a time.

    Attributes:
        additions: To the trace and the frames.
        state: At its end.
        fraction: The share of the run that is done.
        files: The results by their names in the run folder; empty unless the run has ended.
    """

    additions: dict[str, bytes]
    state: PackedState
    fraction: float
    files: dict[str, bytes]


def run_segment(setup: Setup, state: PackedState | None, assignment: Assignment) -> Segment:
    """Go on from a state. The result does not depend on how a run is cut into segments."""
    if assignment.program != program_version():
        raise ComputationError(
            f"A worker has echinocyte {program_version()}; install {assignment.program} there too."
        )
    threadpool_limits(1)
    try:
        start = time.monotonic()
        simulation, additions = Simulation(setup, state, assignment.threads), Additions()
        simulation.keep_warnings(assignment.warnings)
        if (fraction := _advance(simulation, additions, assignment, start)) is not None:
            return Segment(additions.take(), simulation.snapshot(), fraction, {})
        files = _result_files(simulation.result())
        return Segment(additions.take(), simulation.snapshot(), 1.0, files)
    except RecursionError as error:
        cause = f"RecursionError: {error}"
    # Dask cannot send so deep a traceback, and the sweep would never hear of the error.
    raise ComputationError(cause)


def _advance(
    simulation: Simulation, additions: Additions, assignment: Assignment, start: float
) -> float | None:
    """Step until the time is up, and give the share that is done; None if the run has ended."""
    end = None
    for step in simulation.steps():
        additions.add(step)
        now = time.monotonic()
        if end is None:  # taking up a quench replays a part of it, which must not fill the segment
            end = start + max(assignment.seconds, 2 * (now - start))
        if now >= end or time.time() >= assignment.deadline:
            return step.fraction
    return None


def _result_files(result: Result) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_results(folder, result)
        paths = filter(Path.is_file, folder.rglob("*"))
        return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
