"""The equations against checks that share no code with them."""

import numpy as np
import pytest
from scipy.integrate import simpson, solve_ivp
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize

LAWS = ["paper", "lim", "springs"]


def energy_density(cell, along, around):
    """The three laws, written out from their definitions."""
    k, mu = cell.stretch, cell.shear
    a, b = along * around - 1, (along / around + around / along) / 2 - 1
    if cell.skeleton == "paper":
        return k / 2 * a**2 + mu * b
    if cell.skeleton == "lim":
        return k / 2 * (a**2 - 2 * a**3 + 8 * a**4) + mu * (b + 0.7 * a * b + 0.75 * b**2)
    angles = np.linspace(0, np.pi, 48, endpoint=False)[:, None]
    e = np.sqrt((along * np.cos(angles)) ** 2 + (around * np.sin(angles)) ** 2) - 1
    springs = np.mean(4 * mu * e**2 * (1 + 2 * e**2), axis=0)
    return springs + (k - 2 * mu) / 2 * a**2 + k / 2 * (-2 * a**3 + 8 * a**4)


def tensions(cell, along, around):
    by_along = energy_density(cell, along + 1e-20j, around).imag / 1e-20
    by_around = energy_density(cell, along, around + 1e-20j).imag / 1e-20
    return by_along / around, by_around / along


def area_and_volume(s):
    ring = 2 * np.pi * s.r
    return simpson(ring, x=s.s), simpson(ring * s.r * np.sin(s.theta) / 2, x=s.s)


def minimise_directly(s, pieces):
    """Minimise the cell's energy over a chain of cones with the spicule's base, area and volume.

    The search starts from a plain bump with an evenly stretched skeleton.
    """
    cell, n, body = s.cell, s.n_spicules, s.body_radius
    area, volume = area_and_volume(s)
    edges = np.linspace(0, np.sqrt(area / cell.gamma / np.pi), pieces + 1)
    rest, step = (edges[1:] + edges[:-1]) / 2, edges[1]
    gap = 0.4 * np.pi * body**2

    def chain(x):
        theta = np.concatenate([[0], x[: pieces - 1], s.theta[-1:]])
        length, middle = step * x[pieces - 1 :], (theta[1:] + theta[:-1]) / 2
        r = np.concatenate([[0], np.cumsum(length * np.cos(middle))])
        return theta, length, middle, r, (r[1:] + r[:-1]) / 2

    def energy(x):
        theta, length, middle, _, r = chain(x)
        h, rings = np.diff(theta) / length + np.sin(middle) / r, 2 * np.pi * r * length
        skeleton = 2 * np.pi * rest * step @ energy_density(cell, length / step, r / rest)
        delta_a = cell.distance * (n * rings @ h + 2 * gap / body) / cell.area
        bare = gap * (
            2 / body**2 + energy_density(cell, *[np.sqrt([cell.gamma])] * 2)[0] / cell.gamma
        )
        return n * (rings @ h**2 / 2 + skeleton) + bare + cell.area_difference_energy(delta_a)

    def misfit(x):
        _, length, middle, ends, r = chain(x)
        enclosed = np.pi * r**2 @ (length * np.sin(middle))
        return [ends[-1] - s.base_radius, 2 * np.pi * r @ length - area, enclosed - volume]

    t = np.linspace(0, 1, pieces + 1)[1:-1]
    start = np.concatenate([1.1 * np.sin(np.pi * t) + s.theta[-1] * t, np.full(pieces, 1.4)])
    found = minimize(
        lambda x: energy(x) / n / 10,
        start,
        method="SLSQP",
        bounds=[(-1, 2.6)] * (pieces - 1) + [(0.3, 5)] * pieces,
        constraints={"type": "eq", "fun": misfit},
        options={"ftol": 1e-10, "maxiter": 500},
    )
    assert found.success
    _, length, middle, r, _ = chain(found.x)
    depth = np.concatenate([[0], np.cumsum(length * np.sin(middle))])
    return energy(found.x), np.concatenate([[0], np.cumsum(length)]), r, depth[-1] - depth


@pytest.mark.parametrize(
    "changes", [{"skeleton": law} for law in LAWS] + [{"da0": 0.02, "gamma": 0.8}], ids=str
)
def test_direct_minimisation_finds_the_same_spicule(solved, changes):
    s = solved(**changes)
    coarse, (fine, arc, r, z) = minimise_directly(s, 20)[0], minimise_directly(s, 40)
    assert np.hypot(r - np.interp(arc, s.s, s.r), z - np.interp(arc, s.s, s.z)).max() < 0.004
    # The chain's error is of second order, so it extrapolates away.
    assert (4 * fine - coarse) / 3 == pytest.approx(s.energies.total, abs=0.1)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("da0", [0.012, 0.018, 0.026])
def test_the_axial_force_vanishes_along_the_profile(solved, law, da0):
    s = solved(skeleton=law, da0=da0)
    pull = 2 * np.pi * s.r * s.tension_m * np.sin(s.theta)
    force = (
        pull - 2 * np.pi * s.r * s.normal_tension * np.cos(s.theta) - np.pi * s.r**2 * s.pressure
    )
    assert abs(force).max() < 1e-5 * abs(pull).max()


