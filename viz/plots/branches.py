"""Results along a parameter: the energy of each branch, and the ramps of a run."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from viz.plots.axes import (
    COLOURS,
    MARKERS,
    Rows,
    column,
    legend_beside,
    literal,
    new_figure,
    say_empty,
    title,
)
from viz.plots.sweeps import grouped, trusted

_ENERGY = "energy_total_kappa"


def plot_branches(
    branches: Mapping[str, tuple[ArrayLike, ArrayLike]], parameter: str = "da0"
) -> Figure:
    """Named branches, each (parameter values, energies in κ): F, and F above the lowest branch.

    The second panel shows the crossings, which the first hides under the common trend. It
    compares the branches only at parameter values that they share.
    """
    curves = {name: np.array(curve, float) for name, curve in branches.items()}
    figure, axes = new_figure(1, 2)
    excess = _above_lowest(list(curves.values()))
    for k, (name, (x, energy)) in enumerate(curves.items()):
        for panel, y in zip(axes, (energy, excess[k]), strict=True):
            _curve(panel, x, y, k, literal(name))
    axes[0].set(xlabel=literal(title(parameter)), ylabel=title(_ENERGY))
    axes[1].set(xlabel=literal(title(parameter)), ylabel="F above the lowest branch (κ)")
    legend_beside(figure, axes)
    return figure


def plot_hysteresis(rows: Rows, results: Sequence[str] = ()) -> Figure:
    """The ramps of a run, from rows with `leg`, `parameter`, `value` and the results.

    Each ramped parameter has a row of panels. Where ramps pass the same values, the energy is
    shown above the lowest ramp's as well. The results default to the number of spicules, or Δa if
    there never is one, and the energy.
    """
    results = results or (
        "n_spicules" if any(r.get("n_spicules") for r in rows) else "delta_a",
        _ENERGY,
    )
    parameters = grouped(rows, ["parameter"])
    if not parameters:
        figure, axes = new_figure()
        say_empty(axes[0], "no steps yet")
        return figure
    ramps = [list(grouped(group, ["leg"]).values()) for group in parameters.values()]
    excess = [
        _above_lowest([np.array([column(ramp, "value"), column(ramp, _ENERGY)]) for ramp in group])
        for group in ramps
    ]
    loops = any(np.isfinite(ramp).sum() > 1 for group in excess for ramp in group)
    width = len(results) + loops
    figure, axes = new_figure(len(parameters), width, panel=(3.2, 2.8))
    count = 0
    for line, (parameter,) in enumerate(parameters):
        panels = axes[line * width : (line + 1) * width]
        for ramp, above in zip(ramps[line], excess[line], strict=True):
            x = column(ramp, "value")
            rising, doubtful = x[-1] >= x[0], [not trusted(row) for row in ramp]
            label = f"leg {ramp[0].get('leg')}, {'rising' if rising else 'falling'}"
            for panel, y in zip(panels, [*(column(ramp, r) for r in results), above], strict=False):
                _curve(panel, x, y, count, label, ">" if rising else "<")
                if any(doubtful):
                    panel.plot(x[doubtful], y[doubtful], "kx", ms=6, label="not converged")
            count += 1
        names = [*map(title, results), "F above the lowest leg (κ)"]
        for panel, name in zip(panels, names, strict=False):
            panel.set(xlabel=literal(title(str(parameter))), ylabel=name)
    legend_beside(figure, axes)
    return figure


def _curve(axes: Axes, x: ArrayLike, y: ArrayLike, k: int, label: str, marker: str = "") -> None:
    marker = marker or MARKERS[k % len(MARKERS)]
    axes.plot(x, y, marker=marker, color=COLOURS[k % len(COLOURS)], ms=4, lw=1.2, label=label)


def _above_lowest(curves: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Each curve's y less the lowest at the same x; NaN where no other curve has that x."""
    excess = []
    for k, (x, y) in enumerate(curves):
        rival = np.full(len(x), np.nan)
        for other_x, other_y in (c for j, c in enumerate(curves) if j != k and c.size):
            same = np.isclose(x[:, None], other_x, rtol=1e-9, atol=1e-9 * np.abs(other_x).max())
            rival = np.fmin(rival, np.fmin.reduce(np.where(same, other_y, np.nan), axis=1))
        excess.append(np.maximum(y - rival, 0))
    return excess
