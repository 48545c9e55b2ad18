"""VTK's cells, which both its formats share, as faces."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from energy.errors import InputError
from runs.meshes.polygons import SCALARS, Polygons, check_size, ranks

VERTEX, LINE, TRIANGLE, STRIP, POLYGON, PIXEL, QUAD, SOLID = 2, 4, 5, 6, 7, 8, 9, 10
_LAST_LINEAR_SOLID = 16
WANTED = ("reference", *SCALARS)  # the point arrays that are read


class Cells(NamedTuple):
    """Each cell's VTK type and number of points, and all their points in a row."""

    types: np.ndarray
    sizes: np.ndarray
    corners: np.ndarray


def from_ends(types: np.ndarray | int, ends: np.ndarray, corners: np.ndarray) -> Cells:
    """Cells given by where each ends in `corners`."""
    sizes = np.diff(ends.astype(np.int64), prepend=0)
    whole = all((values == np.rint(values)).all() for values in (ends, corners))
    fits = (sizes >= 0) & (sizes <= len(corners))
    if not whole or not fits.all() or sizes.sum() != len(corners):
        raise InputError("The cells' offsets do not fit their connectivity; export the mesh again.")
    if np.ndim(types) and np.size(types) != len(sizes):
        raise InputError("The cells and their types differ in number; export the mesh again.")
    return Cells(np.broadcast_to(types, sizes.shape), sizes, corners.astype(np.int64))


def unroll_strips(sizes: np.ndarray, corners: np.ndarray, notes: list[str]) -> np.ndarray:
    """The triangles of strips, all wound alike, without those that only join two strips."""
    counts = np.maximum(sizes - 2, 0)
    check_size(corners=len(corners))
    rank = ranks(counts)
    first = np.repeat(np.cumsum(sizes) - sizes, counts) + rank
    triangles = corners[np.column_stack([first + rank % 2, first + 1 - rank % 2, first + 2])]
    notes.append(f"Triangle strips unrolled: {np.count_nonzero(sizes)}.")
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def polygons(points: np.ndarray, groups: list[Cells], arrays: Mapping[str, np.ndarray]) -> Polygons:
    """The surface among the cells. Those of no area, and solid ones, are left out.

    `arrays` has the file's point arrays, or at least those that are `WANTED`.
    """
    nothing = Cells(*np.empty((3, 0), np.int64))
    types, sizes, corners = (np.concatenate(parts) for parts in zip(nothing, *groups, strict=True))
    strange = (types < 0) | (types > _LAST_LINEAR_SOLID) | ((types == TRIANGLE) & (sizes != 3))
    strange |= np.isin(types, (PIXEL, QUAD)) & (sizes != 4)
    if strange.any():
        at = np.argmax(strange)
        raise InputError(
            f"Cell {at} is of VTK type {types[at]} with {sizes[at]} points, which is not read; "
            "export the surface as linear triangles."
        )
    pixels = (np.cumsum(sizes) - 1)[types == PIXEL]
    corners[pixels], corners[pixels - 1] = corners[pixels - 1], corners[pixels]
    flat, strips = np.isin(types, (TRIANGLE, POLYGON, PIXEL, QUAD)), types == STRIP
    if (types > QUAD).any() and not (flat | strips).any():
        raise InputError("The file has solid cells only; extract their surface and save that.")
    mesh = Polygons.of(points, sizes[flat], corners[np.repeat(flat, sizes)])
    if strips.any():
        triangles = unroll_strips(sizes[strips], corners[np.repeat(strips, sizes)], mesh.notes)
        mesh.sizes = np.concatenate([mesh.sizes, np.full(len(triangles), 3)])
        mesh.corners = np.concatenate([mesh.corners, triangles.ravel()])
    if others := np.count_nonzero(~flat & ~strips):
        mesh.notes.append(f"Point, line and solid cells left out: {others}.")
    mesh.arrays = {name: arrays[name] for name in SCALARS if name in arrays}
    reference = arrays.get("reference")
    if reference is not None and reference.size == mesh.points.size:
        mesh.reference = reference.astype(np.float64).reshape(-1, 3)
    elif reference is not None:
        mesh.notes.append("The point array 'reference' holds no positions; it was left out.")
    return mesh
