"""Sweeps on a stand-in for SLURM, whose jobs are real Dask workers on loopback."""

import argparse
import contextlib
import json
import os
import re
import shlex
import signal
import sys
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import distributed
import psutil
import pytest

import runs
from energy import InputError
from runs.sweep.cluster import waiting
from runs.sweep.cluster.client import Where
from runs.sweep.cluster.slurm import jobs
from runs.sweep.cluster.slurm.options import QueueOptions
from runs.sweep.deaths import Blame, Death

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")

SLURM = ["--slurm", "--host", "127.0.0.1"]

# A job is the files N.sh, N.state and N.pid. A file named `refuse`, `hold` or `down` holds what
# sbatch complains of, why jobs are pending, or what squeue complains of. PROGRAM.call holds the
# words and the variables of its last call.
STAND_IN = """
import json, os, signal, subprocess, sys
from pathlib import Path

home, program = Path(sys.argv[0]).parent, Path(sys.argv[0]).name
(home / f"{program}.call").write_text(json.dumps([sys.argv[1:], dict(os.environ)]))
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

SBATCH_OPTIONS = {
    "SBATCH_PARTITION": ("--partition", "-p"),
    "SBATCH_ACCOUNT": ("--account", "-A"),
    "SBATCH_TIMELIMIT": ("--time", "-t"),
    "SBATCH_QOS": ("--qos", "-q"),
    "SBATCH_CONSTRAINT": ("--constraint", "-C"),
    "SBATCH_MEM_PER_NODE": ("--mem",),
    "SBATCH_MEM_PER_CPU": ("--mem-per-cpu",),
    "SBATCH_OUTPUT": ("--output", "-o"),
    "SBATCH_ERROR": ("--error", "-e"),
    "SBATCH_ARRAY_INX": ("--array", "-a"),
    "SBATCH_CLUSTERS": ("--clusters", "-M"),
}

SITE_CONFIG = """
jobqueue:
  slurm: {
    name: site, cores: 36, memory: 100GB, processes: 9, python: /site/python, interface: site0,
    death-timeout: 1, local-directory: /site/scratch, shared-temp-directory: /site/shared,
    extra: [--site], worker-command: site, worker-extra-args: [--site], shebang: "#!/site/csh",
    queue: site, account: site, project: site, walltime: "99:00:00", env-extra: [site],
    job-script-prologue: [site], job-cpu: 36, job-mem: 100G, job-extra: [--site],
    job-extra-directives: [--site], job-directives-skip: [-t], header-skip: [-t],
    log-directory: LOGS, scheduler-options: {interface: site0}
  }
distributed:
  scheduler: {idle-timeout: 100ms, contact-address: "tls://127.0.0.1:1", allowed-failures: 50}
  dashboard: {link: "/user/{NO_SUCH_VARIABLE}/proxy/{port}/status"}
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

    def variables(self, program):
        return json.loads((self.home / f"{program}.call").read_text())[1]

    def asked(self):
        """The first job by sbatch's manual: its script, then variables, then the command line."""
        parser = argparse.ArgumentParser()
        for names in SBATCH_OPTIONS.values():
            parser.add_argument(*names)
        words, variables = json.loads((self.home / "sbatch.call").read_text())
        script = re.findall("#SBATCH (.*)", (self.home / "1.sh").read_text())
        inherited = [f"{n[0]}={variables[v]}" for v, n in SBATCH_OPTIONS.items() if v in variables]
        asked = parser.parse_known_args([*shlex.split(" ".join(script)), *inherited, *words])[0]
        return {name: value for name, value in vars(asked).items() if value is not None}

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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


def first_job(queue, sweep, *words):
    """The outcome of a sweep whose first job is cancelled as it waits; the next are refused."""
    (queue.home / "hold").write_text("Priority")
    outcome = sweep(*words)
    until((queue.home / "squeue.call").exists)
    (queue.home / "refuse").write_text("no more")
    queue.end(1, "CANCELLED")
    return outcome.result()


