import os
import shutil
import subprocess
import sys
from pathlib import Path

import energy

CALLER = """
from energy.callee import factor
from energy.compiled.jit import kernel

@kernel
def scaled(x):
    return factor() * x
"""
CALLEE = "from energy.compiled.jit import formula\n\n@formula\ndef factor():\n    return {}\n"
SHOW = "from energy.caller import scaled as f; print(f(1), len(f.stats.cache_hits))"


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    package = tmp_path / "energy"
    shutil.copytree(Path(energy.__file__).parent / "compiled", package / "compiled")
    (package / "__init__.py").write_text("")
    (package / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    outputs = []
    for factor in (2, 2, 30):
        (package / "callee.py").write_text(CALLEE.format(factor))
        command = [sys.executable, "-c", SHOW]
        outputs.append(subprocess.check_output(command, cwd=tmp_path, env=environment).split())
    assert outputs == [[b"2", b"0"], [b"2", b"1"], [b"30", b"0"]]
