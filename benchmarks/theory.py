"""Time the axisymmetric theory, and count the random cells that it solves.

python benchmarks/theory.py [--cells 200] [--seed 0] [--no-figures]
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from axisym import NoSolution, infer_da0, solve_discocyte, solve_spicule
from energy import Cell

LAWS = ("paper", "lim", "springs")


def random_cells(count: int, seed: int) -> Iterator[Cell]:
    """Δā₀ 0.012–0.026, γ 0.7–1.2, half to 1.5 times the human size, K/μ from 1 to 10⁹."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        size = rng.uniform(0.5, 1.5)
        decades = rng.uniform(0, 1) if rng.random() < 0.5 else rng.uniform(1, 9)
        yield Cell(
            da0=rng.uniform(0.012, 0.026),
            gamma=rng.uniform(0.7, 1.2),
            area=140 * size**2,
            volume=90 * size**3,
            stretch_modulus=2.5 * 10**decades,
            skeleton=LAWS[rng.integers(len(LAWS))],
        )


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def time_command() -> None:
    """The whole command, with an empty cache of compiled code and then with a full one."""
    with tempfile.TemporaryDirectory() as cache:
        command = partial(
            subprocess.run,
            [sys.executable, "-m", "runs", "spicule"],
            env=os.environ | {"NUMBA_CACHE_DIR": cache},
            check=True,
            capture_output=True,
        )
        print(f"echinocyte spicule, first call: {seconds(command):.2f} s")
        print(f"echinocyte spicule, later calls: {seconds(command, 3):.2f} s")


def time_solvers() -> None:
    """Each solver, once compiled."""
    paper = Cell(skeleton="paper")
    solve_spicule(paper)
    for law in LAWS:
        spent = seconds(partial(solve_spicule, Cell(skeleton=law)), 5)
        print(f"best n_s, {law} law: {spent:.3f} s (target: about 0.5 s)")
    print(f"given n_s = 30: {seconds(partial(solve_spicule, paper, 30), 5):.3f} s")
    print(f"Δā₀ from n_s = 30: {seconds(partial(infer_da0, paper, 30), 3):.3f} s")
    print(f"discocyte: {seconds(partial(solve_discocyte, paper), 3):.3f} s")


def time_figures() -> None:
    """Solving and drawing every figure of the theory."""
    from runs.paper.figures import FIGURES

    def draw_all() -> None:
        for draw in FIGURES.values():
            draw()[0].savefig(io.BytesIO())

    spent = seconds(draw_all)
    print(f"the theory's {len(FIGURES)} figures: {spent:.1f} s (target: under 60 s)")


def survey(count: int, seed: int) -> None:
    """The share of random cells that solve, and each failure."""
    times = []
    for cell in random_cells(count, seed):
        try:
            times.append(seconds(partial(solve_spicule, cell)))
        except NoSolution as error:
            print(f"{cell}: {error}")
    print(f"random cells solved: {len(times)} of {count}")
    if times:
        print(f"  median {statistics.median(times):.3f} s, slowest {max(times):.3f} s")


def main() -> None:
    """Run every part."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-figures", action="store_true")
    arguments = parser.parse_args()
    time_command()
    time_solvers()
    if not arguments.no_figures:
        time_figures()
    survey(arguments.cells, arguments.seed)


if __name__ == "__main__":
    main()
