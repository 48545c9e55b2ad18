"""Do spicules come back to their places, and do defects of the skeleton bring them back?

Each cell is cycled between a discocyte and an echinocyte at room temperature. A spicule has
returned if its tip lies, on the stress-free skeleton, near a tip of the cycle before. The numbers
and their plot go under out/. It takes about forty minutes of one core, and uses all that there are.
"""

import csv
import itertools
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import echinocyte as ec

STRENGTHS = 0.4, 0.7, 0.9, 1.0, 2.0  # 1 is the control, a cell without defects
MESHES = ("icosahedral", 2562), ("irregular", 2562), ("icosahedral", 5762)
SEEDS = range(3)
CYCLES = 3
NEAR = 0.5  # µm; neighbouring spicules are about 2.3 µm apart on the skeleton
SWEEPS = 2000  # at each step of Δa₀


def echinocytes(strength: float, mesh: tuple[str, int], seed: int) -> list[ec.Shape]:
    """The end of each cycle. A quench after each leg stands for a long wait."""
    cell = ec.Cell(da0=0.008, defects=30, defect_strength=strength, defect_seed=seed)
    up = ec.Ramp(parameter="da0", to=0.018, steps=4, sweeps=SWEEPS, quench=False)
    hold = ec.Ramp(parameter="da0", to=0.018, steps=1, sweeps=SWEEPS)
    down = ec.Ramp(parameter="da0", to=0.008, steps=1, sweeps=SWEEPS)
    stages = [ec.Quench(), *([down, up, hold] * CYCLES)[1:]]
    kind, vertices = mesh
    setup = ec.Setup(
        cell=cell, reference="oblate:0.95", mesh=kind, vertices=vertices, seed=seed, stages=stages
    )
    return ec.simulate(setup, threads=1).path[4::6]


def returned(before: np.ndarray, after: np.ndarray) -> float:
    return float(np.mean(KDTree(before).query(after)[0] < NEAR))


def cycled(strength: float, mesh: tuple[str, int], seed: int) -> dict[str, object]:
    """One cell's row. Chance is the same share once the old tips are turned about the axis."""
    shapes = echinocytes(strength, mesh, seed)
    measured = [ec.measure(shape) for shape in shapes]
    pairs = list(itertools.pairwise(one.tip_places for one in measured))
    turns = Rotation.from_rotvec(np.linspace(0, 2 * np.pi, 180)[:, None] * [0, 0, 1])
    return {
        **{"mesh": mesh[0], "vertices": mesh[1], "strength": strength, "seed": seed},
        "converged": all(shape.converged for shape in shapes),
        "spicules": np.mean([one.n_spicules for one in measured]),
        "returned": np.mean([returned(*pair) for pair in pairs]),
        "chance": np.mean([returned(turn.apply(a), b) for a, b in pairs for turn in turns]),
        **{key: np.mean([one.material[key] for one in measured]) for key in measured[0].material},
    }


def plot(rows: list[dict]) -> None:
    """Means over the seeds, with their standard errors."""
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    columns = ("returned", "chance"), ("spicules_on_defects", "spicules_on_defects_by_chance")
    for axes, (column, chance) in zip(panels, columns, strict=True):
        for mesh, marker in zip(MESHES, "os^", strict=False):
            own = [row for row in rows if (row["mesh"], row["vertices"]) == mesh]
            values, luck = (
                np.reshape([row[key] for row in own], (len(STRENGTHS), -1))
                for key in (column, chance)
            )
            errors = values.std(axis=1, ddof=1) / np.sqrt(values.shape[1])
            label = f"{mesh[0]}, {mesh[1]:,} vertices"
            bars = axes.errorbar(
                STRENGTHS, values.mean(axis=1), errors, fmt=f"{marker}-", label=label
            )
            axes.plot(STRENGTHS, luck.mean(axis=1), ":", color=bars[0].get_color())
        axes.set(xscale="log", xlabel="defect strength (1: no defects); dotted: chance", ylim=0)
        axes.set_xticks(STRENGTHS, map("{:g}".format, STRENGTHS))
        axes.minorticks_off()
    panels[0].set(ylabel="share of spicules that return", ylim=(0, 1.05))
    panels[1].set(ylabel="tips within a defect")
    panels[1].legend(frameon=False)
    figure.savefig("out/returning_spicules.png", dpi=130)


def main() -> None:
    cells = [(s, mesh, seed) for mesh in MESHES for s in STRENGTHS for seed in SEEDS]
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(cycled, *zip(*cells, strict=True)))
    Path("out").mkdir(exist_ok=True)
    with open("out/returning_spicules.csv", "w", newline="") as file:
        table = csv.DictWriter(file, rows[0])
        table.writeheader()
        table.writerows(rows)
    plot(rows)


if __name__ == "__main__":
    main()
