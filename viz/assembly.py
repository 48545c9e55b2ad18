"""A whole cell put together from copies of one axisymmetric spicule, for drawing."""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize
from scipy.spatial import KDTree

from axisym import Spicule
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats, Surface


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
    """(count, 3) unit vectors that keep apart: a spiral, relaxed under a growing repulsion."""
    index = np.arange(count) + 0.5
    height, turn = 1 - 2 * index / count, math.pi * (1 + 5**0.5) * index
    spiral = np.column_stack([np.cos(turn), np.sin(turn), height / np.sqrt(1 - height**2)])

    def repulsion(flat: Floats, power: int) -> tuple[float, Floats]:
        """ln Σ d⁻²ᵖ over the pairs' distances d, and its gradient."""
        lengths = np.linalg.norm(flat.reshape(-1, 3), axis=1, keepdims=True)
        units = flat.reshape(-1, 3) / lengths
        squares = np.maximum(2 - 2 * units @ units.T, 1e-9)
        np.fill_diagonal(squares, np.inf)
        total = (squares**-power).sum()
        push = 4 * power / total * squares ** (-power - 1) @ units
        along = push - units * (push * units).sum(axis=1, keepdims=True)
        return math.log(total), (along / lengths).ravel()

    points = spiral / np.linalg.norm(spiral, axis=1, keepdims=True)
    if count == 1:
        return points
    for power in (1, 8):
        options = {"maxiter": 300, "ftol": 1e-13, "gtol": 1e-9}
        best = minimize(repulsion, points.ravel(), (power,), "L-BFGS-B", True, options=options)
        points = best.x.reshape(-1, 3)
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points
