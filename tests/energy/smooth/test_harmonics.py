"""The transforms against scipy's harmonics, and the smooth energy against closed forms."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation
from scipy.special import sph_harm_y

from energy import Cell, Pattern
from energy.smooth.grid import SECOND_DERIVATIVES, Grid
from energy.smooth.hamiltonian import SmoothHamiltonian
from energy.smooth.harmonics import at_degree, degrees, linear, values_at

BALL = linear(np.zeros(3), np.eye(3))


def angles(directions):
    return np.arccos(directions[:, 2]), np.arctan2(directions[:, 1], directions[:, 0])


def by_scipy(series, theta, phi):
    total = np.zeros((len(theta), 3))
    for row, n in enumerate(degrees(int(np.sqrt(len(series))) - 1).astype(int)):
        m = row - n * n - n
        complex_one = sph_harm_y(n, abs(m), theta, phi) * (-1) ** abs(m) * (np.sqrt(2) if m else 1)
        total += np.outer(complex_one.imag if m < 0 else complex_one.real, series[row])
    return total


def bumpy(degree, size, seed=0):
    shake = np.random.default_rng(seed).standard_normal(((degree + 1) ** 2, 3))
    return size * shake / (1 + degrees(degree)[:, None] ** 2)


def test_values_and_derivatives_are_scipys():
    series, grid = bumpy(7, 1.0), Grid(7)
    (theta, phi), h = angles(grid.directions), 1e-4

    def at(i, j):
        return by_scipy(series, theta + i * h, phi + j * h)

    expected = [
        at(0, 0),
        (at(1, 0) - at(-1, 0)) / (2 * h),
        (at(0, 1) - at(0, -1)) / (2 * h),
        (at(1, 0) - 2 * at(0, 0) + at(-1, 0)) / h**2,
        (at(1, 1) - at(1, -1) - at(-1, 1) + at(-1, -1)) / (4 * h**2),
        (at(0, 1) - 2 * at(0, 0) + at(0, -1)) / h**2,
    ]
    assert grid.values(series, SECOND_DERIVATIVES) == pytest.approx(np.array(expected), abs=1e-5)
    assert values_at(series, grid.directions[:13]) == pytest.approx(at(0, 0)[:13], abs=1e-13)


@pytest.mark.parametrize("degree", [5, 21, 53, 106])  # their rings have 2, 3 and 4 as factors
def test_analysis_undoes_synthesis(degree):
    series, grid = np.random.default_rng(0).standard_normal(((degree + 1) ** 2, 3)), Grid(degree)
    [values] = grid.values(series)
    assert np.abs(grid.analysis(values) - series).max() < 1e-10
    assert np.abs(values_at(series, grid.directions[::97]) - values[::97]).max() < 1e-9


def test_a_sphere_has_8_pi_however_it_is_labelled():
    cell, grid = Cell(skeleton="none"), Grid(32)
    u = grid.directions
    slid = u + 0.15 * (np.array([0.6, 0, 0.8]) - u * (u @ [0.6, 0, 0.8])[:, None])
    for labels in (u, slid / np.linalg.norm(slid, axis=1)[:, None]):
        found = SmoothHamiltonian(cell, grid, BALL).evaluate(grid.analysis(2 * labels + 5))
        assert found.energies.bending == pytest.approx(8 * np.pi, abs=1e-10)
        assert found.totals == pytest.approx(np.pi * np.array([16, 32 / 3, 16]), abs=1e-10)


@pytest.mark.parametrize("law", ["lim", "springs", "skalak", "wlc"])
def test_a_stretched_sphere_has_the_energy_of_its_meridian(law):
    cell, (a, c) = Cell(skeleton=law, c0=0.3), (1.2, 0.6)
    radius, turn = cell.radius, Rotation.from_rotvec([0.3, 0.8, 0.1]).as_matrix()

    def skeleton(theta):
        along = np.hypot(a * np.cos(theta), c * np.sin(theta))

        class Strain:
            area_strain, shear_strain = along * a - 1, (along / a + a / along) / 2 - 1

            def over_edges(function):
                psi = np.linspace(0, np.pi, 200, endpoint=False)
                return function(np.hypot(along * np.cos(psi), a * np.sin(psi)) - 1).mean()

        return cell.skeleton_law.energy(Strain, cell.stretch, cell.shear) * np.sin(theta)

    def bending(theta):
        along = np.hypot(a * np.cos(theta), c * np.sin(theta))
        curvature = (a * c / along**3 + c / (a * along)) / radius
        return (curvature - cell.c0) ** 2 / 2 * along * a * np.sin(theta)

    series = at_degree(linear(np.ones(3), radius * turn @ np.diag([a, a, c])), 42)
    found = SmoothHamiltonian(cell, Grid(42), BALL).evaluate(series).energies
    expected = [2 * np.pi * radius**2 * quad(f, 0, np.pi)[0] for f in (bending, skeleton)]
    assert [found.bending, found.skeleton] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "cell",
    [
        Cell(),
        Cell(skeleton="none"),
        Cell(
            skeleton="lim", defects=5, defect_c0=1.0, pattern=Pattern(kappa=lambda at: 2 + at[:, 0])
        ),
        Cell(skeleton="lim", inclusions=0.1, inclusion_c0=5, inclusion_coupling=1.0),
    ],
    ids=["springs", "fluid", "pattern", "species"],
)
def test_the_gradients_are_those_of_finite_differences(cell):
    reference = linear(np.zeros(3), np.diag([1.1, 1.0, 0.8]))
    hamiltonian = SmoothHamiltonian(cell, Grid(10), reference, gauge=0.3)
    series = at_degree(cell.radius * BALL, 10) + bumpy(10, 0.2)
    way, h = bumpy(10, 1.0, seed=1), 1e-6
    ahead, behind = (hamiltonian.evaluate(series + step * way) for step in (h, -h))
    changes = [ahead.objective - behind.objective, *(ahead.totals - behind.totals)[:2]]
    slopes = (hamiltonian.evaluate(series).gradients * way).sum(axis=(1, 2))
    assert slopes == pytest.approx(np.array(changes) / (2 * h), rel=1e-5)
