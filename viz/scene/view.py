"""Where the camera stands. The projection is parallel, so one scale holds at every depth."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from energy.errors import InputError
from energy.surface.geometry import vertex_areas
from energy.surface.topology import Floats, Surface

_NAMED = {"top": (0.0, 90.0), "side": (0.0, 0.0), "bottom": (0.0, -90.0)}
_COORDINATES = {"x": [1, 2, 0], "y": [2, 0, 1], "z": [0, 1, 2]}


@dataclass(frozen=True, eq=False)
class Camera:
    """A parallel projection.

    Attributes:
        rotation: Its rows point right, up, and towards the viewer.
        centre: The point in the middle of the picture, µm.
    """

    rotation: Floats
    centre: Floats

    def project(self, points: Floats) -> Floats:
        """(N, 3) µm to the right of the centre, above it, and in front of it."""
        return (points - self.centre) @ self.rotation.T

    def turned(self, angle: float) -> "Camera":
        """The view after the cell has turned about the picture's vertical, in radians."""
        c, s = math.cos(angle), math.sin(angle)
        return Camera(np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]]) @ self.rotation, self.centre)

    def centred_on(self, points: Floats) -> "Camera":
        """The same direction, with the points' bounding box in the middle."""
        seen = self.project(points)
        middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
        return Camera(self.rotation, self.centre + middle @ self.rotation)


def check_view(view: str) -> None:
    """Refuse a view that has no meaning."""
    if view != "auto" and view not in _COORDINATES:
        _angles(view)


def aim(
    surface: Surface, view: str = "auto", cutaway: bool = False, stage: float | None = None
) -> tuple[Camera, Floats]:
    """The camera for a view, and the normal of the plane through its centre that cuts the cell.

    `auto` looks obliquely on a disc's face and into a cup's mouth, and at a rod's side. The cut
    holds the cell's axis, unless the view is nearly along that axis. A cell on a microscope's
    `stage` has z for its axis, and `auto` looks from that elevation.
    """
    weights = vertex_areas(surface)
    centre = np.average(surface.positions, axis=0, weights=weights)
    if view in _COORDINATES:
        rotation = np.eye(3)[_COORDINATES[view]]
        return Camera(rotation, centre), rotation[2]
    frame, hollow = _own_frame(surface.positions - centre, surface.triangles, weights)
    automatic = (0.0, 20.0 if cutaway else 50.0 if hollow else 42.0)
    if stage is not None:
        frame, automatic = np.eye(3), (0.0, stage)
    azimuth, elevation = np.radians(automatic if view == "auto" else _angles(view))
    right = np.array([math.cos(azimuth), math.sin(azimuth), 0])
    level = np.cross(right, [0, 0, 1])
    near = math.cos(elevation) * level + np.array([0, 0, math.sin(elevation)])
    rotation = np.array([right, np.cross(near, right), near]) @ frame
    return Camera(rotation, centre), level @ frame if math.cos(elevation) > 0.5 else rotation[2]


def _angles(view: str) -> tuple[float, float]:
    if view in _NAMED:
        return _NAMED[view]
    try:
        azimuth, elevation = map(float, view.split(","))
        if math.isfinite(azimuth) and abs(elevation) <= 90:
            return azimuth, elevation
    except ValueError:
        pass
    raise InputError(
        f"view is {view!r}; choose auto, top, side, bottom, x, y or z, or give an azimuth and an "
        "elevation (-90 to 90) in degrees, such as 30,45."
    )


def _own_frame(points: Floats, triangles: np.ndarray, weights: Floats) -> tuple[Floats, bool]:
    """Rows: the cell's long axis, a second one, and the axis of its face. And: is it a cup?"""
    moments, axes = np.linalg.eigh(np.cov(points.T, aweights=weights))
    sizes = np.sqrt(np.maximum(moments, 0))
    mouth = _towards_mouth(points, triangles) / sizes[2]
    hollow = bool(np.linalg.norm(mouth) > 0.04)
    if sizes[0] < 0.8 * sizes[2]:
        long, face = axes[:, 2], axes[:, 0]
    elif hollow:
        face = mouth / np.linalg.norm(mouth)
        long = np.cross(face, axes[:, np.argmin(abs(face @ axes))])
    else:
        # A round cell has no axis of its own; this slant avoids a mesh's symmetry axes.
        long, face = np.array([0.96, 0.28, 0.0]), np.array([0.0, 0.0, 1.0])
    face = face if face @ mouth >= 0 or not hollow else -face
    long = long / np.linalg.norm(long)
    return np.array([long, np.cross(face, long), face]), hollow


def _towards_mouth(points: Floats, triangles: np.ndarray) -> Floats:
    """From the cell's centre of volume to its convex hull's: towards a hollow, if it has one."""
    try:
        hull = points[ConvexHull(points).simplices]
        cell = points[triangles]
        return (
            np.average(hull.sum(axis=1), axis=0, weights=abs(np.linalg.det(hull)))
            - np.average(cell.sum(axis=1), axis=0, weights=np.linalg.det(cell))
        ) / 4
    except (QhullError, ZeroDivisionError):  # a flat surface
        return np.zeros(3)
