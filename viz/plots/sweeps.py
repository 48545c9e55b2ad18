"""A sweep's table as plots: simulation beside theory, and the shape diagram."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from viz.plots.axes import (
    COLOURS,
    MARKERS,
    Rows,
    column,
    is_number,
    legend_beside,
    literal,
    new_figure,
    say_empty,
    setting,
    shown,
    title,
)

# Cups are blue and spiculated cells orange, darker as they grow; each class has its own marker.
_CLASSES = {
    "stomatocyte III (sphero-stomatocyte)": ("#54278f", "h"),
    "stomatocyte III": ("#08306b", "v"),
    "stomatocyte II": ("#2171b5", "<"),
    "stomatocyte I": ("#6baed6", ">"),
    "discocyte": ("#009e73", "o"),
    "discocyte (elliptocyte)": ("#44aa99", "d"),
    "discocyte (spherocyte)": ("#117733", "H"),
    "other (spherocyte)": ("#332288", "o"),
    "echinocyte I": ("#f6b93b", "p"),
    "echinocyte II": ("#e06c00", "P"),
    "echinocyte III": ("#8c2d04", "*"),
    "echinocyte III (sphero-echinocyte)": ("#000000", "X"),
    "prolate": ("#cc79a7", "d"),
    "prolate (dumbbell)": ("#aa4499", "D"),
    "other (pear)": ("#999933", "^"),
    "sphere": ("#555555", "8"),
}
_RESULTS = (
    *("spicule_height_um", "sde_score", "cup_closure", "buds"),
    *("diameter_um", "thickness_um", "centre_thickness_um", "aspect_ratio", "sphericity"),
    *("minimum_cylindrical_diameter_um", "lysis_mosm", "shed_area_um2", "entry_pressure_pa"),
)
_VARIES = 0.01  # of a result's size
_MOST_ACROSS = 4


def grouped(rows: Rows, names: Sequence[str]) -> dict[tuple[Any, ...], list[Mapping[str, Any]]]:
    """The rows that share their values in the named columns."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(name) for name in names)].append(row)
    return dict(groups)


def trusted(row: Mapping[str, Any]) -> bool:
    """Whether the row's run reached its end and converged."""
    return row.get("status", "done") == "done"


def is_mesh_free(row: Mapping[str, Any]) -> bool:
    """Whether the row has numbers without the mesh."""
    return is_number(row.get("mesh_free_energy_total_kappa"))


def quoted_column(row: Mapping[str, Any], name: str) -> Any:
    """A row's number without the mesh if it has such, or else the mesh's."""
    return row.get(f"mesh_free_{name}", row.get(name)) if is_mesh_free(row) else row.get(name)


def lowest(rows: Rows) -> Mapping[str, Any]:
    """The row of least energy among the converged, or failing those among all."""
    prefix = "mesh_free_" * all(map(is_mesh_free, filter(trusted, rows))) * any(map(trusted, rows))
    energies = np.nan_to_num(column(rows, f"{prefix}energy_total_kappa"), nan=np.inf)
    return rows[np.lexsort([energies, [not trusted(row) for row in rows]])[0]]


def varying_results(rows: Rows, varied: Sequence[str]) -> list[str]:
    """The results that differ between the runs, after the count and R₀ if there are spicules."""
    rows = [row for row in rows if trusted(row)] or rows
    names = []
    for name in _RESULTS:
        values = [value for row in rows if is_number(value := quoted_column(row, name))]
        size = 1 if name == "sde_score" else np.abs(values).max(initial=0)
        if values and np.ptp(values) > _VARIES * size and name not in varied:
            names.append(name)
    spiculated = any(row.get("n_spicules") for row in rows)
    return ["n_spicules", "body_radius_um"] * (spiculated or not names) + names


