"""A survey keeps its rows, whatever its files are called and whatever happens to its table."""

import csv
import errno
import os
import signal
import sys
from pathlib import Path

import pytest

from energy import sphere_mesh
from runs.cli import main
from runs.files.tables import read_csv, write_csv
from runs.imaging import cells as reading
from runs.imaging import outputs, workers
from runs.meshes.writing import write_mesh


@pytest.fixture(autouse=True)
def cells(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ball = sphere_mesh(162)
    for name in "abc":
        write_mesh(f"{name}.ply", ball.moved(ball.positions * [4, 4, 2]))


def before_each_file(monkeypatch, act):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # a worker would not see the patch
    opened = reading.open_source
    monkeypatch.setattr(reading, "open_source", lambda *given: (act(given[0]), opened(*given))[1])


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse some of these names")
def test_any_name_reaches_the_terminal_the_table_and_the_pictures(cli, capsys):
    shown = {name: name for name in ("[1] a", "=1+1", "-x", "--y", "$\\frac$", "a\nb", "細胞")}
    shown |= {os.fsdecode(b"caf\xe9"): "caf\\xe9", "\x1b[2J": "\\x1b[2J"}
    names = [f"{name}.ply" for name in shown]
    for name in names:
        Path(name).write_bytes(Path("a.ply").read_bytes())
    table = "😀" * 60 + ".csv"
    done = cli("measure", *names, "--table", table, "--sheet", "s.svg")
    expected = [f"{name}.ply" for name in shown.values()]
    assert done.status == 0
    assert [cell["source"] for cell in done.data["cells"]] == expected
    assert [row["source"] for row in read_csv(Path(table))] == expected
    with open(table, encoding="utf-8", newline="") as file:
        assert not any(row["source"][0] in "=-" for row in csv.DictReader(file))
    assert "caf\\xe9.ply" in Path("s.svg").read_text("utf-8")
    assert main(["measure", names[4], names[7], "--slices", "s.png"]) == 0
    assert main(["measure", names[5], names[8]]) == 0
    out, err = capsys.readouterr()
    assert "a\\nb.ply" in out and "\x1b" not in out + err


def test_the_table_holds_each_row_before_the_next_file_is_opened(cli, monkeypatch):
    table, seen = Path("t.csv"), []
    before_each_file(monkeypatch, lambda _: seen.append(table.exists() and len(read_csv(table))))
    assert cli("measure", ".", "--table", table).status == 0
    assert seen == [0, 1, 2]


def test_a_table_that_cannot_be_written_is_refused_before_any_work(cli, monkeypatch):
    before_each_file(monkeypatch, lambda _: pytest.fail("a file was opened"))
    done = cli("measure", "a.ply", "b.ply", "--table", "c.ply/new/t.csv")
    assert (done.status, "cannot be written" in done.err) == (2, True)


@pytest.mark.parametrize(("freed", "status", "table"), [(True, 0, "t.csv"), (False, 1, "t-2.csv")])
def test_a_table_that_becomes_locked_loses_no_row(cli, monkeypatch, freed, status, table):
    def write(path, rows, columns):
        if path.name == "t.csv" and (len(rows) == 2 or (len(rows) == 3 and not freed)):
            raise PermissionError(errno.EACCES, "Permission denied")
        write_csv(path, rows, columns)

    monkeypatch.setattr(outputs, "write_csv", write)
    done = cli("measure", ".", "--table", "t.csv")
    assert (done.status, len(done.data["cells"]), len(read_csv(Path(table)))) == (status, 3, 3)
    assert freed or table in done.data["warnings"][0]


def test_whatever_one_file_does_the_others_are_measured(cli, monkeypatch):
    before_each_file(monkeypatch, lambda path: 1 / (path.name != "a.ply"))
    done = cli("measure", "a.ply", "x" * 300 + ".tif", "b.ply")
    assert ["error" in cell for cell in done.data["cells"]] == [True, True, False]
    assert "ZeroDivisionError" in done.data["cells"][0]["error"]


def test_a_stopped_survey_goes_on_with_the_files_that_are_new_or_changed(cli, monkeypatch):
    opened, stops = [], ["c.ply"]

    def act(path):
        opened.append(path.name)
        if path.name in stops:
            os.kill(os.getpid(), signal.SIGINT)

    before_each_file(monkeypatch, act)
    words = "measure", "a.ply", "b.ply", "c.ply", "--table", "t.csv"
    stopped = cli(*words)
    assert (stopped.status, len(read_csv(Path("t.csv")))) == (130, 2)
    assert "same command again" in stopped.err
    assert "exists" in cli(*words, "--fit-area").err  # that is another survey

    ball = sphere_mesh(92)
    write_mesh("b.ply", ball.moved(3 * ball.positions))
    del opened[:], stops[:]
    done = cli(*words)
    assert opened == ["b.ply", "c.ply"] and not list(Path().glob(".*journal"))
    assert done.data == cli(*words[:-1], "afresh.csv").data
    assert Path("t.csv").read_bytes() == Path("afresh.csv").read_bytes()


@pytest.mark.slow
def test_two_workers_give_the_rows_of_one(cli, monkeypatch):
    monkeypatch.setattr(workers, "_WORTH_STARTING", -1)
    words = "measure", "a.ply", "lost.ply", "b.ply", "c.ply", "--workers"
    assert cli(*words, 2).data == cli(*words, 1).data
