"""The curves of experiments, with the data on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, ScalarFormatter

from mcsim.experiments.experiment import EXPERIMENTS
from viz.plots.axes import COLOURS, Rows, column, legend_beside, literal, new_figure, setting, title
from viz.plots.sweeps import grouped

_USUAL = {
    "tweezers": ("axial_diameter_um", "transverse_diameter_um"),
    "osmotic": ("diameter_um", "thickness_um", "centre_thickness_um"),
    "adhesion": ("contact_area_um2", "height_um"),
}
_TENSION = "tension_un_per_m"  # a vesicle has it
_MOST_NAMED = 28
_CROWD = 200  # more data are drawn as faint dots, which leave the curve in sight


def plot_experiments(
    experiments: Mapping[str, Mapping[str, Any]], rows: Rows, varied: Sequence[str] = ()
) -> Figure:
    """A panel for each measured column, from a summary's `experiments` and `rows`.

    The rows of a sweep get a curve for each `folder`, which the `varied` columns name.
    """
    panels = []
    for label, table in experiments.items():
        one = EXPERIMENTS[table["kind"]].from_table(table)
        shown = {*_USUAL.get(one.kind, one.observed), *(key for row in one.data for key in row)}
        panels += [(label, one, name) for name in one.observed if name in shown]
        if one.kind == "pipette" and any(
            r["experiment"] == label and r.get(_TENSION) for r in rows
        ):
            panels.append((label, one, _TENSION))
    width = min(len(panels), 2 if len(panels) == 4 else 3)
    figure, grid = new_figure(-(-len(panels) // width), width)
    for axes, (label, one, name) in zip(grid, panels, strict=False):
        curves = grouped([row for row in rows if row["experiment"] == label], varied)
        relative = name in one.relative
        for k, (values, own) in enumerate(curves.items()):
            words = ", ".join(map(setting, varied, values)) or "model"
            for run in grouped(own, ["folder"]).values():
                drawn = _from_rest(run, one.control, name) if relative else run
                _curve(axes, drawn, one.control, name, COLOURS[k % len(COLOURS)], words, k)
        _data(axes, one, name)
        axes.set(xlabel=title(one.control), ylabel=title(name) + ", from rest" * relative)
        axes.set_title(label if len(experiments) > 1 else "", fontsize=10)
        if one.kind == "tether":  # a level curve would else show only the mesh's noise
            axes.update_datalim([(0, 0)])
            axes.autoscale_view()
        if one.kind == "flicker":
            axes.set(xscale="log", yscale="log")
            axes.set_xticks([q for q in (2, 3, 5, 10, 20, 50) if q <= axes.get_xlim()[1]])
            axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    for axes in grid[len(panels) :]:
        axes.set_visible(False)
    legend_beside(figure, grid[: len(panels)])
    return figure


def _from_rest(rows: Rows, control: str, name: str) -> Rows:
    values = column(rows, name)
    rest = next((v for row, v in zip(rows, values, strict=True) if row[control] == 0), 0.0)
    return [{**row, name: value - rest} for row, value in zip(rows, values, strict=True)]


def _curve(
    axes: Axes, rows: Rows, control: str, name: str, colour: str, words: str, k: int
) -> None:
    x, y = column(rows, control), column(rows, name)
    sound = np.array([row["status"] == "done" for row in rows])
    turn = sum(row.get("leg") != "back" for row in rows)
    label, errors = literal(words) if k < _MOST_NAMED else None, column(rows[:turn], "error_um2")
    look: dict[str, Any] = {"color": colour, "marker": "o", "markersize": 3, "linewidth": 1.4}
    trusted = np.where(sound, y, np.nan)
    bars = errors if np.isfinite(errors).any() else None
    axes.errorbar(x[:turn], trusted[:turn], bars, label=label, **look)
    if np.isfinite(harmonic := column(rows, "harmonic_um2")).any():
        axes.plot(x, harmonic, color=colour, linestyle=":", label=label and "fitted spectrum")
    if turn < len(rows):
        look |= {"linestyle": "--", "markerfacecolor": "white"}
        axes.plot(x[turn - 1 :], trusted[turn - 1 :], label=label and f"{label}, back", **look)
    if (~sound & np.isfinite(y)).any():
        axes.plot(x[~sound], y[~sound], "x", color="0.4", label="not converged")
    for row in rows:
        if row["status"] in ("lysed", "drawn in", "drawn out", "folded"):
            axes.axvline(row[control], color="0.6", linestyle=":", linewidth=1, label=row["status"])


def _data(axes: Axes, experiment: Any, name: str) -> None:
    if points := [point for point in experiment.points() if point.column == name]:
        x, y, low, high = np.array([(p.load, p.value, p.low, p.high) for p in points], float).T
        look: dict[str, Any] = {"markersize": 3.5, "elinewidth": 0.7, "ecolor": "0.6", "zorder": 1}
        look |= {"color": "0.15", "label": "data"}
        if len(points) > _CROWD:
            look |= {"markersize": 1.5, "color": "0.65", "ecolor": "0.85", "rasterized": True}
        bars = [y - low, high - y] if np.isfinite(low).any() else None
        axes.errorbar(x, y, bars, fmt="s", **look)
