"""What a user starts: commands, configs, run folders and sweeps.

The names are imported when first used, so that the command line's help is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from runs.api import resume, run, run_sweep
    from runs.folder.reading import load_run, load_shape, load_sweep

__all__ = ["load_run", "load_shape", "load_sweep", "resume", "run", "run_sweep"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'runs' has no attribute {name!r}")
    module = "runs.folder.reading" if name.startswith("load_") else "runs.api"
    return getattr(importlib.import_module(module), name)
