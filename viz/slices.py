"""Surfaces where they cut planes through a cell, drawn on the image that they came from."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from energy.errors import InputError
from energy.surface.topology import Floats, Surface
from mcsim.imaging.flat.cell import FlatCell
from mcsim.imaging.stack import Stack
from viz.drawing.files import PathName, save_figure
from viz.plots.axes import COLOURS, literal
from viz.scene.specimen import Drawable, as_specimen

# The axis that each plane cuts, and where, as a share of the cell's extent.
_PLANES = (2, 0.25), (2, 0.5), (2, 0.75), (1, 0.5), (0, 0.5)
_MARGIN = 0.6  # of the cell's width, on either side of its centre
_MOST_PIXELS = 300


class Section(NamedTuple):
    """One plane: the image there, its left, right, bottom and top, and each surface's cut."""

    title: str
    image: np.ndarray | None
    extent: tuple[float, ...]
    limits: Floats
    lines: list[Floats]


def save_slices(stack: Stack, cells: Sequence[Drawable], path: PathName) -> None:
    """Draw a row for each cell: its surface on three slices of the stack, and on two side views.

    >>> import echinocyte as ec
    >>> ball = ec.sphere_mesh(642)
    >>> stack = ec.Microscope().image(ball.moved(3 * ball.positions))
    >>> ec.save_slices(stack, ec.segment(stack), "slices.png")
    """
    if not cells:
        raise InputError("There is no cell to draw; give at least one.")
    surfaces = [as_specimen(cell).surface for cell in cells]
    rows = {f"body {k}": sections([surface], stack) for k, surface in enumerate(surfaces, 1)}
    save_figure(plot_sections(rows), path)


def sections(surfaces: Sequence[Surface], stack: Stack | None = None) -> list[Section]:
    """Five planes through the first surface. They keep only a small copy of the stack."""
    low, high = surfaces[0].positions.min(axis=0), surfaces[0].positions.max(axis=0)
    bounds = (low + high)[:, None] / 2 + _MARGIN * (high - low).max() * np.array([-1, 1])
    found = []
    for axis, share in _PLANES:
        level, others = low[axis] + share * (high - low)[axis], np.delete(range(3), axis)
        image, extent = None, tuple(bounds[others].ravel())
        if stack is not None:
            voxel, values = np.array(stack.voxel), stack.values.T
            last = np.array(values.shape) - 1
            index = int(np.clip(round(level / voxel[axis]), 0, last[axis]))
            level = index * voxel[axis]
            first, final = np.clip(np.round(bounds.T / voxel), 0, last).astype(int)[:, others]
            steps = (final - first) // _MOST_PIXELS + 1
            window = tuple(map(slice, first, final + 1, steps))
            image = np.array(np.moveaxis(values, axis, 0)[index][window].T, np.float32)
            ends = first - steps / 2, first + steps * (np.array(image.shape[::-1]) - 0.5)
            extent = tuple((np.array(ends) * voxel[others]).T.ravel())
        lines = [_cut(surface, axis, level)[:, :, others] for surface in surfaces]
        title = f"{'xyz'[axis]} = {level:.1f} µm".replace("-", "−")
        found.append(Section(title, image, extent, bounds[others], lines))
    return found


def plot_sections(rows: Mapping[str, Sequence[Section]], names: Sequence[str] = ()) -> Figure:
    """A row of planes for each label. `names` gives the surfaces a legend."""
    size = 2.1 * len(_PLANES), 2.2 * len(rows) + (0.6 if names else 0.2)
    figure = Figure(size, dpi=150, layout="constrained")
    grid = figure.subplots(len(rows), len(_PLANES), squeeze=False)
    for (label, planes), row in zip(rows.items(), grid, strict=True):
        pixels = [plane.image.ravel() for plane in planes if plane.image is not None]
        dark, bright = np.percentile(np.concatenate(pixels or [np.zeros(1)]), [0.5, 99.8])
        for plane, axes, (axis, _) in zip(planes, row, _PLANES, strict=True):
            if plane.image is not None:
                look = {"vmin": dark, "vmax": bright, "interpolation": "nearest"}
                axes.imshow(plane.image, "gray", origin="lower", extent=plane.extent, **look)
                axes.set_facecolor("#26324a")  # beyond the stack
            for lines, colour in zip(plane.lines, COLOURS[1::-1], strict=False):
                axes.add_collection(LineCollection(list(lines), colors=colour, linewidths=1))
            across, up = (name for name in "xyz" if name != "xyz"[axis])
            axes.set(xlim=plane.limits[0], ylim=plane.limits[1], aspect="equal")
            axes.set_title(f"{across}{up} at {plane.title}", fontsize=8)
            axes.tick_params(labelsize=7)
        row[0].set_ylabel(literal(label), fontsize=8)
    if names:
        figure.legend(
            grid[0, 0].collections, names, loc="outside lower center", ncols=2, frameon=False
        )
    return figure


def plot_flat_cells(cells: Sequence[tuple[str, FlatCell]]) -> Figure:
    """Each cell of a flat picture with its rim, its label and its class, all at one scale."""
    columns = min(math.ceil(math.sqrt(1.5 * len(cells))), len(cells))
    rows = math.ceil(len(cells) / columns)
    figure = Figure((1.6 * columns, 1.9 * rows), dpi=150)
    reach = _MARGIN * max(cell.rim.length for _, cell in cells)
    brightest = float(np.percentile([cell.image.max() for _, cell in cells], 90))
    for k, (label, cell) in enumerate(cells):
        row, column = divmod(k, columns)
        place = (column + 0.03) / columns, 1 - (row + 0.98) / rows, 0.94 / columns, 0.79 / rows
        axes = figure.add_axes(place, xticks=[], yticks=[], facecolor="black")
        left, top = cell.origin - cell.pixel / 2
        high, wide = cell.pixel * np.array(cell.image.shape)
        extent = left, left + wide, top + high, top
        axes.imshow(cell.image, "gray", extent=extent, vmin=0, vmax=brightest)
        axes.fill(*cell.rim.points.T, fill=False, edgecolor=COLOURS[1], linewidth=1)
        x, y = cell.rim.centre
        axes.set(xlim=(x - reach, x + reach), ylim=(y + reach, y - reach))
        axes.set_title(f"{literal(label)}\n{cell.shape_class}", fontsize=7, pad=3)
    return figure


def _cut(surface: Surface, axis: int, level: float) -> Floats:
    """(K, 2, 3) the segments in which the triangles cross a plane."""
    tails = surface.positions[surface.triangles]
    heads = np.roll(tails, -1, axis=1)
    crossing = (tails[..., axis] > level) != (heads[..., axis] > level)
    tails, heads = tails[crossing], heads[crossing]
    shares = (level - tails[:, axis]) / (heads - tails)[:, axis]
    return (tails + shares[:, None] * (heads - tails)).reshape(-1, 2, 3)
