"""The energy without the mesh, against the number of spicules."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from viz.plots.axes import COLOURS, column, new_figure, title


def plot_minima(mesh_free: Mapping[str, Any]) -> Figure:
    """Each count's F above the lowest, with its error, from the key `mesh_free` of a summary."""
    figure, (axes,) = new_figure(panel=(4.8, 3.4))
    lowest, *others = mesh_free["minima"]
    close = [row for row in others if row["n_spicules"] in mesh_free["too_close"]]
    higher = [row for row in others if row not in close]
    axes.axhline(0, color="0.85", linewidth=1, zorder=0)
    for label, rows, marker, colour, face in (
        ("lowest", [lowest], "o", COLOURS[1], COLOURS[1]),
        ("too close to call", close, "s", COLOURS[1], "white"),
        ("higher", higher, "o", COLOURS[0], "white"),
    ):
        if rows:
            above = column(rows, "energy_kappa") - lowest["energy_kappa"]
            look: dict[str, Any] = {"fmt": marker, "color": colour, "mfc": face, "label": label}
            counts, errors = column(rows, "n_spicules"), column(rows, "error_kappa")
            axes.errorbar(counts, above, errors, ms=5, capsize=2.5, **look)
    axes.xaxis.set_major_locator(MaxNLocator(12, integer=True, min_n_ticks=1))
    axes.set(xlabel=title("n_spicules"), ylabel=f"F − {lowest['energy_kappa']:.3f} (κ)")
    figure.legend(loc="outside upper right", ncols=3, frameon=False, fontsize=8)
    return figure
