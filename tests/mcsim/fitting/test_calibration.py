"""The search and its interval, on made-up trials whose curve and scatter are known."""

import numpy as np
import pytest

from mcsim.fitting.calibration import Target, next_da0, read
from mcsim.fitting.fit import TRIALS
from mcsim.fitting.overlay import distances, laid_over, rms_distance
from mcsim.fitting.trials import Trial


def searched(target, model):
    trials = []
    while len(trials) < TRIALS and (da0 := next_da0(trials, target)) is not None:
        trials.append(Trial(da0=da0, cell_area_um2=140, cell_volume_um3=90, **model(da0)))
    return read(trials, target)


def test_intervals_hold_the_truth_as_often_as_they_claim():
    random = np.random.default_rng(0)

    def model(da0):
        return {"delta_a": 0.0031 + 0.22 * (da0 - 0.018) + 5e-5 * random.normal()}

    held = []
    for truth in random.uniform(0.016, 0.021, 500):
        seen = model(truth)["delta_a"] + 3e-5 * random.normal()
        guess = truth + 0.001 * random.normal()
        reading = searched(Target(seen, 3e-5, 1, True, guess, (-0.01, 0.026)), model)
        held.append(reading.low <= truth <= reading.high)
    assert 0.93 < np.mean(held) < 0.985


def smooth(da0):
    """Cups below 0, discs above, and no change at all beyond 0.004."""
    delta_a = np.interp(da0, [-0.01, 0, 0.004], [0.0014, 0.0018, 0.0019])
    return {"delta_a": delta_a, "sde_score": np.interp(da0, [-0.01, 0], [-0.6, 0])}


def smooth_target(delta_a, score):
    return Target(delta_a, 1e-5, score, False, 0.002, (-0.01, 0.018))


def test_a_cups_interval_is_its_error_over_the_slope():
    reading = searched(smooth_target(0.0016, -0.3), smooth)
    assert reading == pytest.approx((-0.005, -0.0055, -0.0045), abs=3e-5)


def test_where_the_shape_does_not_change_the_interval_is_open():
    reading = searched(smooth_target(0.0019, 0), smooth)
    assert reading.high is None
    assert reading.low == pytest.approx(0.0032, abs=5e-4)


@pytest.mark.parametrize(("delta_a", "score"), [(0.001, -0.6), (0.0019, -0.6)])
def test_a_shape_that_the_model_never_has_gives_no_reading(delta_a, score):
    assert searched(smooth_target(delta_a, score), smooth) is None


def test_trials_that_all_fail_give_no_reading():
    assert searched(Target(0.003, 3e-5, 1, True, 0.018, (-0.01, 0.026)), lambda _: {}) is None


def test_a_turned_copy_is_laid_exactly_over_its_original(shapes):
    places = np.random.default_rng(1).permutation(shapes.spiral(24))[:15]
    cell = shapes.studded(places, *shapes.bump())
    assert rms_distance(laid_over(shapes.displaced(cell, 5), cell), cell) < 1e-3


def test_distances_are_positive_outside(shapes):
    small, large = shapes.spheroid(3), shapes.spheroid(3.2, 642)
    assert distances(large, small) == pytest.approx(0.2, abs=0.005)
    assert distances(small, large) == pytest.approx(-0.2, abs=0.02)
