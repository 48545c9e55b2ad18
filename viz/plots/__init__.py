"""Plots of plain rows and arrays. Each gives a matplotlib figure, which `save_figure` writes."""

from viz.drawing.files import save_figure
from viz.plots.branches import plot_branches, plot_hysteresis
from viz.plots.convergence import plot_convergence
from viz.plots.fragility import plot_fragility
from viz.plots.minima import plot_minima
from viz.plots.profiles import plot_profiles
from viz.plots.sweeps import plot_shape_diagram, plot_sweep

__all__ = [
    "plot_branches",
    "plot_convergence",
    "plot_fragility",
    "plot_hysteresis",
    "plot_minima",
    "plot_profiles",
    "plot_shape_diagram",
    "plot_sweep",
    "save_figure",
]
