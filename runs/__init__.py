"""What a user starts: commands, configs, run folders and sweeps.

The names are imported when first used, so that the command line's help is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runs.api import resume, run, run_sweep, save
    from runs.comparison import compare
    from runs.folder.reading import load_run, load_sweep
    from runs.sources import load_shape, load_stack

__all__ = [
    "compare",
    "load_run",
    "load_shape",
    "load_stack",
    "load_sweep",
    "resume",
    "run",
    "run_sweep",
    "save",
]

_HOMES = {
    "compare": "runs.comparison",
    **dict.fromkeys(("load_run", "load_sweep"), "runs.folder.reading"),
    **dict.fromkeys(("load_shape", "load_stack"), "runs.sources"),
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'runs' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES.get(name, "runs.api")), name)
