import json
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from axisym import NoSolution, infer_da0, solve_spicule
from axisym.profile import crosses_itself
from energy import Cell, InputError

PAPER = Cell(skeleton="paper")


def test_the_papers_number_and_radius(solved):
    assert solved().n_spicules == pytest.approx(41, rel=0.05)
    assert solved().body_radius == pytest.approx(2.57, rel=0.01)
    assert solved(41).body_radius == pytest.approx(2.57, abs=0.005)


# n_s, R₀, height, C₀ᵉᶠᶠ and F from a separate implementation, by single shooting with scipy.
@pytest.mark.parametrize(
    ("law", "da0", "expected"),
    [
        ("paper", 0.014, (24.2, 2.387, 1.228, 7.17, 2482.9)),
        ("paper", 0.018, (42.1, 2.579, 1.031, 9.03, 4019.7)),
        ("paper", 0.022, (67.6, 2.682, 0.827, 9.81, 5769.0)),
        ("lim", 0.018, (35.8, 2.500, 1.020, 9.57, 4062.7)),
        ("springs", 0.018, (31.6, 2.459, 1.040, 9.71, 4079.4)),
    ],
)
def test_a_separate_implementation_agrees(solved, law, da0, expected):
    s = solved(skeleton=law, da0=da0)
    assert (s.n_spicules, s.body_radius, s.height, s.c0_eff) == pytest.approx(
        expected[:4], rel=3e-3
    )
    assert s.energies.total == pytest.approx(expected[4], abs=0.1)


def test_all_lengths_scale_by_one_factor(solved):
    k, s = 1.7, solved()
    big = solved(
        area=140 * k**2, volume=90 * k**3, shear_modulus=2.5 / k**2, leaflet_distance=3 * k
    )
    assert big.n_spicules == pytest.approx(s.n_spicules, rel=1e-4)
    np.testing.assert_allclose([big.r, big.z], [k * s.r, k * s.z], atol=1e-4)
    assert (big.c0_eff * k, big.tip_pressure * k**3, big.surface_tension * k**2) == pytest.approx(
        (s.c0_eff, s.tip_pressure, s.surface_tension), rel=1e-4
    )
    assert big.energies.total == pytest.approx(s.energies.total, rel=1e-8)


@pytest.mark.parametrize("gamma", [0.7, 1.2])
def test_prestress_is_the_same_as_other_moduli(solved, gamma):
    """Eqs. 10 and 11 of the paper."""
    s, same = solved(gamma=gamma), solved(shear_modulus=2.5 / gamma, stretch_modulus=7.5 * gamma)
    assert (s.n_spicules, s.height) == pytest.approx((same.n_spicules, same.height), rel=1e-4)
    even = s.cell.stretch / 2 * (gamma - 1) ** 2 * 140 / gamma
    assert s.energies.total - even == pytest.approx(same.energies.total, rel=1e-8)


def test_spontaneous_curvature_acts_only_through_the_effective_area_difference(solved):
    s = solved(c0=4.0, da0=0.012)
    same = solved(da0=s.cell.effective_da0)
    assert (s.n_spicules, s.c0_eff) == pytest.approx((same.n_spicules, same.c0_eff), rel=1e-4)


@st.composite
def cells(draw):
    size = draw(st.floats(0.5, 1.5))
    ratio = draw(st.floats(1, 10) | st.floats(1, 12).map(lambda power: 10**power))
    return Cell(
        da0=draw(st.floats(0.012, 0.026)),
        area=140 * size**2,
        volume=90 * size**3,
        stretch_modulus=2.5 * ratio,
        gamma=draw(st.floats(0.7, 1.2)),
        skeleton=draw(st.sampled_from(["paper", "lim", "springs"])),
    )


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(cells(), st.sampled_from("AB"))
def test_any_reasonable_cell_has_a_sound_best_spicule(cell, boundary):
    s = solve_spicule(cell, boundary=boundary)
    assert all(np.isfinite(column).all() for column in s.columns().values())
    assert (s.r[1:] > 0).all() and (np.diff(s.z) < 0).all()
    area = s.n_spicules * np.trapezoid(2 * np.pi * s.r, s.s) + 0.4 * np.pi * s.body_radius**2
    assert area == pytest.approx(cell.area, rel=1e-3)
    axial = s.tension_m * np.sin(s.theta) - s.normal_tension * np.cos(s.theta)
    assert abs(axial - s.pressure * s.r / 2).max() < 1e-4 * abs(s.tension_m).max()
    rounding = 1e-14 * s.energies.total
    for factor in (0.98, 1.02):
        other = solve_spicule(cell, factor * s.n_spicules, boundary)
        assert other.energies.total > s.energies.total - rounding


