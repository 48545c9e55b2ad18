import dataclasses
import json

import numpy as np
import pytest

from axisym import solve_spicule
from energy import Cell, InputError, Membrane, energies
from energy.surface import geometry
from mcsim import Quench, Setup, simulate
from mcsim.measuring.fields import FIELDS, curvature_fields, term_fields
from mcsim.measuring.material import MATERIAL_FIELDS
from mcsim.measuring.measurement import measure

LAWS = ["springs", "lim", "paper"]


def test_gauss_bonnet(shapes):
    for surface, euler in ((shapes.roughened(shapes.disc(), 0), 2), (shapes.torus(), 0)):
        total = curvature_fields(surface)["gaussian_curvature"] @ geometry.vertex_areas(surface)
        assert total == pytest.approx(2 * np.pi * euler, abs=1e-9)


def test_the_curvatures_of_a_torus(shapes):
    torus = shapes.torus(120, 48)
    rho = np.hypot(*torus.positions[:, :2].T)
    fields, parallel = curvature_fields(torus), (rho - 3) / rho
    assert fields["mean_curvature"] == pytest.approx((1 + parallel) / 2, abs=0.005)
    assert fields["gaussian_curvature"] == pytest.approx(parallel, abs=0.005)


def test_an_inflated_skeleton_obeys_laplaces_law(shapes):
    rest = shapes.spheroid(3.0)
    fields = term_fields(Membrane(shapes.spheroid(3.3), Cell(skeleton="paper"), rest.positions))
    tension = 7.5 * 0.21  # K·a, µN/m
    assert fields["area_strain"] == pytest.approx(0.21)
    assert fields["shear_strain"] == pytest.approx(0, abs=1e-12)
    assert fields["tension"] == pytest.approx(tension)
    assert fields["shear_stress"] == pytest.approx(0, abs=1e-6)
    assert np.median(fields["skeleton_pressure"]) == pytest.approx(2 * tension / 3.3, rel=0.005)


@pytest.mark.parametrize("law", LAWS)
def test_pressure_and_tension_are_slopes_of_the_energy(shapes, law):
    cell, surface, rest = Cell(skeleton=law), shapes.disc(162), shapes.spheroid(3.3, 162).positions
    fields, areas = term_fields(Membrane(surface, cell, rest)), geometry.vertex_areas(surface)

    def slope(direction):
        ahead, behind = (surface.moved(surface.positions + h * direction) for h in (1e-6, -1e-6))
        change = energies(ahead, cell, rest).skeleton - energies(behind, cell, rest).skeleton
        return cell.pascal * change / 2e-6

    weights = np.random.default_rng(0).standard_normal(len(areas))
    push = weights[:, None] * geometry.vertex_normals(surface)
    assert slope(push) == pytest.approx(fields["skeleton_pressure"] @ (weights * areas), rel=1e-6)
    assert slope(surface.positions) == pytest.approx(2 * fields["tension"] @ areas, rel=1e-6)


@pytest.mark.parametrize("law", ["lim", "paper"])
def test_the_fields_on_the_theorys_spicule_are_the_theorys(shapes, law):
    """The spicule and its mirror image, made from two flat discs of skeleton."""
    cell = Cell(skeleton=law)
    theory = solve_spicule(cell, n=36)
    flat = np.r_[0, theory.r[1:] / theory.stretch_p[1:]]
    r, z, s0 = (np.r_[v, k * v[-2::-1]] for v, k in ((theory.r, 1), (theory.z, -1), (flat, 1)))
    place = np.r_[theory.s, 2 * theory.s[-1] - theory.s[-2::-1]]
    surface = shapes.revolved(r, z, 10242, place=place)
    rest = shapes.revolved(s0, 1e-4 * z, 10242, place=place).positions
    fields = term_fields(Membrane(surface, cell, rest)) | curvature_fields(surface)

    ratio = theory.stretch_m / theory.stretch_p
    t_m, t_p = cell.pascal * theory.skeleton_tension_m, cell.pascal * theory.skeleton_tension_p
    expected = {
        "mean_curvature": (theory.c_m + theory.c_p) / 2,
        "gaussian_curvature": theory.c_m * theory.c_p,
        "area_strain": theory.stretch_m * theory.stretch_p - 1,
        "shear_strain": (ratio + 1 / ratio) / 2 - 1,
        "tension": (t_m + t_p) / 2,
        "shear_stress": abs(t_m - t_p) / 2,
        "skeleton_pressure": cell.pascal * theory.skeleton_pressure,
    }
    along = np.arccos(shapes.spheroid(1.0, 10242).positions[:, 2].clip(-1, 1)) / np.pi * place[-1]
    inside = along < 0.9 * theory.s[-1]
    for name, values in expected.items():
        error = fields[name][inside] - np.interp(along[inside], theory.s, values)
        assert np.median(abs(error)) < 0.01 * abs(values).max(), name


def test_the_clifford_torus_is_held_by_the_multipliers_of_its_shape_equation(shapes):
    """Ou-Yang's torus, R/r = √2, is in equilibrium at P = 2C₀/r² and Σ = C₀(2/r − C₀/2)."""
    torus = shapes.torus(160, 80)
    points = torus.positions.copy()
    points[:, :2] *= 1 - (3 - np.sqrt(2)) / np.hypot(*points[:, :2].T)[:, None]
    torus = torus.moved(points)
    size = {"area": geometry.area(torus), "volume": geometry.volume(torus)}
    measured = measure(torus, Cell(c0=0.7, kappa_bar=0, skeleton="none", **size))
    summary = measured.summary()
    assert summary["pressure_pa"] == pytest.approx(0.2 * 2 * 0.7, rel=0.02)
    assert summary["tension_un_per_m"] == pytest.approx(0.2 * 0.7 * (2 - 0.7 / 2), rel=0.02)
    assert not measured.warnings


