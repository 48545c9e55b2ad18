"""The Δa₀ of a sample's cells, and its distribution."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from viz.plots.axes import COLOURS, column, legend_beside, new_figure, title

_KINDS = "stomatocyte", "discocyte", "echinocyte"


def plot_population(summary: Mapping[str, Any]) -> Figure:
    """From the summary of a fit to many cells."""
    figure, (each, whole) = new_figure(1, 2)
    cells = sorted((one for one in summary["cells"] if one["da0"] is not None), key=_da0)
    values, ranks = column(cells, "da0"), np.arange(1, len(cells) + 1)
    ends = np.array([cell["da0_interval"] for cell in cells], float)
    low, high = np.nanmin([*ends[:, 0], *values]), np.nanmax([*ends[:, 1], *values])
    margin = max(0.05 * (high - low), 1e-4)
    span = float(low - margin), float(high + margin)
    ends = np.where(np.isnan(ends), span, ends)  # an open end runs off the axis
    kinds = np.array([_kind(cell["shape_class"]) for cell in cells])
    for colour, kind in zip(COLOURS, (*_KINDS, "other"), strict=False):
        if (own := kinds == kind).any():
            each.hlines(ranks[own], *ends[own].T, color=colour, linewidth=0.7, alpha=0.5)
            each.plot(values[own], ranks[own], ".", color=colour, markersize=3, label=kind)
    each.set(xlabel=title("da0"), ylabel="cell, with its 95% interval", xlim=span)

    bins = int(np.clip(3 * np.sqrt(len(cells)), 8, 60))
    whole.hist(values, bins, range=span, color="0.8", label="as measured")
    if population := summary["population"]:
        grid, width = np.linspace(*span, 600), np.ptp(span) / bins
        density = np.zeros(len(grid))
        for part in population["parts"]:
            spread = max(part["sd"], width / 4)
            bell = np.exp(-(((grid - part["mean"]) / spread) ** 2) / 2)
            density += part["share"] * bell / (spread * np.sqrt(2 * np.pi))
        whole.plot(grid, len(cells) * width * density, "k", lw=1.2, label="without the scatter")
    whole.set(xlabel=title("da0"), ylabel="cells", xlim=span)
    for axes in (each, whole):
        axes.locator_params("x", nbins=4)
        axes.locator_params("y", integer=True)
    legend_beside(figure, [each, whole])
    return figure


def _da0(cell: Mapping[str, Any]) -> float:
    return float(cell["da0"])


def _kind(name: str) -> str:
    found = [kind for kind in _KINDS if kind in name]
    return found[0] if len(found) == 1 else "other"
