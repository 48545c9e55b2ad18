"""The study of examples/returning_spicules.py, and the smooth ramp that it rests on."""

import csv
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.transform import Rotation

import echinocyte as ec
from energy.patterns.defects import defect_directions
from energy.smooth.grid import Grid
from energy.smooth.hamiltonian import SmoothHamiltonian
from energy.smooth.harmonics import at_degree, linear, values_at
from energy.surface.geometry import unit
from mcsim.stages.smooth_ramp import shaken, turned

TIPS, RADIUS = 30, ec.Cell().radius
LOOP = ec.SmoothRamp(parameter="volume", to=115, steps=2, legs=2, shakes=2)


def small(*stages, vertices=162, **cell):
    cell = {"da0": 0.002, "volume": 125} | cell
    return ec.Setup(cell=cell, reference="oblate:0.95", vertices=vertices, stages=stages)


@pytest.fixture
def study(root):
    return runpy.run_path(str(root / "examples/returning_spicules.py"))["main"].__globals__


@pytest.mark.parametrize("pinned", [0, 9, TIPS])
def test_spicules_return_more_often_than_by_chance_only_if_some_are_pinned(study, pinned):
    random, rows = np.random.default_rng(0), []
    for _ in range(30):
        before, after = RADIUS * stats.uniform_direction(3).rvs((2, TIPS), random_state=random)
        rows.append(study["returns"]([before, np.r_[before[:pinned], after[pinned:]]]))
    returned, chance = np.transpose([[*row.values()] for row in rows])

    # A cap whose chord is 0.5 µm has the area of a disc of that radius.
    luck = 1 - (1 - 0.5**2 / (4 * RADIUS**2)) ** TIPS
    expected = luck + (1 - luck) * pinned / TIPS
    assert np.mean(returned) == pytest.approx(expected, abs=4 * stats.sem(returned))
    assert (stats.ttest_rel(returned, chance, alternative="greater").pvalue < 1e-4) == bool(pinned)
    if not pinned:
        assert np.mean(chance) == pytest.approx(luck, abs=4 * stats.sem(chance))


def test_chance_allows_for_spicules_on_the_rim(study):
    angles = np.linspace(0, 2 * np.pi, 7, endpoint=False)
    ring = RADIUS * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    covered = 7 * 4 * np.arcsin(0.25 / RADIUS) / (2 * np.pi)
    assert study["returns"]([ring, ring])["returned_by_chance"] == pytest.approx(covered, abs=0.01)


def test_tips_on_the_defects_are_told_from_chance(study):
    cell, ball = ec.Cell(defects=30, defect_strength=1), ec.sphere_mesh(2562)
    ball = ball.moved(RADIUS * unit(ball.positions))
    found = study["on_defects"](
        ec.Membrane(ball, cell, ball.positions), RADIUS * defect_directions(30, 0)
    )
    assert found["on_defects"] == 1
    covered = 30 * cell.defect_radius**2 / (4 * RADIUS**2)
    assert covered < found["on_defects_by_chance"] < 2 * covered  # each meets its own spot too


@pytest.mark.validate
def test_the_study_runs_and_its_control_has_no_favourite_places(study, inked):
    ramp, settings = next(iter(study["RAMPS"].items()))
    study.update(RAMPS={ramp: settings}, STRENGTHS=[1.0], CELLS=2, CYCLES=3)
    study["main"]()
    rows = list(csv.DictReader(Path("out/returning_spicules.csv").read_text("utf-8").splitlines()))
    assert [(row["left_in_discocytes"], row["warnings"]) for row in rows] == [("0", "")] * 2
    assert all(7 <= float(row["spicules"]) <= 12 for row in rows)
    assert np.mean([float(row["returned"]) for row in rows]) < 0.9  # pinned ones would give 1
    assert inked("out/returning_spicules.png") > 0.01


