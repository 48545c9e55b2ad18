"""Recognise a mesh that lies on a sphere, spheroid or ellipsoid, so that it can stay there."""

from typing import NamedTuple

import numpy as np

from energy.surface.geometry import unit
from energy.surface.topology import Floats, Surface
from mcsim.remesh.spherical import covers_once

_TOLERANCE = 1e-5  # of the radius: passes coordinates that were stored in single precision


class Ellipsoid(NamedTuple):
    """The points centre + u·matrix, for unit vectors u."""

    centre: Floats
    matrix: Floats

    def points(self, directions: Floats) -> Floats:
        return self.centre + directions @ self.matrix

    def directions(self, points: Floats) -> Floats:
        """The u of points that lie on the ellipsoid or near it."""
        return unit((points - self.centre) @ np.linalg.inv(self.matrix))

    @property
    def is_sphere(self) -> bool:
        radii = np.linalg.svd(self.matrix, compute_uv=False)
        return bool(radii[0] < radii[2] * (1 + _TOLERANCE))


def fit_ellipsoid(surface: Surface) -> Ellipsoid | None:
    """The ellipsoid that the mesh covers once, with every vertex on it; None if there is none."""
    mean = surface.positions.mean(axis=0)
    scale = surface.positions.std(axis=0).max()
    x = (surface.positions - mean) / scale
    terms = np.hstack([(x[:, :, None] * x[:, None]).reshape(-1, 9), -2 * x])
    # xᵀQx − 2b·x = 1 is (x − c)ᵀQ(x − c) = 1 + b·c, with Qc = b.
    solution = np.linalg.lstsq(terms, np.ones(len(x)), rcond=1e-9)[0]
    if np.abs(terms @ solution - 1).max() > 2 * _TOLERANCE:
        return None
    quadric, linear = solution[:9].reshape(3, 3), solution[9:]
    values, axes = np.linalg.eigh(quadric)
    if values[0] < 1e-6 * values[2]:
        return None
    centre = np.linalg.solve(quadric, linear)
    matrix = (axes * np.sqrt((1 + linear @ centre) / values)) @ axes.T
    for handedness in (1, -1):
        ellipsoid = Ellipsoid(mean + scale * centre, handedness * scale * matrix)
        if covers_once(ellipsoid.directions(surface.positions), surface.triangles):
            return ellipsoid
    return None
