"""The feet of meridians whose slope is known along their arc."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from mcsim.measuring.spicules.meridians import ARC, AZIMUTHS, Meridians, base_arcs


def base_of(arcs, degrees):
    """For one spicule of revolution on a flat body."""
    steps = np.exp(1j * np.radians(np.interp(ARC, arcs, degrees)))
    curve = np.tile(cumulative_trapezoid(steps, ARC, initial=0), (1, AZIMUTHS, 1))
    tips, spokes = np.zeros((1, 3)), np.zeros((1, AZIMUTHS, 3))
    return base_arcs(Meridians(tips, tips, spokes, curve.real.copy(), curve.imag.copy()), 1e9, 0)[0]


@pytest.mark.parametrize("steepest", [40, 90, 200])
def test_a_foot_is_where_the_slope_falls_to_three_degrees(steepest):
    found = base_of([0, 0.4, 0.55, 0.6, 1.2], [0, 30, steepest, steepest, -20])
    assert found == pytest.approx(0.6 + 0.6 * (steepest - 3) / (steepest + 20), abs=ARC[1])


def test_a_foot_is_where_the_slope_rises_again():
    assert base_of([0, 0.3, 0.6, 0.9], [0, 70, 30, 70]) == pytest.approx(0.6, abs=1.01 * ARC[1])


def test_a_bud_without_a_neck_ends_where_it_closes_on_its_axis():
    assert base_of([0, 1.4], [0, 280]) == pytest.approx(0.9, abs=1.01 * ARC[1])


def test_a_convex_bulge_has_no_foot():
    assert np.isnan(base_of([0, 1.4], [0, 80]))
