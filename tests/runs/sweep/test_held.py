"""Files that are open in another program, with Windows' refusal to change them imitated."""

import errno
import os
import shutil
from pathlib import Path

import distributed
import pytest

import runs
from runs.sweep import table

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def where():
    with distributed.LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster:
        yield ["--scheduler", cluster.scheduler_address]


@pytest.fixture
def held(monkeypatch):
    """Paths that, once they exist, can be read but not replaced, removed or added to."""
    paths = set()

    def guard(owner, name, changed):
        real = getattr(owner, name)

        def guarded(*words, **options):
            if (
                (path := changed(*words, **options))
                and Path(path) in paths
                and os.path.exists(path)
            ):
                raise PermissionError(errno.EACCES, "Access is denied", str(path))
            return real(*words, **options)

        monkeypatch.setattr(owner, name, guarded)

    guard(os, "replace", lambda _, target: target)
    guard(Path, "unlink", lambda path, **_: path)
    guard(Path, "open", lambda path, mode="r", *_, **__: set(mode) & set("wa+") and path)
    return paths


def test_a_table_that_stays_open_costs_no_run(
    held, cli, grid, where, tmp_path, undisturbed, assert_same_sweep, monkeypatch, capsys
):
    held.add(tmp_path / "results.csv")
    outcome = cli(*grid, *where, "--out", tmp_path)
    assert (outcome.status, outcome.data["rows"]) == (0, runs.load_sweep(undisturbed).rows)
    assert outcome.err.count("The sweep goes on") == 1
    assert f"out of date; close it, and `echinocyte resume {tmp_path}`" in outcome.err
    monkeypatch.setattr(distributed, "LocalCluster", None)  # the rest needs no worker
    assert runs.cli.main(["resume", str(tmp_path)]) == 0
    assert "results.csv still lacks some runs" in capsys.readouterr().out
    held.clear()
    assert cli("resume", tmp_path).status == 0
    assert_same_sweep(tmp_path)


def test_a_table_that_is_closed_in_time_is_whole(
    held, cli, grid, where, tmp_path, assert_same_sweep, monkeypatch
):
    held.add(tmp_path / "results.csv")
    monkeypatch.setattr(table, "warn", lambda _: held.clear())
    outcome = cli(*grid, *where, "--out", tmp_path)
    assert (outcome.status, held, "out of date" in outcome.err) == (0, set(), False)
    assert_same_sweep(tmp_path)


def test_an_open_picture_lets_a_sweep_widen(held, cli, grid, where, undisturbed, tmp_path):
    folder = shutil.copytree(undisturbed, tmp_path / "sweep")
    held.add(folder / "results.png")
    outcome = cli(*grid[:-3], "gamma=1,0.9,0.8", *where, "--out", folder)
    assert (outcome.status, outcome.data["done"]) == (0, 3)
    assert "results.png cannot be changed" in outcome.err


def test_open_curves_are_named(held, cli, undisturbed, tmp_path):
    folder = shutil.copytree(undisturbed, tmp_path / "sweep")
    for path in (folder / "gamma=1.0_seed=1" / "results.csv", folder / "experiments.csv"):
        path.touch()
        held.add(path)
    outcome = cli("resume", folder)
    assert (outcome.status, "experiments.csv cannot be changed" in outcome.err) == (0, True)


@pytest.mark.parametrize("name", ["trace.csv", "trajectory.vtkhdf"])
def test_an_open_file_of_a_run_stops_that_run_alone(
    name, held, cli, grid, where, tmp_path, assert_same_sweep
):
    held.add(tmp_path / "gamma=1.0_seed=1" / name)
    outcome = cli(*grid, *where, "--checkpoint-every", 0.02, "--out", tmp_path)
    stopped, other = outcome.data["rows"]
    assert (outcome.status, stopped["status"], other["status"]) == (1, "failed", "done")
    assert f"{name} cannot be changed (Access is denied); it may be open" in stopped["error"]
    held.clear()
    assert cli("resume", tmp_path, *where).status == 0
    assert_same_sweep(tmp_path)


def test_a_run_whose_file_is_closed_in_time_ends(
    held, cli, grid, where, tmp_path, assert_same_sweep, monkeypatch
):
    held.add(tmp_path / "gamma=1.0_seed=1" / "trace.csv")
    monkeypatch.setattr("runs.sweep.open_runs.warn", lambda _: held.clear())
    assert (cli(*grid, *where, "--out", tmp_path).status, held) == (0, set())
    assert_same_sweep(tmp_path)


@pytest.mark.parametrize("name", ["results.csv", "gamma=0.9_seed=1/trace.csv"])
def test_a_sweep_with_an_open_file_is_not_half_overwritten(
    name, held, cli, grid, undisturbed, tmp_path, contents
):
    folder = shutil.copytree(undisturbed, tmp_path / "sweep")
    before = contents(folder)
    held.add(folder / name)
    outcome = cli(*grid, "--overwrite", "--out", folder)
    assert (outcome.status, "open in another program" in outcome.err) == (2, True)
    assert contents(folder) == before
