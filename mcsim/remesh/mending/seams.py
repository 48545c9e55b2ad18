"""Merge the copies of a vertex along a seam, and drop the triangles that add nothing."""

import numpy as np
from scipy.spatial import KDTree

from energy.errors import InputError
from energy.surface.topology import Floats
from mcsim.remesh.mending.soup import HalfEdges, Soup, first_alike, first_joined

WELD_TOLERANCE = 1e-3  # of the median edge: wider than rounding, narrower than any real gap


def weld(soup: Soup) -> None:
    """Close seams by merging equal, then nearly equal, vertices. Sheets that touch stay apart."""
    used = len(np.unique(soup.triangles))
    for exactly in (True, False):
        halves = HalfEdges.of(soup.triangles)
        free = halves.sharing == 1
        rim = np.union1d(halves.tails[free], halves.heads[free])
        if len(rim) < 2:
            break
        points, target = soup.points[rim], np.arange(len(soup.points))
        if exactly:
            target[rim] = rim[first_alike(points)]
        else:
            target[rim] = rim[_first_nearby(points, WELD_TOLERANCE * soup.typical_edge())]
        if soup.reference is not None:
            gaps = np.abs(soup.reference[target] - soup.reference).max(axis=1)
            if gaps.max() > 1e-5 * np.ptp(soup.reference, axis=0).max():
                raise InputError(
                    f"The copies of {soup.place(int(np.argmax(gaps)))} differ in the point array "
                    "'reference'; merge them or remove the array."
                )
        soup.triangles = target[soup.triangles]
    if merged := used - len(np.unique(soup.triangles)):
        soup.notes.append(f"Duplicate vertices merged: {merged}.")
    if unused := len(soup.points) - used:
        soup.notes.append(f"Unused vertices dropped: {unused}.")


def _first_nearby(points: Floats, reach: float) -> np.ndarray:
    _, near = KDTree(points).query(points, k=8, distance_upper_bound=reach)
    found = near < len(points)
    return first_joined(np.nonzero(found)[0], near[found], len(points))


def drop_redundant(soup: Soup, noted: bool = True) -> None:
    """Drop the triangles that use one vertex twice, and all but the first on the same three."""
    triangles = soup.triangles
    collapsed = (triangles == np.roll(triangles, 1, axis=1)).any(axis=1)
    repeated = ~collapsed & (first_alike(np.sort(triangles, axis=1)) != np.arange(len(triangles)))
    for dropped, what in ((collapsed, "that use one vertex twice"), (repeated, "listed twice")):
        if noted and dropped.any():
            soup.notes.append(f"Triangles {what}, dropped: {dropped.sum()}.")
    if collapsed.all():
        raise InputError("Every face has shrunk to a line or a point; export the mesh again.")
    soup.triangles = triangles[~collapsed & ~repeated]
