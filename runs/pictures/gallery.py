"""A sweep's cells, laid out on its parameters."""

from collections.abc import Mapping, Sequence
from typing import Any

from energy.errors import InputError
from runs.console.notes import warn
from runs.folder.reading import Run, Sweep
from runs.pictures.frames import evenly
from runs.pictures.specimens import specimen_of
from viz import Specimen
from viz.drawing.sheet import Heading
from viz.plots.axes import is_number, setting, shown, title
from viz.plots.sweeps import grouped, lowest, quoted_column, trusted
from viz.stills import Places

_MOST_A_SIDE = 12
_MOST_IN_A_ROW = 6

Row = Mapping[str, Any]


def axes_of(sweep: Sweep) -> list[str]:
    """What tells the cells apart. With two parameters or more, the lowest seed stands for all."""
    names = list(sweep.varied)
    seeds = len({row.get("seed") for row in sweep.rows}) > 1
    return [*names, "seed"] if not names or (seeds and len(names) < 2) else names


def point_cells(sweep: Sweep, most: int, smooth: bool = True) -> list[Specimen]:
    """The lowest shape at each point of the grid, labelled with the point; at most so many."""
    names, runs = list(sweep.varied) or ["seed"], _finished(sweep)
    groups = grouped([row for row in sweep.rows if row["folder"] in runs], names)
    points = _in_order(sweep, names, list(groups))
    if len(points) > most:
        warn(f"The sweep has {len(points)} points; {most} of them, evenly spaced, are shown.")
    rows = [lowest(groups[points[k]]) for k in evenly(len(points), most)]
    return [_cell(runs[row["folder"]], row, smooth, f"{_point(row, names)}\n") for row in rows]


def gallery(
    sweep: Sweep, columns: int | None, smooth: bool = True
) -> tuple[Places, Heading | None, Heading | None]:
    """The cells by (row, column), and the headings across and down.

    The first parameter runs across, and the others down. One parameter alone is a wrapped row.
    """
    first, *others = names = axes_of(sweep)
    if not others:
        cells = point_cells(sweep, _MOST_A_SIDE**2, smooth)
        lines = -(-len(cells) // max(_MOST_IN_A_ROW, round(len(cells) ** 0.5)))
        width = columns or -(-len(cells) // lines)
        return {divmod(k, width): cell for k, cell in enumerate(cells)}, None, None
    if columns:
        raise InputError("This sweep is laid out on its parameters; leave out --columns.")
    runs, groups = _finished(sweep), grouped(sweep.rows, names)
    across, down = (
        _thinned(_in_order(sweep, side, list(grouped(sweep.rows, side))), side)
        for side in ([first], others)
    )
    places: dict[tuple[int, int], Specimen | str] = {}
    for line, rest in enumerate(down):
        for column, value in enumerate(across):
            group = groups.get(value + rest, [])
            if drawn := [row for row in group if row["folder"] in runs]:
                row = lowest(drawn)
                places[line, column] = _cell(runs[row["folder"]], row, smooth)
            else:
                places[line, column] = "failed" if group else "not run yet"
    return places, _heading([first], across), _heading(others, down)


def _finished(sweep: Sweep) -> dict[str, Run]:
    runs = {row["folder"]: run for row, run in sweep.runs()}
    if not runs:
        raise InputError(f"No run in {sweep.path} has finished; wait for one, or see results.csv.")
    return runs


def _in_order(
    sweep: Sweep, names: Sequence[str], points: list[tuple[Any, ...]]
) -> list[tuple[Any, ...]]:
    """Numbers by size, and names as the sweep lists them."""

    def rank(name: str, value: Any) -> float:
        listed = sweep.varied.get(name, [])
        return value if is_number(value) else listed.index(value) if value in listed else -1

    return sorted(points, key=lambda point: list(map(rank, names, point)))


def _thinned(values: list[tuple[Any, ...]], names: Sequence[str]) -> list[tuple[Any, ...]]:
    if len(values) > _MOST_A_SIDE:
        warn(f"The gallery shows {_MOST_A_SIDE} of the {len(values)} values of {', '.join(names)}.")
    return [values[k] for k in evenly(len(values), _MOST_A_SIDE)]


def _heading(names: Sequence[str], values: Sequence[tuple[Any, ...]]) -> Heading:
    return Heading(", ".join(map(title, names)), [", ".join(map(shown, v)) for v in values])


def _cell(run: Run, row: Row, smooth: bool, heading: str = "") -> Specimen:
    count = quoted_column(row, "n_spicules")
    outcome = f"{row.get('shape_class')}" + f", nₛ = {count}" * bool(count)
    return specimen_of(run, heading + outcome + "\nnot converged" * (not trusted(row)), smooth)


def _point(row: Row, names: Sequence[str]) -> str:
    return ", ".join(setting(name, row.get(name)) for name in names)
