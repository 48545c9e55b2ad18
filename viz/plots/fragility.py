"""Curves of osmotic fragility."""

import itertools
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from mcsim.measuring.fragility import SALINE, Fragility
from viz.plots.axes import COLOURS, column, legend_beside, literal, new_figure


def plot_fragility(samples: Fragility | Mapping[str, Fragility]) -> Figure:
    """The share of lysed cells against the osmolarity, for one sample or for several by name.

    The band is the 95% interval that the number of cells leaves.

    >>> import echinocyte as ec
    >>> from viz.plots import plot_fragility
    >>> len(plot_fragility(ec.osmotic_fragility([ec.Cell()])).axes)
    1
    """
    named = samples if isinstance(samples, Mapping) else {"": samples}
    figure, (axes,) = new_figure(panel=(4.4, 3.4))
    for (name, sample), colour in zip(named.items(), itertools.cycle(COLOURS)):
        rows, count = sample.rows, len(sample.lysis)
        band = (100 * column(rows, f"lysed_fraction_{end}") for end in ("low", "high"))
        axes.fill_between(column(rows, "osmolarity_mosm"), *band, color=colour, alpha=0.15, lw=0)
        label = f"{name}\n{count} cell{'s' * (count > 1)}, half at {sample.median:.0f} mOsm"
        steps = np.r_[0, np.sort(sample.lysis), sample.isotonic]
        lysed = 100 * np.r_[count, np.arange(count, -1, -1)] / count
        axes.step(steps, lysed, where="pre", color=colour, label=literal(label.strip()))
    axes.set(xlabel="osmolarity (mOsm)", ylabel="lysed cells (%)", ylim=(-2, 102))
    axes.margins(x=0)
    if len(media := {sample.isotonic for sample in named.values()}) == 1:
        scale = SALINE / media.pop()
        to_and_fro = lambda x: np.multiply(x, scale), lambda x: np.divide(x, scale)
        top = axes.secondary_xaxis("top", functions=to_and_fro)
        top.set_xlabel("NaCl (%)")
        top.tick_params(labelsize=9)
    legend_beside(figure, [axes])
    return figure
