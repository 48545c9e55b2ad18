import csv

import numpy as np
import pytest

from energy import InputError
from runs.folder.atomic import replacing, write_atomically
from runs.folder.checkpoint import Checkpoint, Mark, read_checkpoint, write_checkpoint
from runs.folder.lock import locked
from runs.folder.tables import read_csv, write_csv


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.txt"
    write_atomically(path, "old")
    with pytest.raises(RuntimeError), replacing(path) as partial:
        partial.write_text("half of the n")
        raise RuntimeError
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_csv_keeps_numbers_and_text_apart(tmp_path):
    texts = ["=1+1", "+1", "-x", "@SUM(A1)", " =2", "\t=2", "'a", "12", "true", 'a,"b"\nc', "µm"]
    numbers = [-0.1 - 0.2, 1e-300, -3, np.float64(1 / 3), None, True]
    rows = [{"value": value, "n": 0} for value in texts + numbers]
    write_csv(tmp_path / "t.csv", rows)
    assert read_csv(tmp_path / "t.csv") == rows
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        fields = [row["value"] for row in csv.DictReader(file)]
    assert not any(field.lstrip().startswith(tuple("=+-@")) for field in fields[: len(texts)])
    assert float(fields[len(texts)]) == -0.1 - 0.2


def test_a_row_that_is_half_written_is_not_read(tmp_path):
    (tmp_path / "t.csv").write_text("a,b\n1,4061.5\n2,40")
    assert read_csv(tmp_path / "t.csv") == [{"a": 1, "b": 4061.5}]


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
