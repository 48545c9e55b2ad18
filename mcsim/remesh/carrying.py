"""Points on the smooth surface that a mesh stands for, and the stress-free shape beneath them."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from energy.surface.geometry import (
    area,
    area_vectors,
    centred,
    smooth_normals,
    sum_at_vertices,
    unit,
    vertex_areas,
)
from energy.surface.topology import Floats, Surface
from mcsim.remesh.ellipsoid import fit_ellipsoid
from mcsim.remesh.refine import with_area_of
from mcsim.remesh.spherical import dot

_LONGEST_WALK = 30  # triangles


class Places(NamedTuple):
    """Points on a mesh: (P,) the triangle of each, and (P, 3) its barycentric weights there."""

    faces: np.ndarray
    weights: Floats

    def linear(self, surface: Surface, values: Floats) -> Floats:
        """The values of the vertices, interpolated."""
        return np.einsum("pc,pc...->p...", self.weights, values[surface.triangles[self.faces]])

    def curved(self, surface: Surface, normals: Floats) -> Floats:
        """The points, raised off the flat triangles as far as the vertices' normals imply."""
        corners, ahead = surface.triangles[self.faces], [1, 2, 0]
        x, n = surface.positions[corners], normals[corners]
        bends = dot(n[:, ahead] - n, x[:, ahead] - x)
        heights = dot(self.weights * self.weights[:, ahead], bends) / 2
        upward = unit(self.linear(surface, normals))
        return self.linear(surface, surface.positions) + heights[:, None] * upward

    def mapped(self, rest: Surface, shape: Surface) -> Floats:
        """Where these points of a stress-free shape lie on the shape, to second order.

        Half of what the corners' own stretches predict is added to the flat triangle's point, or
        each remeshing would smooth the strain a little.
        """
        corners = rest.triangles[self.faces]
        arms = self.linear(rest, rest.positions)[:, None] - rest.positions[corners]
        moves = np.einsum("pc,pcij,pcj->pi", self.weights, _stretches(rest, shape)[corners], arms)
        return self.linear(shape, shape.positions) + moves / 2


def _stretches(rest: Surface, shape: Surface) -> Floats:
    """(N, 3, 3) the map from each vertex's tangent plane at rest to that on the shape."""
    triangles, normals = rest.triangles, unit(area_vectors(rest))
    facing = rest.positions[triangles[:, [2, 0, 1]]] - rest.positions[triangles[:, [1, 2, 0]]]
    slopes = np.cross(normals[:, None], facing) / 2  # of the corners' weights, times the area
    maps = np.einsum("fci,fcj->ijf", shape.positions[triangles], slopes).reshape(9, -1)
    means = np.column_stack([sum_at_vertices(triangles, part / 3) for part in maps])
    one, other = (
        np.eye(3) - n[:, :, None] * n[:, None] for n in map(smooth_normals, (shape, rest))
    )
    return np.asarray(one @ (means / vertex_areas(rest)[:, None]).reshape(-1, 3, 3) @ other)


def walked(surface: Surface, points: Floats, faces: np.ndarray) -> Places:
    """Where points near a surface lie on it. Each walks there, so it stays on its own sheet."""
    normals, twins = area_vectors(surface), surface.topology.twins
    faces, weights = faces.copy(), np.empty((len(points), 3))
    walking, last = np.arange(len(points)), np.full(len(points), -1)
    for left in range(_LONGEST_WALK, -1, -1):
        here = faces[walking]
        arms = surface.positions[surface.triangles[here]] - points[walking, None]
        shares = dot(np.cross(arms[:, [1, 2, 0]], arms[:, [2, 0, 1]]), normals[here, None])
        weights[walking] = shares = shares / shares.sum(axis=1, keepdims=True)
        beyond = twins[3 * here + (shares.argmin(axis=1) + 1) % 3] // 3
        onward = (shares.min(axis=1) < -1e-9) & (beyond != last[walking])
        if not (left and onward.any()):
            break
        walking = walking[onward]
        last[walking], faces[walking] = here[onward], beyond[onward]
    weights = weights.clip(0)
    return Places(faces, weights / weights.sum(axis=1, keepdims=True))


def on_anchor(mesh: Surface, rest: Surface, anchor: Surface) -> Floats:
    """The vertices of a new mesh of the stress-free shape `rest`, put back on that shape.

    `anchor` is the shape as it first was, at any size, so that no error adds up from one remeshing
    to the next. The area is kept.
    """
    if ellipsoid := fit_ellipsoid(rest):
        points = ellipsoid.points(ellipsoid.directions(mesh.positions))
    else:
        centre, ground = (rest.positions - centred(rest).positions)[0], centred(anchor)
        ground = ground.moved(centre + ground.positions * np.sqrt(area(rest) / area(ground)))
        nearest = KDTree(ground.positions[ground.triangles].mean(axis=1)).query(mesh.positions)[1]
        points = walked(ground, mesh.positions, nearest).curved(ground, smooth_normals(ground))
    return with_area_of(mesh.moved(points), rest).positions
