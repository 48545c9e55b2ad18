"""What the formats that trimesh reads have in common: meshes placed in a scene, and a unit."""

from collections import defaultdict
from typing import Any

import numpy as np

from energy.errors import InputError
from runs.meshes.polygons import Polygons, check_size
from runs.meshes.source import shown

MOST_PLACINGS = 10_000
_MICROMETRES_IN = {
    "micron": 1.0,
    "millimeter": 1e3,
    "centimeter": 1e4,
    "inch": 25_400.0,
    "foot": 304_800.0,
    "meter": 1e6,
}
_WIDEST_CELL = 1000.0  # µm


def check_placings(count: float) -> None:
    """Refuse a scene that would take too long to lay out."""
    if count > MOST_PLACINGS:
        raise InputError(
            f"The scene contains itself, or over {MOST_PLACINGS:,} objects; export the cell alone."
        )


def polygons(scene: dict[str, Any], unit: str) -> Polygons:
    """All triangles where the scene puts them, from what one of trimesh's loaders returns.

    A `trimesh.Scene` is not built, as it rounds transforms that are nearly rigid.
    """
    children = defaultdict(list)
    for link in scene["graph"]:
        children[link["frame_from"]].append(link)
    points, triangles = [np.empty((0, 3))], [np.empty((0, 3), np.int64)]
    waiting = [(link, np.eye(4)) for link in reversed(children[scene.get("base_frame", "world")])]
    vertices = faces = placings = others = 0
    while waiting:
        link, above = waiting.pop()
        check_placings(placings := placings + 1)
        matrix = above @ link.get("matrix", np.eye(4))
        waiting += [(child, matrix) for child in reversed(children[link["frame_to"]])]
        if "geometry" not in link:
            continue
        mesh = scene["geometry"][link["geometry"]]
        if "faces" not in mesh:
            others += 1
            continue
        own, corners = np.asarray(mesh["vertices"], float), np.asarray(mesh["faces"], np.int64)
        check_size(vertices + len(own), faces := faces + len(corners))
        if corners.size and not 0 <= corners.min() <= corners.max() < len(own):
            raise InputError("A triangle uses a vertex that its mesh lacks; export the mesh again.")
        mirrored = np.linalg.det(matrix[:3, :3]) < 0
        points.append(own @ matrix[:3, :3].T + matrix[:3, 3])
        triangles.append(vertices + (corners[:, [0, 2, 1]] if mirrored else corners))
        vertices += len(own)
    result = Polygons.of_triangles(np.vstack(points), np.vstack(triangles))
    if others:
        result.notes.append(f"Sets of points and lines left out: {others}.")
    if len(result.corners):
        _convert(result, unit)
    return result


def _convert(mesh: Polygons, unit: str) -> None:
    """Believe the unit if the mesh then has a cell's size. Most programs state one unasked."""
    if unit not in _MICROMETRES_IN:
        raise InputError(f"The unit {shown(unit)} is not known; export the mesh in microns.")
    factor, width = _MICROMETRES_IN[unit], float(np.ptp(mesh.points, axis=0).max())
    if factor == 1:
        return
    if factor * width < _WIDEST_CELL:
        mesh.points = factor * mesh.points
        mesh.notes.append(f"The file's unit is the {unit}; its lengths were converted to µm.")
    else:
        mesh.notes.append(
            f"The file's unit is the {unit}, but no cell is {width:.3g} of those across; its "
            "numbers were taken as µm."
        )
