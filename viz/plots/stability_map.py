"""The count of unstable modes of a cell with even spicules, over Δā₀ and the law's hardening."""

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.typing import ColorType

from viz.plots.axes import Rows, new_figure

_STABLE, _MISSING = "#9ecae8", "#e4e4e4"
_WARM = colormaps["Oranges"]


def plot_stability_map(rows: Rows) -> Figure:
    """A tile for each point, with its count on each mesh, coloured by that on the finest.

    A row has `da0`, `hardening`, `vertices`, `n_spicules`, `unstable_modes` (None if there is no
    such cell) and `crossing_da0`.
    """
    figure, (axes,) = new_figure(panel=(6.4, 4.0))
    drives, levels = (sorted({row[key] for row in rows}) for key in ("da0", "hardening"))
    counts: dict[tuple[int, int], list[int | None]] = {}
    for row in sorted(rows, key=lambda row: row["vertices"]):
        place = drives.index(row["da0"]), levels.index(row["hardening"])
        counts.setdefault(place, []).append(row["unstable_modes"])
    most = max(1, *(row["unstable_modes"] or 0 for row in rows))
    for (x, y), found in counts.items():
        last = found[-1]
        warmth = _WARM(0.2 + 0.45 * (last or 0) / most)
        colour = _MISSING if last is None else warmth if last else _STABLE
        axes.add_patch(Rectangle((x - 0.5, y - 0.5), 1, 1, facecolor=colour, edgecolor="white"))
        text = " → ".join("×" if count is None else str(count) for count in found)
        box = {"facecolor": colour, "edgecolor": "none", "pad": 1}
        axes.text(x, y, text, ha="center", va="center", fontsize=8, bbox=box)
    crossings = {row["hardening"]: row["crossing_da0"] for row in rows}
    across = np.interp([crossings[level] for level in levels], drives, range(len(drives)))
    edges = np.arange(len(levels) + 1).repeat(2)[1:-1] - 0.5
    (line,) = axes.plot(across.repeat(2), edges, "k--", linewidth=1)
    line.set_label("to the left, the theory's discocyte has less energy")
    kinds: dict[str, ColorType] = {"stable": _STABLE, "unstable": _WARM(0.4)}
    if any(found[-1] is None for found in counts.values()):
        kinds["× no such cell"] = _MISSING
    handles = [Patch(facecolor=colour, label=label) for label, colour in kinds.items()]
    figure.legend(
        handles=[*handles, line], loc="outside lower center", ncols=4, frameon=False, fontsize=8
    )
    meshes = " → ".join(f"{size:,}" for size in sorted({row["vertices"] for row in rows}))
    title = f"Unstable modes of {rows[0]['n_spicules']} even spicules, on {meshes} vertices"
    axes.set_title(title, fontsize=10)
    axes.set_xticks(range(len(drives)), [f"{da0:.3f}" for da0 in drives])
    axes.set_yticks(range(len(levels)), [f"{level:g}" for level in levels])
    axes.set(xlim=(-0.5, len(drives) - 0.5), ylim=(-0.5, len(levels) - 0.5))
    axes.set(xlabel="Δā₀", ylabel="hardening h (0 is the paper's law)")
    return figure
