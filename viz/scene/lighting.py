"""The lights, which turn with the camera, and the shade in a cell's hollows."""

from dataclasses import dataclass

import numpy as np

from energy.surface.geometry import area, vertex_areas, vertex_normals
from energy.surface.topology import Floats, Surface

# Key, fill and head light: the direction in which each stands (right, up, near), and its share.
_PLACES = np.array([[-0.5, 0.65, 0.6], [0.8, -0.25, 0.45], [0.0, 0.0, 1.0]])
LIGHT_DIRECTIONS = _PLACES / np.linalg.norm(_PLACES, axis=1, keepdims=True)
LIGHT_SHARES = np.array([0.72, 0.2, 0.28])
SHININESS = 18.0


@dataclass(frozen=True)
class Finish:
    """The weights of Phong's three terms."""

    ambient: float
    diffuse: float
    specular: float


GLOSSY = Finish(0.26, 0.8, 0.26)
MATT = Finish(0.62, 0.4, 0.0)  # little shading, so that colours can be read off the colour bar
FLAT = Finish(1.0, 0.0, 0.0)


def shade(colours: Floats, normals: Floats, finish: Finish) -> Floats:
    """(N, 3) the lit colours, for normals in the camera's axes."""
    facing = np.maximum(normals @ LIGHT_DIRECTIONS.T, 0)
    mirrored = np.maximum(2 * facing * normals[:, 2:] - LIGHT_DIRECTIONS[:, 2], 0) * (facing > 0)
    diffuse = finish.ambient + finish.diffuse * facing @ LIGHT_SHARES
    specular = finish.specular * mirrored**SHININESS @ LIGHT_SHARES
    return np.clip(colours * diffuse[:, None] + specular[:, None], 0, 1)


def daylight(surface: Surface) -> Floats:
    """(N,) the brightness of each vertex: 1 in the open, less where the cell hides the sky.

    The hidden share is the radiative form factor Σ cosθᵢ·cosθⱼ·Aⱼ/(πr²), summed over the
    surface gathered into about a thousand pieces.
    """
    normals, areas = vertex_normals(surface), vertex_areas(surface)
    points = (surface.positions - surface.positions.mean(axis=0)) / np.sqrt(area(surface) / 700)
    areas = areas * 700 / areas.sum()
    piece = np.unique(np.floor(points) @ [1, 2**12, 2**24], return_inverse=True)[1]

    def gathered(values: Floats) -> np.ndarray:
        return np.array([np.bincount(piece, v * areas) for v in values.T], np.float32)

    places = gathered(points) / gathered(np.ones((len(points), 1)))
    faces = gathered(normals)
    hidden = np.empty(len(points))
    for start in range(0, len(points), 256):
        p, n = (a[start : start + 256].astype(np.float32) for a in (points, normals))
        out = np.maximum(n @ places - (n * p).sum(axis=1, keepdims=True), 0)
        back = np.maximum(p @ faces - (faces * places).sum(axis=0), 0)
        squares = (p * p).sum(axis=1, keepdims=True) - 2 * p @ places + (places**2).sum(axis=0)
        hidden[start : start + 256] = (out * back / (squares + 0.5) ** 2).sum(axis=1) / np.pi
    return 1 - 0.54 * np.tanh(1.95 * hidden)
