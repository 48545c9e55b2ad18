import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from runs.cli import COMMANDS, build_app, main
from runs.config.layers import config_layer
from runs.config.settings import resolve
from runs.console.progress import duration, progress
from runs.files.json import to_json
from runs.version import program_version


@pytest.mark.parametrize("name", COMMANDS)
def test_each_help_has_json_and_an_example_that_parses(name, capsys):
    assert main([name, "--help"]) == 0
    text = capsys.readouterr().out
    assert "--json" in text
    example = text.partition("Example: echinocyte ")[2].split()
    command, _, _ = build_app(name).parse_args(example, exit_on_error=False)
    assert command.__name__ == name


def test_the_manuals_command_lines_and_config_are_valid():
    docs = Path(__file__).parents[3] / "docs"
    text = "".join((docs / f"{page}.md").read_text("utf-8") for page in ("commands", "long-runs"))
    lines = [shlex.split(line) for line in re.findall(r"^ *echinocyte (.*)", text, re.MULTILINE)]
    assert len(lines) > 10
    for words in lines:
        assert build_app(words[0]).parse_args(words, exit_on_error=False)[0].__name__ == words[0]
    config = (docs / "config.md").read_text("utf-8").split("```")[1].removeprefix("toml")
    assert len(resolve(config_layer(tomllib.loads(config))).setup().stages) == 3


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from runs.cli import COMMANDS, main\n"
        "for words in [[], *([name] for name in COMMANDS)]: main([*words, '--help'])\n"
        "print({'numpy', 'numba', 'pint', 'pyvista', 'dask', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split()[-1] == b"set()"


def test_the_module_runs_as_the_command():
    output = subprocess.check_output([sys.executable, "-m", "runs", "--version"], text=True)
    assert output.strip() == program_version()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("simulte", "Did you mean 'simulate'"),
        ("simulate --out x --vertexes 642", "Did you mean --vertices"),
        ("simulate", "--out"),
        ("simulate --out x --da0 1.8", "for 1.8% give 0.018"),
        ("simulate --out x --volume 200fL", "encloses at most"),
        ("simulate --out x --seed -1", "at least 0"),
        ("simulate --out x --threads 0", "at least 1"),
        ("simulate --out x --max-time soon", "max_time"),
        ("simulate --out x --start absent.off", "absent.off"),
        ("simulate absent.toml --out x", "absent.toml"),
        ("sweep --out x --vary volume=500,600", "encloses at most"),
        ("sweep --out x --seeds 100001", "100,000"),
        ("sweep --out x --workers 2 --scheduler ADDRESS", "its own workers"),
        ("resume x", "not a folder"),
        ("resume .", "no config.toml"),
    ],
)
def test_bad_input_exits_2_in_two_lines_and_touches_nothing(
    words, cause, capsys, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    assert main([*words.split(), "--json"]) == 2
    out, err = capsys.readouterr()
    assert cause in err
    assert len(err.splitlines()) <= 2
    assert json.loads(out)["exit_status"] == 2
    assert not list(tmp_path.iterdir())


def test_json_is_strict():
    assert json.loads(to_json({"a": [float("nan"), float("inf"), 1.5]})) == {"a": [None, None, 1.5]}


def test_an_end_that_does_not_come_is_no_longer_promised(capsys, monkeypatch):
    now = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    with progress() as update:
        for now[0], fraction in ((0, 0), (20, 0.9), (25, 0.99), (60, 0.999)):
            update(fraction, "quenching")
    lines = capsys.readouterr().err.splitlines()
    assert lines[1].endswith("2 s left") and lines[-1].endswith("longer than usual")


def test_progress_without_a_terminal_is_a_few_plain_lines(capsys, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    with progress() as update:
        for second in range(1000):  # a resumed run: it starts half done
            clock[0] = second
            update(0.5 + second / 2000, "annealing")
    lines = capsys.readouterr().err.splitlines()
    assert lines[:2] == [" 50%  annealing", " 50%  annealing, 17 min left"]
    assert len(lines) < 60
    assert [duration(seconds) for seconds in (12.4, 7260)] == ["12 s", "2 h 1 min"]
