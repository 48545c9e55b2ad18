import numpy as np
import pytest

from energy import InputError
from runs.folder.checkpoint import Checkpoint, Mark, read_checkpoint, write_checkpoint
from runs.folder.lock import locked


def test_a_folder_is_held_once_and_freed(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="Another process"), locked(tmp_path):
        pass
    (tmp_path / ".partial-0123abcd-shape.vtp").touch()
    with locked(tmp_path):
        assert [path.name for path in tmp_path.iterdir()] == [".lock"]


def test_no_damage_to_a_checkpoint_gives_another_state(tmp_path):
    state = {"positions": np.random.default_rng(0).random((20, 3)), "sweep": np.array(7)}
    marks = {"trace.csv": Mark(5, 9)}
    write_checkpoint(tmp_path, Checkpoint(state, {"seed": 1}, marks))
    path = tmp_path / "checkpoint.npz"
    sound = path.read_bytes()
    refused = 0
    for at in range(0, len(sound), 5):
        for damaged in (sound[:at], sound[:at] + bytes([sound[at] ^ 0x11]) + sound[at + 1 :]):
            path.write_bytes(damaged)
            read = read_checkpoint(path)
            refused += read is None
            if read is not None:  # the byte was a time stamp, or the like
                assert read.marks == marks
                assert all(np.array_equal(read.state[name], state[name]) for name in state)
    assert refused > 0.8 * 2 * len(sound) / 5
