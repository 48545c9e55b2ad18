"""Sixteen trial moves at once, and what each would change.

Moving a vertex changes its triangles, the edges at it (spokes) and opposite it (the rim), and Mᵢ
and Aᵢ of itself and its neighbours. Each of those sites' formulas is evaluated before and after, in
single precision. Positions lie on a fine grid, so that the vectors between them are exact.

The work goes round the vertex several times, in short loops. A processor overlaps the turns of a
short loop, while in one long loop it would wait for each root and quotient.
"""

from typing import Any, NamedTuple

from energy.compiled.functions import angle, twice_arctan, where
from energy.compiled.jit import formula
from energy.compiled.lanes import WIDTH, bits, fill, gather, load, prefetch, root, shifted, store
from energy.compiled.vectors import cross, dot, minus, plus
from energy.formulas.program import site_energy, width
from mcsim.sampling.layout import RING
from mcsim.sampling.random import exponential, philox, symmetric

# A block's results are rows of sixteen floats: the old and new positions; the change of the local
# energy; the Metropolis allowance, less that change; the changes of A, V and ΣMᵢ; then the new Mᵢ
# and Aᵢ, for the vertex and for each neighbour in turn.
OLD, X, LOCAL, SLACK, TOTALS, PATCH = (k * WIDTH for k in (0, 3, 6, 7, 8, 11))
# Row k of the work space is about spoke k and the triangle after it. The spoke has its vector and
# two lengths, before and after the move. The triangle has two normals and their sizes, its rim's
# length, the volume that it sweeps, and the changes of l·θ at its rim and at its second spoke.
# Last come the tangents of half that spoke's angles.
_SPOKE, _LENGTHS, _NORMAL, _NEW_NORMAL, _SIZES, _RIM, _SWEPT, _TURN, _BEND, _TANGENTS, ROW = (
    k * WIDTH for k in (0, 3, 5, 8, 11, 13, 14, 15, 16, 17, 19)
)
_AHEAD = 12  # rows of the tables that are on their way from memory


class Moves(NamedTuple):
    """How moves are drawn and weighed during one call of the kernel.

    Attributes:
        vertex, face, edge, pair, cell: The constants of each kind of site's formula.
        every_edge: Whether any term of the edges acts where there is no fold.
        bead: In a melt, the distance within which neighbours on the mesh repel too; else 0.
        step: The half-width in µm of the cube of trial moves.
        grid: The spacing of positions, a power of two.
        key: The two halves of the random key.
    """

    vertex: Any
    face: Any
    edge: Any
    pair: Any
    cell: Any
    every_edge: bool
    bead: float
    step: float
    grid: float
    key: tuple[int, int]


class Block(NamedTuple):
    """Sixteen vertices, by the addresses of their parts of the `Layout` and of their work space."""

    records: Any
    centres: Any
    rings: Any
    columns: Any
    stride: int
    rows: int
    valence: Any
    work: Any


@formula
def _place(records: Any, offsets: Any) -> Any:
    x, y, z, _ = gather(records, offsets)
    return x, y, z


@formula
def vector(row: Any, slot: int) -> Any:
    """Three rows of lanes, from this slot on."""
    return load(row, slot), load(row, slot + WIDTH), load(row, slot + 2 * WIDTH)


@formula
def _pair(row: Any, slot: int) -> Any:
    return load(row, slot), load(row, slot + WIDTH)


@formula
def _keep(row: Any, slot: int, values: Any) -> None:
    for k in range(len(values)):
        store(row, slot + k * WIDTH, values[k])


@formula
def _hinge(moves: Moves, length: Any, sine: Any, cosine: Any, norm: Any) -> Any:
    """An edge's angle and its energy, from minus the sine and the cosine, times their norm."""
    sine = 0.0 - sine
    theta = angle(sine, cosine, norm)
    return theta, site_energy(moves.edge, (length, theta, cosine / norm, sine / norm), ())


@formula
def _spokes(block: Block, old: Any, move: Any) -> None:
    """The edges from the vertex to its neighbours."""
    for k in range(block.rows + 1):
        ends = shifted(block.rings, (k - 1) * RING) if k else shifted(block.centres, 2 * WIDTH)
        before = minus(_place(block.records, ends), old)
        after = minus(before, move)
        lengths = root(dot(before, before)), root(dot(after, after))
        _keep(shifted(block.work, k * ROW), _SPOKE, before + lengths)


@formula
def _triangles(block: Block, move: Any) -> Any:
    """The geometry of the triangles between the spokes. Gives six times the change of volume."""
    total = fill(0.0)
    for k in range(block.rows):
        row = shifted(block.work, k * ROW)
        spoke = vector(row, _SPOKE)
        rim = minus(vector(row, ROW + _SPOKE), spoke)
        store(row, _RIM, root(dot(rim, rim)))
        normal = cross(spoke, rim)
        _keep(row, _NORMAL, normal)
        store(row, _SIZES, root(dot(normal, normal)))
        swept = dot(move, normal)
        store(row, _SWEPT, swept)
        total += where(block.valence > k, swept, 0.0)
        normal = cross(minus(spoke, move), rim)
        _keep(row, _NEW_NORMAL, normal)
        store(row, _SIZES + WIDTH, root(dot(normal, normal)))
    return total


