"""Run folders as earlier releases left them. Never write one again: add one for a new format."""

import json
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import runs
from mcsim import Simulation
from mcsim.recipe.packing import Unpacking
from runs.config.layers import config_layer
from runs.config.settings import resolve
from runs.files.tables import read_csv
from runs.folder.checkpoint import read_checkpoint
from runs.folder.frames.trajectory import Trajectory
from runs.folder.layout import FORMAT
from runs.imaging import fit_folder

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
    assert after.summary["converged"] and after.summary["unstable_modes"] == 0
    assert len(after.summary["averages"]) == 1
    assert after.mesh_free is None and "relax" not in {row["phase"] for row in after.trace()}

    # Other kernels take another path, but to the same minimum.
    afresh = runs.run(stored / "config.toml", out=tmp_path / "afresh")
    assert after.summary["energy_kappa"] == pytest.approx(afresh.summary["energy_kappa"], abs=0.5)


@pytest.mark.slow
def test_a_sweep_with_a_finished_a_stopped_and_new_runs_goes_on(tmp_path, cli, contents):
    stored = Path(__file__).with_name("sweep-format-1")
    folder = shutil.copytree(stored, tmp_path / "sweep")
    (first,), finished = runs.load_sweep(folder).rows, contents(folder / "seed=0")
    outcome = cli("resume", folder, "--workers", 1)
    rows = runs.load_sweep(folder).rows
    assert [row["seed"] for row in rows] == [0, 1, 2, 3], outcome.err
    assert rows[0]["status"] == "done"
    # So coarse a mesh has a sound minimum and a folded one, and a seed may reach either.
    for row in rows[1:]:
        summary = runs.load_run(folder / f"seed={row['seed']}").summary
        assert row["status"] == ("unconverged" if "folded" in summary["reason"] else "done")
    config = tomllib.loads((stored / "sweep.toml").read_text("utf-8"))
    del config["sweep"]
    for row in rows[2:]:  # the new runs are those that the stored settings give
        alone = runs.run(config | {"seed": row["seed"]}, out=tmp_path / str(row["seed"])).summary
        assert row["energy_total_kappa"] == pytest.approx(alone["energy_kappa"]["total"], 1e-9)
    assert first.items() <= rows[0].items() and contents(folder / "seed=0") == finished
    begun = runs.load_run(stored / "seed=1").trace()
    assert runs.load_run(folder / "seed=1").trace()[: len(begun)] == begun
    measured = cli("measure", folder / "seed=0").data["energy_kappa"]
    assert measured == pytest.approx(runs.load_run(stored / "seed=0").summary["energy_kappa"], 1e-9)


def test_a_stored_tolerance_keeps_its_unit_and_a_new_one_follows_the_cell(tmp_path):
    stored = Path(__file__).with_name("sweep-format-1") / "seed=0" / "config.toml"
    again = runs.run(stored, out=tmp_path / "again")
    assert again.config["stage"][1]["tolerance"] == 1e-4
    new = runs.run(again.config | {"stage": [{"kind": "quench"}]}, out=tmp_path / "new")
    assert new.config["stage"][0]["tolerance"] == "auto"
    assert new.summary["residual"] < 1e-4 / 2**3  # the cell is twice a red cell's size


@pytest.mark.slow
def test_a_stopped_fit_goes_on_after_its_last_trial(tmp_path, cli):
    """Its cell was simulated at Δa₀ = 0.0175, and imaged with a membrane stain."""
    stored = Path(__file__).with_name(f"fit-format-{fit_folder.FORMAT}")
    done = cli("resume", shutil.copytree(stored, tmp_path / "fit")).data
    assert done["trials"][:7] == read_csv(stored / "trials.csv") and len(done["trials"]) == 8
    assert done["observed"]["observation"]["voxel_um"] == [0.1, 0.1, 0.3]
    low, high = done["da0_interval"]
    assert 0.0165 < low < 0.0175 < high < 0.0185


@pytest.mark.slow
def test_an_experiment_that_was_stopped_amid_a_fit_goes_on(tmp_path, cli):
    stored = Path(__file__).with_name("experiment-format-2")
    begun, folder = runs.load_run(stored).trace(), shutil.copytree(stored, tmp_path / "run")
    outcome = cli("resume", folder)
    assert outcome.status == 0 and "damaged" not in outcome.err
    assert runs.load_run(folder).trace()[: len(begun)] == begun
    afresh = runs.run(stored / "config.toml", out=tmp_path / "afresh").summary["fitted"]
    value = outcome.data["fitted"]["shear_modulus"]["value"]
    assert value == pytest.approx(afresh["shear_modulus"]["value"], rel=0.05)


