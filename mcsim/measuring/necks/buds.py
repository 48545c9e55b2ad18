"""Which tight loops are necks, and the buds behind them. docs/measurements.md defines both."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from energy.surface import geometry
from energy.surface.topology import Floats, Surface
from mcsim.measuring.necks.loops import Loop, tight_loops
from mcsim.measuring.spicules.peaks import pieces

# A loop's radius, over the greatest on its narrower side. The waist of a prolate with bending as
# its only energy has at least 0.72.
NECK, BUD = 2 / 3, 1 / 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Bud:
    """A part of the surface behind a narrow neck, without any further buds that it carries.

    Attributes:
        area: Its area.
        radius: That of the sphere with its area, once its necks are closed by discs.
        centre: The centre of its area.
        neck: The neck that leads to the body.
    """

    area: float
    radius: float
    centre: Floats
    neck: Loop


@dataclass(frozen=True, eq=False)
class Necks:
    """The necks and buds of a surface, in its units.

    Attributes:
        loops: All necks, narrowest first.
        buds: Largest first, whether they point outward or inward.
        labels: (N,) 0 on the body, and k + 1 on `buds[k]`.
    """

    loops: tuple[Loop, ...]
    buds: tuple[Bud, ...]
    labels: np.ndarray

    @property
    def radius(self) -> float | None:
        """That of the narrowest neck."""
        return self.loops[0].radius if self.loops else None

    @property
    def invaginations(self) -> tuple[Bud, ...]:
        return tuple(bud for bud in self.buds if bud.neck.inward)


def necks(surface: Surface) -> Necks:
    """Find the necks and buds of any closed surface whose normals point outward."""
    if not (loops := tight_loops(surface)):
        return Necks((), (), np.zeros(len(surface.positions), np.int32))
    topology, tails = surface.topology, surface.triangles.ravel()
    whole = np.ones(len(topology.edges), bool)
    whole[topology.face_edges.ravel()[np.concatenate([loop.halves for loop in loops])]] = False
    part = pieces(surface, whole)
    banks = [(tails[loop.halves], tails[topology.twins[loop.halves]]) for loop in loops]
    sides = part[[(below[0], above[0]) for below, above in banks]]
    radii = np.array([loop.radius for loop in loops])
    widths = _widths(surface, whole, part, [bank for two in banks for bank in two], radii.repeat(2))

    def parting(group: np.ndarray) -> np.ndarray:
        return np.flatnonzero(group[sides[:, 0]] != group[sides[:, 1]])

    found = tuple(loops[k] for k in parting(_joined(sides, radii, widths, NECK)))
    group = _joined(sides, radii, widths, BUD)
    narrow = [(loops[k], group[sides[k, 0]], group[sides[k, 1]]) for k in parting(group)]
    return Necks(found, *_buds(surface, group[part], narrow))


def _widths(
    surface: Surface, whole: np.ndarray, part: np.ndarray, banks: list[np.ndarray], radii: Floats
) -> Floats:
    """Each part's greatest radius, among the rings of vertices at one distance from a loop.

    Such rings follow a tube however it bends. `banks` are the vertices on each side of each loop.
    """
    size, x = len(part), surface.positions
    links = geometry.edge_lengths(surface)[whole], surface.topology.edges[whole].T
    owner = np.zeros(size, int)
    for number, bank in enumerate(banks):
        owner[bank] = number
    starts = np.unique(np.concatenate(banks))
    distance, _, source = dijkstra(
        sparse.csr_array(links, (size, size)), False, starts, True, min_only=True
    )
    level = (2 * distance / radii[owner[source]]).astype(np.int64)
    _, first, ring = np.unique(level * len(banks) + owner[source], True, True)
    areas, offsets = geometry.vertex_areas(surface), x - x[first[ring]]
    *means, squares = (
        np.bincount(ring, areas * values) / np.bincount(ring, areas)
        for values in (*offsets.T, (offsets**2).sum(axis=1))
    )
    widths = np.zeros(part.max() + 1)
    np.maximum.at(widths, part[first], squares - np.square(means).sum(axis=0))
    return np.sqrt(widths)


def _joined(sides: np.ndarray, radii: Floats, widths: Floats, ratio: float) -> np.ndarray:
    """A number for each part, shared by those that no loop narrower than the ratio divides.

    The widest loops go first, so that of several along one neck or tube the narrowest is left.
    """
    group, widths = np.arange(len(widths)), widths.copy()
    for pair, radius in zip(sides[::-1], radii[::-1], strict=True):
        one, other = group[pair]
        if radius >= ratio * min(widths[one], widths[other]):
            group[group == other], widths[one] = one, max(widths[one], widths[other])
    return group


def _buds(
    surface: Surface, part: np.ndarray, narrow: list[tuple[Loop, int, int]]
) -> tuple[tuple[Bud, ...], np.ndarray]:
    """The buds and their labels, from the necks with the parts on their two sides."""
    weights = geometry.vertex_areas(surface)
    areas = np.bincount(part, weights)
    moments = np.column_stack([np.bincount(part, weights * x) for x in surface.positions.T])
    around: dict[int, list[tuple[Loop, int]]] = {number: [] for number in range(len(areas))}
    for neck, one, other in narrow:
        around[one].append((neck, other))
        around[other].append((neck, one))
    reached, found = [int(areas.argmax())], {}
    for parent in reached:
        for neck, child in around[parent]:
            if child != reached[0] and child not in found:
                reached.append(child)
                closed = areas[child] + sum(np.pi * loop.radius**2 for loop, _ in around[child])
                found[child] = Bud(
                    area=float(areas[child]),
                    radius=float(np.sqrt(closed / (4 * np.pi))),
                    centre=moments[child] / areas[child],
                    neck=neck,
                )
    order, labels = sorted(found, key=lambda child: -areas[child]), np.zeros(len(areas), np.int32)
    labels[order] = 1 + np.arange(len(order))
    return tuple(found[child] for child in order), labels[part]