@pytest.mark.parametrize(
    ("da0", "regime", "warned"),
    [(0.012, "hat-like", "flatter"), (0.018, "columnar", None), (0.024, "necked", "tetramer")],
)
def test_regimes_and_their_warnings(solved, da0, regime, warned):
    s = solved(da0=da0)
    assert s.regime == regime
    assert [warned in message for message in s.warnings] == ([True] if warned else [])
    assert json.loads(json.dumps(s.summary(), allow_nan=False))["regime"] == regime


def test_few_spicules_and_a_prestressed_rigid_skeleton_are_warned_of(solved):
    assert any("are few" in message for message in solved(area=35, volume=11.25).warnings)
    assert "without bound" in solved(gamma=0.9, stretch_modulus=1e9).warnings[0]


@pytest.mark.parametrize(
    ("cell", "n", "why"),
    [
        (PAPER, 3.7, "ends at 3.9.*turns back"),
        (PAPER, 4.5, "is no spicule"),
        (Cell(da0=0.012, area=315, volume=304, stretch_modulus=2.5, gamma=1.2), 7, "crater"),
        (Cell(skeleton="none"), None, "buds"),
        (Cell(shear_modulus=0), None, "buds"),
        (Cell(shear_modulus=0.025), None, "no minimum.*neck all but closes"),
    ],
)
def test_no_solution_is_explained(cell, n, why):
    with pytest.raises(NoSolution, match=why):
        solve_spicule(cell, n)


@pytest.mark.parametrize("n", [3.6, -1, math.nan, math.inf, 1e6, "41", True])
def test_a_bad_number_is_refused(n):
    with pytest.raises(InputError, match="number of spicules"):
        solve_spicule(PAPER, n)


def test_a_bad_boundary_is_refused():
    with pytest.raises(InputError, match="A, B"):
        solve_spicule(PAPER, boundary="C")


def test_a_loop_crosses_itself_and_an_overhang_does_not():
    t = np.linspace(-3, 3, 200)
    assert crosses_itself(t - 2 * np.sin(t), np.cos(t))
    assert not crosses_itself(t - 2 * np.sin(t), t)


@pytest.mark.parametrize(
    "cell",
    [
        replace(PAPER, da0=0.013),
        Cell(da0=0.025, gamma=0.8),
        Cell(skeleton="lim", da0=0.01, c0=5.0, area=50, volume=20),
    ],
)
def test_the_inverse_recovers_the_area_difference(cell):
    count = solve_spicule(cell).n_spicules
    found = infer_da0(replace(cell, da0=-0.01), count)
    assert found.n_spicules == count
    assert found.cell.da0 == pytest.approx(cell.da0, rel=2e-4)


def test_the_inverse_says_when_no_area_difference_will_do():
    with pytest.raises(NoSolution, match="fewest found are 12"):
        infer_da0(PAPER, 8)
    with pytest.raises(InputError, match="kappa_bar"):
        infer_da0(replace(PAPER, kappa_bar=0), 30)


@pytest.mark.validate
@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(cells())
def test_every_cell_solves_and_no_other_number_has_less_energy(cell):
    best = solve_spicule(cell)
    for factor in (0.4, 0.6, 0.8, 1.3, 2, 4):
        try:
            other = solve_spicule(cell, max(factor * best.n_spicules, 3.7))
        except NoSolution:
            assert factor < 1
        else:
            assert other.energies.total > best.energies.total * (1 - 1e-14)


@pytest.mark.parametrize(("da0", "doubted"), [(0.018, False), (0.015, True)])
@pytest.mark.parametrize("s", [0.1, 90.0])
def test_a_similar_cell_has_a_similar_spicule_and_the_same_doubts(s, da0, doubted):
    usual = Cell(skeleton="paper", da0=da0)
    sizes = {"area": 140 * s**2, "volume": 90 * s**3, "shear_modulus": 2.5 / s**2}
    one, other = solve_spicule(usual), solve_spicule(replace(usual, **sizes, da0=da0 / s))
    assert other.energies.total == pytest.approx(one.energies.total, rel=1e-6)
    assert other.height == pytest.approx(s * one.height, rel=1e-4)
    assert any("flatter cell" in warning for warning in other.warnings) == doubted
