"""Speaks to SLURM: the script of a job of workers, and sbatch, squeue and scancel."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from energy.errors import InputError
from runs.console.pasting import command_line
from runs.sweep.cluster.slurm.inherited import environment
from runs.sweep.cluster.slurm.options import QueueOptions

_ANSWER_SECONDS = 120
_CONNECT_SECONDS = 60  # a job that cannot reach the sweep for this long ends itself
# Prints the node's address on the route to the scheduler, and sends nothing. A worker that is given
# no address listens on all of them.
_OWN_ADDRESS = (
    "import socket, sys; route = socket.socket(type=socket.SOCK_DGRAM); "
    "route.connect((sys.argv[1], 1)); print(route.getsockname()[0])"
)


class SlurmError(Exception):
    """A command of SLURM failed. The message is what it said."""


def require_slurm() -> None:
    """Refuse a machine from which no job can be submitted."""
    for program in ("sbatch", "squeue", "scancel"):
        if shutil.which(program) is None:
            raise InputError(
                f"--slurm needs {program}, which is not on the PATH; "
                "start the sweep on a login node of the cluster."
            )


def job_script(options: QueueOptions, workers: int, scheduler: str, security: Any) -> str:
    """The script of a job. The name of each of its workers starts with the job's number.

    The credentials travel in the script, which SLURM shows only to its owner and to the
    administrators, so they never lie on a shared disk or in a command line.
    """
    settings = {
        "COMM__REQUIRE_ENCRYPTION": "True",
        "COMM__TLS__CA_FILE": security.tls_ca_file,
        "COMM__TLS__WORKER__CERT": security.tls_worker_cert,
        "COMM__TLS__WORKER__KEY": security.tls_worker_key,
        "WORKER__HTTP__ROUTES": "[]",
        "WORKER__MEMORY__PAUSE": "False",  # a worker holds nothing that a pause could free
    }
    exports = [f"export DASK_DISTRIBUTED__{k}={shlex.quote(v)}" for k, v in settings.items()]
    python = shlex.quote(options.job_python or sys.executable)
    host = command_line("-c", _OWN_ADDRESS, str(urlsplit(scheduler).hostname))
    share = (options.job_memory or 0) * 2**20 // workers  # to Dask, zero is no limit
    lines = [
        "#!/usr/bin/env bash",
        *(f"#SBATCH {directive}" for directive in _directives(options)),
        *options.job_setup,
        "set +xv",  # undoes a `set -x` of the setup before the key is named
        *exports,
        f"host=$({python} {host}) || exit",
        f'{python} -m distributed.cli.dask_worker {scheduler} --name "$SLURM_JOB_ID" '
        f"--nworkers {workers} --nthreads 1 --memory-limit {share} "
        f'--death-timeout {_CONNECT_SECONDS} --protocol tls --host "$host" '
        "--no-dashboard --dashboard-address 127.0.0.1:0",
    ]
    return "\n".join(lines) + "\n"


def _directives(options: QueueOptions) -> list[str]:
    """The options of sbatch. The user's come last, and so prevail."""
    own = [
        "-J echinocyte",
        "-n 1",
        f"--cpus-per-task={options.job_cores}",
        f"-t {options.job_time}",
    ]
    chosen = {"-p {}": options.partition, "-A {}": options.account, "--mem={}M": options.job_memory}
    own += [form.format(value) for form, value in chosen.items() if value]
    return [*own, "--output=%j.log", "--no-requeue", *options.sbatch]


def submit(script: str, options: QueueOptions, logs: Path) -> str:
    """Submit a job that starts in the folder of the logs, and return its number."""
    # SBATCH_* variables override a script's directives, and only the command line overrides them.
    words = [word for line in _directives(options) for word in shlex.split(line, comments=True)]
    logs.mkdir(exist_ok=True)
    with tempfile.NamedTemporaryFile("w", suffix=".sh", encoding="utf-8") as file:
        file.write(script)
        file.flush()
        answer = _call("sbatch", *words, file.name, cwd=logs, options=options)
    numbers = re.findall(r"^(?:Submitted batch job )?(\d+)(?:$|;| on )", answer, re.MULTILINE)
    if not numbers:
        raise SlurmError(f"sbatch gave no job number, but {answer.strip()[:200]!r}")
    return str(numbers[-1])


def states(jobs: Iterable[str]) -> dict[str, tuple[str, str]]:
    """The state of each job that SLURM still remembers, and its reason."""
    words = ["--noheader", "--states=all", f"--jobs={','.join(jobs)}", "--format=%i|%T|%r"]
    try:
        answer = _call("squeue", *words)
    except SlurmError as error:
        if "Invalid job id" in str(error):
            return {}
        raise
    rows = [line.strip().split("|", 2) for line in answer.splitlines()]
    return {row[0]: (row[1], row[2]) for row in rows if len(row) == 3}


def cancel(jobs: Iterable[str]) -> None:
    """End these jobs, whether they wait or run."""
    _call("scancel", *jobs)


def _call(*words: str, cwd: Path | None = None, options: QueueOptions | None = None) -> str:
    try:
        done = subprocess.run(
            [os.path.abspath(shutil.which(words[0]) or words[0]), *words[1:]],
            cwd=cwd,
            env=environment(options),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_SECONDS,
            start_new_session=True,  # Ctrl-C must not lose the number of a job just submitted
        )
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{words[0]} gave no answer in {_ANSWER_SECONDS} s") from None
    except OSError as error:
        raise SlurmError(f"{words[0]}: {error.strerror}") from None
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).split())[:500].rstrip(".")
        raise SlurmError(said or f"{words[0]} ended with status {done.returncode}")
    return done.stdout
