"""The order in which a sweep visits the vertices, and the tables that its kernel streams through.

Vertices of one colour are at least three edges apart, so their moves change no common local term.
A large mesh is swept region by region, and a region colour by colour.
A colour is cut into groups, which threads share out, and a group into blocks of sixteen lanes.
A block has one row for each neighbour of its vertices. None of this depends on the thread count.
"""

from typing import NamedTuple

import numpy as np

from energy.compiled.jit import kernel
from energy.compiled.lanes import WIDTH
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Indices, next_half

RECORD = 8  # floats for each vertex: x, y, z, Mᵢ, Aᵢ, and x, y, z at the last search for contacts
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
    """

    groups: Indices
    rows: Indices
    centres: Indices
    rings: Indices
    columns: np.ndarray
    owners: Indices


def lay_out(hamiltonian: Hamiltonian, order: Indices) -> Layout:
    """The tables for a mesh whose vertices are ranked in `order`."""
    topology = hamiltonian.topology
    of_faces, of_vertices = (hamiltonian.formulas[site].columns for site in ("face", "vertex"))
    tails = topology.triangles.ravel()
    leaving = np.empty(topology.n_vertices, np.int32)
    leaving[tails[::-1]] = np.arange(len(tails))[::-1]
    colours = np.full(topology.n_vertices, -1, np.int32)
    graph = topology.adjacency
    links = graph.indptr.astype(np.int32), graph.indices.astype(np.int32)
    _colour(*links, order, colours, np.full(int(topology.valence.max()) ** 2 + 2, -1, np.int32))

    lanes: list[Indices] = []
    groups: list[tuple[int, int, int]] = []
    blocks = 0
    regions = np.array_split(order, -(-len(order) // _REGION))
    for members in (r[colours[r] == c] for r in regions for c in np.unique(colours[r])):
        first_group = len(groups)
        for part in _parts(members):
            part = part[np.argsort(-topology.valence[part], kind="stable")]
            lanes += [part, np.full(-len(part) % WIDTH, -1, np.int32)]
            start, blocks = blocks, blocks - (-len(part) // WIDTH)
            groups.append((start, blocks, first_group))
    vertices = np.concatenate(lanes).reshape(-1, WIDTH)
    valence = np.where(vertices < 0, 0, topology.valence[vertices])
    vertices = np.where(vertices < 0, vertices[:, :1], vertices)
    rows = np.concatenate([[0], np.cumsum(valence[:, 0])]).astype(np.int32)

    offsets = np.empty(len(order), np.int32)
    offsets[order] = RECORD * np.arange(len(order))
    rings = np.empty((rows[-1], 2, WIDTH), np.int32)
    table = np.empty((rows[-1], len(of_faces) + 2 * len(of_vertices), WIDTH), np.float32)
    owners = np.empty((rows[-1] if of_vertices else 0, 2, WIDTH), np.int32)
    half, row = leaving[vertices], rows[:-1]
    for k in range(valence.max()):
        more = valence[:, 0] > k
        half, row, valence = half[more], row[more], valence[more]
        rim, back = next_half(half), next_half(next_half(half))
        rings[row + k, 0] = offsets[tails[back]]
        rings[row + k, 1] = offsets[tails[next_half(next_half(topology.twins[rim]))]]
        for index, column in enumerate(of_faces):
            table[row + k, index] = column[half % 3, half // 3]
        if of_vertices:
            owners[row + k] = np.stack([tails[rim], tails[half]], axis=1)
        half = topology.twins[back]
    used = np.concatenate(lanes).reshape(-1, WIDTH) >= 0
    firsts = offsets[tails[next_half(leaving[vertices])]]
    centres = np.stack([offsets[vertices], used * topology.valence[vertices], firsts], axis=1)
    tables = np.array(groups, np.int32), rows, centres.astype(np.int32), rings, table, owners
    fill_vertex_columns(layout := Layout(*tables), of_vertices)
    return layout


def fill_vertex_columns(layout: Layout, columns: list[np.ndarray]) -> None:
    """Copy the vertices' own values, as they now stand, into the tables."""
    first = layout.columns.shape[1] - 2 * len(columns)
    for index, column in enumerate(columns):
        layout.columns[:, first + index :: len(columns)] = column.astype(np.float32)[layout.owners]


def _parts(members: Indices) -> list[Indices]:
    """One colour in groups that alternate between the halves of the mesh, so two threads do too."""
    blocks = -(-len(members) // WIDTH)
    each_half = -(-blocks // (2 * GROUP_BLOCKS))
    parts = np.split(members, WIDTH * (np.arange(1, 2 * each_half) * blocks // (2 * each_half)))
    return [parts[half * each_half + k] for k in range(each_half) for half in (0, 1)]


@kernel
def _colour(
    starts: Indices, ends: Indices, order: Indices, colours: Indices, taken_by: Indices
) -> None:
    """Give each vertex the lowest colour that none within two edges has."""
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