@formula
def _faces(block: Block, moves: Moves) -> Any:
    """The change of the triangles' energy."""
    total = fill(0.0)
    for k in range(block.rows):
        row, columns = shifted(block.work, k * ROW), shifted(block.columns, k * block.stride)
        for offset in range(0, block.stride, WIDTH):
            prefetch(columns, _AHEAD * block.stride + offset)
        sizes, rim = _pair(row, _SIZES), load(row, _RIM)
        a, b = _pair(row, _LENGTHS), _pair(row, ROW + _LENGTHS)
        change = fill(-0.0) + site_energy(moves.face, (0.5 * sizes[1], a[1], rim, b[1]), columns)
        change -= site_energy(moves.face, (0.5 * sizes[0], a[0], rim, b[0]), columns)
        total += where(block.valence > k, change, 0.0)
    return total


@formula
def _around(block: Block, k: int) -> Any:
    """The rows of the triangles before and after spoke k, which is from 1 to the valence."""
    return shifted(block.work, (k - 1) * ROW), shifted(block.work, k * ROW * (k < block.rows))


@formula
def _wing(block: Block, k: int, old: Any) -> Any:
    """From spoke k's end to the vertex beyond the rim, and the normal of that far triangle."""
    row, ring = shifted(block.work, k * ROW), shifted(block.rings, k * RING)
    spoke = vector(row, _SPOKE)
    wing = minus(minus(_place(block.records, shifted(ring, WIDTH)), old), spoke)
    return wing, cross(wing, minus(vector(row, ROW + _SPOKE), spoke))


@formula
def _spoke_angle(before: Any, after: Any, moved: int, onward: Any) -> Any:
    """The sine and cosine of the angle at a spoke, each times their norm; and that norm."""
    slot, size = _NORMAL + moved * 3 * WIDTH, _SIZES + moved * WIDTH
    normal, length = vector(before, slot), load(before, ROW + _LENGTHS + moved * WIDTH)
    cosine = dot(normal, vector(after, slot))
    return length * dot(normal, onward), cosine, load(before, size) * load(after, size)


@formula
def _gentle_angles(block: Block, old: Any, move: Any) -> Any:
    """How the edges bend, if no angle is obtuse.

    Gives the rows where one is, as bits: for the rims, and for the spokes.
    """
    rims = spokes = 0
    for k in range(block.rows):
        row, after = _around(block, k + 1)
        onward = vector(after, ROW + _SPOKE)
        was, now = (
            _spoke_angle(row, after, 0, onward),
            _spoke_angle(row, after, 1, minus(onward, move)),
        )
        _keep(row, _TANGENTS, (was[0] / (was[2] + was[1]), now[0] / (now[2] + now[1])))
        spokes |= int(bits((was[1] < 0.0) | (now[1] < 0.0)) != 0) << (k & 63)
    for k in range(block.rows):
        row, ring = shifted(block.work, k * ROW), shifted(block.rings, k * RING)
        prefetch(ring, _AHEAD * RING)
        prefetch(ring, _AHEAD * RING + WIDTH)
        _, far = _wing(block, k, old)
        was, now, sizes = vector(row, _NORMAL), vector(row, _NEW_NORMAL), _pair(row, _SIZES)
        # The far triangle stays put, so the rim's angle changes by as much as this one turns.
        cosine = dot(was, now)
        store(row, _TURN, load(row, _RIM) * load(row, _SWEPT) / (sizes[0] * sizes[1] + cosine))
        obtuse = (dot(far, was) < 0.0) | (dot(far, now) < 0.0) | (cosine < 0.0)
        rims |= int(bits(obtuse) != 0) << (k & 63)
    for k in range(block.rows):
        row = shifted(block.work, k * ROW)
        lengths, tangents = _pair(row, ROW + _LENGTHS), _pair(row, _TANGENTS)
        bend = lengths[0] * twice_arctan(tangents[0]) - lengths[1] * twice_arctan(tangents[1])
        _keep(row, _TURN, (load(row, _RIM) * twice_arctan(load(row, _TURN)), bend))
    return rims, spokes


@formula
def _edges(block: Block, moves: Moves, old: Any, move: Any) -> Any:
    """How the rims and the spokes bend. Gives the change of their energy."""
    total, rims, spokes = fill(0.0), -1, -1
    if not moves.every_edge:
        rims, spokes = _gentle_angles(block, old, move)
    for k in range(block.rows if rims else 0):
        if rims >> (k & 63) & 1:
            row = shifted(block.work, k * ROW)
            wing, far = _wing(block, k, old)
            sizes, length, size = _pair(row, _SIZES), load(row, _RIM), root(dot(far, far))
            first, second = vector(row, _NORMAL), vector(row, _NEW_NORMAL)
            was = _hinge(moves, length, length * dot(wing, first), dot(far, first), size * sizes[0])
            now = _hinge(
                moves, length, length * dot(wing, second), dot(far, second), size * sizes[1]
            )
            total += where(block.valence > k, now[1] - was[1], 0.0)
            store(row, _TURN, length * (was[0] - now[0]))
    for k in range(block.rows if spokes else 0):
        if spokes >> (k & 63) & 1:
            row, after = _around(block, k + 1)
            lengths, onward = _pair(row, ROW + _LENGTHS), vector(after, ROW + _SPOKE)
            sine, cosine, norm = _spoke_angle(row, after, 0, onward)
            was = _hinge(moves, lengths[0], sine, cosine, norm)
            sine, cosine, norm = _spoke_angle(row, after, 1, minus(onward, move))
            now = _hinge(moves, lengths[1], sine, cosine, norm)
            total += where(block.valence > k, now[1] - was[1], 0.0)
            store(row, _BEND, lengths[1] * now[0] - lengths[0] * was[0])
    return total


