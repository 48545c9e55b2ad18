"""The peak of resident memory in a quench of a finely meshed echinocyte. Needs Linux.

    python benchmarks/memory.py [VERTICES]

It counts all that a fresh process takes beyond its libraries and kernels, the mesh included. The
quench is cut short, so its unstable modes are not counted.
"""

import multiprocessing
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from energy import Surface
from mcsim import Quench, Setup, Simulation, simulate
from mcsim.remesh.refine import refine


def resident(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return 1024 * int(found[1])


def quench(stored: str) -> int:
    positions, triangles, reference = np.load(stored).values()
    start, stages = Surface.from_triangles(positions, triangles), [Quench(max_iterations=45)]
    del triangles
    setup = Setup(start=start, start_reference=reference, stages=stages, mesh_free=False)
    for _ in Simulation(setup).steps():
        pass
    return len(positions)


def measure(small: str, large: str) -> None:
    quench(small)
    before = resident("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    vertices = quench(large)
    print(f"{(resident('VmHWM') - before) / vertices:.0f} bytes for each of {vertices:,} vertices")


def main(vertices: str = "163842") -> None:
    shape = simulate(Setup(mesh_free=False)).shape
    surface, reference = shape.surface, shape.reference
    with tempfile.TemporaryDirectory() as folder:
        small, large = f"{folder}/small.npz", f"{folder}/large.npz"
        np.savez(small, surface.positions, surface.triangles, reference)
        while surface.topology.n_vertices < int(vertices):
            surface, reference = refine(surface, reference)
        np.savez(large, surface.positions, surface.triangles, reference)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(measure, (small, large))


if __name__ == "__main__":
    main(*sys.argv[1:])
