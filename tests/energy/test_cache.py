import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import energy

CALLER = """
from energy.callee import factor
from energy.compiled.jit import kernel

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = "from energy.compiled.jit import formula\n\n@formula\ndef factor():\n    return {}\n"
# Each call of `show` makes the kernel afresh, and prints its value and whether it was loaded.
PREAMBLE = """
import importlib, os, pathlib, energy.caller

def show(x=1):
    scaled = importlib.reload(energy.caller).scaled
    print(scaled(x), "loaded" if scaled.stats.cache_hits else "compiled")

def stored(pattern):
    return sorted(pathlib.Path("cache").rglob(pattern))
"""


@pytest.fixture
def python(tmp_path):
    """Runs a script beside a package with one tiny kernel, and gives the lines that it prints."""
    package = tmp_path / "energy"
    shutil.copytree(Path(energy.__file__).parent / "compiled", package / "compiled")
    (package / "__init__.py").write_text("")
    (package / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def run(script, factor=2):
        (package / "callee.py").write_text(CALLEE.format(factor))
        command = [sys.executable, "-B", "-c", PREAMBLE + script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split(
            "\n"
        )[:-1]

    return run


def test_the_cache_is_used_until_a_callee_in_another_file_changes(python):
    outputs = [python("show()", factor) for factor in (2, 2, 30)]
    assert outputs == [["2 compiled"], ["2 loaded"], ["30 compiled"]]


def test_a_damaged_file_is_compiled_again_and_replaced(python):
    script = """
show()
for pattern in ("*.nbc", "*.nbi"):
    (path,) = stored(pattern)
    whole = path.read_bytes()
    half = len(whole) // 2
    cuts = [whole[:size] for size in (0, 1, 12, 30, half, -1)]
    for damaged in (*cuts, bytes(len(whole)), whole[:half] + bytes(64) + whole[half + 64 :]):
        path.write_bytes(damaged)
        show()
        show()
"""
    assert python(script) == ["2 compiled", *["2 compiled", "2 loaded"] * 16]


def test_code_for_other_argument_types_is_never_loaded(python):
    script = """
show(1)
show(1.25)
first, second = stored("*.nbc")
second.write_bytes(first.read_bytes())
show(1.25)
show(1.25)
"""
    assert python(script) == ["2 compiled", "2.5 compiled", "2.5 compiled", "2.5 loaded"]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_full_disk_does_not_end_a_run(python):
    script = """
import resource
usual = resource.getrlimit(resource.RLIMIT_FSIZE)
for room in (0, 3000):  # for nothing, and for the index alone
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    show()
    print(len(stored("*.nbc*")))
resource.setrlimit(resource.RLIMIT_FSIZE, usual)
show()
show()
"""
    assert python(script) == ["2 compiled", "0", "2 compiled", "0", "2 compiled", "2 loaded"]


def test_a_cache_that_cannot_be_written_is_done_without(python, tmp_path):
    script = """
(folder,) = pathlib.Path("cache").iterdir()
folder.rename("elsewhere")
folder.write_text("A file in the folder's place stops every user, the administrator too.")
print(energy.caller.scaled(1))
show()
"""
    assert python(script) == ["2", "2 compiled"]
    assert not list(tmp_path.rglob("*.nb[ic]"))
