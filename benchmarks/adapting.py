"""The checks of the adapted mesh that are too long for a test.

python benchmarks/adapting.py tether       the force from the first cone to a long tube
python benchmarks/adapting.py work         the work against the change of energy
python benchmarks/adapting.py slope        what area difference adds to the force
python benchmarks/adapting.py even         a tether on even meshes, beside an adapted one
python benchmarks/adapting.py drift        a resting discocyte, remeshed a hundred times
python benchmarks/adapting.py limit        an adapted echinocyte against its mesh-free energy
python benchmarks/adapting.py growth       time and memory against the number of vertices
"""

import math
import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np
from scipy.integrate import simpson
from scipy.stats import linregress
from threadpoolctl import threadpool_limits

import echinocyte as ec
from energy.surface.geometry import mean_edges, vertex_areas
from mcsim.remesh.adaptive import remeshed

VESICLE = ec.Cell(skeleton="none", da0=0, kappa_bar=0, reduced_volume=0.95)


def pull(lengths, tension=None, cell=VESICLE, **setup):
    """The rows, with the closed forms at each one's tension, and the CPU time."""
    begun, stages = time.process_time(), [ec.Tether(lengths=lengths, tension=tension)]
    result = ec.simulate(
        ec.Setup(cell=cell, sweeps=500, stages=stages, mesh_free=False, **setup), 1
    )
    for row, shape in zip(result.rows, result.row_shapes, strict=True):
        row["r0"] = math.sqrt(cell.pascal / (2 * abs(row["tension_un_per_m"])))
        row["f0"], row["vertices"] = (
            2 * math.pi * cell.pascal / row["r0"],
            len(shape.surface.positions),
        )
    return result.rows, time.process_time() - begun


def show(rows, seconds):
    print("length/r₀, force/2π√(2κΣ), radius/√(κ/2Σ), vertices, status")
    for row in rows:
        ratios = row["force_pn"] / row["f0"], (row["radius_um"] or math.nan) / row["r0"]
        length = row["length_um"] / row["r0"]
        print(f"{length:6.1f} {ratios[0]:.4f} {ratios[1]:.4f} {row['vertices']}", row["status"])
    print(f"{seconds:.0f} s")


def tether():
    """A radius of a hundredth of the vesicle's, from a reservoir and from its own spare area."""
    show(*pull([*np.arange(0.1, 0.55, 0.025), 1, 2, 4], tension=100))
    show(*pull([6, 8], cell=replace(VESICLE, reduced_volume=0.97)))


def work():
    for tension, lengths in ((10, np.linspace(0.1, 2.1, 21)), (None, np.linspace(3, 11, 9))):
        rows, _ = pull(lengths, tension)
        done = simpson([row["force_pn"] for row in rows], x=lengths)
        first, last = (
            VESICLE.pascal * row["energy_kappa"] + (tension or 0) * row["area_um2"]
            for row in (rows[0], rows[-1])
        )
        print(f"tension {tension}: work {done:.3f}, energy {last - first:.3f} pN·µm")


def slope():
    """The bilayer's moment pushes with 2πκ·C₀ᵉᶠᶠ, and a tube lowers C₀ᵉᶠᶠ by 2π²αL/A."""
    cell = replace(VESICLE, kappa_bar=VESICLE.kappa, da0=2 * VESICLE.distance / VESICLE.radius)
    lengths = np.arange(2, 16)
    line = linregress(lengths, [row["force_pn"] for row in pull(lengths, 10, cell)[0]])
    print(f"slope {line.slope:.4f} ± {line.stderr:.4f} pN/µm", end=", ")
    print(f"4π³κ̄/A {4 * math.pi**3 * cell.pascal / cell.area:.4f}")


def even():
    """Ever thinner tubes on 10,242 even vertices, whose edges are 0.126 µm long."""
    for tension in (8, 16, 32):
        show(*pull([2.5], tension))
        show(*pull([2.5], tension, vertices=10242, adapt=False))


def drift():
    """Each time the edges are made longer or shorter by up to 40%, along another direction."""
    cell = {"inclusions": 0.1, "inclusion_c0": 5}
    for reference in ("oblate:0.97", "vesicle:0.95"):
        setup = ec.Setup(preset="healthy", cell=cell, reference=reference, mesh_free=False)
        first = shape = ec.simulate(replace(setup, mesh="irregular", adapt=True), 1).shape
        anchor, random = first.stress_free(), np.random.default_rng(0)
        edge, kept = mean_edges(anchor).mean(), first.reference
        for turn in range(100):
            wave = np.sin(shape.reference @ random.standard_normal(3) / 2)
            shape = remeshed(shape, edge * 1.4 ** (wave * (turn < 97)), random, anchor)
        again = ec.Setup(cell=first.cell, start=shape, stages=[ec.Quench()], mesh_free=False)
        last = ec.simulate(again, 1).shape
        totals = [
            ec.measure(s).fields["composition"] @ vertex_areas(s.surface) for s in (first, last)
        ]
        print(reference, f"vertices {len(kept)} to {len(last.reference)}", end=", ")
        print(f"F {first.energies.total:.3f} to {last.energies.total:.3f}", end=", ")
        print(f"the species' total changes by {totals[1] / totals[0] - 1:.0e}")


def limit():
    """The even mesh of the same law tends to another energy."""
    result = ec.simulate(ec.Setup(), 1)
    print(f"without the mesh {result.mesh_free.energy_kappa['total']:.3f}")
    for vertices in (2562, 5762, 23042):
        begun, start = time.process_time(), replace(result.shape, sizes=mean_edges(result.surface))
        stages = [ec.Quench()]
        setup = ec.Setup(start=start, vertices=vertices, stages=stages, mesh_free=False)
        found = ec.simulate(setup, 1)
        print(found.shape, found.n_spicules, f"spicules, {time.process_time() - begun:.0f} s")


def growth():
    """Of a tether that is pulled ever longer, the cost of each iteration and vertex."""
    stages = [ec.Tether(lengths=[2, 8, 32], tension=100)]
    run = ec.Simulation(
        ec.Setup(cell=VESICLE, sweeps=500, stages=stages, mesh_free=False), threads=1
    )
    costs, begun, done = {}, time.process_time(), 0
    for step in run.steps():
        cost = costs.setdefault(step.label, [0.0, 0.0, 0])
        vertices, iterations = len(step.surface.positions), step.row["iteration"]
        cost[:] = (
            cost[0] + time.process_time() - begun,
            cost[1] + vertices * (iterations - done),
            vertices,
        )
        begun, done = time.process_time(), iterations
    for label, (seconds, moves, vertices) in costs.items():
        if "length" in label:
            print(
                label, f"{vertices} vertices, {seconds:.0f} s, {1e6 * seconds / moves:.1f} µs each"
            )
    for shape in run.result().row_shapes:
        tracemalloc.start()
        again = ec.Setup(cell=VESICLE, start=shape, stages=[ec.Quench(max_iterations=40)])
        ec.simulate(replace(again, mesh_free=False), 1)
        print(f"{tracemalloc.get_traced_memory()[1] / len(shape.surface.positions):.0f} bytes each")
        tracemalloc.stop()


if __name__ == "__main__":
    with threadpool_limits(1):
        globals()[sys.argv[1]]()