def test_options_prevail_over_the_shells_variables(queue, sweep, monkeypatch):
    unfit = ["SBATCH_WAIT", "SBATCH_REQUEUE", "SQUEUE_PARTITION", "SCANCEL_STATE", "SLURM_CLUSTERS"]
    for name in (*SBATCH_OPTIONS, *unfit):
        monkeypatch.setenv(name, "a,b")
    words = ["--partition", "short", "--account", "cells", "--job-time", "2h", "--job-memory", "1G"]
    said = first_job(queue, sweep, *words, "--sbatch=-q long", "--sbatch=-C 'x|y'  # new").err
    own = {"partition": "short", "account": "cells", "time": "120", "mem": "1024M"}
    assert queue.asked() == own | {"qos": "long", "constraint": "x|y", "output": "%j.log"}
    assert not set(unfit) & {*queue.variables("sbatch"), *queue.variables("squeue")}
    assert re.search("the jobs ignore .*SBATCH_PARTITION.*SBATCH_TIMELIMIT", said)


def test_variables_fill_in_what_no_option_gives_and_are_named(queue, sweep, monkeypatch):
    for name in ("SBATCH_ACCOUNT", "SBATCH_QOS", "SBATCH_TIMELIMIT", "SLURM_CLUSTERS"):
        monkeypatch.setenv(name, "5")
    said = first_job(queue, sweep).err
    assert queue.asked() == {"account": "5", "qos": "5", "time": "60", "output": "%j.log"}
    assert [queue.variables(name)["SLURM_CLUSTERS"] for name in ("sbatch", "squeue")] == ["5"] * 2
    assert "follow SBATCH_ACCOUNT=5, SBATCH_QOS=5, SLURM_CLUSTERS=5." in said


def test_a_sites_config_and_an_enclosing_job_change_nothing(
    queue, launch, grid, tmp_path, assert_same_sweep
):
    (config := tmp_path / "dask.yaml").write_text(SITE_CONFIG.replace("LOGS", str(tmp_path / "no")))
    site = {"DASK_CONFIG": str(config), "DASK_JOBQUEUE__SLURM__QUEUE": "site"}
    site |= {"SLURM_JOB_ID": "777", "SLURM_NTASKS": "8", "SLURM_MEM_PER_CPU": "10"}
    words = [*grid, *SLURM, "--jobs", 1, "--max-time", 240, "--out", tmp_path / "sweep"]
    process = launch("-m", "runs", *words, env=os.environ | site)
    said = process.communicate()[1]
    assert process.returncode == 0, said
    assert queue.asked() == {"time": "60", "output": "%j.log"}
    assert not re.search(r"[ /-]site0?(?![\w-])", (queue.home / "1.sh").read_text())
    assert re.search("ignore Dask's settings .*interface.*queue", said)
    assert (queue.states(), (tmp_path / "no").exists()) == (["CANCELLED"], False)
    assert_same_sweep(tmp_path / "sweep")


@pytest.fixture
def tended(queue, tmp_path, monkeypatch):
    """Two pending jobs, and a call that gives the first a state and lets the sweep see it."""
    monkeypatch.setattr(jobs, "_POLL_SECONDS", (0.0, 0.0))
    (queue.home / "hold").write_text("Priority")
    own = jobs.Jobs(QueueOptions(jobs=2), 1, "", tmp_path / "slurm", "resume")

    def see(state, *workers):
        (queue.home / "1.state").write_text(state)
        own.tend([SimpleNamespace(name=name, sound=True, fault=None) for name in workers], 2)

    own.tend([], 2), own.tend([], 2)
    return own, see


