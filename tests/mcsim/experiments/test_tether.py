"""Tubes that are pulled out of a vesicle, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import simpson

import echinocyte as ec
from energy.terms.tether import Ballast
from mcsim.experiments.loading import energy_of

VESICLE = ec.Cell(skeleton="none", da0=0, kappa_bar=0, reduced_volume=0.95)


def pull(lengths, tension=None, cell=VESICLE, vertices=642, **details):
    ball, tether = ec.sphere_mesh(642), ec.Tether(lengths=lengths, tension=tension, **details)
    start = ball.moved(ball.positions * [1.5, 1, 1])
    setup = ec.Setup(cell=cell, start=start, vertices=vertices, stages=[tether], mesh_free=False)
    result = ec.simulate(setup)
    assert {row["status"] for row in result.rows} == {"done"}
    return result


def closed_forms(tension):
    """The radius √(κ/2Σ) and the force 2π√(2κΣ), with κ = 0.2 pN·µm."""
    return math.sqrt(0.2 / (2 * tension)), 2 * math.pi * math.sqrt(2 * 0.2 * tension)


def test_the_ballast_is_the_height_of_the_centre_of_volume():
    ball = ec.sphere_mesh(162)
    surface = ball.moved(ball.positions * [3, 2, 1] + [1, 2, -5])
    size = ec.measure(surface)
    shape = ec.Membrane(surface, replace(VESICLE, area=size.area, volume=size.volume))
    assert energy_of(Ballast(), shape) == pytest.approx(-5, rel=1e-12)


def test_a_short_tether_has_the_closed_forms_less_the_pressures_push():
    """The pressure 2Σ/R widens the tube by r/R, and takes r/2R off the force."""
    result = pull([0.5, 2.5], 10)
    (cone, row), shape, (radius, force) = result.rows, result.row_shapes[-1], closed_forms(10)
    body = math.cbrt(3 * VESICLE.volume / (4 * math.pi))
    assert cone["radius_um"] is None and cone["force_pn"] < force
    assert row["force_pn"] == pytest.approx(force * (1 - radius / (2 * body)), rel=0.02)
    assert row["radius_um"] == pytest.approx(radius * (1 + radius / body), rel=0.02)
    assert np.ptp(shape.surface.positions[:, 2]) == pytest.approx(2 * body + 2.5, rel=0.02)
    assert not result.adapted  # the resting vesicle is left as it was


def test_a_skeleton_is_refused():
    with pytest.raises(ec.InputError, match="give skeleton none"):
        ec.Setup(stages=[ec.Tether(lengths=[1])])


@pytest.mark.validate
def test_the_force_overshoots_and_settles_and_its_work_is_the_change_of_energy():
    """Derényi, Jülicher and Prost (2002) found the overshoot. The steps may miss its very top."""
    lengths = [*np.linspace(0.1, 0.5, 11), 2, 3.5]
    rows, (radius, force) = pull(lengths, 100, vertices=1442).rows, closed_forms(100)
    forces = np.array([row["force_pn"] for row in rows])
    assert 1.10 < forces.max() / force < 1.13
    assert lengths[-1] > 100 * radius
    assert forces[-1] == pytest.approx(force, rel=0.01)
    assert rows[-1]["radius_um"] == pytest.approx(radius, rel=0.02)
    energy = [0.2 * row["energy_kappa"] + 100 * row["area_um2"] for row in rows]
    work = simpson(forces[:11], x=lengths[:11]) + np.trapezoid(forces[10:], lengths[10:])
    assert work == pytest.approx(energy[-1] - energy[0], rel=0.01)


@pytest.mark.validate
def test_a_vesicles_own_spare_area_sets_the_tension_that_the_closed_forms_take():
    [row] = pull([8], cell=replace(VESICLE, reduced_volume=0.97)).rows
    radius, force = closed_forms(row["tension_un_per_m"])
    assert row["area_um2"] == pytest.approx(VESICLE.area, rel=1e-9)
    assert (row["radius_um"], row["force_pn"]) == pytest.approx((radius, force), rel=0.02)


@pytest.mark.validate
def test_area_difference_adds_its_slope():
    cell = replace(VESICLE, kappa_bar=VESICLE.kappa, da0=2 * VESICLE.distance / VESICLE.radius)
    short, long = pull([2, 6], 10, cell, vertices=2562).rows
    slope = (long["force_pn"] - short["force_pn"]) / 4
    assert slope == pytest.approx(4 * math.pi**3 * 0.2 / cell.area, rel=0.1)
