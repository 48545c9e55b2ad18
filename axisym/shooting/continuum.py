"""A law of the skeleton as a continuum with a meridional and a parallel stretch."""

import functools
from types import SimpleNamespace
from typing import Any

from energy.cell import Cell
from energy.compiled.jit import formula
from energy.formulas.formula import Formula
from energy.formulas.program import site_values
from energy.formulas.symbols import inputs
from energy.laws.directions import over_directions
from energy.laws.law import Law
from energy.laws.paper import Paper


@functools.lru_cache(maxsize=64)
def continuum(law: Law, ratio: float, blend: float = 1.0) -> Any:
    """The constants of w/μ for K/μ = `ratio`. `blend` is the law's share beside the paper's."""
    a, parallel = given = inputs("area strain", "parallel stretch")
    meridional = (1 + a) / parallel

    def over_edges(function: Any) -> Any:
        return over_directions(function, meridional**2, parallel**2)

    b = (meridional / parallel + parallel / meridional) / 2 - 1
    strain = SimpleNamespace(area_strain=a, shear_strain=b, over_edges=over_edges)
    own, paper = (lambda one=one: one.energy(strain, float(ratio), 1.0) for one in (law, Paper()))
    return Formula(
        given, {law.name: lambda: float(blend) * own() + (1.0 - blend) * paper()}
    ).constants


def stored_energy(cell: Cell, stretch_p: Any) -> Any:
    """w in κ/µm² of a skeleton that keeps the area of its prestress, at this parallel stretch."""
    if cell.shear == 0:
        return 0.0 * stretch_p
    law = continuum(cell.skeleton_law, cell.stretch / cell.shear)
    return cell.shear * skeleton_response(law, cell.gamma - 1, stretch_p)[2]


@formula
def skeleton_response(law: Any, a: Any, stretch_p: Any) -> tuple[Any, Any, Any]:
    """T_m, T_p − T_m and w at area strain a. The difference is free of K, and of its rounding."""
    by_area, by_stretch, energy = site_values(law, (a, stretch_p), ())
    return by_area, by_stretch * stretch_p / (1.0 + a), energy
