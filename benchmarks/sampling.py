"""Independent samples of Δa for each CPU second, beside those of another checkout.

    python benchmarks/sampling.py OTHER_CHECKOUT [SWEEPS_OF_THE_OTHER]

Both sample the same discocyte and the same echinocyte at room temperature. This checkout takes its
default length. A run's independent samples are its sweeps over twice its autocorrelation time.
Where a run is too short for a reliable error, that time is too low, and its rate too high.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from energy import Cell, Surface
from mcsim import Quench, Sample, Setup, simulate

SETUPS = {
    "discocyte": Setup(cell=Cell(da0=0.002), reference="oblate:0.95", stages=[Quench()]),
    "echinocyte": Setup(),
}


def serve(name: str, stored: str, sweeps: int) -> None:
    positions, triangles, reference = np.load(stored).values()
    given = {"start": Surface.from_triangles(positions, triangles), "start_reference": reference}
    stage = Sample(sweeps=sweeps) if sweeps else Sample()
    simulate(Setup(cell=SETUPS[name].cell, stages=[Sample(sweeps=200)], **given))  # compiles
    began = time.process_time()
    result = simulate(Setup(cell=SETUPS[name].cell, stages=[stage], **given), threads=1)
    found = {"seconds": time.process_time() - began, "sweeps": stage.sweeps}
    print(json.dumps(found | asdict(result.averages[0].values["delta_a"])))


def main(other: str, sweeps: str = "400000") -> None:
    print("| cell | checkout | sweeps | CPU s | 10⁶ Δa | τ, sweeps | reliable | samples a second |")
    print("|---|---|--:|--:|--:|--:|---|--:|")
    for name, setup in SETUPS.items():
        shape = simulate(replace(setup, mesh_free=False)).shape
        with tempfile.TemporaryDirectory() as folder:
            stored = f"{folder}/shape.npz"
            np.savez(stored, shape.surface.positions, shape.surface.triangles, shape.reference)
            for label, path, length in (
                ("other", other, sweeps),
                ("this", Path(__file__).parents[1], "0"),
            ):
                command = [sys.executable, __file__, "--serve", name, stored, length]
                environment = os.environ | {"PYTHONPATH": str(Path(path).resolve())}
                run = json.loads(subprocess.check_output(command, env=environment))
                rate = run["sweeps"] / (2 * run["autocorrelation_sweeps"]) / run["seconds"]
                print(
                    f"| {name} | {label} | {run['sweeps']:,} | {run['seconds']:.0f} "
                    f"| {1e6 * run['mean']:.2f} ± {1e6 * run['error']:.2f} "
                    f"| {run['autocorrelation_sweeps']:,.0f} | {run['reliable']} | {rate:.3g} |",
                    flush=True,
                )


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        serve(sys.argv[2], sys.argv[3], int(sys.argv[4]))
    else:
        main(*sys.argv[1:])