@pytest.mark.parametrize(
    ("states", "counts"),
    [
        (["COMPLETING|OutOfMemory", "COMPLETING|OutOfMemory", "OUT_OF_MEMORY|None"], [1, 1, 1]),
        (["COMPLETING|None", "STAGE_OUT|None", "OUT_OF_MEMORY|None"], [0, 0, 1]),
        (["FAILED|OutOfMemory"], [1]),
        (["COMPLETING|TimeLimit", "TIMEOUT|TimeLimit"], [0, 0]),
        (["COMPLETING|None", "PREEMPTED|None"], [0, 0]),
    ],
)
def test_completing_hides_no_lack_of_memory_and_holds_up_no_run(tended, states, counts):
    own, see = tended
    see("RUNNING|None", "1-0")
    blame = Blame(unexplained=Death("1-0", time.monotonic()))
    for state, count in zip(states, counts, strict=True):
        see(state)
        blame.judge(own)
        assert (blame.deaths, blame.unexplained) == (count, None)


@pytest.mark.slow
def test_a_run_whose_jobs_run_out_of_memory_fails_alone(queue, sweep, tmp_path):
    """Each job is still completing when the sweep judges the death and replaces the job."""
    source = """
import os, time
from mcsim import Simulation
from runs.sweep import segment

def hungry(setup, *rest):
    if setup.cell.gamma == 1:
        open(os.environ["SLURM_JOB_ID"] + ".began", "w"), time.sleep(600)
    return Simulation(setup, *rest)

segment.Simulation = hungry
"""
    outcome = sweep(*planted(queue, source))
    for number in range(1, 5):
        until((tmp_path / "slurm" / f"{number}.began").exists)
        queue.end(number, "COMPLETING")
        until((queue.home / f"{number + 1}.state").exists)
        queue.end(number, "OUT_OF_MEMORY")
    hungry, other = outcome.result().data["rows"]
    assert ("more memory" in hungry["error"], other["status"]) == (True, "done")


def test_reasons_that_never_clear_are_told_from_waits(tended):
    never = {
        "--qos": ["InvalidQOS", "QOSNotAllowed", "QOSMinGRES", "QOSMaxGRESPerJob"],
        "less --job-memory": ["QOSMaxMemoryPerJob", "AssocMaxMemPerNode", "MaxMemPerLimit"],
        "fewer --job-cores": ["QOSMaxCpuPerJobLimit", "AssocMaxCpuPerNode", "PartitionConfig"],
        "more --job-": ["QOSMinCpuNotSatisfied", "QOSMinMemory"],
        "shorter --job-time": ["QOSMaxWallDurationPerJobLimit", "AssocMaxCpuMinutesPerJobLimit"],
        "--account": ["InvalidAccount", "AccountNotAllowed", "AssocGrpBillingMinutes"],
        "--partition": ["PartitionNodeLimit", "PartitionDown", "BadConstraints"],
        "--dependency": ["DependencyNeverSatisfied"],
        "--reservation": ["ReservationDeleted", "Reservation night was deleted"],
        "scontrol release": ["JobHeldUser", "JobHeldAdmin", "launch failed requeued held"],
    }
    never["--qos"].append("Job's QOS not permitted to use this partition (a allows b not c)")
    waits = ["None", "Resources", "Dependency", "Reservation", "BeginTime", "QOSGrpCpuLimit"]
    waits += ["QOSMaxJobsPerUserLimit", "QOSMaxMemoryPerUser", "AssocMaxJobsLimit"]
    waits += ["AssocGrpCPURunMinutesLimit", "MaxCpuPerAccount", "MaxCpuRunMinsPerUser"]
    waits += ["ReqNodeNotAvail, Reserved for maintenance", "Constraints"]
    own, see = tended
    for advice, reasons in (never | {"squeue --start": waits}).items():
        for reason in reasons:
            see(f"PENDING|{reason}")
            text = own.reason().text
            assert (reason in text, advice in text) == (True, True), text
            assert ("will not pass" in text) == (reasons is not waits), text


def test_a_job_that_will_not_start_beside_one_that_works_is_named_once(tended, capsys):
    for _ in range(2):
        tended[1]("PENDING|JobHeldAdmin", "2-0")
    assert capsys.readouterr().err.count("Job 1 will not start by itself (JobHeldAdmin)") == 1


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
        ([*SLURM, "--sbatch=--qos=long -Q"], "cannot follow jobs with -Q"),
        ([*SLURM, "--sbatch=--comment='a"], "close its quotation marks"),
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
