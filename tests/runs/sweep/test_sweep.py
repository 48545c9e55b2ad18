import os
import shutil
import signal
import subprocess

import distributed
import psutil
import pytest

import runs
from axisym import solve_spicule
from energy import Cell

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def scheduler():
    """A scheduler with a worker in this process, which is quick to start."""
    with distributed.LocalCluster(n_workers=1, processes=False, **LOOPBACK) as cluster:
        yield cluster.scheduler_address


def test_a_point_is_the_run_that_simulate_makes(undisturbed, tmp_path, assert_same_run):
    (_, _), (row, run) = runs.load_sweep(undisturbed).runs()
    assert (row["gamma"], row["seed"], row["status"], run.cell.gamma) == (0.9, 1, "done", 0.9)
    assert row["energy_total_kappa"] == run.summary["energy_kappa"]["total"]
    assert (row["theory_n_spicules"], "too low" in row["theory_note"]) == (None, True)
    runs.run(run.path / "config.toml", out=tmp_path)
    assert_same_run(tmp_path, run.path)
    assert (undisturbed / "results.png").stat().st_size > 5000


def test_a_finished_sweep_is_unharmed_and_another_is_refused(cli, grid, undisturbed, contents):
    before = contents(undisturbed)
    assert cli("resume", undisturbed).data["done"] == 2
    assert cli(*grid[:-2], "--out", undisturbed).data["done"] == 2
    assert "differs in c0" in cli(*grid, "--c0", 0.1, "--out", undisturbed).err
    assert cli("simulate", "--out", undisturbed).status == 2
    assert contents(undisturbed) == before


def test_a_sweep_whose_config_was_edited_is_refused(cli, undisturbed, tmp_path):
    config = shutil.copytree(undisturbed, tmp_path / "sweep") / "sweep.toml"
    config.write_text(config.read_text().replace("da0 = 0.002", "da0 = 0.003"))
    assert "undo the edit" in cli("resume", config.parent).err


def test_a_sweep_that_runs_out_of_time_goes_on(cli, grid, tmp_path, scheduler, assert_same_sweep):
    outcome = cli(*grid, "--scheduler", scheduler, "--max-time", 0, "--out", tmp_path)
    assert (outcome.status, outcome.data["finished"]) == (75, False)
    assert runs.resume(tmp_path, scheduler=scheduler).finished
    assert_same_sweep(tmp_path)


def test_a_failing_point_is_a_row_and_a_wider_grid_runs_only_what_is_new(
    cli, tmp_path, scheduler, monkeypatch
):
    from runs.sweep import segment

    begun, simulation = [], segment.Simulation

    def fail_at_80(setup, *rest):
        begun.append(setup.cell.volume)
        if setup.cell.volume == 80:
            raise FloatingPointError("=overflow")
        return simulation(setup, *rest)

    monkeypatch.setattr(segment, "Simulation", fail_at_80)
    (tmp_path / "a.toml").write_text('[[stage]]\nkind = "anneal"\nsweeps = 100')
    words = ["sweep", tmp_path / "a.toml", "--vertices", 162, "--no-picture", "--vary", "da0=1.8%"]
    words += ["--scheduler", scheduler, "--out", tmp_path / "sweep", "--vary"]
    outcome = cli(*words, "volume=500,80,90")
    impossible, crashed, sound = outcome.data["rows"]
    assert (outcome.status, outcome.data["failed"], sound["status"]) == (1, 2, "done")
    assert "encloses at most" in impossible["error"]
    assert crashed["error"] == "FloatingPointError: =overflow"
    assert sound["theory_n_spicules"] == pytest.approx(solve_spicule(Cell()).n_spicules)
    assert (tmp_path / "sweep" / "diagram.png").exists()
    begun.clear()
    assert cli(*words, "volume=500,80,90,95").data["rows"][2] == sound
    assert sorted(begun) == [80, 95]


@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_sweep_that_is_killed_goes_on(
    name, status, launch, grid, tmp_path, wait_until, cli, scheduler, assert_same_sweep
):
    words = ["--workers", 1, "--checkpoint-every", 0.05, "--out", tmp_path]
    process = launch("-m", "runs", *grid, *words)
    wait_until(lambda: list(tmp_path.glob("*/checkpoint.npz")), process)
    family = [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]
    listening = [c for p in family for c in p.net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    assert "Another process" in cli("resume", tmp_path).err
    os.killpg(process.pid, getattr(signal, name))  # as a terminal or a queue does
    assert "Traceback" not in process.communicate()[1]
    assert process.returncode == status
    assert not runs.load_sweep(tmp_path).finished
    assert cli("resume", tmp_path, "--scheduler", scheduler).status == 0
    assert_same_sweep(tmp_path)


@pytest.mark.slow
def test_a_worker_of_a_real_scheduler_is_killed(
    launch, grid, tmp_path, wait_until, assert_same_sweep
):
    quiet = {"stderr": subprocess.DEVNULL}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    contact = tmp_path / "scheduler.json"
    head = launch(
        "-m", "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", contact, **quiet
    )
    wait_until(lambda: contact.exists() and contact.stat().st_size, head)

    def worker(name):
        """In a folder of its own, so that it could not find the sweep's."""
        (tmp_path / name).mkdir()
        words = ["--scheduler-file", contact, "--no-nanny", "--nthreads", 1]
        return launch("-m", "dask", "worker", *loopback, *words, cwd=tmp_path / name, **quiet)

    first = worker("first")
    with distributed.Client(scheduler_file=str(contact), set_as_default=False) as client:
        words = ["--scheduler", client.scheduler.address, "--checkpoint-every", 0.05]
        process = launch("-m", "runs", *grid, *words, "--out", "sweep", cwd=tmp_path)
        wait_until(lambda: list(tmp_path.glob("sweep/*/checkpoint.npz")), process)
        wait_until(lambda: any(client.processing().values()), process)
    first.kill()
    worker("second")
    assert process.wait(240) == 0, process.stderr.read()
    assert_same_sweep(tmp_path / "sweep")
    assert not [*(tmp_path / "first").iterdir(), *(tmp_path / "second").iterdir()]


def test_a_scheduler_that_has_gone_is_bad_input(cli, grid, tmp_path, monkeypatch):
    with distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        address = cluster.scheduler_address
    monkeypatch.setattr("runs.sweep.cluster.client.CONNECT_SECONDS", 0.2)
    outcome = cli(*grid, "--scheduler", address, "--out", tmp_path / "sweep")
    assert (outcome.status, "No Dask scheduler answers" in outcome.err) == (2, True)
    assert not (tmp_path / "sweep").exists()