@pytest.mark.parametrize("law", LAWS)
def test_the_tensions_are_those_of_the_law(solved, law):
    s = solved(skeleton=law, gamma=0.85)
    along, around = tensions(s.cell, s.stretch_m, s.stretch_p)
    np.testing.assert_allclose(s.skeleton_tension_m, along, atol=1e-4)
    np.testing.assert_allclose(s.skeleton_tension_p, around, atol=1e-4)
    moment = s.c_m + s.c_p - s.c0_eff
    fluid = s.surface_tension + moment**2 / 2
    np.testing.assert_allclose(s.tension_m, fluid - moment * s.c_m + along, atol=1e-4)
    np.testing.assert_allclose(s.tension_p, fluid - moment * s.c_p + around, atol=1e-4)


def test_at_point_b_the_normal_tension_vanishes(solved):
    """Carry the solution on from L with scipy, and with the stretch as the variable."""
    s = solved(41, "B")
    cell = s.cell

    def slopes(r, y):
        theta, h, h_slope, s0, along = y
        around, c_p, moment = r / s0, np.sin(theta) / r, h - s.c0_eff
        t_m, t_p = tensions(cell, along, around)
        load = (s.surface_tension + moment**2 / 2) * h - moment * ((h - c_p) ** 2 + c_p**2)
        load += t_m * (h - c_p) + t_p * c_p - s.pressure
        around_slope = (np.cos(theta) - around / along) / s0
        by_around = cell.stretch * along - cell.shear / around**3
        by_along = cell.stretch * around + cell.shear / along**3
        along_slope = ((t_p - t_m) * np.cos(theta) / r - by_around * around_slope) / by_along
        by_arc = [h - c_p, h_slope, load - h_slope * np.cos(theta) / r, 1 / along, along_slope]
        return np.array(by_arc) / np.cos(theta)

    edge = [s.theta, s.c_m + s.c_p, s.normal_tension, s.r / s.stretch_p, s.stretch_m]
    span = s.base_radius * np.array([1, 2 / np.sqrt(3)])
    normal = solve_ivp(slopes, span, [column[-1] for column in edge], rtol=1e-10, atol=1e-12).y[2]
    assert abs(normal[-1]) < 1e-4 * abs(normal[0])
    assert abs(solved(41).normal_tension[-1]) < 1e-6


@pytest.mark.parametrize("law", LAWS)
def test_the_profile_adds_up_to_the_cell(solved, law):
    s = solved(skeleton=law, gamma=1.15, c0=1.5, da0=0.016)
    cell, n, body = s.cell, s.n_spicules, s.body_radius
    area, volume = area_and_volume(s)
    gap, ring, h = 0.4 * np.pi * body**2, 2 * np.pi * s.r, s.c_m + s.c_p
    assert n * area + gap == pytest.approx(cell.area, rel=1e-5)
    assert n * volume + 4 * np.pi * body**3 / 3 == pytest.approx(cell.volume, rel=1e-5)
    assert 3.6 * (body / s.base_radius) ** 2 == pytest.approx(n)
    assert area / (np.pi * (s.r[-1] / s.stretch_p[-1]) ** 2) == pytest.approx(1.15, rel=1e-5)
    delta_a = cell.distance * (n * simpson(ring * h, x=s.s) + 2 * gap / body) / cell.area
    assert s.delta_a == pytest.approx(delta_a, rel=1e-5)
    assert s.c0_eff == pytest.approx(cell.c0_eff(delta_a), rel=1e-5)
    bending = n * simpson(ring * (h - 1.5) ** 2, x=s.s) + gap * (2 / body - 1.5) ** 2
    assert s.energies.bending == pytest.approx(bending / 2, rel=1e-5)


def test_the_papers_appendix_holds_once_corrected(solved):
    """Its Eqs. 24, 25, 28 and 29 with the corrections of docs/paper.md."""
    s = solved()
    k, mu, c0, p = s.cell.stretch, s.cell.shear, s.c0_eff, -s.pressure
    sigma = s.surface_tension + c0**2 / 2
    columns = (s.s, s.r, s.theta, s.c_m, s.c_p, s.stretch_m, s.r / s.stretch_p)
    arc, r, theta, c_m, c_p, ds_ds0, s0 = (column[20:] for column in columns)
    sin, cos, dilation = np.sin(theta), np.cos(theta), k * (ds_ds0 * r / s0 - 1)
    shear = mu / 2 * ((s0 / r) ** 2 - ds_ds0**-2)
    q = c_m * (dilation + shear) + c_p * (dilation - shear)
    np.testing.assert_allclose(q, s.skeleton_pressure[20:], atol=1e-6)

    def slope(values):
        return CubicSpline(arc, values)(arc, 1)

    b = 2 * r * (dilation + shear + sigma) + r * (c_p**2 - 2 * c0 * c_p - c_m**2) + p * r**2 * sin
    b /= cos
    c_m_slope = cos * sin / r**2 - c_m * cos / r + p * r * cos / 2 + b * sin / (2 * r)
    b_slope = 2 * (dilation - shear + sigma) + c_m**2 - 2 * c0 * c_m - c_p**2 + 2 * p * r * sin
    np.testing.assert_allclose(slope(c_m), c_m_slope, atol=0.005)
    np.testing.assert_allclose(slope(b), b_slope, atol=0.02)
