"""The trials of a fit, with the observation that is read off them."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from viz.plots.axes import COLOURS, column, legend_beside, new_figure, title


def plot_trials(summary: Mapping[str, Any]) -> Figure:
    """Δa, the count and the score of each trial, from a fit's summary."""
    figure, panels = new_figure(1, 3, panel=(3.0, 2.8))
    trials, observed = summary["trials"], summary["observed"]
    tried = column(trials, "da0")
    for axes, name in zip(panels, ("delta_a", "n_spicules", "sde_score"), strict=True):
        axes.plot(tried, column(trials, name), "o", color=COLOURS[0], label="trials, as imaged")
        axes.axhline(observed[name], color=COLOURS[1], label="observed")
        if summary["da0"] is not None:
            ends = zip(summary["da0_interval"], (tried.min(), tried.max()), strict=True)
            low, high = (last if end is None else end for end, last in ends)
            axes.axvspan(low, high, color="0.9", zorder=0, label="interval")
            axes.axvline(summary["da0"], color="0.3", linewidth=1, label="estimate")
        axes.set(xlabel=title("da0"), ylabel=title(name))
        axes.locator_params("x", nbins=3)
    middle, error = observed["delta_a"], observed["delta_a_error"]
    panels[0].axhspan(middle - 2 * error, middle + 2 * error, color=COLOURS[1], alpha=0.15, lw=0)
    legend_beside(figure, panels)
    return figure
