"""Wind the triangles of one body alike, and tell its inside from its outside."""

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Floats
from mcsim.remesh.mending.soup import HalfEdges, Soup, groups


def wind_outward(soup: Soup) -> None:
    """Turn over each triangle that faces the inside. The body may still have small holes."""
    turned = _against_the_first(soup.triangles)
    arms = soup.points[soup.triangles[:, 0]]
    cones = ((arms - arms.mean(axis=0)) * soup.area_vectors()).sum(axis=1)
    if np.where(turned, -cones, cones).sum() < 0:
        turned = ~turned
    soup.triangles = np.where(turned[:, None], soup.triangles[:, [0, 2, 1]], soup.triangles)
    if turned.all():
        soup.notes.append("All normals pointed inward; they were turned outward.")
    elif turned.any():
        soup.notes.append(f"Triangles wound inward, now outward: {turned.sum()} of {len(turned)}.")


def _against_the_first(triangles: np.ndarray) -> np.ndarray:
    halves, count = HalfEdges.of(triangles), len(triangles)
    one, other = halves.pairs()
    # Node f is triangle f as it stands, and node F + f the same triangle turned over.
    neighbour = other // 3 + count * (halves.tails[one] == halves.tails[other])
    side = groups(
        np.concatenate([one // 3, one // 3 + count]),
        np.concatenate([neighbour, (neighbour + count) % (2 * count)]),
        2 * count,
    )
    if side[0] == side[count]:
        raise InputError(
            "The mesh is one-sided, like a Klein bottle, and has no inside; remesh it."
        )
    return side[:count] != side[0]


def encloses(body: Soup, points: Floats) -> np.ndarray:
    """Whether each point is inside a body that is wound alike, by the solid angle that it fills."""
    corners, inside = body.points[body.triangles.T], []
    for point in points:
        arms = corners - point
        lengths = np.linalg.norm(arms, axis=2)
        triple = (arms[0] * np.cross(arms[1], arms[2])).sum(axis=1)
        mixed = ((arms[[1, 2, 0]] * arms[[2, 0, 1]]).sum(axis=2) * lengths).sum(axis=0)
        inside.append(abs(np.arctan2(triple, lengths.prod(axis=0) + mixed).sum()) > np.pi)
    return np.array(inside, bool)
