"""The fit on models with a closed form, where its errors can be checked against their scatter."""

import numpy as np
import pytest

import echinocyte as ec
from mcsim.experiments.data import agreement, data_points
from mcsim.experiments.estimation import Problem

FORCES = np.linspace(10, 120, 12)
TRUE = ec.Cell(skeleton="lim", shear_modulus=4.0, law_constants={"b2": 1.5})


def stretched(cell):
    linear = FORCES / (4 * cell.shear_modulus)
    return 8 + linear / (1 + 0.1 * cell.parameter("law.b2") * linear)


def fit(names, values, model=stretched, error=None):
    bars = {} if error is None else {"axial_diameter_error_um": error}
    data = [
        {"force_pn": f, "axial_diameter_um": v} | bars for f, v in zip(FORCES, values, strict=True)
    ]
    problem, trials = Problem(names, ec.Cell(skeleton="lim"), [ec.Tweezers(data=data)]), []
    while True:
        x, outcome = problem.next_trial(trials)
        if outcome:
            return outcome
        trials.append({"x": x, "model": model(problem.cell_at(x)).tolist()})


@pytest.mark.parametrize("error", [None, 0.03])
def test_the_errors_and_the_correlation_are_those_of_the_scatter(error):
    random, names = np.random.default_rng(0), ["shear_modulus", "law.b2"]
    fits = [
        fit(names, stretched(TRUE) + random.normal(0, 0.03, 12), error=error)["fitted"]
        for _ in range(60)
    ]
    values, errors = (
        np.array([[f[n][key] for n in names] for f in fits]) for key in ("value", "error")
    )
    pulls = (values - [4.0, 1.5]) / errors
    assert np.abs(pulls.mean(axis=0)).max() < 0.4
    assert np.sqrt((pulls**2).mean(axis=0)) == pytest.approx([1, 1], abs=0.3)
    stated = np.mean([one["law.b2"]["correlations"]["shear_modulus"] for one in fits])
    assert stated == pytest.approx(np.corrcoef(values.T)[0, 1], abs=0.15)


def test_what_the_data_cannot_tell_is_named():
    def model(cell):
        return 8 + FORCES / (4 * cell.shear_modulus * cell.kappa / 2e-19) + cell.da0 * 100

    outcome = fit(["shear_modulus", "kappa", "gamma", "da0"], model(TRUE), model)
    assert [one["determined"] for one in outcome["fitted"].values()] == [False] * 3 + [True]
    assert outcome["fitted"]["gamma"]["error"] is None
    first, _, third = outcome["warnings"]
    assert "do not determine shear_modulus: a change of kappa makes" in first
    assert "do not determine gamma: it hardly changes" in third


def test_data_beyond_their_bars_widen_the_errors_and_say_so():
    values = stretched(TRUE) + np.random.default_rng(1).normal(0, 0.1, 12)
    honest, proud = (fit(["shear_modulus", "law.b2"], values, error=e) for e in (None, 0.001))
    assert "misses the data" in proud["warnings"][0] and not honest["warnings"]
    errors = [one["fitted"]["law.b2"]["error"] for one in (honest, proud)]
    assert errors[1] == pytest.approx(errors[0], rel=0.1)


def test_trials_without_a_shape_are_stepped_back_from():
    def model(cell):
        return stretched(cell) * (np.nan if cell.shear_modulus > 4.2 else 1)

    fitted = fit(["shear_modulus", "law.b2"], stretched(TRUE), model)["fitted"]
    assert fitted["shear_modulus"]["value"] == pytest.approx(4, rel=0.01)


def test_data_that_go_there_and_back_meet_their_own_rows():
    data = [{"gap_um": g, "force_pn": f} for g, f in ((3, 0), (2, 5), (2, 7), (3, 1))]
    data[0] |= {"force_low_pn": -1, "force_high_pn": 0.5}
    plates = ec.Plates(data=data)
    assert plates.schedule == [3, 2, 3]
    assert ec.Plates(gaps=[4, 2.5], data=data).schedule == [4, 3, 2.5, 2]
    rows = [{"force_pn": force, "status": "done"} for force in (0, 6, 3)]
    found = agreement(data_points(plates.data, plates.schedule, "gap_um", ["force_pn"]), rows)
    assert found["force_pn"] == {
        "rms": 1.5**0.5,
        "points": 4,
        "left_out": 0,
        "bars": 1,
        "inside": 1,
    }


def test_rows_that_the_first_guess_lacks_join_the_fit_later():
    def model(cell):
        return np.where(35 * cell.shear_modulus < FORCES, np.nan, stretched(cell))

    outcome = fit(["shear_modulus", "law.b2"], stretched(TRUE), model)
    assert not outcome["warnings"]
    assert outcome["fitted"]["law.b2"]["value"] == pytest.approx(1.5, rel=0.01)


