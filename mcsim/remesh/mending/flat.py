"""Remove triangles with no area: needles, which have an edge of no length, and caps, which do not.

Such a triangle has no normal, or one that rounding decides, so the curvature beside it is noise.
"""

import numpy as np

from energy.surface.topology import next_half
from mcsim.remesh.mending.seams import WELD_TOLERANCE
from mcsim.remesh.mending.soup import HalfEdges, Soup, first_joined

FLAT_HEIGHT = 1e-4  # of the median edge: what rounding to single precision leaves of no height


def flat_triangles(soup: Soup, edge: float) -> np.ndarray:
    """Which triangles have no area, on a mesh whose typical edge is given."""
    return 2 * soup.areas() <= FLAT_HEIGHT * edge * soup.sides().max(axis=1)


def collapse_needles(soup: Soup, flat: np.ndarray, edge: float) -> bool:
    """Merge the ends of each flat triangle's edges of no length, and say whether there were any.

    This leaves triangles that use one vertex twice, and may leave sheets that touch.
    """
    short = flat[:, None] & (soup.sides() <= WELD_TOLERANCE * edge)
    tails, heads = soup.triangles[short], np.roll(soup.triangles, -1, axis=1)[short]
    soup.triangles = first_joined(tails, heads, len(soup.points))[soup.triangles]
    return bool(short.any())


def flip_caps(soup: Soup, flat: np.ndarray) -> None:
    """Cut the triangle behind each cap's long edge in two at the cap's tip. No shape changes.

    The mesh must be closed. A cap whose neighbour is a longer cap waits for a later round.
    """
    halves = HalfEdges.of(soup.triangles)
    longest = 3 * np.arange(len(flat)) + soup.sides().argmax(axis=1)
    one, other = halves.pairs()
    twins = np.empty(len(halves.tails), np.int64)
    twins[one], twins[other] = other, one
    triangles = soup.triangles.copy()
    busy: set[int] = set()
    for half in longest[flat].tolist():
        twin = int(twins[half])
        cap, behind = half // 3, twin // 3
        if cap in busy or behind in busy or (flat[behind] and longest[behind] != twin):
            continue
        tip, far = halves.heads[next_half(half)], halves.heads[next_half(twin)]
        triangles[cap] = tip, halves.tails[half], far
        triangles[behind] = tip, far, halves.heads[half]
        busy.update((cap, behind))
    soup.triangles = triangles
