"""A page with a grid of cells at one scale, with their labels, scale bar and colour bar."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from energy.errors import InputError
from viz.scene.fields import ColourScale
from viz.scene.style import LARGEST, Style

INK = "#1a1a1a"
_POINTS = 10  # the size of the text; the figure's resolution follows from it


@dataclass(frozen=True)
class Heading:
    """The name of what varies along a grid's rows or columns, and its value in each."""

    name: str
    values: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Tiling:
    """What a sheet has room for.

    Attributes:
        extent: The width and height in µm that hold any of the cells.
        rows, columns: The number of each.
        caption_lines: The lines of text under each cell.
        across, down: Headings of the columns and of the rows.
        aside: The width of a free space on the right, in cells.
    """

    extent: tuple[float, float]
    rows: int = 1
    columns: int = 1
    caption_lines: int = 0
    across: Heading | None = None
    down: Heading | None = None
    aside: float = 0.0


def round_length(most: float) -> float:
    """The longest of 1, 2 or 5 times a power of ten that is no more than `most`."""
    power = 10.0 ** math.floor(math.log10(most))
    return max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))


class _Photograph(Artist):
    """Pixels put on the page as they are: `imshow` would resample them, in floating point."""

    def __init__(self, corner: tuple[float, float]) -> None:
        super().__init__()
        self.corner = corner
        self.pixels: np.ndarray | None = None

    def draw(self, renderer: RendererBase) -> None:
        if self.pixels is not None:
            x, y = self.get_transform().transform(self.corner)
            context = renderer.new_gc()
            renderer.draw_image(context, x, y, np.ascontiguousarray(self.pixels[::-1]))
            context.restore()


