"""Close the holes that are too small to hide anything."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Floats
from mcsim.remesh.mending.patches import smooth_lid
from mcsim.remesh.mending.soup import HalfEdges, Soup

# Shares of the mesh's area. Even a flat lid of this size, on the rim of a red cell where it is most
# curved, would lose less than a thousandth of the volume.
LARGEST_HOLE = 0.01
ALL_HOLES = 0.03
_LONGEST_RIM = 200  # edges; the search for the best lid takes their number cubed
_LONGEST_PLAIN_RIM = 12  # edges; up to here, a lid with no vertices of its own is about as fine
_STEEPEST = np.radians(45)  # a rim that meets its lid more steeply is the stump of something


def close_holes(soup: Soup) -> None:
    """Give each hole a lid, or refuse the mesh. The triangles must be wound alike."""
    halves = HalfEdges.of(soup.triangles)
    free = halves.sharing == 1
    if not free.any():
        return

    def refusal(reason: str, rim: np.ndarray) -> InputError:
        at = rim[0]
        return InputError(
            f"The mesh is open: a hole borders the edge from {soup.place(halves.tails[at])} to "
            f"{soup.place(halves.heads[at])} ({free.sum()} in all), and {reason}. Close it, or "
            "check that the file is whole."
        )

    normals, whole = soup.area_vectors(), soup.areas().sum()
    on_rims = np.isin(halves.tails, halves.tails[free]) & np.isin(halves.heads, halves.tails[free])
    edges = set(zip(halves.tails[on_rims].tolist(), halves.heads[on_rims].tolist(), strict=True))
    lids, covered, thin = [], 0.0, 1e-3 * soup.typical_edge()
    for rim in _rims(halves):
        ring = halves.tails[rim]
        if len(ring) > _LONGEST_RIM:
            raise refusal("it is too large to close without guessing", rim)
        lid = _least_lid(soup.points, ring, edges)
        if lid is None:
            raise refusal("its rim is tangled", rim)
        patch = Soup(soup.points, lid, soup.labels)
        size = patch.areas().sum()
        covered += size
        if not size <= LARGEST_HOLE * whole:
            raise refusal("it is too large to close without guessing", rim)
        if covered > ALL_HOLES * whole:
            raise refusal("too much of the surface is missing", rim)
        sides = soup.points[halves.heads[rim]] - soup.points[ring]
        is_crack = size <= thin * np.linalg.norm(sides, axis=1).sum()
        if len(ring) > 4 and not is_crack:
            facing = patch.area_vectors().sum(axis=0)
            if _slope(facing, sides, normals[rim // 3]) > _STEEPEST:
                raise refusal("a part of the cell seems to be cut off there", rim)
            smooth = smooth_lid(soup, ring, facing, edges)
            if smooth is None and len(ring) > _LONGEST_PLAIN_RIM:
                raise refusal("its rim is too crooked to close smoothly", rim)
            lid = lid if smooth is None else smooth
        edges.update(zip(lid.ravel().tolist(), np.roll(lid, -1, 1).ravel().tolist(), strict=True))
        lids.append(lid)
    soup.triangles = np.vstack([soup.triangles, *lids])
    soup.notes.append(
        f"Small holes closed: {len(lids)}, with {100 * covered / whole:.2g}% of the area, the "
        f"first at {soup.place(halves.tails[np.argmax(free)])}."
    )


def _rims(halves: HalfEdges) -> Iterator[np.ndarray]:
    """The free half-edges as loops, none of which passes a vertex twice."""
    leaving = defaultdict(list)
    for half in np.flatnonzero(halves.sharing == 1).tolist():
        leaving[int(halves.tails[half])].append(half)
    for vertex in list(leaving):
        path: list[int] = []
        reached: dict[int, int] = {}
        while leaving[vertex]:
            reached[vertex] = len(path)
            path.append(leaving[vertex].pop())
            vertex = int(halves.heads[path[-1]])
            if vertex in reached:
                path, loop = path[: reached[vertex]], path[reached[vertex] :]
                for half in loop:
                    del reached[int(halves.tails[half])]
                yield np.array(loop)


def _least_lid(points: Floats, ring: np.ndarray, edges: set[tuple[int, int]]) -> np.ndarray | None:
    """The triangles of least area across a ring that repeat no edge of the mesh, if there are any.

    `cost[i, j]` is that of the best lid on the corners i to j. A small charge for the length of
    each diagonal decides among the lids of a flat hole, which all have the same area.
    """
    x, count, names = points[ring], len(ring), ring.tolist()
    tolls = 0.02 * ((x[:, None] - x) ** 2).sum(axis=2)
    tolls[np.array([[(a, b) in edges or (b, a) in edges for b in names] for a in names])] = np.inf
    tolls[0, -1] = 0.0
    cost, apex = np.zeros((count, count)), np.zeros((count, count), int)
    for gap in range(2, count):
        i = np.arange(count - gap)[:, None]
        k, j = i + np.arange(1, gap), i + gap
        areas = np.linalg.norm(np.cross(x[k] - x[i], x[j] - x[i]), axis=2) / 2
        totals = cost[i, k] + cost[k, j] + areas
        cost[i, j] = totals.min(axis=1, keepdims=True) + tolls[i, j]
        apex[i, j] = i + 1 + totals.argmin(axis=1, keepdims=True)
    if not np.isfinite(cost[0, -1]):
        return None
    lid, spans = [], [(0, count - 1)]
    while spans:
        low, high = spans.pop()
        if high - low > 1:
            middle = int(apex[low, high])
            lid.append((high, middle, low))
            spans += [(low, middle), (middle, high)]
    return ring[np.array(lid)]


def _slope(facing: Floats, sides: Floats, normals: Floats) -> float:
    """The mean angle between a lid and the triangles around it. Steps up and down cancel."""
    lengths = np.linalg.norm(sides, axis=1)
    sines = (np.cross(normals, facing) * sides).sum(axis=1)
    angles = np.arctan2(sines, normals @ facing * lengths)
    return abs(float(np.average(angles, weights=lengths)))