PLANS = sorted(Path(__file__).with_name("plans-format-3").iterdir())


def state_of(folder):
    with np.load(folder / "checkpoint.npz") as arrays:
        return json.loads(arrays["state/state"].tobytes())["state"]


def test_the_stored_plans_have_all_32_kinds_of_task():
    assert len({task["kind"] for folder in PLANS for task in state_of(folder)["plan"]}) == 32


@pytest.mark.parametrize("stored", PLANS, ids=lambda folder: folder.name)
def test_a_stopped_plan_keeps_all_that_it_had_finished(stored, tmp_path, cli):
    old, begun = state_of(stored), runs.load_run(stored).trace()
    folder = shutil.copytree(stored, tmp_path / "run")
    cli("resume", folder, "--max-time", 0)  # now it has a journal
    outcome = cli("resume", folder)
    assert outcome.status == 0 and "damaged" not in outcome.err, outcome.err
    run, summary = runs.load_run(folder), outcome.data
    assert run.trace()[: len(begun)] == begun

    # No sweep is lost, and none is done twice.
    assert run.trace()[-1]["sweep"] == sum(task.get("sweeps", 0) for task in old["plan"])
    ramp = [row["energy_total_kappa"] for row in run.ramp()]
    assert ramp[: len(old["path"])] == [shape["energies"]["total"] for shape in old["path"]]
    assert len(ramp) == sum(task["kind"] == "Record" for task in old["plan"])
    for shape in old["pool"]:  # a search's are rough, and sink further
        listed = [row["energy_total_kappa"] for row in summary["metastable"]]
        gaps = np.array([*listed, summary["energy_kappa"]["total"]]) - shape["energies"]["total"]
        assert min(gaps if stored.name == "search" else abs(gaps)) < 0.25
    if not old["bench"]["trials"]:
        for before, after in zip(old["bench"]["rows"], summary.get("rows", ()), strict=False):
            assert before.items() <= after.items()
    assert len(summary.get("rows", ())) == {"tweezers": 2, "flicker": 4}.get(stored.name, 0)


def test_stopped_averages_and_trials_go_on(tmp_path):
    def journal_of(name):
        folder = shutil.copytree(Path(__file__).with_name("plans-format-3") / name, tmp_path / name)
        old = state_of(folder)
        with np.load(folder / "checkpoint.npz") as arrays:
            table = old["table"] and arrays[f"state/{old['table']['array']}"]
        state = read_checkpoint(folder / "checkpoint.npz").state
        setup = resolve(config_layer(folder / "config.toml")).setup()
        stored = Unpacking(Simulation(setup, state).snapshot(), setup.cell)
        return old, table, stored.value(stored.json["journal"])

    old, table, journal = journal_of("sample")
    _, done, _, _, kept = journal.calls[-1].memory
    assert done == old["progress"] and np.array_equal(kept, table)
    old, _, journal = journal_of("tweezers")
    assert journal.calls[1].memory[0] == old["bench"]["trials"][:2]


def test_a_sweep_of_format_3_goes_on(tmp_path, cli):
    stored = Path(__file__).with_name("sweep-format-3")
    folder, names = shutil.copytree(stored, tmp_path / "sweep"), sorted(stored.glob("volume=*"))
    assert cli("resume", folder, "--workers", 1).status == 0
    assert [row["status"] for row in runs.load_sweep(folder).rows] == ["done"] * 3
    assert not list(folder.glob("*/mesh_free.vtp"))
    first = folder / names[0].name
    assert (first / "shape.vtp").read_bytes() == (names[0] / "shape.vtp").read_bytes()
    for begun in names[1:]:
        old, new = runs.load_run(begun).trace(), runs.load_run(folder / begun.name).trace()
        assert new[: len(old)] == old and new[-1]["sweep"] == 20_000


@pytest.mark.validate
def test_a_stopped_fit_of_a_mesh_goes_on(tmp_path, cli):
    """Its cell was simulated at Δa₀ = 0.002."""
    stored = Path(__file__).with_name("fit-of-a-mesh-format-1")
    done = cli("resume", shutil.copytree(stored, tmp_path / "fit")).data
    assert done["trials"][:5] == read_csv(stored / "trials.csv")
    assert done["da0_interval"][0] < 0.002 < done["da0_interval"][1]
