import os
import shutil
import signal

import pytest

from runs import load_run

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

# Dies, as by kill -9, when half of the bytes of its third checkpoint or of a result are written.
DIE_MID_WRITE = """
import os, sys
from runs.cli import main
from runs.folder import checkpoint
from runs.files import atomic
name, left, sync = sys.argv[1], [int(sys.argv[2])], atomic.sync
def die(path):
    left[0] -= path.name.endswith(name)
    if not left[0]:
        os.truncate(path, path.stat().st_size // 2)
        os.kill(os.getpid(), 9)
    sync(path)
atomic.sync = checkpoint.sync = die
main(sys.argv[3:])
"""

# The system refuses to let any file grow beyond a size, as it does when the disk is full.
FILL_THE_DISK = """
import resource, sys
from runs.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def words(small, folder):
    return ["simulate", *small, "--seed", 1, "--checkpoint-every", 0, "--out", folder]


@pytest.fixture
def assert_resumes(cli, folder, undisturbed, assert_same_run):
    def check():
        assert not load_run(folder).finished
        outcome = cli("resume", folder, "--checkpoint-every", 100)
        assert outcome.status == 0, outcome.err
        assert_same_run(folder, undisturbed)
        assert sorted(os.listdir(folder)) == sorted(os.listdir(undisturbed))
        return outcome

    return check


@pytest.fixture
def stopped(cli, words, folder):
    """Three steps into the run, each of them ended by the time limit."""
    for command in (words, ["resume", folder], ["resume", folder]):
        outcome = cli(*command, "--max-time", 0)
        assert (outcome.status, outcome.data["finished"]) == (75, False)
    assert len(load_run(folder).trace()) == 3


@posix
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
def test_a_signal_costs_nothing(name, status, launch, words, folder, wait_until, assert_resumes):
    process = launch("-m", "runs", *words)
    wait_until((folder / "checkpoint.previous.npz").exists, process)
    process.send_signal(getattr(signal, name))
    messages = process.communicate()[1]
    assert process.returncode == status
    assert "Traceback" not in messages
    assert ("echinocyte resume" in messages) == (name != "SIGKILL")
    assert "warning" not in assert_resumes().err.replace("warning: The mesh", "")


@posix
@pytest.mark.parametrize(("name", "count"), [("checkpoint.npz", 5), ("summary.json", 1)])
def test_a_kill_in_the_middle_of_a_write(name, count, launch, words, folder, assert_resumes):
    assert launch("-c", DIE_MID_WRITE, name, count, *words).wait() == -9
    assert list(folder.glob(f".partial-*{name}"))
    for torn in (folder / "frames.journal", folder / "trace.csv"):
        if torn.exists():
            torn.write_bytes(torn.read_bytes() + b"EFR1 half a rec")
    assert "damaged" not in assert_resumes().err


@posix
def test_a_full_disk(launch, words, undisturbed, assert_resumes):
    limit = (undisturbed / "trajectory.vtkhdf").stat().st_size - 1000
    process = launch("-c", FILL_THE_DISK, limit, *words)
    messages = process.communicate()[1]
    assert process.returncode == 1
    assert "Free some space" in messages.splitlines()[-1]
    assert "Traceback" not in messages
    assert_resumes()


@posix
def test_a_second_process_is_refused(launch, words, folder, wait_until, cli, contents):
    process = launch("-m", "runs", *words)
    wait_until((folder / "checkpoint.npz").exists, process)
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    before = contents(folder)
    for command in (["resume", folder], words, [*words, "--overwrite"]):
        outcome = cli(*command)
        assert (outcome.status, "Another process" in outcome.err) == (2, True)
    assert contents(folder) == before


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        (["checkpoint.npz", "trajectory.vtkhdf"], "from the checkpoint before"),
        (["checkpoint.npz", "checkpoint.previous.npz"], "from the start"),
        (["trace.csv"], "damaged"),
    ],
)
def test_damage_falls_back(damaged, message, stopped, folder, assert_resumes):
    for name in damaged:
        data = bytearray((folder / name).read_bytes())
        data[len(data) // 2] ^= 1
        (folder / name).write_bytes(data)
    assert message in assert_resumes().err


def test_a_config_that_was_edited_is_refused(stopped, folder, cli, contents):
    config = folder / "config.toml"
    config.write_text(config.read_text().replace("da0 = 0.002", "da0 = 0.003"))
    before = contents(folder)
    outcome = cli("resume", folder)
    assert (outcome.status, "has changed (cell)" in outcome.err) == (2, True)
    assert contents(folder) == before


def test_a_finished_run_is_unharmed(cli, undisturbed, folder, contents):
    shutil.copytree(undisturbed, folder)
    before = contents(folder)
    outcome = cli("resume", folder)
    assert (outcome.status, outcome.data["seed"]) == (0, 1)
    assert contents(folder) == before


@posix
@pytest.mark.slow
def test_a_run_whose_mesh_changes_survives_a_kill(cli, launch, assert_same_run, contents, tmp_path):
    vesicle = "--skeleton", "none", "--da0", 0, "--reduced-volume", 0.9, "--no-mesh-free"
    words = "experiment", "tether", "--lengths", "2,4", "--tension", 2, *vesicle, "--no-picture"
    words += "--vertices", 362, "--sweeps", 200, "--seed", 1, "--checkpoint-every", 0
    whole, broken = tmp_path / "whole", tmp_path / "broken"
    assert cli(*words, "--out", whole).status == 0
    late = len(load_run(whole).trace()) - 6
    assert launch("-c", DIE_MID_WRITE, "checkpoint.npz", late, *words, "--out", broken).wait() == -9
    assert cli("resume", broken).status == 0
    assert_same_run(broken, whole)
    assert sorted(contents(broken / "rows").values()) == sorted(contents(whole / "rows").values())
    assert len({len(frame.surface.positions) for frame in load_run(broken).trajectory()}) > 2
    assert cli("render", broken, "--out", tmp_path / "pull.gif", "--size", 200).status == 0
