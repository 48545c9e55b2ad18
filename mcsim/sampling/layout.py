"""The order in which a sweep visits the vertices, and the tables that its kernel streams through.

Vertices of one colour are at least three edges apart, so their moves change no common local term.
A large mesh is swept region by region, and a region colour by colour.
A colour is cut into groups, which threads share out, and a group into blocks of sixteen lanes.
A block has one row for each neighbour of its vertices. None of this depends on the thread count.
"""

from typing import NamedTuple

import numpy as np

from energy.compiled.arrays import aligned
from energy.compiled.jit import kernel
from energy.compiled.lanes import WIDTH
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Indices, next_half

RECORD = 8  # floats for each vertex: x, y, z, Mᵢ, Aᵢ, and three spare, so that none spans two lines
GROUP_BLOCKS = 8
_REGION = 22_000  # vertices whose records stay in the cache while all their colours are swept
CENTRE, RING = 3 * WIDTH, 2 * WIDTH  # the sizes of a block's `centres` and of a row of `rings`


class Layout(NamedTuple):
    """The tables. Vertices are given by the offset of their record, RECORD × rank.

    Attributes:
        groups: (G, 3) the first block, the block after the last, and the colour's first group.
        rows: (B + 1,) each block's range of rows.
        centres: (B, 3, 16) the vertex, its valence (0 in a spare lane) and its neighbour 0.
        rings: (R, 2, 16) for triangle k, neighbour k + 1 and the vertex beyond the rim.
            A vertex with fewer neighbours than its block has rows goes round again.
        columns: (R, ·, 16) the formulas' columns: those of triangle k, counted from the vertex,
            then those of neighbour k, then those of the vertex.
        owners: (R, 2, 16) the numbers of those two vertices, if they have any columns.
        ranks: The vertices in order, and the last again to fill up sixteen.
        seats: (N,) by rank, the vertex's block times sixteen, plus its lane.
    """

    groups: Indices
    rows: Indices
    centres: Indices
    rings: Indices
    columns: np.ndarray
    owners: Indices
    ranks: Indices
    seats: Indices


