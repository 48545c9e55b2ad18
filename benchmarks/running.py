"""What running costs beyond the physics: start-up, storing, memory, and a sweep on two cores.

    python benchmarks/running.py [--quick] [start storing memory sweep]

Linux only. Run it on a quiet machine; it takes about ten minutes.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from mcsim import Setup, Simulation, Step
from mcsim.shapes.starts import DEFAULT_SWEEPS
from mcsim.simulation.warmup import warm_up
from runs.console.signals import StopRequest
from runs.folder.recorder import Recorder
from runs.running.single import record_steps


def command(*words: object, cores: int | None = None) -> tuple[float, float]:
    """The wall time in seconds and the peak memory in MB of one command line."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "runs", *map(str, words)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in (0, 75):
        print(f"  exit status {process.returncode}: echinocyte {' '.join(map(str, words))}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def start_up(out: Path, sweeps: int) -> None:
    """Medians of five."""
    run = ["simulate", "--seed", 1, "--overwrite", "--out", out]
    tiny = ["--vertices", 162, "--da0", 0.002, "--sweeps", 200]
    for name, words in (
        ("--help", ["--help"]),
        ("simulate --help", ["simulate", "--help"]),
        ("default run to its first checkpoint", [*run, "--sweeps", sweeps, "--max-time", 0]),
        ("whole run of 162 vertices, no picture", [*run, *tiny, "--no-picture"]),
    ):
        print(f"{name}: {statistics.median(command(*words)[0] for _ in range(5)):.2f} s")


class Timed(Simulation):
    """Counts the time that goes into the steps themselves."""

    seconds = 0.0

    def steps(self) -> Iterator[Step]:
        start = time.perf_counter()
        for step in super().steps():
            self.seconds += time.perf_counter() - start
            yield step
            start = time.perf_counter()


def storing(out: Path, sweeps: int) -> None:
    """All that is not a step, within one run: trace, frames, checkpoints and progress."""
    setup = Setup(seed=1, sweeps=sweeps)
    simulation = Timed(setup)
    out.mkdir()
    start = time.perf_counter()
    record_steps(simulation, Recorder(out, {}), None, StopRequest())
    total = time.perf_counter() - start
    size = (out / "trajectory.vtkhdf").stat().st_size / 1e6
    share = 1 - simulation.seconds / total
    print(f"checkpoints and frames: {share:.2%} of {total:.1f} s; {size:.1f} MB of frames")


def memory(out: Path, sweeps: int) -> None:
    """Without the picture too, whose peak would hide any growth."""
    for name, words in (
        ("default run", ["--sweeps", sweeps]),
        ("default run, no picture", ["--sweeps", sweeps, "--no-picture"]),
        ("ten times as long, no picture", ["--sweeps", 10 * sweeps, "--no-picture"]),
    ):
        seconds, peak = command("simulate", *words, "--seed", 1, "--overwrite", "--out", out)
        print(f"{name}: {peak:.0f} MB at most, {seconds:.1f} s")


def sweep(out: Path, sweeps: int) -> None:
    """Eight default runs with their pictures; the client shares the workers' cores."""
    words = ["sweep", "--seeds", 8, "--seed", 1, "--sweeps", sweeps, "--overwrite", "--out", out]
    one, two = (command(*words, "--workers", cores, cores=cores)[0] for cores in (1, 2))
    print(f"sweep of 8 runs: {one:.1f} s on one core, {two:.1f} s on two, {one / two:.2f} times")


PARTS = {"start": start_up, "storing": storing, "memory": memory, "sweep": sweep}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; default all")
    parser.add_argument("--quick", action="store_true", help="anneal for a tenth of the time")
    arguments = parser.parse_args()
    warm_up(Setup().cell)
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.parts or PARTS:
            PARTS[name](Path(scratch, name), DEFAULT_SWEEPS // (10 if arguments.quick else 1))


if __name__ == "__main__":
    main()
