"""How a run went: the energy while it was annealed, and the force that its quenches left."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from viz.plots.axes import COLOURS, Rows, column, new_figure, say_empty

_MOST_POINTS = 20_000


def plot_convergence(trace: Rows) -> Figure:
    """Monte Carlo against sweeps and the quenches against iterations, from a run's trace."""
    trace = [row for row in trace if row.get("phase") != "relax"]  # the mesh rests meanwhile
    trace = trace[:: 1 + len(trace) // _MOST_POINTS]
    quench = np.isfinite(column(trace, "residual"))
    thermal = np.isfinite(column(trace, "acceptance")) & ~quench
    parts = [
        (x, name, rows)
        for x, name, rows in (("sweep", "Monte Carlo", thermal), ("iteration", "Quench", quench))
        if rows.any()
    ]
    if not parts:
        figure, axes = new_figure()
        say_empty(axes[0], "no steps yet")
        return figure
    figure, axes = new_figure(2, len(parts), panel=(4.0, 2.2))
    for (x, name, rows), upper, lower in zip(parts, axes, axes[len(parts) :], strict=False):
        along = np.where(rows, column(trace, x), np.nan)  # NaN breaks the line between stages
        lower.sharex(upper)
        lower.xaxis.set_major_formatter(EngFormatter(sep=""))
        upper.tick_params(labelbottom=False)
        upper.set_title(name, fontsize=10)
        upper.set_ylabel("energy F (κ)")
        lower.set_xlabel(f"{x}s")
        _energy(upper, along, np.where(rows, column(trace, "total"), np.nan))
        if x == "sweep":
            _line(lower, along, column(trace, "temperature"), 1, "temperature kT (κ)")
            _line(lower, along, column(trace, "acceptance"), 2, "acceptance")
            lower.set_ylim(0, 1.45 * lower.get_ylim()[1])
            lower.legend(frameon=False, fontsize=8, ncols=2, loc="upper center")
        else:
            _line(lower, along, np.maximum(column(trace, "residual"), 1e-16), 1)
            lower.set(yscale="log", ylabel="residual force (κ/µm³)")
    return figure


def _line(axes: Axes, x: np.ndarray, y: np.ndarray, colour: int, label: str | None = None) -> None:
    dots = 2.5 if np.isfinite(x).sum() < 150 else 0
    axes.plot(x, y, ".-", color=COLOURS[colour], linewidth=1.1, markersize=dots, label=label)


def _energy(axes: Axes, x: np.ndarray, energy: np.ndarray) -> None:
    """The first steps of a run cost far more than the rest, and are left above the frame."""
    _line(axes, x, energy, 0)
    known = energy[np.isfinite(energy)]
    if len(known) >= 20:
        low, high, highest = known.min(), known[len(known) // 10 :].max(), known.max()
        if highest - low > 1.5 * (high - low) > 0:
            axes.set_ylim(low - 0.06 * (high - low), low + 1.5 * (high - low))
