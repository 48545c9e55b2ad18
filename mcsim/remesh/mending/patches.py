"""A lid with vertices of its own, which goes on as the surface around its hole does.

A lid on the rim's corners alone has long thin triangles and a crease, and on a fine mesh these can
hold more bending energy than the whole cell.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from energy.surface.geometry import unit
from energy.surface.topology import Floats, next_half
from mcsim.remesh.mending.soup import HalfEdges, Soup

_CLEARANCE = 0.7  # of the rim's mean edge, between a new vertex and the rim
_MOST_FLIPS = 50


def smooth_lid(
    soup: Soup, ring: np.ndarray, facing: Floats, edges: set[tuple[int, int]]
) -> np.ndarray | None:
    """The triangles of the lid, whose new points are added to the soup.

    The hole is seen along `facing`, its outward normal, and filled with a lattice. A spline through
    the surface around it gives the heights. There is no lid if the rim overlaps itself in that
    view, or if the lid would repeat one of `edges`.
    """
    from scipy.interpolate import RBFInterpolator

    if not np.linalg.norm(facing) > 0:
        return None
    rim = soup.points[ring]
    spacing = np.linalg.norm(rim - np.roll(rim, 1, axis=0), axis=1).mean()
    normal = unit(facing)
    east = unit(np.cross(normal, np.eye(3)[np.argmin(np.abs(normal))]))
    frame = np.array([east, np.cross(normal, east), normal])
    outline = (rim - rim.mean(axis=0)) @ frame[:2].T / spacing
    lattice = _lattice(outline)
    plane = np.vstack([outline, lattice])
    try:
        triangles = Delaunay(plane).simplices
    except QhullError:
        return None
    for corner in range(len(ring)):
        _make_edge(plane, triangles, corner, (corner + 1) % len(ring))
    triangles = triangles[_within(outline, plane[triangles].mean(axis=1))]
    _widen_angles(plane, triangles)
    if not _fits(triangles, ring, edges):
        return None
    around = _surroundings(soup, ring, normal)
    seen = (soup.points[around] - rim.mean(axis=0)) @ frame.T / spacing
    values = seen[:, 2:]
    if soup.reference is not None:
        values = np.hstack([values, soup.reference[around]])
    if len(around) < len(ring) + 3:
        return None
    try:
        spline = RBFInterpolator(seen[:, :2], values, kernel="cubic", degree=2, smoothing=1e-3)
    except np.linalg.LinAlgError:
        return None
    found = spline(lattice)
    points = rim.mean(axis=0) + spacing * np.column_stack([lattice, found[:, 0]]) @ frame
    new = soup.add_between(*np.full((2, len(points)), ring[0]))
    soup.points[new] = points
    if soup.reference is not None:
        soup.reference[new] = found[:, 1:]
    return np.append(ring, new)[triangles]


def _lattice(outline: Floats) -> Floats:
    """The points of a triangular lattice of unit spacing that are well inside the outline."""
    reach = int(1.2 * np.linalg.norm(outline, axis=1).max()) + 1
    i, j = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    points = np.column_stack([i + j / 2, j * np.sqrt(3) / 2])
    marks = np.vstack([outline, (outline + np.roll(outline, 1, axis=0)) / 2])
    return points[_within(outline, points) & (KDTree(marks).query(points)[0] > _CLEARANCE)]


def _make_edge(plane: Floats, triangles: np.ndarray, a: int, b: int) -> None:
    """Flip the edges that cross the line from point a to point b, until it is an edge itself."""
    z = plane @ [1, 1j]

    def apart(p: Any, q: Any, r: Any, s: Any) -> np.ndarray:
        """Whether the line through p and q has r and s on opposite sides."""
        along = np.conj(z[q] - z[p])
        return (along * (z[r] - z[p])).imag * (along * (z[s] - z[p])).imag < -1e-18

    _flip_while(
        triangles, lambda p, q, r, s: apart(a, b, p, q) & apart(p, q, a, b) & apart(r, s, p, q)
    )


def _widen_angles(plane: Floats, triangles: np.ndarray) -> None:
    """Flip the inner edges whose two opposite angles add up to more than 180°."""
    z = plane @ [1, 1j]

    def angle(p: Any, q: Any, tip: Any) -> np.ndarray:
        return np.abs(np.angle((z[p] - z[tip]) * np.conj(z[q] - z[tip])))

    _flip_while(triangles, lambda p, q, r, s: angle(p, q, r) + angle(p, q, s) > np.pi + 1e-6)


def _flip_while(triangles: np.ndarray, wanted: Callable[..., np.ndarray]) -> None:
    """Flip, one at a time, the edges pq between the tips r and s for which `wanted` is true."""
    for attempt in range(_MOST_FLIPS):
        halves = HalfEdges.of(triangles)
        one, other = halves.pairs()
        p, q = halves.tails[one], halves.heads[one]
        r, s = halves.heads[next_half(one)], halves.heads[next_half(other)]
        chosen = np.flatnonzero(wanted(p, q, r, s))
        if not len(chosen):
            return
        k = chosen[attempt % len(chosen)]
        triangles[[one[k] // 3, other[k] // 3]] = (r[k], p[k], s[k]), (s[k], q[k], r[k])


def _within(outline: Floats, points: Floats) -> np.ndarray:
    """Whether the outline winds around each point."""
    arms = (outline @ [1, 1j])[None] - (points @ [1, 1j])[:, None]
    return np.abs(np.angle(np.roll(arms, 1, axis=1) * arms.conj()).sum(axis=1)) > np.pi


def _fits(triangles: np.ndarray, ring: np.ndarray, edges: set[tuple[int, int]]) -> bool:
    """Whether the triangles' border is the ring, run backwards, and their other edges are new."""
    tails, heads, _, sharing = HalfEdges.of(triangles)
    free, count = sharing == 1, len(ring)
    if free.sum() != count or (tails[free] != (heads[free] + 1) % count).any():
        return False
    chords = ~free & (tails < count) & (heads < count)
    named = zip(ring[tails[chords]].tolist(), ring[heads[chords]].tolist(), strict=True)
    return bool((heads[free] < count).all()) and edges.isdisjoint(named)


def _surroundings(soup: Soup, ring: np.ndarray, normal: Floats) -> np.ndarray:
    """The ring, and the vertices up to two edges from it where the surface faces the same way."""
    reached = ring
    for _ in range(2):
        near = soup.part(np.flatnonzero(np.isin(soup.triangles, reached).any(axis=1)))
        reached = np.union1d(
            ring, near.triangles[near.area_vectors() @ normal > 0.3 * near.areas()]
        )
    return reached
