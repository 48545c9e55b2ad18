"""A whole cell put together from copies of one axisymmetric spicule, for drawing."""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from axisym import Spicule
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats, Surface
from mcsim.shapes.regrow import spread


def assemble(spicule: Spicule) -> Surface:
    """The nearest whole number of spicules, spread evenly on their central sphere.

    The theory's bases cover more of the sphere than circles can without overlapping. Where they
    overlap, their heights above the sphere, which are small there, add up. So the cell has
    the theory's area and volume, less whatever its geometry counts twice.
    """
    count = max(round(spicule.n_spicules), 1)
    sphere = sphere_mesh(10 * int(np.clip(11 * math.sqrt(count), 64, 140)) ** 2 + 2)
    radius, opening = spicule.body_radius, float(spicule.theta[-1])
    arcs, distinct = np.unique(spicule.s - spicule.s[0], return_index=True)
    heights = spicule.z + radius * math.cos(opening)
    meridian = CubicSpline(arcs, np.column_stack([spicule.r, heights])[distinct])
    positions = radius * sphere.positions
    axes = spread_evenly(count)
    caps = KDTree(sphere.positions).query_ball_point(axes, 2 * math.sin(opening / 2))
    for axis, cap in zip(axes, caps, strict=True):
        directions = sphere.positions[cap]
        cosines = (directions @ axis).clip(-1, 1)
        outward = directions - np.outer(cosines, axis)
        outward /= np.maximum(np.linalg.norm(outward, axis=1, keepdims=True), 1e-12)
        # The meridian's extra length is spent away from the base, which so joins the sphere.
        t = np.arccos(cosines) / opening
        along = radius * opening * t + (arcs[-1] - radius * opening) * (1 - (1 - t**2) ** 3)
        r, z = meridian(along).T
        positions[cap] += r[:, None] * outward + np.outer(z, axis) - radius * directions
    return sphere.moved(positions)


def spread_evenly(count: int) -> Floats:
    """(count, 3) unit vectors that keep apart: a spiral, relaxed under their repulsion."""
    index = np.arange(count) + 0.5
    height, turn = 1 - 2 * index / count, math.pi * (1 + 5**0.5) * index
    ring = np.sqrt(1 - height**2)
    return spread(np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height]))
