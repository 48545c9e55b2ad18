"""Where even spicules are stable, over Δā₀ and the hardening of the skeleton."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from itertools import product
from pathlib import Path
from typing import Any

from axisym.discocyte import crossing
from energy import Cell
from energy.laws.lim import Lim
from mcsim import Setup, measure, simulate
from runs.console.notes import note
from runs.console.progress import progress
from runs.files.tables import Row, read_csv, write_csv
from runs.paper.figures import Drawn
from runs.paper.theory import CELL
from viz.plots.stability_map import plot_stability_map

NAME = "stability_map"
DA0 = (0.015, 0.016, 0.017, 0.018, 0.019, 0.020, 0.021, 0.022)
HARDENING = (0.0, 0.125, 0.25, 0.5, 1.0)
# Points that repel each other take up this pattern by themselves, so its instability is not that of
# a poor packing. More spicules are thinner, and on these meshes the triangles decide their modes.
SPICULES = 32
MESHES = (5762, 10_242)  # for every point, and for the stable ones along the boundary

Point = tuple[float, float]  # Δā₀ and the hardening


def hardened(da0: float, hardening: float) -> Cell:
    """The paper's cell with this share of each constant of the `lim` law; none gives its own."""
    constants = {name: hardening * value for name, value in asdict(Lim()).items()}
    stretch = 3 * CELL.shear_modulus
    return replace(CELL, da0=da0, skeleton="lim", stretch_modulus=stretch, law_constants=constants)


def stored(folders: Iterable[Path]) -> list[Row]:
    """The rows of the first finished map in earlier reproductions."""
    tables = (folder / f"{NAME}.csv" for folder in folders)
    return next((read_csv(table) for table in tables if table.is_file()), [])


def compute(journal: Path, vertices: int | None = None, threads: int | None = None) -> list[Row]:
    """A row for each point on each of its meshes. The journal keeps them from call to call."""
    note(f"Mapping the stability of {SPICULES} even spicules in {journal}")
    known = {_key(row): row for row in (read_csv(journal) if journal.is_file() else ())}
    rows: list[Row] = []
    points = list(product(DA0, HARDENING))
    for mesh in MESHES if vertices is None else (min(vertices, MESHES[-1]),):
        with progress() as update:
            for done, point in enumerate(points):
                update(done / len(points), f"{mesh:,} vertices")
                if (*point, mesh) not in known:
                    known[*point, mesh] = _row(point, mesh, threads)
                    write_csv(journal, known.values())
                rows.append(known[*point, mesh])
        points = list(boundary(rows))
    return rows


def boundary(rows: Sequence[Row]) -> Iterator[Point]:
    """The stable points next to one that is not. A coarse mesh can pin spicules in their places."""
    stable = {
        (DA0.index(row["da0"]), HARDENING.index(row["hardening"])): row["unstable_modes"] == 0
        for row in rows
    }
    for (i, j), own in stable.items():
        near = (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)
        if own and not all(stable.get(place, True) for place in near):
            yield DA0[i], HARDENING[j]


def draw(rows: list[Row]) -> Drawn:
    """The map, with the Δā₀ below which the theory's discocyte has less energy."""
    levels = {row["hardening"] for row in rows}
    crossings = {level: crossing(hardened(CELL.da0, level)) for level in levels}
    rows = [row | {"crossing_da0": crossings[row["hardening"]]} for row in rows]
    return plot_stability_map(rows), rows


def _key(row: Row) -> tuple[Any, ...]:
    return row["da0"], row["hardening"], row["vertices"]


def _row(point: Point, vertices: int, threads: int | None) -> Row:
    setup = Setup(
        mesh_free=False,
        cell=hardened(*point),
        symmetry="icosahedral",
        n=SPICULES,
        vertices=vertices,
        seed=0,
    )
    shape = simulate(setup, threads=threads).shape
    measured = measure(shape).summary() if shape.converged else {}
    return {
        "da0": point[0],
        "hardening": point[1],
        "vertices": vertices,
        "n_spicules": SPICULES,
        "converged": shape.converged,
        "unstable_modes": shape.unstable_modes,
        "energy_total_kappa": shape.energies.total if shape.converged else None,
        **{key: measured.get(key) for key in ("body_radius_um", "spicule_height_um")},
        "reason": shape.reason,
    }