class Sheet:
    """The page. Its coordinates are pixels from the lower left corner.

    Attributes:
        figure: The page, to be saved at its own resolution.
        panel: The width and height of each cell's photograph.
        pixels_per_um: The scale of the photographs, and of the scale bar.
    """

    def __init__(self, tiling: Tiling, style: Style, colours: ColourScale | None = None) -> None:
        self._tiling = tiling
        wide, high = 1.08 * np.array(tiling.extent)
        span = tiling.columns + tiling.aside
        em = max(wide, high) * min(0.075, max(0.034, span / 52))
        left, top = (3.4 * em if heading else 0.0 for heading in (tiling.down, tiling.across))
        right = 6.8 * em if colours else 0.0
        caption = (1.3 * tiling.caption_lines + 0.4) * em if tiling.caption_lines else 0.0
        bottom = 2.4 * em if style.scale_bar else 0.0
        width, height = left + span * wide + right, top + tiling.rows * (high + caption) + bottom
        self.size = _page_size(style.size, width, height, span)
        scale = self.pixels_per_um = min(self.size[0] / width, self.size[1] / height)
        self.panel = (max(1, int(wide * scale)), max(1, int(high * scale)))
        self._em, self._pitch = em * scale, (high + caption) * scale
        self._left = (self.size[0] - width * scale) / 2 + left * scale
        self._top = (self.size[1] + height * scale) / 2 - top * scale
        dpi = max(round(72 * self._em / _POINTS), 16)
        self.figure = Figure((np.array(self.size) + 1e-3) / dpi, dpi, facecolor="white")
        self._slots: dict[tuple[int, int], tuple[_Photograph, Text]] = {}
        self._caption_points: float = _POINTS
        self._headings()
        if style.scale_bar:
            self._scale_bar(round_length(0.3 * max(tiling.extent) * min(span, 2)))
        if colours:
            self._colour_bar(colours)

    def place(self, row: int, column: int, pixels: np.ndarray | None, caption: str = "") -> None:
        """Put a photograph and its caption in the grid, in place of any that was there."""
        if (row, column) not in self._slots:
            x, y = self._corner(row, column)
            photograph = _Photograph((x / self.size[0], y / self.size[1]))
            self.figure.add_artist(photograph)
            label = self._text(x + self.panel[0] / 2, y - 0.1 * self._em, "", va="top")
            self._slots[row, column] = photograph, label
        photograph, label = self._slots[row, column]
        photograph.pixels = pixels
        label.set_text(caption)
        label.set_fontsize(self._caption_points)
        room = 0.96 * self.panel[0] / max(label.get_window_extent().width, 1)
        if room < 1:  # all captions shrink together
            self._caption_points = max(room * self._caption_points, 0.3 * _POINTS)
            for _, each in self._slots.values():
                each.set_fontsize(self._caption_points)

    def aside(self, caption: str) -> Axes:
        """Axes in the free space on the right, with their caption in line with the cells'."""
        x, y = self._corner(self._tiling.rows - 1, self._tiling.columns)
        width = self._tiling.aside * self.panel[0] - 5.5 * self._em
        x += round(4.5 * self._em)
        self._text(x + width / 2, y - 0.1 * self._em, caption, va="top")
        return self._axes(x, y + 3.4 * self._em, width, self._top - y - 4 * self._em)

    def _corner(self, row: int, column: int) -> tuple[int, int]:
        x = self._left + column * self.panel[0]
        return round(x), round(self._top - row * self._pitch - self.panel[1])

    def _text(self, x: float, y: float, text: str, **place: Any) -> Text:
        look: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False, **place}
        x, y = x / self.size[0], y / self.size[1]
        return self.figure.text(x, y, text, color=INK, fontsize=_POINTS, **look)

    def _axes(self, x: float, y: float, width: float, height: float) -> Axes:
        across, up = self.size
        return self.figure.add_axes((x / across, y / up, width / across, height / up))

    def _headings(self) -> None:
        tiling, em, (wide, high) = self._tiling, self._em, self.panel
        if tiling.across:
            self._text(
                self._left + tiling.columns * wide / 2, self._top + 2.3 * em, tiling.across.name
            )
            for column, value in enumerate(tiling.across.values):
                self._text(self._left + (column + 0.5) * wide, self._top + 0.7 * em, value)
        if tiling.down:
            middle = self._top - ((tiling.rows - 1) * self._pitch + high) / 2
            self._text(self._left - 2.3 * em, middle, tiling.down.name, rotation=90)
            for row, value in enumerate(tiling.down.values):
                y = self._top - row * self._pitch - high / 2
                self._text(self._left - 0.7 * em, y, value, rotation=90)

    def _scale_bar(self, length: float) -> None:
        x, y, em = round(self._em), round(0.7 * self._em), self._em
        pixels = length * self.pixels_per_um
        across, up = self.size
        thickness = max(1, round(0.25 * em))
        bar = Rectangle((x / across, y / up), pixels / across, thickness / up, lw=0, color=INK)
        bar.set_snap(False)
        self.figure.add_artist(bar)
        self._text(x + pixels / 2, y + 0.65 * em, f"{length:g} µm", va="baseline")

    def _colour_bar(self, colours: ColourScale) -> None:
        em, tiling = self._em, self._tiling
        tall = (tiling.rows - 1) * self._pitch + self.panel[1]
        height = min(0.85 * tall, 20 * em)
        x = self._left + (tiling.columns + tiling.aside) * self.panel[0] + 0.3 * em
        axes = self._axes(x, self._top - (tall + height) / 2, 0.8 * em, height)
        shades = ScalarMappable(Normalize(colours.low, colours.high), colours.shades)
        ticks = MaxNLocator(6 if height > 14 * em else 4, steps=[1, 2, 5, 10])
        bar = self.figure.colorbar(shades, cax=axes, extend=colours.passed, ticks=ticks)
        letters = max(1.75 * tall / em, 1)  # that fit beside the bar
        lines = [colours.title]
        if len(colours.title) > letters:
            lines = textwrap.wrap(colours.title, len(colours.title) // 2 + 5)
        fit = min(1 if len(lines) == 1 else 0.85, letters / max(*map(len, lines), 1))
        bar.set_label("\n".join(lines), color=INK, fontsize=_POINTS * fit, parse_math=False)
        axes.ticklabel_format(axis="y", scilimits=(-2, 4), useMathText=True)
        axes.yaxis.set_offset_position("left")
        axes.tick_params(labelsize=0.9 * _POINTS, colors=INK)


def _page_size(
    wanted: int | tuple[int, int] | None, width: float, height: float, span: float
) -> tuple[int, int]:
    """The page in pixels: as asked, or in the proportions of what it holds."""
    if isinstance(wanted, tuple):
        return wanted
    across = wanted or round(min(max(1200, 500 * span), 6000, 6000 * width / height))
    up = max(2, 2 * round(across * height / width / 2))
    if up > LARGEST:
        raise InputError(f"The picture would be {up:,} pixels high; give a smaller size.")
    return across, up
