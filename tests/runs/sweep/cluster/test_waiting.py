"""Each wait of a sweep, brought about with real Dask processes on loopback."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import distributed
import pytest

import runs
from runs.folder.lock import locked
from runs.sweep.cluster import waiting, workers
from runs.sweep.cluster.waiting import Reason, Watch

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
NO_ECHINOCYTE = "import sys; sys.modules['runs'] = None"
OTHER_RELEASE = """
from importlib import metadata
real = metadata.version
metadata.version = lambda name: "0.0.1" if name == "echinocyte" else real(name)
"""


class Bench:
    """A scheduler, the workers that a test adds, and a sweep whose messages are kept."""

    def __init__(self, launch, wait_until, folder):
        self.launch, self.wait_until, self.said = launch, wait_until, []
        contact = folder / "scheduler.json"
        self.head = self.dask("", "scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.stat().st_size, self.head)
        self.client = distributed.Client(scheduler_file=str(contact), set_as_default=False)
        self.address = self.client.scheduler.address

    def dask(self, before, *words):
        code = f"{before}\nfrom dask.__main__ import main\nmain()"
        return self.launch("-c", code, *words, *LOOPBACK, stderr=subprocess.DEVNULL)

    def worker(self, before="", *words):
        count = len(self.client.nthreads())
        process = self.dask(before, "worker", self.address, "--no-nanny", "--nthreads", 1, *words)
        self.wait_until(lambda: len(self.client.nthreads()) > count, process)
        return process

    def hears(self, text):
        return self.wait_until(lambda: [line for line in self.said if text in line], self.head)[0]


@pytest.fixture
def bench(launch, wait_until, tmp_path_factory, monkeypatch, undisturbed):
    bench = Bench(launch, wait_until, tmp_path_factory.mktemp("dask"))
    monkeypatch.setattr(waiting, "PATIENCE_SECONDS", 0.5)
    monkeypatch.setattr(waiting, "note", bench.said.append)
    yield bench
    with contextlib.suppress(OSError):
        bench.client.close(timeout=1)


@pytest.fixture
def sweep(bench, cli, grid, tmp_path):
    """Starts the sweep in a thread. A test that fails ends it by ending the scheduler."""
    with ThreadPoolExecutor(1) as pool:
        words = [*grid, "--scheduler", bench.address, "--out", tmp_path]
        yield lambda *more: pool.submit(cli, *words, *more)
        bench.head.kill()


@pytest.mark.slow
def test_workers_that_cannot_work_are_named_and_get_no_runs(
    bench, sweep, tmp_path, assert_same_sweep
):
    outcome = sweep()
    assert f"`dask worker {bench.address} --nthreads 1`" in bench.hears("has no workers")
    bench.worker(OTHER_RELEASE)
    assert "install echinocyte" in bench.hears("another release of echinocyte (0.0.1)")
    bench.worker(NO_ECHINOCYTE)
    bench.hears("no working echinocyte")
    bench.worker("", "--memory-limit", "30MB")
    assert "--memory-limit" in bench.hears("paused for lack of memory")
    assert not runs.load_sweep(tmp_path).rows
    bench.worker()
    assert outcome.result(240).status == 0
    assert outcome.result().err.count("A worker gets no runs") == 2
    assert_same_sweep(tmp_path)


@pytest.mark.slow
def test_runs_behind_the_work_of_others_move_to_a_free_worker(
    bench, sweep, tmp_path, assert_same_sweep
):
    bench.worker()
    others = bench.client.submit(time.sleep, 600)
    outcome = sweep("--checkpoint-every", 0.5)
    bench.hears("1 worker busy with the work of others")
    bench.worker()
    assert (outcome.result(240).status, others.done()) == (0, False)
    assert_same_sweep(tmp_path)


@pytest.mark.slow
def test_a_frozen_worker_and_a_frozen_scheduler_are_named(
    bench, sweep, tmp_path, monkeypatch, assert_same_sweep
):
    monkeypatch.setattr(workers, "SILENCE_SECONDS", 2.5)
    worker = bench.worker()
    worker.send_signal(signal.SIGSTOP)
    outcome = sweep()
    bench.hears("yet to answer a first question")
    bench.hears("no longer answering")
    bench.head.send_signal(signal.SIGSTOP)
    bench.hears(f"scheduler at {bench.address} does not answer")
    for process in (bench.head, worker):
        process.send_signal(signal.SIGCONT)
    assert outcome.result(240).status == 0
    assert_same_sweep(tmp_path)


@pytest.mark.slow
def test_a_slow_segment_and_a_stuck_disk_are_named(bench, sweep, monkeypatch):
    from runs.sweep import open_runs

    mended, write = threading.Event(), open_runs.write_atomically
    monkeypatch.setattr(open_runs, "write_atomically", lambda *a: mended.wait(240) and write(*a))
    slow = "import time, runs.sweep.segment as segment\nfast = segment.write_results\n"
    bench.worker(slow + "segment.write_results = lambda *a: (time.sleep(2), fast(*a))")
    outcome = sweep("--checkpoint-every", 0.2)
    bench.hears("should report every")
    bench.hears("is stuck; see to its disk")
    mended.set()
    assert outcome.result(240).status == 0


@pytest.mark.slow
def test_slow_computing_is_not_blamed_on_the_disk(bench, sweep, monkeypatch):
    from runs.sweep import table

    free, theory = threading.Event(), table._theory
    monkeypatch.setattr(table, "_theory", lambda cell: free.wait(240) and theory(cell))
    entered = threading.Event()
    monkeypatch.setattr(table, "with_terms", lambda cell, _: entered.set() or cell)
    bench.worker()
    outcome = sweep()
    assert entered.wait(240)
    bench.said.clear()
    bench.hears("solving its theory")
    said = " ".join(bench.said)
    free.set()
    assert (outcome.result(240).status, "is stuck" in said) == (0, False)


def test_a_process_that_was_not_let_run_does_not_blame_the_disk(launch):
    code = """
