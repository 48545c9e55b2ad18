"""Replicates, dense pulls and slips of the zero or the unit, on a model with a closed form."""

from dataclasses import replace

import numpy as np
import pytest

import echinocyte as ec
from mcsim.experiments.estimation import Problem
from mcsim.operations import adapt
from mcsim.operations.adapt import Adapt
from mcsim.operations.constrained import Settle

REST = 7.5
FORCES = np.linspace(0, 120, 9)


def length(force, modulus=4.0):
    return REST + 3 * np.log1p(force / (6 * modulus))


def pull(forces, values, column="axial_diameter_um", /, **more):
    data = [{"force_pn": f, column: v} for f, v in zip(forces, values, strict=True)]
    return ec.Tweezers(data=data, **more)


def rows_for(experiment, modulus=4.0):
    return [
        {"force_pn": f, "status": "done"} | dict.fromkeys(experiment.observed, length(f, modulus))
        for f in experiment.schedule
    ]


def fit(experiment):
    """The fitted modulus, all the warnings, and the moduli that were tried."""
    problem, trials, tried = Problem(["shear_modulus"], ec.Cell(), [experiment]), [], []
    while True:
        x, outcome = problem.next_trial(trials)
        tried.append(problem.cell_at(x).shear_modulus)
        rows = rows_for(experiment, tried[-1])
        if outcome:
            warnings = " ".join([*experiment.warnings(rows), *outcome["warnings"]])
            return outcome["fitted"]["shear_modulus"], warnings, tried
        trials.append({"x": x, "model": experiment.model(rows)})


def test_replicates_are_run_once_for_each_load_and_all_compared():
    forces = np.random.default_rng(0).permutation(np.tile(FORCES, 120))
    experiment = pull(forces, length(forces))
    assert experiment.schedule == list(FORCES)
    assert experiment.model(rows_for(experiment)) == pytest.approx(length(forces))


def test_unordered_loads_begin_with_the_gentlest():
    plates = ec.Plates(data=[{"gap_um": g, "force_pn": 1} for g in (2, 3, 2.5, 2, 3)])
    media = ec.Osmotic(data=[{"osmolarity_mosm": m, "volume_um3": 99} for m in (200, 300, 250)])
    spectra = ec.Flicker(data=[{"mode": q, "mean_square_um2": 1} for q in (3, 4, 3, 4)])
    assert (plates.schedule, media.schedule, spectra.schedule) == (
        [3, 2.5, 2],
        [300, 250, 200],
        [3, 4],
    )


@pytest.mark.parametrize("given", [(), (0, 60), (200, 100, 0)])
def test_a_dense_pull_meets_a_curve_through_a_few_loads(given):
    forces = np.linspace(0, 120, 20_000) + np.random.default_rng(0).normal(0, 0.3, 20_000)
    experiment = pull(forces, length(forces), forces=given)
    assert forces.min() < 0 and len(experiment.schedule) <= 15
    assert set(given) <= set(experiment.schedule)
    assert np.abs(experiment.model(rows_for(experiment)) - length(forces)).max() < 0.006
    assert ec.Tweezers.from_table(experiment.table()) == experiment


