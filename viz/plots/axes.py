"""The look that all plots share, and the names of their axes."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from energy.cell import Cell
from energy.parameters import declared
from energy.units.quantities import COLUMN_UNITS
from mcsim.experiments.experiment import EXPERIMENTS

Rows = Sequence[Mapping[str, Any]]

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

_PARAMETERS = {
    k: one for kind in (*EXPERIMENTS.values(), Cell) for k, one in declared(kind).items()
}
_ENDINGS = {"per_um": "µm⁻¹", **COLUMN_UNITS, "kappa": "κ", "deg": "°"}
# The symbol and the unit of each parameter and result.
_QUANTITIES = {
    "tension": ("tension Σ", "µN/m"),
    **{name: (one.label or name.replace("_", " "), one.unit) for name, one in _PARAMETERS.items()},
    "reduced_c0": ("reduced spontaneous curvature c₀", ""),
    "reduced_da0": ("reduced area difference m₀/4π", ""),
    "alpha": ("ratio of the bending moduli α", ""),
    "n_spicules": ("number of spicules", ""),
    "sde_score": ("score (cup −1, echinocyte 1)", ""),
    "lysis_mosm": ("osmolarity of lysis", "mOsm"),
    "minimum_cylindrical_diameter_um": ("narrowest tube", "µm"),
    "body_radius_um": ("body radius R₀", "µm"),
    "spicule_height_um": ("spicule height", "µm"),
    "energy_total_kappa": ("energy F", "κ"),
    "c0_eff_per_um": ("effective C₀", "µm⁻¹"),
    "self_intersections": ("self-intersections", ""),
    "bending": ("bending energy", "κ"),
    "area_difference": ("area-difference energy", "κ"),
    "guards": ("energy of the guards", "κ"),
    "total": ("total energy", "κ"),
    "delta_a": ("area difference Δa", ""),
}


def quantity(name: str) -> tuple[str, str]:
    """What a column is called in a picture, and its unit."""
    if name in _QUANTITIES:
        return _QUANTITIES[name]
    for ending, unit in _ENDINGS.items():
        if name.endswith(f"_{ending}"):
            return name.removesuffix(f"_{ending}").replace("_", " "), unit
    return name.replace("_", " "), ""


def title(name: str) -> str:
    """A column's name with its unit, for an axis."""
    words, unit = quantity(name)
    return f"{words} ({unit})" if unit else words


def shown(value: Any) -> str:
    """A value as it stands in a label."""
    return f"{value:.6g}".replace("-", "−") if isinstance(value, float) else str(value)


def setting(name: str, value: Any) -> str:
    """A parameter with its value and unit."""
    words, unit = quantity(name)
    return f"{words} = {shown(value)} {unit}".strip()


def literal(text: str) -> str:
    """Text that matplotlib will neither read as a formula nor hide from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def is_number(value: Any) -> bool:
    """Whether a table's entry can be plotted."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def column(rows: Rows, name: str) -> np.ndarray:
    """A column's numbers, with NaN where there is none."""
    return np.array([row[name] if is_number(row.get(name)) else np.nan for row in rows], float)


def new_figure(
    rows: int = 1, columns: int = 1, panel: tuple[float, float] = (3.6, 2.9)
) -> tuple[Figure, list[Axes]]:
    """A figure with its axes row by row; `panel` is the size of each in inches."""
    figure = Figure((columns * panel[0], rows * panel[1]), dpi=200, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for each in axes:
        tidy(each)
    return figure, axes


def tidy(axes: Axes) -> None:
    """Two spines, few ticks, and whole values on them."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.ticklabel_format(useOffset=False)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def legend_beside(figure: Figure, axes: Sequence[Axes]) -> None:
    """One legend to the right of the axes, with each label once; the figure widens to hold it."""
    entries = {
        label: handle
        for each in axes
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True)
    }
    if entries:
        legend = figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside right upper",
            frameon=False,
            fontsize=8,
            ncols=1 + len(entries) // 15,
        )
        figure.set_figwidth(figure.get_figwidth() + legend.get_window_extent().width / figure.dpi)


def say_empty(axes: Axes, message: str) -> None:
    """Put a message where there is nothing to plot."""
    axes.text(0.5, 0.5, message, ha="center", va="center", color="0.4", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