@formula
def _repulsion(moves: Moves, length: Any) -> Any:
    """That between the two ends of a spoke."""
    energy = fill(0.0) + site_energy(moves.pair, (length, fill(moves.bead)), ())
    return where(length < moves.bead, energy, 0.0)


@formula
def _vertex(
    moves: Moves, columns: Any, records: Any, offsets: Any, old: Any, new: Any, more: Any, out: Any
) -> Any:
    """The change of a vertex's energy when it goes from old to new, and Mᵢ and Aᵢ grow by more."""
    curvature, area, _, _ = gather(shifted(records, 3), offsets)
    after = curvature + more[0], area + more[1], new[0], new[1], new[2]
    _keep(out, 0, after[:2])
    before = curvature, area, old[0], old[1], old[2]
    energy = fill(-0.0) + site_energy(moves.vertex, after, columns)  # lanes, even with no term
    return energy - site_energy(moves.vertex, before, columns)


@formula
def _vertices(block: Block, moves: Moves, old: Any, new: Any, out: Any) -> Any:
    """The change of the energy of the vertex and its neighbours. Writes their Mᵢ and Aᵢ."""
    of_faces, of_vertices = WIDTH * width(moves.face), WIDTH * width(moves.vertex)
    total, own, grown, turned = fill(0.0), fill(0.0), fill(0.0), fill(0.0)
    for k in range(1, block.rows + 1):
        before, after = _around(block, k)
        bend, one, two = load(before, _BEND), _pair(before, _SIZES), _pair(after, _SIZES)
        more = (
            0.5 * (bend - (load(before, _TURN) + load(after, _TURN))),
            ((one[1] - one[0]) + (two[1] - two[0])) * (1 / 6),
        )
        patch = shifted(out, PATCH + k * 2 * WIDTH)
        columns = shifted(block.columns, k * (k < block.rows) * block.stride + of_faces)
        place, ring = plus(old, vector(before, ROW + _SPOKE)), shifted(block.rings, (k - 1) * RING)
        change = _vertex(moves, columns, block.records, ring, place, place, more, patch)
        if moves.bead > 0.0:
            lengths = _pair(before, ROW + _LENGTHS)
            change += _repulsion(moves, lengths[1]) - _repulsion(moves, lengths[0])
        counts = block.valence >= k
        total += where(counts, change, 0.0)
        own += where(counts, 0.5 * bend, 0.0)
        turned += where(counts, more[0], 0.0)
        grown += where(counts, more[1], 0.0)
    more = own, 0.5 * grown
    patch = shifted(out, PATCH)
    store(out, TOTALS, 1.5 * grown)
    store(out, TOTALS + 2 * WIDTH, own + turned)
    columns = shifted(block.columns, of_faces + of_vertices)
    return total + _vertex(moves, columns, block.records, block.centres, old, new, more, patch)


@formula
def propose(
    records: Any,
    centres: Any,
    rings: Any,
    columns: Any,
    rows: int,
    moves: Moves,
    sweep: int,
    temperature: float,
    work: Any,
    out: Any,
) -> None:
    """Try a move for each vertex of a block, and write the results to `out`."""
    words = philox(
        load(centres, 0), fill(sweep), fill(sweep >> 32), fill(0), moves.key[0], moves.key[1]
    )
    rounding = 1.5 * 2.0**23 * moves.grid  # adding and subtracting this rounds to the grid
    move = (
        (symmetric(words[0]) * moves.step + rounding) - rounding,
        (symmetric(words[1]) * moves.step + rounding) - rounding,
        (symmetric(words[2]) * moves.step + rounding) - rounding,
    )
    valence, old = load(centres, WIDTH), _place(records, centres)
    new, allowance = plus(old, move), temperature * exponential(words[3])
    _keep(out, OLD, old + new)
    stride = WIDTH * (width(moves.face) + 2 * width(moves.vertex))
    block = Block(records, centres, rings, columns, stride, rows, valence, work)
    _spokes(block, old, move)
    store(out, TOTALS + WIDTH, _triangles(block, move) * (1 / 6))
    energy = _faces(block, moves) + _edges(block, moves, old, move)
    energy += _vertices(block, moves, old, new, out)
    store(out, LOCAL, energy)
    store(out, SLACK, where(valence > 0, allowance - energy, -1e30))
