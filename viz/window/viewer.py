"""The window's state and controls."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from energy.errors import InputError
from energy.surface.geometry import centred
from mcsim.measuring.fields import FIELDS
from viz.drawing.viewport import Viewport
from viz.scene.fields import Field
from viz.scene.model import Cut, build_model
from viz.scene.specimen import Drawable, Specimen, as_specimen
from viz.scene.style import Style
from viz.scene.view import aim
from viz.stills import shared_scale
from viz.window.overlay import Overlay

_KEYS = "drag: turn   wheel: zoom   ← →: frame   Tab: field   c: cut   m: mesh   t: tips   q: quit"
_REFRESH_SECONDS = 0.5


class Viewer:
    """A window on a sequence of cells, which may grow. It opens on the last."""

    def __init__(self, cells: Sequence[Drawable], style: Style, title: str) -> None:
        self._cells, self._style, self._title = cells, style, title
        self._count = len(cells)
        self._index = self._count - 1
        self._cell = self._fetch(self._index)
        self._own = [style.field] if isinstance(style.field, Field) else []
        self._limits = style.field, style.limits
        if style.field is not None:
            self._cell.values(style.field)
        size = style.size or 1100
        self._viewport = Viewport(size if isinstance(size, tuple) else (size, 3 * size // 4), True)
        self._plotter: Any = self._viewport.plotter
        self._overlay = Overlay(self._plotter, style.scale_bar)
        self._status = self._overlay.text("", (16, -30), 16)
        self._overlay.text(_KEYS, (16, 8), 12)
        stage = self._cell.apparatus.elevation if self._cell.apparatus else None
        self._camera, self._normal = aim(self._cell.surface, style.view, style.cutaway, stage)
        reach = np.linalg.norm(self._camera.project(self._cell.points), axis=1).max()
        self._reach = 1.3 * float(reach)
        self._viewport.look(self._camera, self._reach, 40 * self._reach)
        self._plotter.camera_set = True
        self._choices: list[str | Field | None] = []
        self._buttons: list[Any] = []
        self._slider = self._add_slider()
        self._offer_fields()
        self._stale = True
        for key, action in {
            "Left": lambda: self._go(self._index - 1),
            "Right": lambda: self._go(self._index + 1),
            "Home": lambda: self._go(0),
            "End": lambda: self._go(self._count - 1),
            "Tab": lambda: self._choose(self._choices[(self._chosen() + 1) % len(self._choices)]),
            "c": lambda: self._restyle(cutaway=not self._style.cutaway),
            "m": lambda: self._restyle(wireframe=not self._style.wireframe),
            "t": lambda: self._restyle(tips=not self._style.tips),
        }.items():
            self._plotter.add_key_event(key, action)

    def run(self, refresh: Callable[[], object] | None) -> None:
        """Serve the window until it is closed. The loop is Python's, so that Ctrl-C ends it."""
        interactor = self._plotter.iren.interactor
        interactor.AddObserver("ExitEvent", lambda *_: interactor.SetDone(True))
        try:
            self._plotter.show(title=self._title, interactive_update=True)
            due = 0.0
            while not interactor.GetDone():
                if refresh and time.monotonic() >= due:
                    refresh()
                    self._take_in()
                    due = time.monotonic() + _REFRESH_SECONDS
                if self._stale:
                    self._draw()
                time.sleep(0.01)
                interactor.ProcessEvents()
        finally:
            self._plotter.close()

    def _fetch(self, index: int) -> Specimen:
        cell = as_specimen(self._cells[index])
        return cell if cell.apparatus else replace(cell, surface=centred(cell.surface))

    def _add_slider(self) -> Any:
        slider = self._plotter.add_slider_widget(
            lambda value: self._go(round(value)),
            (0, max(self._index, 1)),
            value=self._index,
            pointa=(0.03, 0.055),
            pointb=(0.97, 0.055),
            color="#0072b2",
            interaction_event="always",
            style="modern",
            slider_width=0.022,
            tube_width=0.008,
        )
        slider.GetRepresentation().ShowSliderLabelOff()
        slider.SetAnimationModeToJump()
        slider.SetEnabled(self._count > 1)
        return slider

    def _offer_fields(self) -> None:
        """A button for each field of the current cell that has none yet."""
        try:
            names = self._cell.field_names
        except InputError:  # a surface that cannot be measured can still be looked at
            names = []
        offered: list[str | Field | None] = [None, *self._own, *names]
        for choice in (each for each in offered if each not in self._choices):
            y = 80 + 28 * len(self._choices)
            self._choices.append(choice)
            button = self._plotter.add_radio_button_widget(
                partial(self._choose, choice),
                "field",
                position=(16, y),
                size=20,
                border_size=6,
                color_on="#0072b2",
                color_off="#c8c8c8",
            )
            self._buttons.append(button.GetRepresentation())
            info = FIELDS[choice] if isinstance(choice, str) else choice
            self._overlay.text(info.label if info else "Membrane", (44, y + 2), 14)

    def _chosen(self) -> int:
        return self._choices.index(self._style.field) if self._style.field in self._choices else 0

    def _choose(self, field: str | Field | None) -> None:
        self._restyle(field=field, limits=self._limits[1] if field == self._limits[0] else None)

    def _restyle(self, **changes: Any) -> None:
        self._style, self._stale = replace(self._style, **changes), True

    def _go(self, index: int) -> None:
        index = min(max(index, 0), self._count - 1)
        if index != self._index:
            self._index, self._cell = index, self._fetch(index)
            self._stale = True

    def _take_in(self) -> None:
        """Extend the slider over new cells, and move to the newest if it stood at the end."""
        if len(self._cells) != self._count:
            following, self._count = self._index == self._count - 1, len(self._cells)
            self._slider.GetRepresentation().SetMaximumValue(max(self._count - 1, 1))
            self._slider.SetEnabled(self._count > 1)
            self._go(self._count - 1 if following else self._index)
            if self._cell.cell is not None:
                self._offer_fields()
            self._stale = True

    def _draw(self) -> None:
        self._stale = False
        cell, remark = self._cell, ""
        try:
            self._show(cell, self._style)
        except InputError:
            self._show(cell, replace(self._style, field=None, tips=False))
            remark = "(this frame lacks the field)"
        place = f"frame {self._index + 1} of {self._count}" if self._count > 1 else ""
        status = "   ".join(filter(None, [place, "; ".join(cell.label.splitlines()), remark]))
        self._status.SetInput(status.replace("$", r"\$"))
        self._slider.GetRepresentation().SetValue(self._index)
        for k, button in enumerate(self._buttons):
            button.SetState(int(k == self._chosen()))
        self._plotter.render_window.SetWindowName(" - ".join(filter(None, [self._title, place])))
        self._plotter.renderer.ResetCameraClippingRange()
        self._plotter.render()

    def _show(self, cell: Specimen, style: Style) -> None:
        colours = shared_scale([cell], style)
        cut = Cut(self._camera.centre, self._normal) if style.cutaway else None
        model = build_model(cell, style, colours, cut, 25_000)
        self._viewport.show(model, self._plotter.window_size[1] / (2 * self._reach))
        self._overlay.show_colours(colours)
