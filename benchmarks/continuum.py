"""How a shape converges with the mesh, and the time that finer meshes take.

    python benchmarks/continuum.py [--even N] [--skeleton LAW] [--meshes 3] [--seed 0]

The error of F on a mesh has two parts. The finest shape, read at that mesh's vertices, is too high
by the mesh's own error. The shape then relaxes, and gains some of that back.
"""

import argparse
import time

import numpy as np

from energy import Cell
from energy.hamiltonian.hamiltonian import Hamiltonian
from mcsim import Anneal, Quench, Refine, Setup, simulate
from mcsim.measuring.continuum import continuum
from mcsim.simulation.warmup import warm_up


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--even", type=int, help="impose icosahedral symmetry on so many spicules")
    parser.add_argument("--skeleton", default="springs")
    parser.add_argument("--meshes", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    cell = Cell(skeleton=asked.skeleton)
    common = {"cell": cell, "seed": asked.seed, "mesh_free": False}
    common |= {"symmetry": "icosahedral", "n": asked.even} if asked.even else {}
    first = {} if asked.even else {"stages": [Anneal(), Quench()]}
    warm_up(cell)
    began, shapes, times = time.perf_counter(), [], []
    for _ in range(asked.meshes):
        further = {"start": shapes[-1], "stages": [Refine(), Quench()]} if shapes else first
        shapes.append(simulate(Setup(**common, **further)).shape)
        times.append(time.perf_counter() - began)
        assert shapes[-1].converged, shapes[-1].reason

    finest = shapes[-1].surface.positions
    multipliers = Hamiltonian(shapes[-1]).evaluate(finest).balance()[1]
    print("| vertices | seconds | F | the finest shape on this mesh | gain by relaxing |")
    print("|--:" * 5 + "|")
    for shape, seconds in zip(shapes, times, strict=True):
        # Splitting keeps the old vertices first. Tension and pressure make up for A and V.
        count, total = len(shape.surface.positions), shape.energies.total
        read = Hamiltonian(shape).evaluate(finest[:count])
        given = read.objective + multipliers @ (
            read.totals[:2] - np.array([cell.area, cell.volume])
        )
        print(f"| {count:,} | {seconds:.1f} | {total:.3f} | {given:.3f} | {given - total:.3f} |")
    if extrapolated := continuum(shapes):
        for name, limit in extrapolated.limits.items():
            values = ", ".join(f"{value:.6g}" for value in limit.meshes)
            print(f"{name}: {values}; limit {limit.value:.6g} ± {limit.error:.2g}")


if __name__ == "__main__":
    main()
