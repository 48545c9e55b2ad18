"""This checkout's speed over another's, such as an earlier release. The two take turns.

    python benchmarks/against.py OTHER_CHECKOUT [JOB ...]

Each runs in a process of its own, and is asked only through the public API.
"""

import csv
import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from energy import Cell, Surface
from mcsim import Anneal, Calibrate, Quench, Setup, Simulation, Tweezers, simulate

# A checkout from before `mesh_free` has only the mesh.
on_the_mesh = partial(Setup, mesh_free=False) if hasattr(Setup, "mesh_free") else Setup

# Each job, and how many turns it gets after a first one. None of them writes files.
JOBS = {
    "cold sweeps": 7,
    "hot sweeps": 7,
    "quench iterations": 21,
    "sweeps with a species": 5,
    "quench iterations with a species": 11,
    "tweezers": 11,
    "fluid run": 3,
    "default run on the mesh alone": 1,
    "default run": 1,
    "refining": 0,
    "fit": 0,
}
TWEEZERS = Path(__file__).parents[1] / "examples/data/tweezers.csv"


def serve(stored: str) -> None:
    """Do each job that is asked for, and print its seconds."""
    positions, triangles, reference = np.load(stored).values()
    given = {"start": Surface.from_triangles(positions, triangles), "start_reference": reference}
    fluid = Cell(skeleton="none", da0=0, kappa_bar=0, volume=110)
    species, disc = Cell(inclusions=0.1, inclusion_c0=5), Cell(da0=0.002, volume=100)
    with TWEEZERS.open(encoding="utf-8") as file:
        rows = csv.DictReader(line for line in file if not line.startswith("#"))
        pulls = Tweezers(data=[{key: float(text) for key, text in row.items()} for row in rows])
    healthy = {"da0": 0.0045, "area": 135.0, "volume": 94.0, "kappa_bar": 4e-19 / np.pi}
    guess = Cell(**healthy, skeleton="lim", shear_modulus=2.0, law_constants={"b2": 1.0})
    fit = pulls, Calibrate(parameters=["shear_modulus", "law.b2"])
    setups = (
        on_the_mesh(**given, stages=[Anneal(sweeps=20_000, temperature=0.02, hold=1)]),
        on_the_mesh(**given, stages=[Anneal(sweeps=20_000, temperature=0.5, hold=1)]),
        on_the_mesh(**given, stages=[Quench(max_iterations=800)]),
        on_the_mesh(**given, cell=species, stages=[Anneal(sweeps=10_000, temperature=0.1, hold=1)]),
        on_the_mesh(**given, cell=species, stages=[Quench(max_iterations=800)]),
        on_the_mesh(cell=disc, reference="oblate:0.95", stages=[Tweezers(forces=[0, 20, 50, 100])]),
        on_the_mesh(cell=fluid, stages=[Anneal(sweeps=5000)]),
        on_the_mesh(),
        Setup(),
        on_the_mesh(mesh="irregular", vertices=40_962, seed=1),
        on_the_mesh(cell=guess, reference="oblate:0.97", stages=fit),
    )
    for line in sys.stdin:
        start = time.perf_counter()
        for _ in (simulation := Simulation(setups[int(line)], threads=1)).steps():
            pass
        print(time.perf_counter() - start, flush=True)
        if not [*JOBS.values()][int(line)]:  # a long job's answer must not have changed
            result = simulation.result()
            print(result.shape.energies.total, result.fitted, file=sys.stderr)


def seconds(worker: subprocess.Popen, job: int) -> float:
    print(job, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def main(other: str, stored: str, names: list[str]) -> None:
    shape = simulate(on_the_mesh(stages=(Anneal(sweeps=5000), Quench(max_iterations=50)))).shape
    np.savez(stored, shape.surface.positions, shape.surface.triangles, shape.reference)
    if hasattr(os, "sched_setaffinity"):  # two cores of a shared host differ by a tenth
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    workers = [
        subprocess.Popen(
            [sys.executable, __file__, "--serve", stored],
            env=os.environ | {"PYTHONPATH": str(Path(folder).resolve())},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for folder in (other, Path(__file__).parents[1])
    ]
    print("| job | other, s | this, s | time over the other's |\n|---|--:|--:|--:|")
    for job, (name, turns) in enumerate(JOBS.items()):
        if names and name not in names:
            continue
        times = np.array([[seconds(one, job) for one in workers] for _ in range(turns + 1)])
        times = times[bool(turns) :]
        theirs, ours = np.median(times, axis=0)
        ratio = np.median(times[:, 1] / times[:, 0])
        print(f"| {name} | {theirs:.2f} | {ours:.2f} | {ratio:.2f} |", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve(sys.argv[2])
    else:
        with tempfile.TemporaryDirectory() as folder:
            main(sys.argv[1], f"{folder}/shape.npz", sys.argv[2:])