def test_each_ripple_on_a_sphere_holds_half_of_kt():
    cell, random, kt = ec.Cell(skeleton="none", c0=0), np.random.default_rng(0), 1e-4
    sphere = at_degree(linear(np.zeros(3), cell.radius * np.eye(3)), 10)
    energy = SmoothHamiltonian(cell, Grid(21), sphere)
    rises = [
        energy.evaluate(at_degree(shaken(sphere, cell, kt, random), 21)).energies.bending
        - 8 * np.pi
        for _ in range(40)
    ]
    # Degree 10 along the normal needs degree 11 in the series, so its 21 ripples are cut in part.
    assert 96 * 0.97 < np.mean(rises) / (kt / 2) < 117 * 1.03


def test_turning_the_labels_moves_no_point():
    random = np.random.default_rng(0)
    series, turn = random.standard_normal((22**2, 3)), Rotation.from_rotvec([1, 2, 3]).as_matrix()
    labels = stats.uniform_direction(3).rvs(20, random_state=random)
    assert np.allclose(values_at(turned(series, turn), labels @ turn.T), values_at(series, labels))


def test_a_smooth_ramp_gives_the_energies_without_the_mesh_on_any_mesh():
    coarse, fine = (ec.simulate(small(ec.Quench(), LOOP, vertices=n)) for n in (162, 642))
    direct = ec.simulate(small(ec.Quench(), volume=120))
    exact = direct.mesh_free.minima[0].energies.total
    assert abs(direct.shape.energies.total - exact) > 0.1
    for result in coarse, fine:
        assert [shape.cell.volume for shape in result.path] == [120, 115, 120, 125]
        assert [leg for leg, _ in result.legs] == [1, 1, 2, 2]
        assert all(shape.converged and shape.unstable_modes == 0 for shape in result.path)
        assert [s.energies.total for s in result.path[::2]] == pytest.approx([exact] * 2, abs=0.01)
        assert result.shape.cell.volume == 125 and not result.warnings


def test_a_smooth_ramp_takes_a_fluid_and_a_change_of_size():
    grow = ec.SmoothRamp(parameter="area", to=145, steps=1)
    setup = ec.Setup(cell={"skeleton": "none", "da0": 0.002, "volume": 140}, vertices=642)
    result = ec.simulate(replace(setup, stages=[ec.Quench(), grow, ec.Quench()]))
    exact = result.mesh_free.minima[0].energies.total
    assert result.path[0].energies.total == pytest.approx(exact, abs=0.02)
    assert ec.measure(result.path[0]).area == pytest.approx(145, rel=0.01)


def test_a_smooth_ramp_resumes_at_every_step():
    setup = small(replace(LOOP, steps=1))  # it quenches the first shape by itself
    whole, stopped = ec.simulate(setup), ec.Simulation(setup)
    while next(stopped.steps(), None):
        stopped = ec.Simulation(setup, stopped.snapshot())
    assert stopped.result().legs == whole.legs
    for one, other in zip(stopped.result().path, whole.path, strict=True):
        assert np.array_equal(one.surface.positions, other.surface.positions)
        assert one.energies == other.energies


def test_a_config_can_hold_a_smooth_ramp():
    ramp = {"kind": "smoothramp", "parameter": "volume", "to": "0.12 pL", "steps": 1, "legs": 2}
    config = {"cell": {"da0": 0.002, "volume": 125}, "vertices": 162, "picture": False}
    rows = ec.run(config | {"stage": [ramp], "reference": "oblate:0.95"}, out="loop").ramp()
    assert [(row["leg"], row["value"]) for row in rows] == [(1, 120), (2, 125)]


@pytest.mark.parametrize(
    "bad", [{"legs": 0}, {"shakes": 0}, {"degree": 500}, {"parameter": "da"}, {"to": 1e3}]
)
def test_a_smooth_ramp_refuses_bad_input_before_it_runs(bad):
    with pytest.raises(ec.InputError, match="|".join([*bad, "volume"])):
        small(replace(LOOP, **bad))
