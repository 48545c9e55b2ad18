import ast
import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import pytest

import runs
from runs.console import pasting

NAMES = ["my run", "-dash", "it's", 'a "b"', "$HOME", "a;b&c", "*", "~", "1.8% (µ)", "a`b`", "a\\b"]


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_a_shell_hands_on_each_path_unchanged():
    show = "import json, sys; print(json.dumps(sys.argv[1:]))"
    line = pasting.command_line(sys.executable, "-c", show, *map(Path, NAMES))
    words = json.loads(subprocess.run(line, shell=True, capture_output=True, check=True).stdout)
    assert list(map(Path, words)) == list(map(Path, NAMES))
    assert not any(word.startswith("-") for word in words)


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (PureWindowsPath(r"C:\runs\cell"), r"C:\runs\cell"),
        (PureWindowsPath(r"C:\my runs\it's"), '"C:\\my runs\\it\'s"'),
        (PureWindowsPath("-cell"), r".\-cell"),
        ("a&b", '"a&b"'),
        ("1.8%", '"1.8%"'),
        ("my runs\\", '"my runs\\\\"'),
        ("it's $5", "'it''s $5'"),
        ("%TEMP%", "'%TEMP%'"),
    ],
)
def test_quoting_on_windows(word, written, monkeypatch):
    monkeypatch.setattr(pasting, "_WINDOWS", True)
    assert pasting.command_line(word) == written


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
@pytest.mark.parametrize("name", ["my run", "-it's"])
def test_the_printed_command_goes_on(name, cli, small, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stopped = cli("simulate", *small, "--max-time", 0, f"--out={name}")
    refusals = cli("simulate", *small, f"--out={name}"), cli("measure", f"./{name}")
    (line,) = {re.search("`(echinocyte resume .*)`", o.err)[1] for o in (stopped, *refusals)}
    assert cli(*shlex.split(line)[1:]).status == 0
    assert runs.load_run(name).finished


def test_no_message_puts_a_folder_into_a_command_by_itself():
    for path in Path(runs.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.JoinedStr):
                assert not re.search(r"`echinocyte \w+ [^`]*\{", ast.unparse(node)), path