def test_a_sphere_does_not_tell_pressure_from_tension(shapes):
    summary = measure(shapes.spheroid(3.3, 642), Cell(skeleton="none")).summary()
    assert summary["pressure_pa"] is None
    assert summary["tension_un_per_m"] is None


def test_the_force_is_minus_the_gradient_of_phi(shapes):
    surface = geometry.with_area(shapes.spheroid([4, 3.5, 2], 162), 140)
    rest = shapes.spheroid(3.3, 162).positions
    cell = Cell(volume=geometry.volume(surface))
    measured = measure(surface, cell, rest)
    held = measured.balance

    def phi(points):
        moved = surface.moved(points)
        constraints = held.tension * geometry.area(moved) - held.pressure * geometry.volume(moved)
        return energies(moved, cell, rest).total + constraints

    step = 1e-6 * np.random.default_rng(1).standard_normal(rest.shape)
    work = (phi(surface.positions - step) - phi(surface.positions + step)) / 2
    assert (measured.fields["force_vector"] * step).sum() == pytest.approx(0.2 * work, rel=1e-5)
    absent = {"own_energy", "bud", "mesh_size", *MATERIAL_FIELDS}
    assert measured.fields.keys() == {*FIELDS, "force_vector"} - absent
    assert any("not in equilibrium" in warning for warning in measured.warnings)


def test_an_adapted_mesh_is_measured_as_one(shapes):
    surface = geometry.with_area(shapes.spheroid([4, 3.5, 2], 162), 140)
    rest, sizes = shapes.spheroid(3.3, 162).positions, np.linspace(0.5, 1, 162)
    membrane = Membrane(surface, Cell(volume=geometry.volume(surface)), rest, sizes=sizes)
    measured = measure(membrane)
    assert measured.energies.total == pytest.approx(energies(membrane).total, rel=1e-12)
    assert measured.adapted and np.array_equal(measured.fields["mesh_size"], sizes)


def test_without_a_reference_the_skeletons_share_is_unknown(shapes):
    measured = measure(shapes.disc(642))
    summary = json.loads(json.dumps(measured.summary(), allow_nan=False))
    assert summary["energy_kappa"]["skeleton"] is None
    assert summary["pressure_pa"] is None
    assert summary["spicule_height_um"] is None
    assert measured.fields.keys() == {"mean_curvature", "gaussian_curvature", "radius", "spicule"}


def test_a_mesh_of_another_size_is_taken_as_a_cell_of_that_size(shapes):
    measured = measure(shapes.spheroid(2.0))
    summary, strain = measured.summary(), 2 * 0.003 / 2.0 - 0.018
    expected = 0.5 * np.pi * 0.635 * 16 * np.pi * (strain / 0.003) ** 2
    assert summary["energy_kappa"]["area_difference"] == pytest.approx(expected, rel=0.005)
    assert summary["energy_kappa"]["bending"] == pytest.approx(8 * np.pi, rel=0.005)
    assert not summary["matches_cell"]
    assert "not the cell's 140" in measured.warnings[0]


def test_another_volume_and_crossings_are_pointed_out(shapes):
    sphere = geometry.with_area(shapes.spheroid(1.0, 642), 140)
    assert "volume" in measure(sphere).warnings[0]
    points = sphere.positions.copy()
    points[0] *= -1.13
    crossed = measure(sphere.moved(points))
    assert crossed.summary()["self_intersections"] > 0
    assert any("through itself" in warning for warning in crossed.warnings)


@pytest.mark.parametrize("seed", range(12))
def test_any_crumpled_surface_is_measured_or_refused(shapes, seed):
    random = np.random.default_rng(seed)
    sphere = shapes.spheroid(1.0, int(random.integers(12, 500)), "irregular")
    noise = 10 ** random.uniform(-2, -0.3) * random.standard_normal(sphere.positions.shape)
    scale = 10 ** random.uniform(-7, 4) * 10 ** random.uniform(-1, 0, 3)
    surface = sphere.moved(scale * (sphere.positions + noise))
    if geometry.volume(surface) <= 0:
        with pytest.raises(InputError):
            measure(surface)
        return
    measured = measure(surface, reference=scale * sphere.positions)
    assert json.dumps(measured.summary(), allow_nan=False)
    assert all(np.isfinite(values).all() for values in measured.fields.values())
    assert measured.census.labels.max() <= measured.n_spicules


def test_a_reference_that_does_not_fit_is_refused(shapes):
    sphere = shapes.spheroid(3.3, 42)
    for reference in (sphere.positions[:-1], 0 * sphere.positions):
        with pytest.raises(InputError):
            measure(sphere, reference=reference)


@pytest.mark.validate
def test_pressure_is_the_slope_of_the_least_energy():
    """dF/dV = P along a branch of minima."""
    cell = Cell(da0=0.002, volume=100)
    first = simulate(Setup(cell=cell, vertices=642, mesh_free=False)).shape

    def least(volume):
        start = {"start": first.surface, "start_reference": first.reference, "mesh_free": False}
        setup = Setup(cell=dataclasses.replace(cell, volume=volume), stages=(Quench(),), **start)
        return simulate(setup).shape.energies.total

    held = measure(first.surface, cell, first.reference).balance
    assert held.pressure == pytest.approx(least(100.5) - least(99.5), rel=0.01)