def lay_out(hamiltonian: Hamiltonian, order: Indices) -> Layout:
    """The tables for a mesh whose vertices are ranked in `order`."""
    topology = hamiltonian.topology
    faces, of_vertices = hamiltonian.formulas["face"], hamiltonian.formulas["vertex"].table
    tails, twins = topology.triangles.ravel(), topology.twins
    leaving = np.empty(topology.n_vertices, np.int32)
    leaving[tails[::-1]] = np.arange(len(tails))[::-1]
    colours = np.full(topology.n_vertices, -1, np.int32)
    taken_by = np.full(int(topology.valence.max()) ** 2 + 2, -1, np.int32)
    _colour(tails, twins, leaving, order, colours, taken_by)
    lanes, groups = _grouped(order, colours, topology.valence)
    rows = np.concatenate([[0], np.cumsum(topology.valence[lanes[:, 0]])]).astype(np.int32)

    offsets = np.empty(len(order), np.int32)
    offsets[order] = RECORD * np.arange(len(order))
    centres, rings, halves = _walk(tails, twins, leaving, offsets, topology.valence, lanes, rows)
    table = aligned((rows[-1], faces.table.shape[1] + 2 * of_vertices.shape[1], WIDTH), np.float32)
    for index, by_corner in enumerate(zip(*faces.turns, strict=True)):
        table[:, index] = faces.table[:, by_corner].ravel()[halves]
    halves = halves if of_vertices.size else halves[:0]
    owners = np.stack([tails[next_half(halves)], tails[halves]], axis=1)
    ranks = np.pad(offsets[order], (0, -len(order) % WIDTH), mode="edge")
    seats = np.empty(len(order), np.int32)
    seats[offsets[lanes[lanes >= 0]] // RECORD] = np.flatnonzero(lanes >= 0)
    layout = Layout(groups, rows, centres, rings, table, owners, ranks, seats)
    fill_vertex_columns(layout, of_vertices)
    return layout


def fill_vertex_columns(layout: Layout, table: np.ndarray) -> None:
    """Copy the vertices' own values, as they now stand, into the tables."""
    columns = table.T
    first = layout.columns.shape[1] - 2 * len(columns)
    for index, column in enumerate(columns):
        layout.columns[:, first + index :: len(columns)] = column.astype(np.float32)[layout.owners]


def _grouped(order: Indices, colours: Indices, valence: Indices) -> tuple[Indices, Indices]:
    """(B, 16) the vertex of each lane, or −1; and the groups.

    A colour's groups alternate between the halves of the mesh, so two threads do too.
    """
    regions = np.array_split(order, -(-len(order) // _REGION))
    lanes = np.full(len(order) + WIDTH * len(regions) * (colours.max() + 1), -1, np.int32)
    groups: list[tuple[int, int, int]] = []
    start = 0
    for region in regions:
        for colour in range(colours.max() + 1):
            members, first_group = region[colours[region] == colour], len(groups)
            blocks = -(-len(members) // WIDTH)
            each_half = -(-blocks // (2 * GROUP_BLOCKS))
            for k in (half * each_half + k for k in range(each_half) for half in (0, 1)):
                low, high = (n * blocks // (2 * each_half) for n in (k, k + 1))
                part = members[WIDTH * low : WIDTH * high]
                part = part[np.argsort(-valence[part], kind="stable")]
                lanes[WIDTH * start : WIDTH * start + len(part)] = part
                groups.append((start, start + high - low, first_group))
                start += high - low
    return lanes[: WIDTH * start].reshape(-1, WIDTH), np.array(groups, np.int32)


@kernel
def _walk(
    tails: Indices,
    twins: Indices,
    leaving: Indices,
    offsets: Indices,
    valence: Indices,
    lanes: Indices,
    rows: Indices,
) -> tuple[Indices, Indices, Indices]:
    """The centres, the rings, and (R, 16) the half-edge that leaves the vertex in each triangle."""
    centres = np.empty((len(lanes), 3, WIDTH), np.int32)
    rings, halves = np.empty((rows[-1], 2, WIDTH), np.int32), np.empty((rows[-1], WIDTH), np.int32)
    for block in range(len(lanes)):
        for lane in range(WIDTH):
            used = lanes[block, lane] >= 0
            vertex = lanes[block, lane if used else 0]
            half = np.int64(leaving[vertex])
            centres[block, 0, lane], centres[block, 1, lane] = (
                offsets[vertex],
                used * valence[vertex],
            )
            centres[block, 2, lane] = offsets[tails[next_half(half)]]
            for row in range(rows[block], rows[block + 1]):
                rim = next_half(half)
                back, beyond = next_half(rim), next_half(next_half(np.int64(twins[rim])))
                rings[row, 0, lane], rings[row, 1, lane] = (
                    offsets[tails[back]],
                    offsets[tails[beyond]],
                )
                halves[row, lane], half = half, np.int64(twins[back])
    return centres, rings, halves


@kernel
def _colour(
    tails: Indices,
    twins: Indices,
    leaving: Indices,
    order: Indices,
    colours: Indices,
    taken_by: Indices,
) -> None:
    """Give each vertex the lowest colour that none within two edges has."""
    starts, ends, count = np.empty(len(order) + 1, np.int32), np.empty(len(tails), np.int32), 0
    for vertex in range(len(order)):
        starts[vertex], half = count, np.int64(leaving[vertex])
        while count == starts[vertex] or half != leaving[vertex]:
            ends[count], half = tails[twins[half]], next_half(np.int64(twins[half]))
            count += 1
    starts[-1] = count
    for vertex in order:
        for link in range(starts[vertex], starts[vertex + 1]):
            neighbour = ends[link]
            taken_by[colours[neighbour]] = vertex
            for onward in range(starts[neighbour], starts[neighbour + 1]):
                taken_by[colours[ends[onward]]] = vertex
        colour = 0
        while taken_by[colour] == vertex:
            colour += 1
        colours[vertex] = colour
