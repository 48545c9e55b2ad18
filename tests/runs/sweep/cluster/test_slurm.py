"""Sweeps on a stand-in for SLURM, whose jobs are real Dask workers on loopback."""

import contextlib
import os
import re
import shlex
import signal
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor

import distributed
import psutil
import pytest

import runs
from energy import InputError
from runs.sweep.cluster import waiting
from runs.sweep.cluster.client import Where
from runs.sweep.cluster.slurm import jobs

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

SLURM = ["--slurm", "--host", "127.0.0.1"]

# A job is the files N.sh, N.state and N.pid. A file named `refuse`, `hold` or `down` holds what
# sbatch complains of, why jobs are pending, or what squeue complains of.
STAND_IN = """
import os, signal, subprocess, sys
from pathlib import Path

home, program = Path(sys.argv[0]).parent, Path(sys.argv[0]).name
if program == "sbatch":
    if (home / "refuse").exists():
        sys.exit((home / "refuse").read_text())
    number = len(list(home.glob("*.sh"))) + 1
    job = home / f"{number}.sh"
    job.write_text(Path(sys.argv[-1]).read_text())
    if (home / "hold").exists():
        job.with_suffix(".state").write_text("PENDING|" + (home / "hold").read_text())
    else:
        job.with_suffix(".state").write_text("RUNNING|None")
        log = open(f"{number}.log", "w")
        process = subprocess.Popen(
            ["bash", "-c", 'bash "$0"; printf "FAILED|NonZeroExitCode" > "$1"', job,
             job.with_suffix(".state")],
            env=os.environ | {"SLURM_JOB_ID": str(number)},
            stdout=log, stderr=log, start_new_session=True,
        )
        job.with_suffix(".pid").write_text(str(process.pid))
    print("Submitted batch job", number)
elif program == "squeue":
    if (home / "down").exists():
        sys.exit((home / "down").read_text())
    for path in home.glob("*.state"):
        print(f"{path.stem}|{path.read_text() or 'RUNNING|None'}")
else:
    for number in sys.argv[1:]:
        (home / f"{number}.state").write_text("CANCELLED|None")
        try:
            os.killpg(int((home / f"{number}.pid").read_text()), signal.SIGKILL)
        except OSError:
            pass
"""

KILLER = """
import os
from runs.sweep import segment
from mcsim import Simulation

segment.Simulation = lambda s, *rest: os._exit(1) if s.cell.gamma == 1 else Simulation(s, *rest)
"""


class Queue:
    def __init__(self, home):
        self.home, self.said = home, []

    def states(self):
        paths = sorted(self.home.glob("*.state"), key=lambda path: int(path.stem))
        return [path.read_text().partition("|")[0] for path in paths]

    def end(self, number, state):
        (self.home / f"{number}.state").write_text(f"{state}|None")
        with contextlib.suppress(OSError):
            os.killpg(int((self.home / f"{number}.pid").read_text()), signal.SIGKILL)

    def hears(self, text):
        return until(lambda: [line for line in self.said if text in line])[0]


def until(condition):
    deadline = time.monotonic() + 240
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


