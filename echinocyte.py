"""Red-cell shapes from membrane mechanics: all that the five packages export, under one name.

>>> import echinocyte
>>> round(echinocyte.solve_spicule(echinocyte.Cell(skeleton="paper")).n_spicules)
42
"""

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
