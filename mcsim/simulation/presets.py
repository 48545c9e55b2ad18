"""Named cells. Each is written as the config that it stands for."""

import math
from collections.abc import Mapping
from typing import Any

from energy.cell import Cell
from energy.errors import require_choice
from energy.reduced import other_forms

PRESETS: dict[str, dict[str, Any]] = {
    # Mukhopadhyay, Lim and Wortis, Biophys. J. 82, 1756 (2002): the defaults of `Cell`.
    "paper": {"cell": {}},
    # Lim, Wortis and Mukhopadhyay, PNAS 99, 16766 (2002).
    "lim2002": {
        "cell": {"volume": 100.0, "kappa_bar": 2 / math.pi * 2e-19, "skeleton": "lim"},
        "reference": "oblate:0.95",
    },
    # Fitted to tweezers and to osmotic swelling; docs/experiments.md says how.
    "healthy": {
        "cell": {
            **{"area": 135.0, "volume": 94.0, "da0": 0.0045, "kappa_bar": 2 / math.pi * 2e-19},
            **{"skeleton": "lim", "shear_modulus": 2.8, "law_constants": {"b2": 2.0}},
        },
        "reference": "oblate:0.97",
    },
}


def preset_named(name: object) -> dict[str, Any]:
    """The settings that a preset stands for."""
    require_choice("preset", key := str(name).strip().casefold(), PRESETS)
    return PRESETS[key]


def preset_cell(preset: Mapping[str, Any], changes: Mapping[str, Any]) -> Cell:
    """Its cell with some other values. Another law starts with its own constants."""
    values = {k: v for k, v in preset["cell"].items() if k not in other_forms(changes)}
    if changes.get("skeleton", law := values.get("skeleton")) != law:
        values.pop("law_constants", None)
    return Cell(**values | dict(changes))