def plot_sweep(rows: Rows, varied: Sequence[str], results: Sequence[str] | None = None) -> Figure:
    """Each result against the first varied parameter, with a colour for each value of the others.

    Points are the mean over the converged seeds, with their standard deviation; crosses are runs
    that did not converge. Filled points are of the column `mesh_free_<result>`, and their bars are
    at least its error. Lines are the column `theory_<result>`. With nothing varied, the seeds stand
    along the axis. By default the results are those that vary.
    """
    x, *others = varied or ["seed"]
    results = results or varying_results(rows, varied)
    lines = -(-len(results) // _MOST_ACROSS)
    figure, axes = new_figure(lines, -(-len(results) // lines))
    while len(axes) > len(results):
        axes.pop().remove()
    for panel, result in zip(axes, results, strict=True):
        places = _places(panel.xaxis, [row.get(x) for row in rows])
        for k, (key, group) in enumerate(grouped(rows, others).items()):
            name = ", ".join(map(setting, others, key))
            _series(panel, group, x, result, places, k, literal(f", {name}" if name else ""))
        panel.set(xlabel=literal(title(x)), ylabel=title(result))
        if not panel.has_data():
            say_empty(panel, "no results")
        elif result == "n_spicules":
            panel.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    legend_beside(figure, axes)
    return figure


def _series(
    axes: Axes, rows: Rows, x: str, result: str, places: dict[Any, float], k: int, name: str
) -> None:
    colour, marker = COLOURS[k % len(COLOURS)], MARKERS[k % len(MARKERS)]
    points = sorted(((places[key], group) for (key,), group in grouped(rows, [x]).items()))
    theory = np.array([np.fmax.reduce(column(group, f"theory_{result}")) for _, group in points])
    if np.isfinite(theory).any():
        joined = all(is_number(value) for value in places) and np.isfinite(theory).sum() > 1
        line: dict[str, Any] = {"ls": "-", "ms": 3, "marker": "."}
        line = line if joined else {"ls": "", "ms": 16, "marker": "_", "mew": 1.5}
        axes.plot([at for at, _ in points], theory, color=colour, label=f"theory{name}", **line)
    smooth = f"mesh_free_{result}"
    look: dict[str, Any] = {"fmt": marker, "color": colour, "ms": 5, "capsize": 2.5}
    free = [(at, [r for r in group if is_number(r.get(smooth))]) for at, group in points]
    if means := _means(free, smooth):
        axes.errorbar(*means, label=f"3D, mesh-free{name}", **look)
    meshed = [(at, [r for r in group if not is_number(r.get(smooth))]) for at, group in points]
    if means := _means(meshed, result):
        label = f"3D{name}" if name or means[2] is None else "3D, mean ± s.d."
        if any(map(is_mesh_free, rows)):
            label = f"3D, on the mesh{name}"
        axes.errorbar(*means, mfc="white", label=label, **look)
    doubtful = [row for row in rows if not trusted(row) and is_number(row.get(result))]
    if doubtful:
        along = [places[row.get(x)] for row in doubtful]
        axes.plot(along, column(doubtful, result), "x", color="0.45", ms=5, label="not converged")


def _means(points: Sequence[tuple[float, Rows]], result: str) -> tuple[Any, ...]:
    """The places, means and bars of the converged rows; nothing if they have no such result."""
    means = []
    for at, group in points:
        if rows := [row for row in group if trusted(row) and is_number(row.get(result))]:
            values = column(rows, result)
            spread = values.std(ddof=1) if len(values) > 1 else np.nan
            bar = np.fmax.reduce(column(rows, f"{result}_error"), initial=spread)
            means.append((at, values.mean(), bar))
    if not means:
        return ()
    along, mean, bars = np.transpose(means)
    return along, mean, bars if np.isfinite(bars).any() else None


def plot_shape_diagram(rows: Rows, x: str, y: str) -> Figure:
    """The class of the lowest converged shape at each point of two varied parameters.

    A hollow marker is a point at which no run converged, and a cross one with no shape at all.
    """
    figure, (axes,) = new_figure(panel=(4.4, 3.6))
    across = _places(axes.xaxis, [row.get(x) for row in rows])
    up = _places(axes.yaxis, [row.get(y) for row in rows])
    best = [lowest(group) for group in grouped(rows, [x, y]).values()]
    classes = grouped(best, ["shape_class"])
    known = {name: rank for rank, name in enumerate(_CLASSES)}
    size = float(np.clip(150 / max(len(across), len(up), 1), 2, 10))
    spare = itertools.cycle("sH1234")
    for (name,) in sorted(classes, key=lambda key: (known.get(key[0], len(known)), str(key[0]))):
        colour, marker = _CLASSES.get(name) or ("#999999", next(spare) if name else "x")
        for converged in (True, False):
            points = [row for row in classes[name,] if trusted(row) == converged]
            label = f"{name}{'' if converged else ', not converged'}" if name else "failed"
            if points:
                axes.plot(
                    [across[row.get(x)] for row in points],
                    [up[row.get(y)] for row in points],
                    marker,
                    color=colour,
                    markerfacecolor=colour if converged else "none",
                    markersize=size * (1.3 if marker == "*" else 1),
                    label=literal(label),
                )
    axes.margins(0.08)
    axes.set(xlabel=literal(title(x)), ylabel=literal(title(y)))
    if not rows:
        say_empty(axes, "no results")
    legend_beside(figure, [axes])
    return figure


def _places(axis: Axis, values: Sequence[Any]) -> dict[Any, float]:
    """Where each value stands on an axis: numbers at their value, names one after another."""
    distinct = list(dict.fromkeys(values))
    if all(is_number(value) for value in distinct):
        if all(isinstance(value, int) for value in distinct):
            axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        return {value: float(value) for value in distinct}
    axis.set_ticks(range(len(distinct)), [literal(shown(value)) for value in distinct])
    axis.axes.set(**{"xlim" if isinstance(axis, XAxis) else "ylim": (-0.5, len(distinct) - 0.5)})
    return {value: float(k) for k, value in enumerate(distinct)}
