"""What the user reads of a run's minimum without the mesh."""

import math
from collections.abc import Mapping
from typing import Any

from runs.cli.reports.report import table
from runs.folder.mesh_free import minima_rows, verdict

_MOST_DECIMALS = 6


def with_error(value: float, error: float) -> str:
    """Both to the error's second digit, which is rounded up."""
    decimals = max(1 - math.floor(math.log10(max(error, 10.0 ** (1 - _MOST_DECIMALS)))), 0)
    error = math.ceil(round(error * 10**decimals, 6)) / 10**decimals
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def minima_text(summary: Mapping[str, Any]) -> list[Any]:
    """F against the number of spicules, and what it does and does not decide."""
    found, annealed = summary["mesh_free"], summary.get("annealed")
    text: list[Any] = []
    if len(found["minima"]) > 1:
        rows = [
            (
                row["n_spicules"],
                with_error(row["energy_kappa"], row["error_kappa"]),
                "" if row["standing"] == "lowest" else f"{row['above_kappa']:+.2f}",
                row["file"],
                "" if row["standing"] == "higher" else row["standing"],
            )
            for row in minima_rows(found)
        ]
        text += ["", "F against the number of spicules, without the mesh:"]
        text += [table(rows, ("spicules", "F (κ)", "above", "file", "")), verdict(found)]
        if not annealed:
            text.append("The annealed cell is the lowest itself, and is in shape.vtp.")
    if annealed:
        count, file = annealed["n_spicules"], annealed["file"]
        text.append(f"The annealed cell has {count} spicules, and is in {file}.")
    return text
