"""Red-cell shapes from membrane mechanics: all that the five packages export, under one name.

>>> import echinocyte
>>> round(echinocyte.solve_spicule(echinocyte.Cell(skeleton="paper")).n_spicules)
42
"""

from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

# The packages have everyday names, and Python looks beside the user's script first.
for _name in ("axisym", "energy", "mcsim", "runs", "viz"):
    _found = _Path(((_spec := _find_spec(_name)) and _spec.origin) or "").resolve()
    if _found.is_file() and _found != (_Path(__file__).parent / _name / "__init__.py").resolve():
        raise ImportError(f"{_found} hides echinocyte's own package {_name}; rename it or move it.")

import axisym
import energy
import mcsim
import runs
import viz
from axisym import *  # noqa: F403
from energy import *  # noqa: F403
from mcsim import *  # noqa: F403
from runs import *  # noqa: F403
from runs.version import program_version
from viz import *  # noqa: F403

__all__: list[str] = []
__all__ += axisym.__all__
__all__ += energy.__all__
__all__ += mcsim.__all__
__all__ += runs.__all__
__all__ += viz.__all__
__version__ = program_version()