import os, signal, time
from runs.sweep.cluster import waiting

waiting.PATIENCE_SECONDS = 1.0
watch = waiting.Watch()
watch.reason = waiting.Reason("busy", "The workers have the runs.")
waiting.note = lambda message: (os.write(2, message.encode()), os._exit(0))
with watch.speaking():
    time.sleep(0.1)
    with watch.writing("out"):
        os.kill(os.getpid(), signal.SIGSTOP)
        time.sleep(240)
"""
    process = launch("-c", code)
    os.waitpid(process.pid, os.WUNTRACED)
    time.sleep(1.2)
    process.send_signal(signal.SIGCONT)
    assert process.communicate()[1].endswith("The workers have the runs.")


def test_a_scheduler_that_dies_ends_the_sweep(bench, sweep, tmp_path):
    outcome = sweep()
    bench.hears("has no workers")
    bench.head.kill()
    assert outcome.result(240).status == 1
    assert f"`echinocyte resume {tmp_path} --scheduler {bench.address}`" in outcome.result().err


def test_a_run_whose_folder_is_locked_is_not_waited_for(bench, sweep, tmp_path):
    bench.worker()
    with locked(tmp_path / "gamma=1.0_seed=1"):
        held, free = sweep("--overwrite").result(240).data["rows"]
    assert ("Another process is writing" in held["error"], free["status"]) == (True, "done")


def test_a_wait_is_told_within_a_minute_and_then_ever_more_rarely():
    watch, start = Watch(), time.monotonic()
    watch.reason = Reason("none", "There are no workers.")
    told = [second for second in range(86_400) if watch.message(start + second)]
    assert told[0] < 60 < told[1] - told[0] < told[2] - told[1]
    assert len(told) < 40
    watch.reason = Reason("paused", "They are paused.")
    assert watch.message(start + 86_400).endswith("24 h 0 min. They are paused.")
    watch.advanced()
    assert watch.message(time.monotonic()) is None
