"""Runs that were stopped within each kind of recipe. Never write one again."""

import shutil
from pathlib import Path

import pytest

import runs

JOURNALS = sorted(Path(__file__).with_name("recipes-format-4").iterdir())
SWEEPS = {"attempts": 3 * 40, "flicker": 2200, "search": 400 + 3 * 40, "tweezers": 0}


@pytest.mark.parametrize("stored", JOURNALS, ids=lambda folder: folder.name)
def test_it_goes_on_and_repeats_no_work(stored, tmp_path):
    begun = runs.load_run(stored).trace()
    run = runs.resume(shutil.copytree(stored, tmp_path / "run"))
    trace = run.trace()
    assert trace[: len(begun)] == begun and trace[-1]["sweep"] == SWEEPS[stored.name]
    assert len(run.summary.get("rows", ())) == {"tweezers": 2, "flicker": 4}.get(stored.name, 0)
    assert run.summary["converged"]
