"""The oblate vesicle at reduced volume 0.65, by echinocyte and by Surface Evolver.

    python benchmarks/evolver.py [VERTICES]

Both start from the same disc, of 2,562 vertices by default, and are timed until the bending energy
is within 0.5% of the 1.830·8π of Seifert, Berndl and Lipowsky (1991). Evolver is given each of its
usual recipes, and the quickest counts. Needs Debian's package `evolver-nox`.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from energy import Cell, Surface
from mcsim import Quench, Setup, Simulation
from mcsim.operations import minimise
from mcsim.simulation.warmup import warm_up

GOAL = 1.005 * 1.830
AREA = 4 * np.pi
CELL = Cell(skeleton="none", da0=0, kappa_bar=0, area=AREA, volume=0.65 * AREA / 3)
PATIENCE = 60  # seconds for each recipe
RECIPES = {
    "conjugate gradient": ("conj_grad on; g 2", "g 5"),
    "conjugate gradient, mesh kept even": ("conj_grad on; g 2", "g 20; u; V"),
    "Hessian": ("g 2; hessian_normal on", "hessian_seek"),
}


def datafile(start: Surface) -> str:
    topology = start.topology
    lines = [
        "quantity bend energy method star_perp_sq_mean_curvature global",
        f"quantity skin fixed = {CELL.area!r} method facet_area global",
        "vertices",
        *(f"{k} {x} {y} {z}" for k, (x, y, z) in enumerate(start.positions, 1)),
        "edges",
        *(f"{k} {i} {j}" for k, (i, j) in enumerate(topology.edges + 1, 1)),
        "faces",
    ]
    forward = topology.edges[topology.face_edges, 0] == topology.triangles
    loops = np.where(forward, 1, -1) * (topology.face_edges + 1)
    lines += [f"{k} {a} {b} {c} tension 0" for k, (a, b, c) in enumerate(loops, 1)]
    faces = " \\\n".join(str(k + 1) for k in range(len(loops)))
    return "\n".join([*lines, "bodies", f"1 {faces} volume {CELL.volume!r}", ""])


def evolver(program: str, start: Surface, opening: str, step: str) -> tuple[float, float]:
    """Seconds, not counting the reading of the file, and the energy over 8π."""
    energy = "bend.value / 4 / pi"
    script = (
        f"quiet on; began := clock; {opening}; "
        f"while {energy} > {GOAL} and clock - began < {PATIENCE} do {{ {step} }}; "
        f'quiet off; printf "RESULT %f %f\\n", clock - began, {energy}\nquit 0\n'
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "oblate.fe"
        path.write_text(datafile(start))
        done = subprocess.run([program, path], input=script, capture_output=True, text=True)
    found = re.search(r"RESULT ([\d.]+) ([\d.]+)", done.stdout)
    return (float(found[1]), float(found[2])) if found else (np.inf, np.nan)


def ours(start: Surface) -> tuple[float, float]:
    began = time.perf_counter()
    setup = Setup(cell=CELL, start=start, stages=(Quench(),), mesh_free=False)
    for step in Simulation(setup, threads=1).steps():
        energy = float(step.row["bending"] or 0) / (8 * np.pi)
        if energy <= GOAL and abs(float(step.row["volume_um3"] or 0) / CELL.volume - 1) < 1e-8:
            return time.perf_counter() - began, energy
    return np.inf, energy


def main() -> None:
    program = shutil.which("evolver-nox-d") or shutil.which("evolver")
    if program is None:
        sys.exit("Surface Evolver is not installed; on Debian: apt-get install evolver-nox")
    vertices = int(sys.argv[1]) if sys.argv[1:] else 2562
    start = Setup(cell=CELL).starts().shape("disc", vertices)[0]
    warm_up(CELL)
    minimise.iterations_between_steps = lambda vertices: 1  # as Evolver is asked after each
    tried = {name: evolver(program, start, *recipe) for name, recipe in RECIPES.items()}
    for name, (seconds, energy) in tried.items():
        print(f"Evolver, {name}: {seconds:.2f} s to E/8π = {energy:.4f}", flush=True)
    quickest = RECIPES[min(tried, key=lambda name: tried[name][0])]
    times = np.array([(ours(start)[0], evolver(program, start, *quickest)[0]) for _ in range(9)])
    mine, theirs = np.median(times, axis=0)
    ratio = np.median(times[:, 1] / times[:, 0])
    print(f"By turns: echinocyte {mine:.3f} s, Evolver {theirs:.2f} s, ratio {ratio:.1f}")


if __name__ == "__main__":
    main()
