"""Lift the theory's approximations one at a time, and set P and Σ beside those of even 3D cells.

python benchmarks/pressure.py [--n 42] [--skeleton paper] [--vertices 2562 10242]

The last three columns are the terms of the virial identity, in κ. Their sum is 3PV.
"""

import argparse
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.integrate import simpson

from axisym import Spicule
from axisym.branch import GEOMETRIES, enter, finish
from axisym.shooting.continuation import follow
from energy import Cell
from energy.surface.geometry import vertex_areas
from mcsim import Setup, measure, simulate

STEPS: list[tuple[str, str, dict[str, Any]]] = [
    ("paper", "paper", {}),
    ("exact", "exact", {}),
    ("exact, spherical skeleton", "exact", {"curved": 1.0}),
    ("tiled", "tiled", {}),
]
COLUMNS = ("R₀", "skeleton", "F", "P (Pa)", "Σ (µN/m)", "tension", "curvature", "skeleton")


def theory(cell: Cell, n: int, geometry: str, changes: dict[str, Any]) -> Spicule:
    start = enter(cell, "A", "paper")
    goal = replace(start.problem, n=n, **GEOMETRIES[geometry], **changes)
    return finish(cell, follow(start, goal), "A", geometry)


def show(name: str, cell: Cell, summary: dict[str, Any], pull: float) -> None:
    """One row. `pull` is ∫(T₁ + T₂) dA in κ."""
    energies, tension = summary["energy_kappa"], summary["tension_un_per_m"]
    values = [summary["body_radius_um"], energies["skeleton"], energies["total"]]
    values += [
        summary["pressure_pa"],
        tension,
        (2 * tension / cell.pascal + cell.c0**2) * cell.area,
    ]
    values += [-summary["c0_eff_per_um"] * summary["delta_a"] * cell.area / cell.distance, pull]
    print(f"{name:<26}" + "".join(f"{value:11.3f}" for value in values), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--n", type=int, default=42)
    parser.add_argument("--skeleton", default="paper")
    parser.add_argument("--vertices", type=int, nargs="*", default=[2562, 10242])
    given = parser.parse_args()
    cell = Cell(skeleton=given.skeleton)
    print(" " * 26 + "".join(f"{name:>11}" for name in COLUMNS))
    for name, geometry, changes in STEPS:
        s = theory(cell, given.n, geometry, changes)
        rings = 2 * np.pi * s.r * (s.skeleton_tension_m + s.skeleton_tension_p)
        show(name, cell, s.summary(), given.n * simpson(rings, x=s.s))
    even = Setup(cell=cell, symmetry="icosahedral", n=given.n, mesh_free=False)
    for vertices in given.vertices:
        shape = measure(simulate(replace(even, vertices=vertices)).shape)
        pull = 2 * shape.fields["tension"] @ vertex_areas(shape.surface) / cell.pascal
        show(f"3D, {vertices:,} vertices", cell, shape.summary(), pull)


if __name__ == "__main__":
    main()
