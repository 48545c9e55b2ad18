"""Models on a pyvista plotter, under the common lights."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyvista
from vtkmodules.vtkCommonCore import vtkObject

from viz.scene.lighting import LIGHT_DIRECTIONS, LIGHT_SHARES, SHININESS
from viz.scene.model import Model
from viz.scene.view import Camera


@contextmanager
def _no_vtk_warnings() -> Iterator[None]:
    """VTK warns of each kind of window that it tries before the one that works."""
    before = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()
    try:
        yield
    finally:
        vtkObject.SetGlobalWarningDisplay(before)


class Viewport:
    """A plotter that shows one model at a time. Make one only where OpenGL works."""

    def __init__(self, size: tuple[int, int], on_screen: bool = False) -> None:
        with _no_vtk_warnings():
            self.plotter = pyvista.Plotter(
                off_screen=not on_screen,
                notebook=False,
                window_size=list(size),
                lighting="none",
                theme=pyvista.themes.DocumentTheme(),
            )
        self.plotter.enable_parallel_projection()
        for direction, share in zip(LIGHT_DIRECTIONS, LIGHT_SHARES, strict=True):
            light = pyvista.Light(position=direction, light_type="camera light", intensity=share)
            self.plotter.add_light(light)
        self._actors: list[pyvista.Actor] = []

    def show(self, model: Model, pixels_per_um: float) -> None:
        """Replace what is shown."""
        for actor in self._actors:
            self.plotter.renderer.remove_actor(actor, reset_camera=False, render=False)
        self._actors = []
        for patch in model.patches:
            mesh = pyvista.PolyData.from_regular_faces(patch.points, patch.triangles, deep=True)
            mesh.point_data.active_normals = patch.normals
            mesh.point_data["colour"] = np.rint(255 * patch.colours.clip(0, 1)).astype(np.uint8)
            look = self._add(mesh).prop
            look.interpolation, look.culling = "phong", "back"
            look.ambient, look.diffuse = patch.finish.ambient, patch.finish.diffuse
            look.specular, look.specular_power = patch.finish.specular, SHININESS
            look.specular_color = "white"
        for lines in model.lines:
            look = self._add(pyvista.line_segments_from_points(lines.segments.reshape(-1, 3))).prop
            look.color, look.lighting = lines.colour, False
            look.line_width = max(1.0, lines.width * pixels_per_um)

    def look(self, camera: Camera, half_height: float, distance: float) -> None:
        """Aim from a distance beyond the model, with half the window's height in µm."""
        eye = self.plotter.camera
        eye.focal_point = camera.centre
        eye.position = camera.centre + distance * camera.rotation[2]
        eye.up = camera.rotation[1]
        eye.parallel_scale = half_height
        self.plotter.renderer.ResetCameraClippingRange()

    def _add(self, mesh: pyvista.PolyData) -> pyvista.Actor:
        mapper = pyvista.DataSetMapper(mesh)
        mapper.color_mode = "direct"
        mapper.scalar_visibility = "colour" in mesh.point_data
        mapper.interpolate_before_map = False
        actor = pyvista.Actor(mapper)
        self.plotter.add_actor(actor, reset_camera=False, render=False)
        self._actors.append(actor)
        return actor
