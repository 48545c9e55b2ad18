"""`fit` for many cells. They are cups, which a coarse mesh resolves, and each run is short."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

from energy import Cell
from mcsim import Setup, simulate
from mcsim.fitting.population import design, trials
from mcsim.imaging.flat.view import thickness_map
from runs.files.tables import read_csv
from runs.meshes.writing import write_mesh

COARSE = {"vertices": 362, "sweeps": 300}
TRUTHS = -0.003, -0.002, -0.001
ASKED = "--reference", "sphere", "--workers", "1"


@pytest.fixture(autouse=True)
def coarse(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(trials, "Setup", lambda **given: Setup(**COARSE, **given))
    monkeypatch.setattr(design, "_LEFT", 0.99)
    monkeypatch.setattr(design, "_NEAR", 8)


@pytest.fixture(scope="module")
def cups():
    setups = (
        Setup(cell=Cell(da0=da0, volume=100), seed=9, mesh_free=False, adapt=False, **COARSE)
        for da0 in TRUTHS
    )
    return [simulate(setup).shape.surface for setup in setups]


def test_a_sample_that_needs_no_trial_has_a_row_for_each_file(cli, shapes):
    write_mesh("rod.ply", shapes.spheroid([2, 2, 6], 642))
    Path("=torn.ply").write_text("ply\n")
    done = cli("fit", "rod.ply", "=torn.ply", "--out", "fit")
    assert (done.status, done.data["population"], done.data["trials"]) == (1, None, 0)
    rod, torn = read_csv(Path("fit/results.csv"))
    assert "prolate" in rod["reason"] and "=torn.ply" in torn["error"]
    assert cli("resume", "fit").data == done.data
    assert "holds a fit" in cli("fit", "rod.ply", "rod.ply", "--out", "fit").err
    assert "no trials to share" in cli("fit", "rod.ply", "--trials", ".", "--out", "other").err
    other = cli("fit", "rod.ply", "--trials", "fit", "--shear-modulus", "5", "--out", "other")
    assert "another shear_modulus" in other.err and not Path("other").exists()


@pytest.mark.slow
def test_a_sample_is_fitted_resumed_and_lends_its_trials(cli, cups, monkeypatch):
    Path("day").mkdir()
    for k, cup in enumerate(cups):
        write_mesh(f"day/{k}.ply", cup)
    assert cli("fit", "day", *ASKED, "--out", "fit", "--max-time", "0").status == 75
    done = cli("resume", "fit", "--workers", "1").data
    for cell, truth in zip(done["cells"], TRUTHS, strict=True):
        low, high = cell["da0_interval"]
        assert (low or -1) < truth < (high or 1)
    assert [row["da0"] for row in read_csv(Path("fit/results.csv"))] == [
        cell["da0"] for cell in done["cells"]
    ]
    assert Path("fit/population.png").exists()

    # A fit that was killed amid its trials needs the cells' files no more.
    expected = json.loads(Path("fit/summary.json").read_bytes())
    shutil.rmtree("day")
    for lost in ("summary.json", "trials/015.json"):
        Path("fit", lost).unlink()
    assert cli("resume", "fit", "--workers", "1").status == 0
    assert json.loads(Path("fit/summary.json").read_bytes()) == expected

    # Another view of such cells only looks at the trials anew.
    monkeypatch.setattr(design, "_LEFT", 1)
    monkeypatch.setattr(trials, "simulate", None)
    _, axes = np.linalg.eigh(np.cov(cups[1].positions.T))
    axes = axes[:, ::-1] * [np.linalg.det(axes[:, ::-1]), 1, 1]
    tifffile.imwrite("map.tif", thickness_map(cups[1].moved(cups[1].positions @ axes), 0.2, 0.2))
    flat = "map.tif", "--heights", "--voxel", "0.2", "--workers", "1"
    later = cli("fit", *flat, "--trials", "fit", "--out", "later").data
    assert later["trials"] == later["earlier_trials"] == done["trials"]
    low, high = later["da0_interval"]
    assert later["da0"] is not None and (low or -1) < TRUTHS[1] < (high or 1)


@pytest.mark.slow
def test_a_stored_sample_goes_on_after_its_last_trial(cli):
    """It holds the three cups, and the first three of their trials."""
    stored = Path(__file__).parents[1] / "formats" / "fit-format-2"
    done = cli("resume", shutil.copytree(stored, "fit"), "--workers", "1").data
    assert [cell["source"] for cell in done["cells"]] == [f"day/{k}.ply" for k in range(3)]
    assert all(cell["da0"] < 0 for cell in done["cells"])
    for kept in stored.glob("trials/*.vtp"):
        assert Path("fit/trials", kept.name).read_bytes() == kept.read_bytes()
