import json

import numpy as np
import pytest
from matplotlib.image import imread

from axisym import solve_spicule
from energy import Cell, InputError, sphere_mesh
from mcsim import Anneal, Quench, Setup, simulate
from mcsim.measuring.agreement import profile_distance
from mcsim.measuring.measurement import measure
from runs.cli import main
from runs.comparison import compare
from runs.files.tables import read_csv


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two echinocytes, briefly annealed, with the mesh's numbers alone."""
    folder = tmp_path_factory.mktemp("comparison")
    flags = ["--protocol", "anneal", "--sweeps", "4000", "--no-picture", "--no-mesh-free"]
    for seed in "12":
        main(["simulate", *flags, "--seed", seed, "--out", str(folder / seed)])
    return [folder / seed for seed in "12"]


def test_the_distance_between_profiles():
    turn = np.exp(1j * np.linspace(0, 1.5, 200))
    assert profile_distance(turn, 1.1 * turn[np.r_[0:100:3, 100:200]]) == pytest.approx(
        0.1, abs=1e-3
    )
    assert profile_distance(turn, turn[np.r_[0, 0:200]]) == pytest.approx(0, abs=1e-12)
    # Half of the longer line lies beyond the shorter, at a mean square distance of 1/3.
    line = np.linspace(0, 1, 200) + 0j
    assert profile_distance(line, 2 * line) == pytest.approx((1 / 12) ** 0.5, abs=1e-3)


def test_means_and_spreads_are_those_of_the_runs(cli, runs, tmp_path, capsys):
    capsys.readouterr()
    done = cli("compare", *runs, runs[0], "--out", tmp_path)
    assert done.status == 0
    simulated, theory = done.data["simulated"], solve_spicule(Cell(skeleton="springs"))
    summaries = [json.loads((run / "summary.json").read_text("utf-8")) for run in runs]
    for key in ("n_spicules", "body_radius_um", "spicule_height_um"):
        one, other = (summary[key] for summary in summaries)
        assert simulated[key] == pytest.approx((one + other) / 2)
        assert simulated["spread"][key] == pytest.approx(abs(one - other) / 2**0.5)
        assert done.data["axisymmetric"][key] == pytest.approx(theory.summary()[key])
    at_count = done.data["axisymmetric_at_simulated_count"]
    assert at_count["n_spicules"] == pytest.approx(simulated["n_spicules"])
    assert 0 < done.data["profile_rms_um"] < 0.15

    rows = read_csv(tmp_path / "spicules.csv")
    assert len(rows) == 2 * simulated["n_spicules"]
    squares = [row["profile_rms_um"] ** 2 for row in rows]
    assert np.mean(squares) ** 0.5 == pytest.approx(done.data["profile_rms_um"])
    assert read_csv(tmp_path / "profiles.csv")[0]["z_um"] == pytest.approx(theory.height)
    assert json.loads((tmp_path / "comparison.json").read_text("utf-8")) == done.data
    for name in ("profiles.png", "cells.png"):
        assert np.ptp(imread(tmp_path / name)[..., :3], axis=2).max() > 0.5  # it has colour
    assert cli("compare", *runs, "--out", tmp_path).status == 2


def test_one_run_has_no_spread_and_reads_as_text(runs, capsys):
    assert compare(runs[0]).summary()["simulated"]["spread"]["n_spicules"] is None
    assert main(["compare", str(runs[0])]) == 0
    assert "1 run at Δa₀ = 0.018, springs skeleton" in capsys.readouterr().out


@pytest.mark.validate
def test_an_even_cell_is_set_beside_the_theory_at_its_own_count(cli, tmp_path, capsys):
    run, out = tmp_path / "run", tmp_path / "out"
    main(["simulate", "--symmetry", "icosahedral", "--n", "32", "--no-picture", "--out", str(run)])
    capsys.readouterr()
    done = cli("compare", run, "--geometry", "exact", "--out", out)
    theory = solve_spicule(Cell(), 32, geometry="exact")
    measured = json.loads((run / "summary.json").read_text("utf-8"))["mesh_free"]
    assert done.data["geometry"] == "exact"
    for key in ("body_radius_um", "pressure_pa", "tension_un_per_m"):
        assert done.data["simulated"][key] == pytest.approx(measured[key], rel=1e-4)
        at_count = done.data["axisymmetric_at_simulated_count"]
        assert at_count[key] == pytest.approx(theory.summary()[key])
    tip = read_csv(out / "profiles.csv")[0]
    assert (tip["z_um"], tip["geometry"]) == (pytest.approx(theory.height), "exact")
    assert cli("compare", run, "--geometry", "flat").status == 2


def test_different_cells_are_not_averaged(runs):
    (shape,) = compare(runs[0]).shapes.values()
    with pytest.raises(InputError, match="skeleton = springs"):
        compare(shape, measure(shape.surface, Cell(skeleton="paper")))
    with pytest.raises(InputError, match="stress-free shapes differ"):
        compare(shape, measure(shape.surface, shape.cell, shape.surface.positions))
    unknown = compare(shape, measure(shape.surface, Cell(stretch_modulus=7.5)))
    assert unknown.summary()["simulated"]["energy_kappa"]["total"] is None


def test_shapes_without_spicules_are_left_out_or_refused(cli, runs, tmp_path):
    ball = measure(sphere_mesh(162))
    assert "left out" in compare(ball, runs[0]).warnings[0]
    with pytest.raises(InputError, match="no spicules"):
        compare(ball)
    for words in ([], [tmp_path], [runs[0] / "shape.vtp"], [runs[0], "--boundary", "C"]):
        assert cli("compare", *words).status == 2


@pytest.mark.validate
def test_the_default_cell_is_close_to_its_theory():
    result = simulate(Setup(stages=(Anneal(), Quench())))
    summary = compare(result).summary()
    # These hold for any count from 26 to 34, which is four times the scatter between seeds.
    bounds = {"body_radius_um": 0.035, "spicule_height_um": 0.06, "spicule_base_width_um": 0.08}
    for key, bound in bounds.items():
        assert summary["simulated"][key] == pytest.approx(summary["axisymmetric"][key], rel=bound)
    assert summary["profile_rms_um"] < 0.1

    shape = result.shape
    measured = measure(shape.surface, shape.cell, shape.reference)
    tips = [
        np.linalg.norm(shape.surface.positions - s.tip, axis=1).argmin() for s in measured.spicules
    ]
    theory = solve_spicule(shape.cell, measured.n_spicules)
    expected = shape.cell.pascal * theory.tip_pressure
    assert measured.fields["skeleton_pressure"][tips].mean() == pytest.approx(expected, rel=0.2)
