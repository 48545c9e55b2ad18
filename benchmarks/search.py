"""The search for the default cell's lowest minimum on its mesh, beside other uses of that time.

    python benchmarks/search.py [--only-search] SEED ...

Each method gets the time that the search took, which is about half a minute.
"""

import argparse
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from energy import Cell, Membrane, Surface
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.terms.restraint import restraint_for
from mcsim import Anneal, Find, Quench, Search, Setup, Shape, simulate
from mcsim.measuring.census import census
from mcsim.sampling.sampler import Sampler
from mcsim.simulation.warmup import warm_up

HOT, COLD, REPLICAS, FINALISTS, SWEEPS = 0.45, 0.25, 32, 6, 100

on_the_mesh = partial(Setup, mesh_free=False)


def lowest(shapes: list[Shape]) -> Shape:
    return min(shapes, key=lambda shape: shape.energies.total)


def one_long_anneal(seed: int, seconds: float) -> Shape:
    began = time.process_time()
    simulate(on_the_mesh(stages=(Anneal(sweeps=5000),)), threads=1)
    sweeps = int(5000 * (seconds - 4) / (time.process_time() - began))
    return simulate(
        on_the_mesh(seed=seed, stages=(Anneal(sweeps=sweeps), Quench())), threads=1
    ).shape


def restarts(seed: int, seconds: float) -> Shape:
    end, shapes = time.process_time() + seconds, list[Shape]()
    while time.process_time() < end:
        setup = on_the_mesh(seed=1000 * seed + len(shapes), stages=(Anneal(), Quench()))
        shapes.append(simulate(setup, threads=1).shape)
    return lowest(shapes)


def replicas(seed: int, seconds: float, tempering: bool) -> Shape:
    """Parallel tempering, or population annealing, over the range in which spicules rearrange."""
    began, random = time.process_time(), np.random.default_rng(seed)
    hot = (Anneal(sweeps=1500, temperature=HOT, hold=1.0),)
    shapes = [
        simulate(on_the_mesh(seed=1000 * seed + k, stages=hot), 1).shape for k in range(REPLICAS)
    ]
    cell, topology, reference = shapes[0].cell, shapes[0].surface.topology, shapes[0].reference
    states = [shape.surface.positions for shape in shapes]
    sampler = Sampler(
        Hamiltonian(Membrane(Surface(states[0], topology), cell, reference)), states[0]
    )
    restraint = restraint_for(cell, topology.n_vertices, (0.0, 0.0))
    temperatures = np.geomspace(COLD, HOT, REPLICAS) if tempering else np.full(REPLICAS, HOT)
    while (share := (time.process_time() - began) / (seconds - 3 * FINALISTS)) < 1:
        energies = np.empty(REPLICAS)
        for k, kt in enumerate(temperatures):
            key = int(random.integers(2**62))
            done = sampler.run(states[k], restraint, np.full(SWEEPS, kt), 0.095 * kt**0.5, key)
            states[k], energies[k] = (
                done.positions,
                done.state.objective + restraint.energy(done.state),
            )
        if tempering:
            for k in range(random.integers(2), REPLICAS - 1, 2):
                gain = (1 / temperatures[k] - 1 / temperatures[k + 1]) * (
                    energies[k] - energies[k + 1]
                )
                if math.log(random.random()) < gain:
                    states[k], states[k + 1] = states[k + 1], states[k]
        else:
            cooler = HOT * (COLD / HOT) ** share
            weights = np.exp((1 / cooler - 1 / temperatures[0]) * (energies.min() - energies))
            states = [
                states[k] for k in random.choice(REPLICAS, REPLICAS, p=weights / weights.sum())
            ]
            temperatures[:] = cooler
    finish = Anneal(sweeps=1000, temperature=COLD, hold=0.0), Quench()
    starts = (Surface(positions, topology) for positions in states[:FINALISTS])
    return lowest(
        [
            simulate(on_the_mesh(start=s, start_reference=reference, stages=finish), 1).shape
            for s in starts
        ]
    )


RIVALS: dict[str, Callable[[int, float], Shape]] = {
    "one long anneal": one_long_anneal,
    "best of many anneals": restarts,
    "parallel tempering": lambda seed, seconds: replicas(seed, seconds, tempering=True),
    "population annealing": lambda seed, seconds: replicas(seed, seconds, tempering=False),
}


def show(method: str, seed: int, began: float, *shapes: Shape) -> float:
    seconds = time.process_time() - began
    minima = ", ".join(f"{s.energies.total:.2f} ({census(s.surface).n_spicules})" for s in shapes)
    print(f"| {method} | {seed} | {seconds:.0f} | {minima} |", flush=True)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="+")
    parser.add_argument("--only-search", action="store_true")
    options = parser.parse_args()
    warm_up(Cell())
    print("| method | seed | CPU seconds | F/κ (spicules) |\n|---|--:|--:|---|")
    for seed in options.seeds:
        began = time.process_time()
        result = simulate(on_the_mesh(seed=seed, stages=(Find(), Search())), threads=1)
        seconds = show("basin hopping", seed, began, result.shape, *result.metastable)
        for method, rival in () if options.only_search else RIVALS.items():
            began = time.process_time()
            show(method, seed, began, rival(seed, seconds))


if __name__ == "__main__":
    main()
