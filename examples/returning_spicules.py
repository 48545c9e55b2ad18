"""Do spicules come back to their places, and do defects of the skeleton bring them back?

Each cell is cycled between a discocyte and an echinocyte without a mesh, which would pin the
spicules. One has returned if its tip lies, on the stress-free skeleton, near a tip of an earlier
cycle. The numbers and their plot go under out/. It takes about fifteen minutes of one core.
"""

import csv
import itertools
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import echinocyte as ec

RAMPS = {
    "gradually to 0.016": {"to": 0.016, "shakes": 4, "degree": 32},  # spicules on the rim
    "at once to 0.018": {"to": 0.018, "degree": 42},  # spicules all over
}
STRENGTHS = 0.7, 0.9, 1.0, 2.0  # 1 is the control, a cell without defects
CELLS, CYCLES = 10, 4
NEAR = 0.5  # µm; neighbouring spicules are about 2.3 µm apart on the skeleton

# Nothing tells the sides of an oblate skeleton apart, but its rim differs from its faces. So chance
# is what is left of a coincidence once the tips are turned about the axis.
TURNS = Rotation.from_rotvec(np.radians(np.arange(0, 360, 2))[:, None] * [0, 0, 1])


def echinocytes(ramp: str, strength: float, seed: int) -> ec.Result:
    """A run whose path has an echinocyte and a discocyte in turn."""
    cell = ec.Cell(da0=0.008, defects=30, defect_strength=strength, defect_seed=seed)
    cycles = ec.SmoothRamp(parameter="da0", steps=1, legs=2 * CYCLES - 1, **RAMPS[ramp])
    setup = ec.Setup(cell=cell, reference="oblate:0.95", seed=seed, stages=[ec.Quench(), cycles])
    return ec.simulate(setup, threads=1)


def returns(tips: list[np.ndarray]) -> dict[str, float]:
    """The share of tips that return, over all pairs of cycles, and that share by chance."""

    def share(before: np.ndarray, after: np.ndarray) -> float:
        return np.mean(KDTree(before).query(after)[0] < NEAR)

    pairs = list(itertools.combinations(tips, 2))
    return {
        "returned": np.mean([share(*pair) for pair in pairs]),
        "returned_by_chance": np.mean(
            [share(turn.apply(a), b) for a, b in pairs for turn in TURNS]
        ),
    }


def on_defects(shape: ec.Shape, tips: np.ndarray) -> dict[str, float]:
    """The share of tips within a defect, and that share by chance. The rim has fewer defects."""
    marked = shape.cell.changed("defect_strength", 3.0)  # this shows the control's spots too
    moduli = ec.measure(shape.surface, marked, shape.reference).fields["shear_modulus"]
    within, vertices = moduli > 2 * marked.shear_modulus, KDTree(shape.reference)
    shares = [within[vertices.query(turn.apply(tips))[1]].mean() for turn in TURNS]
    return {"on_defects": shares[0], "on_defects_by_chance": np.mean(shares)}


def cycled(ramp: str, strength: float, seed: int) -> dict[str, object]:
    """One cell's row."""
    result = echinocytes(ramp, strength, seed)
    tips = [ec.measure(shape).tip_places for shape in result.path[::2]]
    return {
        **{"ramp": ramp, "strength": strength, "seed": seed},
        "spicules": np.mean([len(each) for each in tips]),
        **returns(tips),
        **on_defects(result.shape, np.vstack(tips)),
        "left_in_discocytes": sum(ec.measure(shape).n_spicules for shape in result.path[1::2]),
        "warnings": " ".join(result.warnings),
    }


def column(rows: list[dict], ramp: str, key: str) -> np.ndarray:
    """(strengths, cells)"""
    return np.reshape([row[key] for row in rows if row["ramp"] == ramp], (-1, len(STRENGTHS))).T


def report(rows: list[dict]) -> None:
    """Means with their standard errors over the cells, as a table and as a plot."""
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
    for axes, key in zip(panels, ("returned", "on_defects"), strict=True):
        for ramp, marker in zip(RAMPS, "os", strict=False):
            shares, chance = (column(rows, ramp, name) for name in (key, f"{key}_by_chance"))
            print(f"{key}, {ramp}: strength, share, chance, and their difference")
            for strength, *both in zip(STRENGTHS, shares, chance, strict=True):
                values = *both, both[0] - both[1]
                print(strength, *(f"{v.mean():7.1%} ± {stats.sem(v):.1%}" for v in values))
            means, errors = shares.mean(axis=1), stats.sem(shares, axis=1)
            bars = axes.errorbar(STRENGTHS, means, errors, fmt=f"{marker}-", label=ramp)
            axes.plot(STRENGTHS, chance.mean(axis=1), ":", color=bars[0].get_color())
        axes.set(xscale="log", xlabel="defect strength (1: no defects); dotted: chance", ylim=0)
        axes.set_xticks(STRENGTHS, map("{:g}".format, STRENGTHS))
        axes.minorticks_off()
    panels[0].set(ylabel="share of spicules that return", ylim=(0, 1.05))
    panels[1].set(ylabel="share of tips within a defect", ylim=(0, 0.25))
    panels[1].legend(title="Δa₀ is raised", frameon=False, loc="upper right")
    figure.savefig("out/returning_spicules.png", dpi=130)


def main() -> None:
    rows, cells = [], itertools.product(range(CELLS), RAMPS, STRENGTHS)
    for seed, (_, ramp, strength) in enumerate(cells):  # no two cells share defects or noise
        rows.append(cycled(ramp, strength, seed))
        print(*rows[-1].values(), flush=True)
    Path("out").mkdir(exist_ok=True)
    with open("out/returning_spicules.csv", "w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, rows[0])
        table.writeheader()
        table.writerows(rows)
    report(rows)


if __name__ == "__main__":
    main()
