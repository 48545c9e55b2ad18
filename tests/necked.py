"""Surfaces with necks of known radii, on meshes whose edges shrink with the distance from the axis.

They are pieced together from Delaunay's surfaces of constant mean curvature.
"""

from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from energy import Surface


def beads(*radii):
    """The profile r + iz from a pole down through these greatest and least radii, to a pole.

    A negative radius is that of a neck at which the surface turns back into itself.
    """
    curve, way = np.zeros(1, complex), -1
    t = np.pi / 4 * (1 - np.cos(np.linspace(0, np.pi, 3000)))
    for a, b in pairwise([0, *radii, 0]):
        if a < 0:
            way, a = -way, -a
        r = np.hypot(a * np.cos(t), b * np.sin(t)) + 1e-300
        z = cumulative_trapezoid(r + a * b / r, t, initial=0)
        curve = np.r_[curve, (r + 1j * (curve[-1].imag + way * z))[1:]]
    return curve


def _rings(curve, around):
    """(n, around, 3) staggered rings along a profile, with nearly equilateral triangles between."""
    steps = np.abs(np.diff(curve)) / (curve[1:] + curve[:-1]).real * 2
    conformal = np.r_[0, np.cumsum(steps)]
    count = round(conformal[-1] * around / (np.pi * np.sqrt(3)))
    at = np.interp(np.linspace(0, conformal[-1], count), conformal, curve)[:, None]
    turn = 2 * np.pi * (np.arange(around) + np.arange(count)[:, None] / 2) / around
    return np.stack([at.real * np.cos(turn), at.real * np.sin(turn), at.imag + 0 * turn], axis=2)


def _capped(rings, pole, first=0):
    """The points and triangles of the rings, closed by a pole above the first."""
    a = first + np.arange(rings.size // 3).reshape(rings.shape[:2])
    b = np.roll(a, -1, axis=1)
    strips = [(a[:-1], a[1:], b[:-1]), (b[:-1], a[1:], b[1:]), (0 * a[0] + a.max() + 1, a[0], b[0])]
    triangles = np.vstack([np.stack(strip, axis=-1).reshape(-1, 3) for strip in strips])
    return np.vstack([*rings, pole]), triangles, a[-1]


def _off_the_poles(curve):
    """Without the ends, where it is within a tenth of the nearest bulge's radius of the axis."""
    r = curve.real
    start, end = (np.argmax(x > 0.1 * x[np.argmax(np.diff(x) < 1e-14)]) for x in (r, r[::-1]))
    return curve[start : len(curve) - end]


def turned(curve, around=24):
    """The surface of a profile."""
    rings = _rings(_off_the_poles(curve), around)
    points, triangles, last = _capped(rings, [0, 0, curve[0].imag])
    fan = np.column_stack([0 * last + len(points), np.roll(last, -1), last])
    return Surface.from_triangles(np.vstack([points, [0, 0, curve[-1].imag]]), [*triangles, *fan])


def budded(body, buds, around=24):
    """A sphere with the radius `body`, and for each direction the radii of `beads` down to a neck.

    The beads behind a negative neck lie inside.
    """
    index = np.arange(1500) + 0.5
    z, turn = 1 - index / 750, np.pi * (1 + 5**0.5) * index
    ball = np.column_stack([np.sqrt(1 - z**2) * np.cos(turn), np.sqrt(1 - z**2) * np.sin(turn), z])
    points, triangles, rims = np.zeros((0, 3)), [], []
    for direction, (*radii, neck) in buds:
        whole = beads(body, neck, *radii[::-1]).conj()[::-1]  # it ends at the body's far pole
        curve = _off_the_poles(whole)
        curve = curve[: np.flatnonzero((curve.real < 0.25 * body) & (curve.imag > body))[-1]]
        lift = np.sqrt(body**2 - curve[-1].real ** 2) - curve[-1].imag
        pole = [0, 0, whole[0].imag + lift]
        own, faces, rim = _capped(_rings(curve + 1j * lift, around), pole, len(points))
        pose = Rotation.align_vectors([direction], [[0, 0, 1]])[0]
        points = np.vstack([points, pose.apply(own)])
        triangles.append(faces), rims.append(rim)
        ball = ball[ball @ pose.apply([0, 0, 1]) < np.cos(0.3)]
    numbers = np.r_[np.concatenate(rims), len(points) + np.arange(len(ball))]
    points = np.vstack([points, body * ball])
    hull = numbers[ConvexHull(points[numbers]).simplices]
    hull = hull[~np.any([np.isin(hull, rim).all(axis=1) for rim in rims], axis=0)]
    hull = np.where(np.linalg.det(points[hull])[:, None] > 0, hull, hull[:, ::-1])
    return Surface.from_triangles(points, np.vstack([*triangles, hull]))