@pytest.fixture
def queue(tmp_path_factory, monkeypatch, undisturbed):
    queue = Queue(tmp_path_factory.mktemp("slurm"))
    for name in ("sbatch", "squeue", "scancel"):
        (queue.home / name).write_text(f"#!{sys.executable} -S\n{STAND_IN}")
        (queue.home / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{queue.home}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(jobs, "RETRY_SECONDS", 0.01)
    monkeypatch.setattr(jobs, "_POLL_SECONDS", (0.2, 0.5))
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(waiting, "note", queue.said.append)
    yield queue
    for number, state in enumerate(queue.states(), 1):
        if state == "RUNNING":
            queue.end(number, "CANCELLED")


@pytest.fixture
def sweep(queue, cli, grid, tmp_path):
    """Starts a sweep on one job at a time, in a thread."""
    with ThreadPoolExecutor(1) as pool:
        words = [*grid, *SLURM, "--jobs", 1, "--max-time", 240, "--out", tmp_path]
        yield lambda *more: pool.submit(cli, *words, *more)


def planted(queue, source):
    """Flags with which every worker runs this source as it starts."""
    (queue.home / "planted.py").write_text(source)
    line = f"export DASK_DISTRIBUTED__WORKER__PRELOAD=\"['{queue.home / 'planted.py'}']\""
    return "--job-setup", line


def test_jobs_that_end_are_replaced_and_cost_no_run(queue, sweep, tmp_path, assert_same_sweep):
    """The first four jobs end while they hold the same segment, which to Dask is a failed task."""
    source = """
import os, time
from runs.sweep import segment

if int(os.environ["SLURM_JOB_ID"]) <= 4:
    began = os.environ["SLURM_JOB_ID"] + ".began"
    segment.Simulation = lambda *_: (open(began, "w"), time.sleep(600))
"""
    outcome = sweep(*planted(queue, source))
    ends = ["TIMEOUT", "CANCELLED", "PREEMPTED", "NODE_FAIL"]
    for number, state in enumerate(ends, 1):
        until((tmp_path / "slurm" / f"{number}.began").exists)
        queue.end(number, state)
    assert outcome.result().status == 0
    assert queue.states() == [*ends, "CANCELLED"]
    assert "Job 1 ended as TIMEOUT." in outcome.result().err
    assert_same_sweep(tmp_path)


def test_a_run_that_kills_every_worker_fails_alone(queue, sweep, undisturbed):
    outcome = sweep(*planted(queue, KILLER)).result()
    killer, other = outcome.data["rows"]
    assert (outcome.status, "Every worker that took this run died" in killer["error"]) == (1, True)
    assert other == runs.load_sweep(undisturbed).rows[1]
    assert queue.states() == ["CANCELLED"]


def test_an_error_with_a_very_deep_traceback_is_a_row(queue, sweep):
    source = (
        "from runs.sweep import segment\nsegment.Simulation = lambda *a: segment.Simulation(*a)"
    )
    rows = sweep(*planted(queue, source)).result().data["rows"]
    assert [row["error"].partition(":")[0] for row in rows] == ["RecursionError"] * 2


def test_jobs_that_never_finish_a_segment_end_the_sweep(queue, sweep, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "_BARREN_ROUNDS", 2)
    source = "import os\nfrom runs.sweep import segment\nsegment.Simulation = lambda *_: "
    source += f"os.system('{queue.home}/scancel $SLURM_JOB_ID')"
    outcome = sweep(*planted(queue, source)).result()
    assert (outcome.status, "2 jobs have ended since a run" in outcome.err) == (1, True)
    assert not runs.load_sweep(tmp_path).rows


def test_jobs_that_die_at_the_start_end_the_sweep(queue, sweep):
    outcome = sweep("--job-python", "/no such/python").result()
    assert (outcome.status, queue.states()) == (1, ["FAILED"] * 3)
    assert re.search("3 jobs in a row failed to start.*3.log says: .*/no such/python", outcome.err)


def test_jobs_that_never_connect_end_the_sweep(queue, sweep, monkeypatch):
    monkeypatch.setattr(jobs, "START_SECONDS", 1.0)
    outcome = sweep("--job-setup", "sleep 600").result()
    assert (outcome.status, queue.states()) == (1, ["CANCELLED"] * 3)
    assert "--interface" in queue.hears("no worker has connected")


def test_a_refused_job_is_bad_input(queue, sweep):
    (queue.home / "refuse").write_text("sbatch: error: invalid partition specified: nope")
    outcome = sweep("--partition", "nope").result()
    assert (outcome.status, "invalid partition specified" in outcome.data["error"]) == (2, True)


def test_a_queue_that_holds_jobs_fails_and_then_refuses_them(queue, sweep):
    (queue.home / "hold").write_text("Priority")
    outcome = sweep()
    assert "`squeue --start --jobs=1`" in queue.hears("1 job pending (Priority)")
    (queue.home / "1.state").write_text("PENDING|PartitionTimeLimit")
    assert "a shorter --job-time" in queue.hears("PartitionTimeLimit")
    (queue.home / "down").write_text("Unable to contact slurm controller")
    queue.hears("Unable to contact slurm controller")
    (queue.home / "refuse").write_text("The account has expired")
    queue.end(1, "CANCELLED")
    (queue.home / "down").unlink()
    assert outcome.result().status == 1
    assert "account has expired" in outcome.result().data["error"]


def test_a_stopped_sweep_cancels_its_jobs_and_its_command_goes_on(
    queue, launch, wait_until, cli, grid, tmp_path, assert_same_sweep
):
    folder = tmp_path / "my sweep"
    words = [*SLURM, "--job-cores", 2, "--job-memory", "3.5 GB", "--job-time", "1:30:00"]
    words += ["--sbatch", "--qos=long", "--account", "cells", "--checkpoint-every", 0.01]
    process = launch("-m", "runs", *grid, *words, "--out", folder)
    wait_until(lambda: list(folder.glob("*/checkpoint.npz")), process)
    process.send_signal(signal.SIGTERM)
    said = process.communicate()[1]
    assert (process.returncode, queue.states()) == (143, ["CANCELLED"])
    assert cli(*shlex.split(re.search("`echinocyte (resume .*)`", said)[1])).status == 0
    assert_same_sweep(folder)
    for number in (1, 2):
        asked = re.findall("#SBATCH (.*)", (queue.home / f"{number}.sh").read_text())
        assert {"-A cells", "--cpus-per-task=2", "--mem=3584M", "-t 90", "--qos=long"} <= set(asked)


def test_only_holders_of_the_key_are_let_in(queue, launch, wait_until, grid, tmp_path):
    source = "import time\nfrom runs.sweep import segment\n"
    source += "segment.Simulation = lambda *_: (open('began', 'w'), time.sleep(600))"
    process = launch("-m", "runs", *grid, *SLURM, *planted(queue, source), "--out", tmp_path)
    wait_until((tmp_path / "slurm" / "began").exists, process)
    job = psutil.Process(int((queue.home / "1.pid").read_text()))
    family = [psutil.Process(process.pid), *job.children(recursive=True)]
    listening = [c for p in family for c in p.net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    place = re.search(r"tls://(\S+)", (queue.home / "1.sh").read_text())[1]
    for protocol, security in (("tcp", None), ("tls", distributed.Security.temporary())):
        with pytest.raises((OSError, distributed.comm.core.FatalCommClosedError)):
            distributed.Client(f"{protocol}://{place}", security=security, timeout=1)
    assert not any(b"PRIVATE KEY" in p.read_bytes() for p in tmp_path.rglob("*") if p.is_file())


def test_a_config_asks_for_the_queue_and_python_resumes_with_other_options(queue, tmp_path):
    (queue.home / "hold").write_text("Priority")
    config = {"vertices": 162, "picture": False, "sweep": {"seeds": 3}}
    config["slurm"] = {"host": "127.0.0.1", "jobs": 1, "partition": "short"}
    assert not runs.run_sweep(config, out=tmp_path, max_time=4).finished
    assert "slurm" not in tomllib.loads((tmp_path / "sweep.toml").read_text())
    other = {"host": "127.0.0.1", "jobs": 9, "partition": "long"}
    assert not runs.resume(tmp_path, slurm=other, max_time=4).finished
    scripts = [path.read_text() for path in sorted(queue.home.glob("*.sh"))]
    assert [re.search("-p (.*)", script)[1] for script in scripts] == ["short", *["long"] * 3]
    assert set(queue.states()) == {"CANCELLED"}


def test_a_script_keeps_its_ctrl_c(queue, launch, tmp_path):
    code = f"""
import runs, signal
config = {{"vertices": 162, "sweep": {{"seeds": 1}}}}
runs.run_sweep(config, out={str(tmp_path)!r}, slurm={{"host": "127.0.0.1"}}, max_time=0)
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""
    process = launch("-c", code)
    assert process.wait(240) == 0, process.stderr.read()


def test_flags_override_a_config_and_its_commands_need_consent():
    stored = {"jobs": 2, "interface": "ib0", "job_setup": "module load gcc"}
    queue = Where.asked(None, None, {"host": "head", "job-time": "2h"}, stored).queue
    assert (queue.jobs, queue.job_time, queue.host, queue.interface) == (2, 120, "head", None)
    assert Where.asked(3, None, None, stored) == Where(workers=3)
    with pytest.raises(InputError, match="can run any command"):
        Where.asked(None, None, None, stored)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--jobs", 2], "add --slurm"),
        ([*SLURM, "--workers", 2], "in place of --workers"),
        ([*SLURM, "--scheduler", "tcp://127.0.0.1:1"], "leave out --scheduler"),
        ([*SLURM, "--jobs", 0], "jobs"),
        ([*SLURM, "--job-time", 30], "a bare number means seconds"),
        ([*SLURM, "--job-memory", 4000], "with its unit"),
        ([*SLURM, "--threads", 2], "--job-cores 2"),
        ([*SLURM, "--sbatch=--array=1-4"], "cannot follow jobs with --array"),
        ([*SLURM, "--sbatch", "qos=long"], "an option of sbatch"),
        ([*SLURM, "--account", "a\nb"], "one line"),
        ([*SLURM, "--interface", "lo"], "keep one"),
        (["--slurm", "--interface", "no-such-0"], "cannot listen on no-such-0"),
        (["--slurm", "--host", "0.0.0.0"], "every address"),
    ],
)
def test_bad_options_are_refused_before_anything_is_made(
    words, message, queue, cli, grid, tmp_path
):
    outcome = cli(*grid, *words, "--out", tmp_path / "sweep")
    assert (outcome.status, message in outcome.err) == (2, True)
    assert not [*tmp_path.iterdir(), *queue.states()]


def test_a_machine_without_slurm_is_refused(cli, grid, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    outcome = cli(*grid, *SLURM, "--out", tmp_path / "sweep")
    assert (outcome.status, "needs sbatch" in outcome.err) == (2, True)
