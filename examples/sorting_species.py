"""What does a species that sorts by curvature do to echinocytosis?

Spread evenly, it would only add cφ to C₀. That shift is taken out here by comparing cells at one
Δā₀, so what is left comes from the sorting alone. The numbers and their plot go under out/. It
takes about a quarter of an hour of one core, and uses all that there are.
"""

import csv
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import echinocyte as ec

FRACTIONS = 0.0, 0.05, 0.1, 0.2
MESHES = 2562, 5762
SEEDS = range(3)
DRIVE = 0.017  # the Δā₀ at which spicules are counted
HALVINGS = 6  # of the range in which the onset is sought
SWEEPS = 16_000


def cell_at(fraction: float, drive: float) -> ec.Cell:
    """The paper's cell with inclusions, at the Δa₀ that gives it this Δā₀."""
    cell = ec.Cell(da0=0, inclusions=fraction, inclusion_c0=15, inclusion_area=100)
    return replace(cell, da0=drive - cell.effective_da0)


def on_the_mesh(**given: object) -> ec.Shape:
    """The study reads only the mesh's shapes, so none is relaxed without it."""
    return ec.simulate(ec.Setup(**given, mesh_free=False), threads=1).shape


def onset(fraction: float, vertices: int) -> float:
    """The Δā₀ above which a discocyte grows spicules with no barrier to cross, by bisection."""
    low, high = 0.012, 0.018
    disc = {"reference": "oblate:0.95", "vertices": vertices}
    smooth = on_the_mesh(cell=cell_at(fraction, low), **disc, stages=[ec.Quench()])
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        stages = [ec.Quench(tolerance=1e-3)]
        shape = on_the_mesh(cell=cell_at(fraction, middle), start=smooth, stages=stages)
        if ec.measure(shape).n_spicules:
            high = middle
        else:
            low, smooth = middle, shape
    return (low + high) / 2


def annealed(fraction: float, vertices: int, seed: int) -> dict[str, object]:
    """One echinocyte's row. It is annealed on the mesh itself, so that its count is free."""
    stages = [ec.Anneal(sweeps=SWEEPS), ec.Quench()]
    shape = on_the_mesh(cell=cell_at(fraction, DRIVE), vertices=vertices, seed=seed, stages=stages)
    measured = ec.measure(shape)
    return {
        **{"vertices": vertices, "fraction": fraction, "seed": seed, "converged": shape.converged},
        "spicules": measured.n_spicules,
        **{
            key: measured.material.get(key, np.nan) for key in ("tip_enrichment", "neck_enrichment")
        },
    }


def plot(rows: list[dict]) -> None:
    """Means over the seeds, with their standard errors."""
    figure, panels = plt.subplots(1, 3, figsize=(10.5, 3.4), layout="constrained")
    columns = ["onset"], ["spicules"], ["tip_enrichment", "neck_enrichment"]
    for axes, keys in zip(panels, columns, strict=True):
        for number, vertices in enumerate(MESHES):
            for key in keys:
                values = [row[key] for row in rows if row["vertices"] == vertices]
                values = np.reshape(values, (len(FRACTIONS), -1))
                errors = values.std(axis=1, ddof=1) / np.sqrt(values.shape[1])
                style, label = f"{'os'[number]}-C{number}", f"{vertices:,} vertices"
                axes.errorbar(FRACTIONS, values.mean(axis=1), errors, fmt=style, label=label)
        axes.set(xlabel="fraction of inclusions φ", xticks=FRACTIONS)
    panels[0].set(ylabel="Δā₀ at the first spicules")
    panels[1].set(ylabel=f"spicules at Δā₀ = {DRIVE}")
    panels[2].set(ylabel="enrichment at tips (above 1) and necks")
    panels[2].axhline(1, color="0.6", linewidth=0.8)
    panels[0].legend(frameon=False)
    figure.savefig("out/sorting_species.png", dpi=130)


def main() -> None:
    points = [(fraction, vertices) for vertices in MESHES for fraction in FRACTIONS]
    with ProcessPoolExecutor() as pool:
        onsets = {point: pool.submit(onset, *point) for point in points}
        cells = [(point, pool.submit(annealed, *point, s)) for point in points for s in SEEDS]
        rows = [cell.result() | {"onset": onsets[point].result()} for point, cell in cells]
    Path("out").mkdir(exist_ok=True)
    with open("out/sorting_species.csv", "w", newline="") as file:
        table = csv.DictWriter(file, rows[0])
        table.writeheader()
        table.writerows(rows)
    plot(rows)


if __name__ == "__main__":
    main()