def fit_by_slopes(values, model, error=None):
    """Each trial has the slopes of its own branch. Gives the outcome and the number of trials."""
    bars = {} if error is None else {"axial_diameter_error_um": error}
    data = [
        {"force_pn": f, "axial_diameter_um": v} | bars for f, v in zip(FORCES, values, strict=True)
    ]
    names = ["shear_modulus", "law.b2"]
    problem, trials = Problem(names, ec.Cell(skeleton="lim"), [ec.Tweezers(data=data)]), []
    while (found := problem.next_trial(trials))[1] is None:
        cell = problem.cell_at(x := found[0])
        near = [problem.cell_at(x + 1e-6 * way) for way in np.eye(2)]
        near += [
            cell.changed(name, getattr(cell, name) * (1 + 1e-6)) for name in ("area", "volume")
        ]
        slopes = [((model(other) - model(cell)) / 1e-6).tolist() for other in near]
        trials.append({"x": x, "model": model(cell).tolist(), "slopes": slopes})
    return found[1], len(trials)


@pytest.mark.parametrize("buckles_at", [2.6, 3.0, 3.5, 3.9])
def test_a_cell_that_buckles_on_the_way_is_fitted_in_a_few_trials(buckles_at):
    def model(cell):
        return stretched(cell) - 0.2 * (cell.shear_modulus < buckles_at) * (FORCES > 80)

    outcome, trials = fit_by_slopes(stretched(TRUE), model)
    assert outcome["fitted"]["shear_modulus"]["value"] == pytest.approx(4, rel=0.01)
    assert trials < 8 and not outcome["warnings"]


def test_the_dip_at_a_row_that_is_just_buckling_is_not_taken_for_the_minimum(monkeypatch):
    """That row is met only at b₂ = 1.1, and all the others at 1.5."""

    def model(cell):
        buckling = np.tanh((cell.parameter("law.b2") - 1.1) / 0.1)
        return stretched(cell) + 0.2 * buckling * (FORCES == 120)

    found = fit_by_slopes(stretched(TRUE), model, 0.3)[0]["fitted"]["law.b2"]
    monkeypatch.setattr(Problem, "_surveyed", lambda self, search, best, arrived: (best, 0.0))
    nearest = fit_by_slopes(stretched(TRUE), model, 0.3)[0]["fitted"]["law.b2"]
    assert abs(found["value"] - 1.5) < found["error"]
    assert abs(nearest["value"] - 1.5) > 2 * nearest["error"]


def test_a_slope_that_is_steep_in_the_last_trial_alone_does_not_shrink_the_error():
    pairs = zip(FORCES, stretched(TRUE), strict=True)
    data = [
        {"force_pn": f, "axial_diameter_um": v, "axial_diameter_error_um": 0.05} for f, v in pairs
    ]
    problem = Problem(["shear_modulus"], TRUE, [ec.Tweezers(data=data)])

    def trial(x, steeper=1):
        here, there = (stretched(problem.cell_at([x + step])) for step in (0, 1e-6))
        slope = (there - here) / 1e-6 * np.where(FORCES == 90, steeper, 1)
        return {"x": [x], "model": here.tolist(), "slopes": [slope.tolist(), *[[0.0] * 12] * 2]}

    plain, buckling = (
        problem.next_trial([trial(0.0, k), trial(0.1), trial(-0.1)])[1]["fitted"]["shear_modulus"]
        for k in (1, 50)
    )
    assert buckling["error"] == pytest.approx(plain["error"], rel=0.05)


def test_a_rehearsal_says_where_to_begin_and_decides_nothing():
    data = [
        {"force_pn": f, "axial_diameter_um": v}
        for f, v in zip(FORCES, stretched(TRUE), strict=True)
    ]
    problem = Problem(
        ["shear_modulus"], TRUE.changed("shear_modulus", 2.0), [ec.Tweezers(data=data)]
    )
    trials = [
        {"x": [x], "model": (1.02 * stretched(problem.cell_at([x]))).tolist(), "coarse": True}
        for x in (0.0, 0.8)
    ]
    assert problem.next_trial(trials) == ([0.8], None)
    failed = {"x": [0.8], "model": [np.nan] * len(FORCES)}
    assert problem.next_trial([*trials, failed]) == ([0.0], None)
    while (found := problem.next_trial(trials))[1] is None:
        trials.append({"x": found[0], "model": stretched(problem.cell_at(found[0])).tolist()})
    assert found[1]["fitted"]["shear_modulus"]["value"] == pytest.approx(4, rel=0.002)


def test_data_that_only_a_larger_cell_reaches_are_named():
    def model(cell):
        return stretched(cell) + 16 * np.log(cell.area / 140) * (FORCES / 120) ** 6

    outcome, _ = fit_by_slopes(model(TRUE.changed("area", 170.0)), model)
    assert "beyond what an area of 140 µm² and a volume of 90 µm³" in outcome["warnings"][0]
    assert "a larger area would explain" in outcome["warnings"][0]
