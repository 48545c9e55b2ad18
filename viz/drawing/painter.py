"""A renderer that needs no OpenGL: shaded triangles, painted far to near by matplotlib."""

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.transforms import Affine2D

from energy.surface.topology import Floats
from viz.scene.lighting import shade
from viz.scene.model import Lines, Model, Patch
from viz.scene.view import Camera


def paint(model: Model, camera: Camera, size: tuple[int, int], pixels_per_um: float) -> np.ndarray:
    """(height, width, 4) the model on a transparent background."""
    parts = [_facing(patch, camera) for patch in model.patches]
    parts += [_ribbons(lines, camera, 1 / pixels_per_um) for lines in model.lines]
    corners, colours, depths = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(depths, kind="stable")
    opaque = np.concatenate([colours[order], np.ones((len(order), 3, 1))], axis=2)
    canvas = RendererAgg(*size, 72)
    to_pixels = Affine2D().scale(pixels_per_um).translate(size[0] / 2, size[1] / 2)
    canvas.draw_gouraud_triangles(canvas.new_gc(), corners[order, :, :2], opaque, to_pixels)
    return np.array(canvas.buffer_rgba())


def _facing(patch: Patch, camera: Camera) -> tuple[Floats, Floats, Floats]:
    """The corners, colours and depths of the triangles that face the viewer."""
    corners = camera.project(patch.points)[patch.triangles]
    front = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2] > 0
    lit = shade(patch.colours, patch.normals @ camera.rotation.T, patch.finish)
    return corners[front], lit[patch.triangles[front]], corners[front, :, 2].mean(axis=1)


def _ribbons(lines: Lines, camera: Camera, pixel: float) -> tuple[Floats, Floats, Floats]:
    """Each segment as two triangles, brought forward to lie over the triangles beside it."""
    tail, head = camera.project(lines.segments).transpose(1, 0, 2)
    across = np.cross(head - tail, [0, 0, 1])
    across /= np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-300)
    across *= max(lines.width - pixel, 0.2 * pixel) / 2  # Agg widens each triangle a little
    a, b, c, d = tail - across, tail + across, head + across, head - across
    corners = np.concatenate([np.stack([a, b, c], axis=1), np.stack([a, c, d], axis=1)])
    depths = (tail + head)[:, 2] / 2 + 0.5 * np.linalg.norm(head - tail, axis=1)
    return corners, np.broadcast_to(lines.colour, corners.shape), np.tile(depths, 2)
