"""What the window draws over the cell: text, a scale bar and a colour bar."""

from pathlib import Path

import matplotlib
import numpy as np
import pyvista
from matplotlib.ticker import MaxNLocator
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import VTK_FONT_FILE, vtkLookupTable
from vtkmodules.vtkRenderingAnnotation import vtkScalarBarActor
from vtkmodules.vtkRenderingCore import (
    vtkActor2D,
    vtkPolyDataMapper2D,
    vtkTextActor,
    vtkTextProperty,
)

from viz.drawing.sheet import round_length
from viz.scene.fields import ColourScale

_FONT = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")  # VTK's lack Greek
_INK = (0.1, 0.1, 0.1)


def _letter(look: vtkTextProperty, size: int) -> None:
    look.SetFontFamily(VTK_FONT_FILE)
    look.SetFontFile(str(_FONT))
    look.SetFontSize(size)
    look.SetColor(*_INK)
    look.ShadowOff()


class Overlay:
    """Keeps its parts in place, and the scale bar true, as the view is zoomed or resized."""

    def __init__(self, plotter: pyvista.Plotter, scale_bar: bool) -> None:
        self._renderer = plotter.renderer
        self._texts: list[tuple[vtkTextActor, tuple[float, float]]] = []
        self._length = self.text("", (-24, 84), align="right")
        self._bar = pyvista.PolyData(np.zeros((4, 3)), [4, 0, 1, 2, 3])
        mapper, bar = vtkPolyDataMapper2D(), vtkActor2D()
        mapper.SetInputData(self._bar)
        bar.SetMapper(mapper)
        bar.GetProperty().SetColor(*_INK)
        for part in (bar, self._length):
            part.SetVisibility(scale_bar)
        self._colours = vtkScalarBarActor()
        self._colours.SetPosition(0.88, 0.28)
        self._colours.SetPosition2(0.11, 0.55)
        self._colours.SetMaximumWidthInPixels(80)
        self._colours.SetMaximumNumberOfColors(256)
        self._colours.UnconstrainedFontSizeOn()
        self._colours.UseCustomLabelsOn()
        _letter(self._colours.GetLabelTextProperty(), 14)
        self._quantity = self.text("", (-16, -56), align="right")
        self.show_colours(None)
        self._renderer.AddViewProp(bar)
        self._renderer.AddViewProp(self._colours)
        self._renderer.AddObserver("StartEvent", lambda *_: self._arrange())

    def text(
        self, words: str, place: tuple[float, float], size: int = 15, align: str = "left"
    ) -> vtkTextActor:
        """Add text at pixels from the left and the bottom; if negative, from the other side."""
        actor = vtkTextActor()
        actor.SetInput(words)
        _letter(actor.GetTextProperty(), size)
        if align == "right":
            actor.GetTextProperty().SetJustificationToRight()
        self._renderer.AddViewProp(actor)
        self._texts.append((actor, place))
        return actor

    def show_colours(self, scale: ColourScale | None) -> None:
        """Show this colour bar, or none."""
        self._colours.SetVisibility(scale is not None)
        self._quantity.SetInput(scale.title if scale else "")
        if scale:
            table = vtkLookupTable()
            table.SetTable(numpy_to_vtk(scale.shades(np.linspace(0, 1, 256), bytes=True), True))
            table.SetRange(scale.low, scale.high)
            ticks = np.array(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(scale.low, scale.high))
            self._colours.SetLookupTable(table)
            self._colours.SetCustomLabels(
                numpy_to_vtk(ticks[(scale.low <= ticks) & (ticks <= scale.high)], True)
            )
            self._colours.SetLabelFormat(_label_format(self._colours))

    def _arrange(self) -> None:
        width, height = self._renderer.GetSize()
        pixels_per_um = max(height, 1) / (2 * self._renderer.GetActiveCamera().GetParallelScale())
        length = round_length(220 / pixels_per_um)
        right, left = width - 24, width - 24 - length * pixels_per_um
        self._bar.points = np.array([[left, 74, 0], [right, 74, 0], [right, 79, 0], [left, 79, 0]])
        self._length.SetInput(f"{length:g} µm")
        for actor, (x, y) in self._texts:
            actor.SetPosition(x + width * (x < 0), y + height * (y < 0))


def _label_format(bar: vtkScalarBarActor) -> str:
    """Four digits, in the syntax of this release of VTK: printf's until 9.5, then std::format's."""
    return "{:.4g}" if "{" in bar.GetLabelFormat() else "%.4g"