def test_a_dense_release_meets_the_way_back():
    forces = 100 - np.abs(np.linspace(-100, 100, 2001))
    experiment = pull(forces, length(forces), back=True)
    rows = rows_for(experiment)
    for row in rows[len(rows) // 2 + 1 :]:
        row["axial_diameter_um"] += 1
    # The turning row belongs to both ways, so the two intervals after it are left out.
    lag = experiment.model(rows) - length(forces)
    assert lag[:800] == pytest.approx(0, abs=0.01) and lag[1320:] == pytest.approx(1, abs=0.03)


def test_no_curve_is_drawn_through_a_row_that_failed():
    forces = np.linspace(0, 120, 500)
    experiment = pull(forces, length(forces))
    rows, schedule = rows_for(experiment), experiment.schedule
    rows[6] |= {"status": "unconverged", "axial_diameter_um": 99}
    model, lost = np.array(experiment.model(rows)), (schedule[5] < forces) & (forces < schedule[7])
    assert (np.isnan(model) == lost).all()
    assert model[~lost] == pytest.approx(length(forces[~lost]), abs=0.01)


@pytest.mark.parametrize("forces", [FORCES, FORCES[2:], np.linspace(0.5, 20, 3000)])
def test_an_extension_from_rest_is_recognised(forces):
    for zero in (REST, 0):
        fitted, warnings, _ = fit(pull(forces, length(forces) - zero, "extension_um"))
        assert fitted["value"] == pytest.approx(4, rel=0.01) and fitted["determined"]
        assert "--from-rest" in warnings if zero else not warnings


def test_any_length_may_be_declared_as_counted_from_rest():
    fitted, warnings, _ = fit(pull(FORCES[3:], length(FORCES[3:]) - REST, from_rest=True))
    assert fitted["value"] == pytest.approx(4, rel=0.01) and not warnings


@pytest.mark.parametrize(
    ("forces", "values", "words"),
    [
        (FORCES, length(FORCES) - REST, "give --from-rest"),
        (FORCES[1:3], length(FORCES[1:3]) - REST, "give --from-rest"),
        (FORCES[6:], length(FORCES[6:], 2.5) - REST, "give --from-rest"),
        (FORCES, length(FORCES) + 4, "above the model's by an offset of about"),
        (FORCES, 10 * length(FORCES), "10 times larger"),
        (FORCES, 1e3 * length(FORCES), "1,000 times larger"),
        (FORCES, 1e-6 * length(FORCES), "1,000,000 times smaller"),
        (FORCES / 1000, length(FORCES), "the unit of force_pn"),
    ],
)
@pytest.mark.filterwarnings("ignore:shear_modulus is")
def test_a_slip_is_named_and_not_fitted(forces, values, words):
    fitted, warnings, tried = fit(pull(forces, values))
    assert words in warnings and "Nothing was fitted" in warnings
    assert not fitted["determined"] and fitted["value"] == tried[-1] == ec.Cell().shear_modulus
    assert np.abs(np.log(np.array(tried) / tried[0])).max() <= 6


def test_a_mark_for_a_missing_value_is_pointed_out():
    experiment = pull(FORCES, np.where(FORCES == 30, -1, length(FORCES)))
    (warning,) = experiment.warnings(rows_for(experiment))
    assert warning.startswith("1 of the data's axial_diameter_um are zero or less")


def test_an_offset_that_the_fit_takes_up_in_part_is_named():
    _, warnings, _ = fit(pull(FORCES, length(FORCES, 6) + 0.8))
    assert "offset of about 0.8" in warnings and "biased" in warnings


@pytest.mark.parametrize("modulus", [0.3, 1, 8, 25, 100])
@pytest.mark.parametrize("forces", [FORCES, FORCES[5:], FORCES[1:3]])
@pytest.mark.parametrize("zero", [0, REST])
def test_a_cell_that_is_only_far_from_the_first_guess_is_fitted(modulus, forces, zero):
    values = length(forces, modulus) - zero
    fitted, warnings, _ = fit(pull(forces, values, "extension_um", from_rest=bool(zero)))
    assert fitted["value"] == pytest.approx(modulus, rel=0.03) and fitted["determined"]
    assert "offset" not in warnings


def test_a_fit_with_no_end_is_given_up():
    fitted, warnings, tried = fit(pull(FORCES, 1e-9 * FORCES, "extension_um", from_rest=True))
    assert not fitted["determined"] and "Nothing was fitted" in warnings and max(tried) < 1100


@pytest.fixture(scope="module")
def resting():
    cell = ec.Cell(da0=0.002, volume=110, skeleton="lim")
    return ec.simulate(ec.Setup(cell=cell, vertices=162, sweeps=200, mesh_free=False)).shape


@pytest.mark.parametrize(
    ("kind", "more", "loads"),
    [
        (ec.Pipette, {"radius": 1.5}, [0.3, 2, 0.6]),
        (ec.Tweezers, {}, [5, 90, 10]),
        (ec.Plates, {}, [3.1, 2.8, 3.0]),
        (ec.Osmotic, {}, [280, 500, 260]),
        (ec.Adhesion, {"reach": 0.3}, [0.1, 2, 0.2]),
    ],
)
@pytest.mark.parametrize("first", [0, 1])
def test_a_row_starts_from_the_last_that_converged(resting, monkeypatch, kind, more, loads, first):
    """The middle load is made to fail, and the next must begin where that one began."""
    operation = Adapt if kind is ec.Pipette else Settle
    starts, settle = {}, operation.run

    def failing(self, run, shape):
        starts.setdefault(value := float(shape.origin.split()[-1]), shape.surface.positions)
        end = yield from settle(self, run, shape)
        return replace(end, converged=False, reason="a test") if value == loads[1] else end

    monkeypatch.setattr(operation, "run", failing)
    stage = kind(**{kind.listed: loads[first:]}, **more)
    result = ec.simulate(
        ec.Setup(cell=resting.cell, start=resting, stages=[stage], mesh_free=False)
    )
    assert [row["status"] for row in result.rows] == ["done", "unconverged", "done"][first:]
    assert np.array_equal(starts[loads[2]], starts[loads[1]])


def test_a_cell_that_folds_up_gives_no_length_and_no_greater_load_is_run(resting, monkeypatch):
    """Any shape under suction is made to count as pressed together."""
    monkeypatch.setattr(adapt, "_PRESSED", -1.0)
    monkeypatch.setattr(adapt, "_PRESSED_FOR", 0)
    stage = ec.Pipette(pressures=[5, 10], radius=1.2)
    run = ec.Simulation(ec.Setup(cell=resting.cell, start=resting, stages=[stage], mesh_free=False))
    labels = {step.label for step in run.steps()}
    rows, warnings = run.result().rows, run.result().warnings
    assert [row["status"] for row in rows] == ["folded"] * 2
    assert all(row.get("length_um") is None for row in rows)
    assert any("= 5, 10, the cell folds up" in warning for warning in warnings)
    assert any(x.endswith("= 5") for x in labels) and not any(x.endswith("= 10") for x in labels)
