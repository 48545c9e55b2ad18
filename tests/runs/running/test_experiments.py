"""Experiments as ordinary runs: their files, fits, sweeps and restarts."""

from pathlib import Path

import pytest
from PIL import Image

import runs
from runs.files.tables import read_csv

EXAMPLES = Path(__file__).parents[3] / "examples"
SMALL = "--preset", "healthy", "--vertices", 162, "--sweeps", 300, "--seed", 0, "--no-mesh-free"
PULL = "tweezers", "--contact-diameter", 3.5, *SMALL


@pytest.mark.validate
def test_the_healthy_cell_meets_the_tweezers_and_the_swelling(cli, tmp_path):
    """It was fitted to these data, so this guards the preset and is no test of the model."""
    stages = [
        {"kind": kind, "data": EXAMPLES / "data" / name}
        for kind, name in (("tweezers", "tweezers.csv"), ("osmotic", "swelling.csv"))
    ]
    config = {"preset": "healthy", "seed": 0, "picture": False, "stage": stages}
    summary = runs.run(config, out=tmp_path).summary
    assert not summary["warnings"]
    for found in summary["experiments"]["tweezers"]["agreement"].values():
        assert found["inside"] == found["bars"] == 13 and found["rms"] < 0.35
    for row, published in zip(
        summary["rows"][13:], [(7.82, 2.58, 0.81), (7.59, 3.30, 2.10)], strict=True
    ):
        sizes = row["diameter_um"], row["thickness_um"], row["centre_thickness_um"]
        assert sizes == pytest.approx(published, abs=0.3)


def test_a_run_leaves_its_table_shapes_plot_and_movie(cli, tmp_path):
    out = tmp_path / "run"
    done = cli("experiment", *PULL, "--forces", "0:20:10", "--back", "--out", out)
    assert done.status == 0
    assert read_csv(out / "results.csv") == done.data["rows"]
    assert [row["force_pn"] for row in done.data["rows"]] == [0, 10, 20, 10, 0]
    taut = cli("measure", out / done.data["rows"][2]["file"], "--preset", "healthy").data
    assert taut["energy_kappa"]["total"] == pytest.approx(done.data["rows"][2]["energy_kappa"])
    with Image.open(out / "movie.gif") as movie:
        assert movie.n_frames == 5
        assert any(blue > red + 20 for _, (red, _, blue) in movie.convert("RGB").getcolors())
    assert (out / "results.png").exists()
    for name, flags in (
        ("a.png", ["--plot", "results"]),
        ("a.html", []),
        ("a.gif", ["--size", 200]),
    ):
        assert cli("render", out, "--out", tmp_path / name, *flags).status == 0
    assert (
        cli("simulate", out / "config.toml", "--out", tmp_path / "again", "--no-picture").data[
            "rows"
        ]
        == done.data["rows"]
    )
    cli("simulate", *SMALL, "--out", out, "--overwrite", "--no-picture")
    assert not {"rows", "movie.gif", "results.csv"} & {path.name for path in out.iterdir()}


@pytest.mark.validate
def test_a_fit_recovers_the_cell_and_is_the_same_after_many_stops(cli, tmp_path, assert_same_run):
    true = "--shear-modulus", 4, "--out", tmp_path / "true", "--no-picture"
    cli("experiment", *PULL, "--forces", "10,40", *true)
    cli(
        "experiment",
        "plates",
        *SMALL,
        "--gaps",
        "2.2",
        *true[:2],
        "--out",
        tmp_path / "flat",
        true[-1],
    )
    (tmp_path / "both.toml").write_text(
        'fit = "shear_modulus"\n[[stage]]\nkind = "tweezers"\ncontact_diameter = 3.5\n'
        'data = "true/results.csv"\n[[stage]]\nkind = "flicker"\nsweeps = 500\n'
        '[[stage]]\nkind = "plates"\ndata = "flat/results.csv"\n'
    )
    words = "experiment", tmp_path / "both.toml", *SMALL, "--no-picture", "--out"
    whole = cli(*words, tmp_path / "whole").data
    assert whole["fitted"]["shear_modulus"]["value"] == pytest.approx(4, rel=0.02)
    assert whole["cell"]["shear_modulus"] == whole["fitted"]["shear_modulus"]["value"]
    assert whole["rms_um"]["tweezers.axial_diameter_um"] < 0.02

    status = cli(*words, tmp_path / "parts", "--max-time", 0).status
    (tmp_path / "true/results.csv").unlink()
    while status == 75:
        status = cli("resume", tmp_path / "parts", "--max-time", 0.15).status
    assert_same_run(tmp_path / "parts", tmp_path / "whole")


def test_a_sweep_gathers_the_rows_of_its_runs(cli, tmp_path):
    words = "sweep", "--experiment", *PULL[:1], *SMALL, "--forces", "0,30", "--workers", 1
    words += "--vary", "contact_diameter=2.5,3.5", "--no-picture", "--out", tmp_path
    assert cli(*words).status == 0 and cli(*words).status == 0
    _, narrow, _, wide = read_csv(tmp_path / "experiments.csv")
    assert (narrow["contact_diameter"], narrow["force_pn"]) == (2.5, 30)
    assert narrow["axial_diameter_um"] > wide["axial_diameter_um"]
    assert (tmp_path / "experiments.png").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["tweezer"], "Did you mean 'tweezers'"),
        (["tweezers", "--gaps", "2"], "gaps is for the plates experiment"),
        (["tweezers", "--forces", "5", "--fit", "shear_modulos"], "Did you mean 'shear_modulus'"),
        (["tether", "--lengths", "5"], "skeleton none"),
        (["tweezers", "--forces", "5", "--temperature", "310K"], "temperature has no effect"),
        (["pipette", "--data", EXAMPLES / "data/tweezers.csv"], "no pressure_pa"),
        (["flicker", "--back"], "back is for another"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, words, cause):
    refused = cli("experiment", *words, "--out", tmp_path / "run")
    assert refused.status == 2 and cause in refused.data["error"]
    assert not (tmp_path / "run").exists()
