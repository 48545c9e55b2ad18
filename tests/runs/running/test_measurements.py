"""From a file of measurements to a run's report, warnings and stored config."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import runs
from runs.files.toml import MAX_CONFIG_BYTES

PULL = "tweezers", "--contact-diameter", 3.5, "--preset", "healthy", "--vertices", 162
PULL += ("--no-mesh-free",)
PULL += "--sweeps", 300, "--seed", 0, "--no-picture"


@pytest.mark.validate
def test_a_long_pull_from_rest_is_fitted_and_is_the_same_after_a_stop(cli, tmp_path):
    true = "--forces", "0,1,3,6,10,15,21", "--shear-modulus", 4, "--out", tmp_path / "true"
    rows = cli("experiment", *PULL, *true).data["rows"]
    curve = CubicSpline(
        *zip(*((row["force_pn"], row["extension_um"]) for row in rows), strict=True)
    )
    random, forces = np.random.default_rng(0), np.linspace(0, 20, 25_000)
    noise = random.normal(0, [[0.1], [10]], (2, len(forces)))
    table = forces + noise[0], 1000 * (curve(forces) - curve(0)) + noise[1], forces / 3
    np.savetxt(tmp_path / "pull.txt", np.transpose(table), header="force_pN extension_nm time_s")

    words = "experiment", *PULL, "--data", tmp_path / "pull.txt", "--fit", "shear_modulus", "--out"
    whole = cli(*words, tmp_path / "whole")
    assert "Read 25,000 rows" in whole.err and "extension_um (µm, from nm)" in whole.err
    assert whole.data["fitted"]["shear_modulus"]["value"] == pytest.approx(4, rel=0.02)
    assert whole.data["experiments"]["tweezers"]["agreement"]["extension_um"]["points"] == 25_000
    assert len(whole.data["rows"]) == 13
    warnings = " ".join(whole.data["warnings"])
    assert "--from-rest" in warnings and "'time_s'" in warnings

    assert cli(*words, tmp_path / "parts", "--max-time", 0).status == 75
    assert (tmp_path / "parts/config.toml").stat().st_size > MAX_CONFIG_BYTES
    (tmp_path / "pull.txt").unlink()
    parts = cli("resume", tmp_path / "parts").data
    assert all(parts[key] == whole.data[key] for key in ("rows", "fitted", "warnings"))


def test_a_column_of_another_experiment_is_named_in_each_run_of_a_sweep(cli, tmp_path):
    (tmp_path / "d.csv").write_text(
        "cell,force_pn,diameter_um,transverse_diameter_um\nA,5,8.5,7.4\nmean,5,8.5,7.4\n"
    )
    words = "sweep", "--experiment", *PULL, "--data", tmp_path / "d.csv", "--workers", 1
    words += "--vary", "shear_modulus=3", "--out", tmp_path / "sweep"
    assert cli(*words).status == 0 and cli(*words).status == 0
    ((_, run),) = runs.load_sweep(tmp_path / "sweep").runs()
    warnings = " ".join(run.summary["warnings"])
    assert "Did you mean axial_diameter_um?" in warnings and "Line 3 is left out" in warnings


def test_an_offset_names_the_flag_that_mends_it(cli, tmp_path):
    (tmp_path / "d.csv").write_text("force_pn,axial_diameter_um\n4,0.4\n10,0.9\n")
    words = "experiment", *PULL, "--data", tmp_path / "d.csv", "--fit", "shear_modulus", "--out"
    slipped = cli(*words, tmp_path / "slipped").data
    assert "give --from-rest" in " ".join(slipped["warnings"])
    assert not slipped["fitted"]["shear_modulus"]["determined"]
    assert slipped["cell"]["shear_modulus"] == 2.8
    mended = cli(*words, tmp_path / "mended", "--from-rest").data
    assert mended["rms_um"]["axial_diameter_um"] < 0.05
    assert mended["fitted"]["shear_modulus"]["determined"]
