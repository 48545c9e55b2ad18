"""Small real runs, in this process and in others."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from runs.cli import main
from runs.folder.frames.trajectory import Trajectory


@pytest.fixture(scope="session")
def small():
    """Flags for a run of about a second."""
    cell = ["--da0", "0.002", "--volume", "125", "--no-mesh-free"]
    return [*cell, "--vertices", "162", "--protocol", "anneal", "--sweeps", "10000", "--no-picture"]


@pytest.fixture
def cli(capsys):
    """Runs a command line here, with --json; gives its status, its object and its messages."""

    def call(*words):
        status = main([*map(str, words), "--json"])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, data=json.loads(out), err=err)

    return call


@pytest.fixture
def launch():
    """Starts `python WORDS` in a process group of its own, which ends with the test."""
    processes = []

    def start(*words, **options):
        options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
        command = [sys.executable, *map(str, words)]
        processes.append(subprocess.Popen(command, start_new_session=True, **options))
        return processes[-1]

    yield start
    for process in processes:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        if process.stderr:
            process.stderr.close()


@pytest.fixture(scope="session")
def wait_until():
    """Waits for a condition, for as long as the process that should bring it about lives."""

    def wait(condition, process):
        deadline = time.monotonic() + 240
        while not (value := condition()):
            assert process.poll() is None, process.stderr and process.stderr.read()
            assert time.monotonic() < deadline
            time.sleep(0.01)
        return value

    return wait


@pytest.fixture(scope="session")
def assert_same_run():
    """Asserts that two run folders hold the same shape, summary, trace and frames, to the bit."""

    def check(folder, expected):
        for name in ("shape.vtp", "summary.json", "trace.csv"):
            assert (folder / name).read_bytes() == (expected / name).read_bytes(), name
        films = [list(Trajectory(path / "trajectory.vtkhdf")) for path in (folder, expected)]
        assert films[0]
        for frame, other in zip(*films, strict=True):
            assert frame.step == other.step
            assert np.array_equal(frame.surface.positions, other.surface.positions)
            assert np.array_equal(frame.surface.triangles, other.surface.triangles)

    return check


@pytest.fixture(scope="session")
def contents():
    """Every visible file in a folder, with its bytes."""
    return lambda folder: {p: p.read_bytes() for p in folder.rglob("[!.]*") if p.is_file()}
