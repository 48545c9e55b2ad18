import csv

import numpy as np
import pytest

from runs.files.atomic import replacing, write_atomically
from runs.files.tables import read_csv, write_csv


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
