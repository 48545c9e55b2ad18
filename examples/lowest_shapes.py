"""The paper's Figures 4 and 5 in 3D: the lowest shape against Δa₀, beside the axisymmetric theory.

The tables and their plot go under out/. It takes about 15 minutes of one core. Each run's row is
stored as it ends, and is not computed again, so delete the table to start afresh.
"""

import csv
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import echinocyte as ec

LAWS = {"lim": 0.024, "springs": 0.022}  # with the highest Δa₀ of each
GEOMETRIES = {"paper": "--", "exact": ":", "tiled": "-"}  # with their lines
# The number of seeds at each Δa₀. Spicules on a flat body can be arranged in many ways.
SEEDS = dict.fromkeys([0.004, 0.006, 0.008, 0.01, 0.012, 0.013], 1)
SEEDS |= {0.014: 2, 0.015: 2, 0.016: 3, 0.0165: 2}
SEEDS |= dict.fromkeys([0.017, 0.018, 0.019, 0.02, 0.022, 0.024], 1)
CURVE = np.linspace(0.014, 0.024, 21).round(6)  # the theory's values of Δa₀
PLOTTED_FROM = 0.012  # no cell below has spicules
CLUMPED = 0.1  # the bald share of a round body from which its spicules count as clumped
MARKS = {"even": ("ko", "k"), "flat": ("ko", "w"), "clumped": ("k^", "w"), "mesh only": ("ks", "w")}
LABELS = {"n_spicules": "$n_s$", "body_radius_um": "R₀ (µm)", "c0_eff_per_um": "C₀ᵉᶠᶠ (µm⁻¹)"}
RUNS, THEORY = Path("out/lowest_shapes.csv"), Path("out/lowest_shapes_theory.csv")


def numbers(summary: dict) -> dict:
    """Those that a mesh, a shape without one and the theory all have."""
    return {key: summary[key] for key in LABELS} | {"energy": summary["energy_kappa"]["total"]}


def kind(form: dict) -> str:
    """Whether spicules cover a round body, as the theory assumes."""
    if form["shape_class"] != "echinocyte III":
        return "flat"
    return "clumped" if form["bald_fraction"] > CLUMPED else "even"


def simulated(law: str, da0: float, seed: int) -> dict:
    """A default run's row. It has the mesh's numbers only where there are none without the mesh."""
    cell = ec.Cell(da0=da0, skeleton=law)
    result = ec.simulate(ec.Setup(cell=cell, seed=seed))
    free = result.mesh_free
    form = ec.measure(free.membrane() if free else result).summary()
    return {
        **{"law": law, "da0": da0, "seed": seed, "kind": kind(form) if free else "mesh only"},
        **numbers((free or result).summary()),
        "disc_energy": ec.solve_discocyte(cell).summary()["energy_kappa"]["total"],
        "too_close": " ".join(map(str, free.too_close)) if free else "",
        **{key: form[key] for key in ("shape_class", "body_asphericity", "bald_fraction")},
        "annealed_spicules": ec.measure(result.annealed or result).n_spicules,
        "warnings": " ".join(result.warnings),
    }


def solved(law: str, da0: float, geometry: str) -> dict:
    spicule = ec.solve_spicule(ec.Cell(da0=da0, skeleton=law), geometry=geometry)
    return {"law": law, "da0": da0, "geometry": geometry, **numbers(spicule.summary())}


def read(path: Path) -> list[dict]:
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def tabulate(path: Path, compute, points: list[tuple]) -> list[dict]:
    """The table, once it has a row for each point. A row begins with its point."""
    done = {tuple(row.values())[:3] for row in read(path)}
    for point in points:
        if tuple(map(str, point)) not in done:
            row = compute(*point)
            with path.open("a", newline="", encoding="utf-8") as file:
                table = csv.DictWriter(file, row)
                if not file.tell():
                    table.writeheader()
                table.writerow(row)
    return read(path)


def where(rows: list[dict], **wanted: object) -> list[dict]:
    return [row for row in rows if all(row[key] == str(wanted[key]) for key in wanted)]


def column(rows: list[dict], key: str) -> np.ndarray:
    return np.array([float(row[key]) for row in rows])


def lowest(runs: list[dict], law: str) -> list[dict]:
    """At each Δa₀, the run of least energy. That of a mesh counts only if there is no other."""

    def rank(row: dict) -> tuple[bool, float]:
        return row["kind"] == "mesh only", float(row["energy"])

    return [min(where(runs, law=law, da0=da0), key=rank) for da0 in SEEDS if da0 <= LAWS[law]]


def plot(runs: list[dict], theory: list[dict]) -> None:
    figure = Figure(figsize=(10, 6.4), layout="constrained")
    panels = figure.subplots(len(LAWS), len(LABELS), sharex=True, sharey="col", squeeze=False)
    for law, row_of_panels in zip(LAWS, panels, strict=True):
        best, every = (
            [row for row in rows if float(row["da0"]) >= PLOTTED_FROM]
            for rows in (lowest(runs, law), where(runs, law=law))
        )
        for axes, (key, label) in zip(row_of_panels, LABELS.items(), strict=True):
            for geometry, line in GEOMETRIES.items():
                rows = where(theory, law=law, geometry=geometry)
                x, y = 100 * column(rows, "da0"), column(rows, key)
                axes.plot(x, y, line, label=f"theory, {geometry}")
            for name, (mark, fill) in MARKS.items():
                if rows := where(best, kind=name):
                    x, y = 100 * column(rows, "da0"), column(rows, key)
                    axes.plot(x, y, mark, mfc=fill, label=f"lowest in 3D, {name}")
            axes.set(xlabel="Δā₀ (%)", ylabel=label, title=law)
        x, y = 100 * column(every, "da0"), column(every, "annealed_spicules")
        row_of_panels[0].plot(x, y, "x", color="grey", label="annealed in 3D", zorder=1)
    named = {line.get_label(): line for axes in panels[:, 0] for line in axes.lines}
    figure.legend(named.values(), named, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig("out/lowest_shapes.png", dpi=120)


def report(runs: list[dict], theory: list[dict]) -> None:
    """Each lowest shape, and by how much each geometry's n_s, R₀ and C₀ᵉᶠᶠ exceed its own."""
    for law in LAWS:
        for row in lowest(runs, law):
            gain = float(row["disc_energy"]) - float(row["energy"])
            values = (f"{float(row[key]):.4g}" for key in LABELS)
            print(law, row["da0"], row["shape_class"], *values, f"({gain:.2f} κ below the disc)")
            if row["kind"] == "even":
                for other in where(theory, law=law, da0=row["da0"]):
                    excess = (float(other[key]) / float(row[key]) - 1 for key in LABELS)
                    print(f"  {other['geometry']}", *(f"{one:+.1%}" for one in excess))


def main() -> None:
    RUNS.parent.mkdir(exist_ok=True)
    curves = [(law, da0, geometry) for law in LAWS for geometry in GEOMETRIES for da0 in CURVE]
    cells = [(law, da0, seed) for da0 in SEEDS for law in LAWS for seed in range(SEEDS[da0])]
    cells = [(law, da0, seed) for law, da0, seed in cells if da0 <= LAWS[law]]
    theory, runs = tabulate(THEORY, solved, curves), tabulate(RUNS, simulated, cells)
    report(runs, theory)
    plot(runs, theory)


if __name__ == "__main__":
    main()
