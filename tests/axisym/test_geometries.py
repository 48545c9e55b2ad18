"""The geometries that count nothing twice, against integration and finite differences."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson

from axisym import infer_da0, solve_spicule
from axisym.limits import budded_radii, incompressible, softened
from axisym.shooting.continuum import continuum, skeleton_response
from energy import Cell, InputError

PAPER = Cell(skeleton="paper")
CELLS = [PAPER, Cell(skeleton="lim", gamma=0.9, c0=1.0, da0=0.017)]


def area_and_volume(s):
    """One spicule and the rest of its sphere as a solid of revolution, n times over."""
    n, body = s.n_spicules, s.body_radius
    angles = np.linspace(s.theta[-1], np.pi, 20000)
    r = np.concatenate([s.r, body * np.sin(angles)])
    z = np.concatenate([s.z + body * np.cos(angles[0]), body * np.cos(angles)])
    area = np.pi * (r[1:] + r[:-1]) @ np.hypot(np.diff(r), np.diff(z))
    volume = -np.pi * np.trapezoid(r**2, z)
    return n * area - (n - 1) * 4 * np.pi * body**2, n * volume - (n - 1) * 4 * np.pi * body**3 / 3


def slope(changed, geometry):
    ahead, behind = (solve_spicule(changed(1 + h), 42, geometry=geometry) for h in (2e-4, -2e-4))
    return (ahead.energies.total - behind.energies.total) / 4e-4


@pytest.mark.parametrize("n", [20, 42])
@pytest.mark.parametrize(("geometry", "covered"), [("exact", 0.9), ("tiled", 1.0)])
def test_the_whole_cell_has_the_area_and_volume_asked_for(geometry, covered, n):
    s = solve_spicule(PAPER, n, geometry=geometry)
    assert area_and_volume(s) == pytest.approx((140, 90), rel=1e-4)
    assert n * (1 - math.cos(s.theta[-1])) / 2 == pytest.approx(covered)
    assert s.summary()["geometry"] == geometry


def test_the_papers_geometry_is_the_default_and_falls_short_of_both(solved):
    area, volume = area_and_volume(solved(42))
    assert solved(42).geometry == "paper" and area < 139 and volume < 86


@pytest.mark.parametrize("geometry", ["exact", "tiled"])
@pytest.mark.parametrize("cell", [*CELLS, incompressible(PAPER)])
def test_the_pressure_is_the_energys_slope_with_the_volume(cell, geometry):
    by_volume = slope(lambda f: replace(cell, volume=f * cell.volume), geometry) / cell.volume
    assert solve_spicule(cell, 42, geometry=geometry).pressure == pytest.approx(by_volume, abs=1e-4)


def grown(cell, factor, **others):
    """With more area, but the same ΔA₀ and the same stiffness of the area difference."""
    changes = {"da0": cell.da0 / factor, "kappa_bar": cell.kappa_bar * factor}
    return replace(cell, area=cell.area * factor, **changes, **others)


@pytest.mark.parametrize("cell", CELLS)
def test_the_tension_is_the_energys_slope_with_the_area_of_the_bilayer(cell):
    by_area = slope(lambda f: grown(cell, f, gamma=f * cell.gamma), "tiled") / cell.area
    s = solve_spicule(cell, 42, geometry="tiled")
    assert s.area_multiplier == pytest.approx(-by_area, abs=1e-4)


@pytest.mark.parametrize("cell", CELLS)
def test_a_skeleton_that_grows_with_the_area_adds_its_chemical_potential(cell):
    s = solve_spicule(cell, 42, geometry="exact")
    dilation = s.stretch_m[-1] * s.stretch_p[-1]
    law = continuum(cell.skeleton_law, cell.stretch / cell.shear)
    stored = cell.shear * skeleton_response(law, dilation - 1, s.stretch_p[-1])[2]
    potential = (stored - dilation * s.skeleton_tension_m[-1]) / cell.gamma
    by_area = slope(lambda f: grown(cell, f), "exact") / cell.area
    assert s.area_multiplier == pytest.approx(potential - by_area, abs=1e-4)


@pytest.mark.parametrize("cell", CELLS)
def test_the_virial_identity_holds(cell):
    s = solve_spicule(cell, 42, geometry="tiled")
    pull = 42 * simpson(2 * np.pi * s.r * (s.skeleton_tension_m + s.skeleton_tension_p), x=s.s)
    curvature = s.delta_a * cell.area / cell.distance
    virial = (2 * s.area_multiplier + cell.c0**2) * cell.area - s.c0_eff * curvature + pull
    assert 3 * s.pressure * cell.volume == pytest.approx(virial, abs=0.02)


def test_the_inverse_and_the_buds_follow_the_geometry():
    found = infer_da0(PAPER, 30, geometry="exact")
    assert found.geometry == "exact"
    assert solve_spicule(found.cell, geometry="exact").n_spicules == pytest.approx(30, rel=1e-3)
    soft = solve_spicule(softened(PAPER, 0.05), 41, geometry="exact")
    assert soft.body_radius == pytest.approx(budded_radii(PAPER, 41, "exact")[0], rel=1e-3)


def test_point_b_changes_little_and_the_tiled_geometry_has_none():
    a, b = (solve_spicule(PAPER, 42, point, "exact") for point in "AB")
    assert b.height == pytest.approx(a.height, rel=1e-3)
    with pytest.raises(InputError, match="no point B"):
        solve_spicule(PAPER, 42, "B", "tiled")
    with pytest.raises(InputError, match="Did you mean 'exact'"):
        solve_spicule(PAPER, geometry="exakt")
