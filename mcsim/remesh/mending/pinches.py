"""Part the sheets of one body where they share a vertex or an edge."""

import numpy as np

from energy.surface.topology import next_half
from mcsim.remesh.edits import unopposed
from mcsim.remesh.mending.bodies import non_manifold
from mcsim.remesh.mending.holes import LARGEST_HOLE
from mcsim.remesh.mending.soup import HalfEdges, Soup, first_joined


def part_edges(soup: Soup) -> None:
    """Where two sheets share an edge, give each a vertex of its own in the middle of that edge.

    The triangles must be wound outward. Those that have the inside between them stay together.
    An edge whose triangles do not make two sheets is left as it is.
    """
    parted = 0
    while True:
        halves = HalfEdges.of(soup.triangles)
        shared = np.flatnonzero(halves.sharing == 4)
        shared = shared[np.argsort(halves.edge[shared], kind="stable")]
        fours = _around(soup, halves, shared.reshape(-1, 4))
        fours = fours[(halves.tails[fours[:, ::2]] == halves.heads[fours[:, 1::2]]).all(axis=1)]
        if not len(fours):
            break
        # A triangle is cut once in a round, so an edge waits for any earlier one that it has.
        fours = fours[unopposed(fours // 3, len(soup.triangles))]
        pairs = fours.reshape(-1, 2)
        middles = soup.add_between(halves.tails[pairs[:, 0]], halves.heads[pairs[:, 0]]).repeat(2)
        cut = pairs.ravel()
        apexes = halves.heads[next_half(cut)]
        soup.triangles = np.vstack(
            [soup.triangles, np.column_stack([middles, halves.heads[cut], apexes])]
        )
        soup.triangles[cut // 3] = np.column_stack([halves.tails[cut], middles, apexes])
        parted += len(fours)
    if parted:
        soup.notes.append(f"Edges where two sheets touched, now parted: {parted}.")


def _around(soup: Soup, halves: HalfEdges, fours: np.ndarray) -> np.ndarray:
    """The four half-edges of each edge in their order around it, from the first to its inside."""
    tail, head = (soup.points[ends[fours[:, :1]]] for ends in (halves.tails, halves.heads))
    axis = (head - tail) / (np.linalg.norm(head - tail, axis=2, keepdims=True) + 1e-300)
    arms = np.cross(axis, soup.points[halves.heads[next_half(fours)]] - tail)
    sines, cosines = (np.cross(arms[:, :1], arms) * axis).sum(2), (arms[:, :1] * arms).sum(2)
    # The first triangle's inside lies clockwise from it, seen against its own half-edge.
    angles = np.arctan2(-sines, cosines) % (2 * np.pi)
    angles[:, 0] = -1
    return np.take_along_axis(fours, np.argsort(angles, axis=1), axis=1)


def cut_out_tangles(soup: Soup) -> bool:
    """Remove the triangles at each edge that still has more than two, which leaves small holes."""
    halves = HalfEdges.of(soup.triangles)
    crowded = halves.sharing > 2
    tangled, areas = crowded.reshape(-1, 3).any(axis=1), soup.areas()
    if not tangled.any():
        return False
    if not areas[tangled].sum() < LARGEST_HOLE * areas.sum():
        raise non_manifold(soup, halves, crowded)
    soup.notes.append(
        f"Tangled triangles cut out: {tangled.sum()}, at {halves.named(soup, crowded)}."
    )
    soup.triangles = soup.triangles[~tangled]
    return True


def part_vertices(soup: Soup) -> None:
    """Where closed fans of triangles share a vertex, give each further fan a copy of it.

    The triangles must be wound alike. Open fans stay together, as they border holes that touch.
    """
    halves = HalfEdges.of(soup.triangles)
    one, other = halves.pairs()
    free = np.flatnonzero(halves.sharing == 1)
    free = free[np.argsort(halves.tails[free], kind="stable")]
    touch = halves.tails[free[1:]] == halves.tails[free[:-1]]
    # A corner is known by the half-edge that leaves it, and a fan by its first corner.
    fan = first_joined(
        np.concatenate([one, other, free[1:][touch]]),
        np.concatenate([next_half(other), next_half(one), free[:-1][touch]]),
        len(halves.tails),
    )
    fans = np.unique(fan)
    further = np.delete(fans, np.unique(halves.tails[fans], return_index=True)[1])
    if len(further):
        corners, pinched = halves.tails.copy(), halves.tails[further]
        corners[further] = soup.add_between(pinched, pinched)
        soup.triangles = corners[fan].reshape(-1, 3)
        soup.notes.append(
            f"Vertices where sheets touched, now parted: {len(np.unique(pinched))}, the first at "
            f"{soup.place(pinched[0])}."
        )
