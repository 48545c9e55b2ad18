"""The time to a converged echinocyte on finer meshes, and its limit in the continuum.

    python benchmarks/continuum.py [SEED]

One seed gives one arrangement of spicules on all three meshes, each with half the edge of the last.
"""

import math
import sys
import time

from energy import Cell
from mcsim import Setup, simulate
from mcsim.measuring.measurement import measure
from mcsim.protocol.warmup import warm_up

QUANTITIES = "n_spicules", "body_radius_um", "spicule_height_um"


def extrapolate(coarse: float, middle: float, fine: float) -> str:
    """Richardson's limit, at the order that the three values show."""
    if coarse == middle == fine:
        return f"{fine:g}"
    ratio = (coarse - middle) / (middle - fine)
    if ratio < 1.5:
        return "no steady convergence"
    return f"{fine + (fine - middle) / (ratio - 1):.4f} (order {math.log2(ratio):.1f})"


def main() -> None:
    seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    warm_up(Cell())
    print("| vertices | seconds | ratio | n_s | R₀, µm | height, µm | F/κ |\n" + "|--:" * 7 + "|")
    rows, times = [], []
    for vertices in (2562, 10242, 40962):
        began = time.perf_counter()
        shape = simulate(Setup(seed=seed, vertices=vertices)).shape
        times.append(time.perf_counter() - began)
        assert shape.converged, shape.reason
        summary = measure(shape.surface, shape.cell, shape.reference).summary()
        rows.append([*(summary[name] for name in QUANTITIES), shape.energies.total])
        cells = " | ".join(f"{round(value, 4):.8g}" for value in rows[-1])
        print(
            f"| {vertices:,} | {times[-1]:.1f} | {times[-1] / times[0]:.1f} | {cells} |", flush=True
        )
    print("| ∞ | | |", " | ".join(extrapolate(*column) for column in zip(*rows, strict=True)), "|")


if __name__ == "__main__":
    main()
