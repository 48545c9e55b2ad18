"""Photographs of models at any resolution, by pyvista where it can draw, else by matplotlib."""

from itertools import product
from typing import TYPE_CHECKING, Self

import numpy as np
from PIL import Image

from viz.drawing import opengl
from viz.drawing.painter import paint
from viz.scene.model import Model
from viz.scene.view import Camera

if TYPE_CHECKING:
    from viz.drawing.viewport import Viewport

_OVERSAMPLING = 2
_TILE = 420  # pixels a side; a larger picture is taken in tiles, so memory does not grow with it


class Studio:
    """Takes pictures of one size and scale. Use it in a `with` block.

    Attributes:
        hint: What to install, if the pictures are taken without OpenGL; else None.
    """

    def __init__(self, size: tuple[int, int], pixels_per_um: float) -> None:
        self._size, self._scale = size, pixels_per_um
        self._counts = [-(-side // _TILE) for side in size]
        self._tile = [-(-side // n) for side, n in zip(size, self._counts, strict=True)]
        self._fine = (self._tile[0] * _OVERSAMPLING, self._tile[1] * _OVERSAMPLING)
        self._viewport: Viewport | None = None
        self._shown: Model | None = None
        self.hint: str | None = None

    def __enter__(self) -> Self:
        if opengl.opengl_works():
            from viz.drawing.viewport import Viewport

            self._viewport = Viewport(self._fine)
            self._viewport.plotter.disable_anti_aliasing()
        else:
            self.hint = (
                f"No OpenGL here, so matplotlib drew the cell; for pyvista, {opengl.REMEDY}."
            )
        return self

    def __exit__(self, *_: object) -> None:
        if self._viewport is not None:
            self._viewport.plotter.close()

    def photograph(self, model: Model, camera: Camera) -> np.ndarray:
        """(height, width, 4) the model on a transparent background, the camera's centre midmost."""
        (width, height), (across, down) = self._size, self._tile
        picture = Image.new("RGBA", self._size)
        for column, row in product(*map(range, self._counts)):
            shift = np.array([(column + 0.5) * across - width / 2, height / 2 - (row + 0.5) * down])
            tile = Image.fromarray(self._take(model, camera, shift))
            picture.paste(tile.reduce(_OVERSAMPLING), (column * across, row * down))
        return np.asarray(picture)

    def _take(self, model: Model, camera: Camera, shift: np.ndarray) -> np.ndarray:
        """The tile whose middle is `shift` pixels from the picture's."""
        scale = self._scale * _OVERSAMPLING
        if self._viewport is None:
            centre = camera.centre + shift / self._scale @ camera.rotation[:2]
            return paint(model, Camera(camera.rotation, centre), self._fine, scale)
        if model is not self._shown:
            self._viewport.show(model, scale)
        self._viewport.look(camera, self._fine[1] / 2 / scale, 20 * max(self._size) / self._scale)
        # Moving the camera instead would move the highlights, and leave seams.
        self._viewport.plotter.camera.SetWindowCenter(*(2 * shift / self._tile))
        if self._shown is not None:  # the first screenshot renders by itself
            self._viewport.plotter.render()
        self._shown = model
        return np.asarray(self._viewport.plotter.screenshot(transparent_background=True))
