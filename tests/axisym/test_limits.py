import numpy as np
import pytest

from axisym import solve_spicule
from axisym.limits import budded_radii, incompressible, softened
from axisym.trial_shape import solve_trial_shape
from energy import Cell

PAPER = Cell(skeleton="paper")


@pytest.mark.parametrize("gamma", [1.0, 0.8])
def test_a_stiff_skeleton_tends_to_the_incompressible_one(solved, gamma):
    limit = solve_spicule(incompressible(Cell(skeleton="paper", gamma=gamma)), 41)
    np.testing.assert_allclose(limit.stretch_m * limit.stretch_p, gamma, rtol=1e-12)
    errors = [
        solved(41, gamma=gamma, stretch_modulus=2.5 * ratio).c0_eff - limit.c0_eff
        for ratio in (1e2, 1e3, 1e4, 9e5)
    ]
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.05)
    assert errors[1] / errors[2] == pytest.approx(10, rel=0.05)
    assert abs(errors[3]) < 1e-5


def test_necks_close_into_spherical_buds():
    wide, narrow = (solve_spicule(softened(PAPER, factor), 41) for factor in (0.1, 0.05))
    body, bud = budded_radii(PAPER, 41)
    assert narrow.neck_radius / wide.neck_radius == pytest.approx(0.5, rel=0.1)
    assert narrow.body_radius == pytest.approx(body, rel=1e-3)
    assert 1 / narrow.c_m[0] == pytest.approx(bud, rel=0.03)


def test_the_trial_shapes_outline_has_the_cells_area_and_volume():
    shape = solve_trial_shape(PAPER)
    n, body = shape.n_spicules, shape.body_radius
    # One spicule and the rest of the sphere as a solid of revolution, less the plain sphere.
    angles = np.linspace(shape.base_angle, np.pi, 4000)
    r, z = shape.profile()
    r = np.concatenate([r, body * np.sin(angles)])
    z = np.concatenate([z + body * np.cos(angles[0]), body * np.cos(angles)])
    area = np.pi * (r[1:] + r[:-1]) @ np.hypot(np.diff(r), np.diff(z))
    volume = -np.pi * np.trapezoid(r**2, z)
    assert n * area - (n - 1) * 4 * np.pi * body**2 == pytest.approx(140, rel=5e-4)
    assert n * volume - (n - 1) * 4 * np.pi * body**3 / 3 == pytest.approx(90, rel=5e-4)


def test_the_trial_shape_is_a_minimum_just_above_the_exact_incompressible_one():
    shape = solve_trial_shape(PAPER)
    energy = shape.totals()[2].total
    for factor in (0.95, 1.05):
        assert solve_trial_shape(PAPER, factor * shape.n_spicules).totals()[2].total > energy
    assert 1 < energy / solve_spicule(incompressible(PAPER)).energies.total < 1.01
