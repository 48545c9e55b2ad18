"""Run folders as earlier releases left them. Never write one again: add one for a new format."""

import shutil
from pathlib import Path

import pytest

import runs
from runs.folder.layout import FORMAT
from runs.folder.trajectory import Trajectory

STORED = sorted(Path(__file__).parent.glob("format-*"))


def test_the_current_format_has_its_folder():
    assert [folder.name for folder in STORED] == [f"format-{n + 1}" for n in range(FORMAT)]


@pytest.mark.parametrize("stored", STORED, ids=lambda folder: folder.name)
def test_it_opens_and_goes_on_from_its_checkpoint(stored, tmp_path, cli):
    before = runs.load_run(stored)
    steps = [frame.step for frame in before.trajectory()]
    assert not before.finished
    assert steps
    assert [frame.step for frame in Trajectory(stored / "trajectory.vtkhdf")] == steps

    folder = shutil.copytree(stored, tmp_path / "run")
    outcome = cli("resume", folder)
    assert outcome.status == 0, outcome.err
    assert "damaged" not in outcome.err  # it would have started again
    after = runs.load_run(folder)
    assert after.trace()[: len(before.trace())] == before.trace()
    assert [frame.step for frame in after.trajectory()][: len(steps)] == steps
    assert [row["volume_um3"] for row in after.ramp()] == pytest.approx([122.5, 120], rel=1e-5)
    assert after.summary["converged"]
    assert len(after.summary["averages"]) == 1

    # Other kernels take another path, but to the same minimum.
    afresh = runs.run(stored / "config.toml", out=tmp_path / "afresh")
    assert after.summary["energy_kappa"] == pytest.approx(afresh.summary["energy_kappa"], abs=0.5)
