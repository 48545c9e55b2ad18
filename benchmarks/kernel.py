"""Moves a second of the Monte Carlo kernel, beside the plain baseline, on an echinocyte.

    python benchmarks/kernel.py [VERTICES ...]

For AVX2 alone, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES to the empty string.
"""

import math
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from baseline import Baseline

from energy import Membrane
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.terms.restraint import restraint_for
from mcsim import Anneal, Quench, Setup, Shape, simulate
from mcsim.remesh.refine import refine
from mcsim.sampling.sampler import Sampler
from mcsim.shapes.resolution import edge_length


def seconds(*jobs: Callable[[], object], repeats: int = 9) -> list[float]:
    """The median time of each job. They take turns, so that all meet the same machine."""
    times = np.empty((repeats + 1, len(jobs)))
    for row in times:
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[index] = time.perf_counter() - start
    return list(np.median(times[1:], axis=0))


def compare(shape: Shape, vertices: int, temperature: float) -> None:
    surface, reference = shape.surface, shape.reference
    while surface.topology.n_vertices < vertices:
        surface, reference = refine(surface, reference)
    vertices, positions = surface.topology.n_vertices, surface.positions
    hamiltonian = Hamiltonian(Membrane(surface, shape.cell, reference))
    state = hamiltonian.evaluate(positions)
    restraint = restraint_for(shape.cell, vertices, (0.0, 0.0))
    restraint = replace(restraint, targets=(state.area, state.volume))
    one, two = Sampler(hamiltonian, positions, 1), Sampler(hamiltonian, positions, 2)
    step = 0.38 * edge_length(shape.cell, vertices) * math.sqrt(temperature)
    for key in range(10):
        outcome = one.run(positions, restraint, np.full(20, temperature), step, key)
        positions, step = outcome.positions, step * math.exp(outcome.acceptance - 0.4)

    sweeps = max(200, 4_000_000 // vertices)
    plain, plain_sweeps = Baseline(hamiltonian, positions, restraint), sweeps // 20
    arguments = positions, restraint, np.full(sweeps, temperature), step, 99
    single, double, slow, gradient = seconds(
        partial(one.run, *arguments),
        partial(two.run, *arguments),
        partial(plain.run, plain_sweeps, temperature, step),
        partial(hamiltonian.evaluate, positions),
    )
    outcome = one.run(*arguments)
    assert np.array_equal(outcome.positions, two.run(*arguments).positions)
    start, end = hamiltonian.evaluate(positions), hamiltonian.evaluate(plain.positions)
    true = end.objective + restraint.energy(end) - start.objective - restraint.energy(start)
    assert abs(plain.booked - true) < 1e-4, "the baseline samples another energy"

    rate, plain_rate = vertices * sweeps / single, vertices * plain_sweeps / slow
    drift = abs(outcome.drift) / math.sqrt(outcome.acceptance * vertices * sweeps)
    print(
        f"| {vertices:,} | {temperature} | {outcome.acceptance:.2f} | {rate / 1e6:.1f} "
        f"| {plain_rate / 1e6:.2f} | {rate / plain_rate:.1f} | {single / double:.2f} "
        f"| {drift:.0e} | {gradient * 1e3:.2f} |",
        flush=True,
    )


def main() -> None:
    sizes = [int(word) for word in sys.argv[1:]] or [2562, 10242, 40962, 163842]
    stages = Anneal(sweeps=5000), Quench(max_iterations=200)
    shape = simulate(Setup(stages=stages, mesh_free=False)).shape
    print(
        "| vertices | kT/κ | acceptance | million moves/s | baseline | ratio | two threads "
        "| drift, κ/√move | energy and gradient, ms |\n" + "|--:" * 9 + "|"
    )
    compare(shape, 2562, 0.5)
    for vertices in sizes:
        compare(shape, vertices, 0.02)


if __name__ == "__main__":
    main()
