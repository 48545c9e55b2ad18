"""Opening the window, where there is a screen for it."""

from collections.abc import Callable, Sequence

from energy.errors import ComputationError, InputError
from viz.drawing import opengl
from viz.scene.specimen import Drawable
from viz.scene.style import Style


def show_window(
    cells: Drawable | Sequence[Drawable],
    style: Style | None = None,
    *,
    refresh: Callable[[], object] | None = None,
    title: str = "echinocyte",
) -> None:
    """Show a cell, or a sequence of them under a slider, until the window is closed.

    `refresh` is called twice a second, and may lengthen the sequence. While the slider stands at
    the end, the window follows the newest cell.

    >>> import echinocyte as ec
    >>> ec.show_window(ec.sphere_mesh(162), ec.Style(wireframe=True))
    """
    frames = cells if isinstance(cells, Sequence) else [cells]
    if not frames:
        raise InputError("There is no cell to show; give at least one.")
    if not opengl.screen_works():
        raise ComputationError(
            "A window needs a display with OpenGL (Debian and Ubuntu: apt install libgl1 "
            "libgl1-mesa-dri; over ssh, use -X).\n"
            "Without one, write a .png, or an .html page that turns the cell in any browser."
        )
    from viz.window.viewer import Viewer

    Viewer(frames, style or Style(), title).run(refresh)
