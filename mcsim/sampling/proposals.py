"""Sixteen trial moves at once, and what each would change.

Moving a vertex changes its triangles, the edges at it (spokes) and opposite it (the rim), and Mᵢ
and Aᵢ of itself and its neighbours. Each of those sites' formulas is evaluated before and after, in
single precision. Positions lie on a fine grid, so that the vectors between them are exact.
"""

from typing import Any, NamedTuple

from energy.compiled.functions import angle, where
from energy.compiled.jit import formula
from energy.compiled.lanes import WIDTH, bits, fill, gather, load, prefetch, root, shifted, store
from energy.compiled.vectors import cross, dot, minus, plus
from energy.formulas.program import site_energy, width
from mcsim.sampling.layout import RING
from mcsim.sampling.random import exponential, philox, symmetric

# A block's results are rows of sixteen floats: the new position; the change of the local energy;
# the Metropolis allowance, less that change; the changes of A, V and ΣMᵢ; then the changes of Mᵢ
# and Aᵢ, for the vertex and for each neighbour in turn.
X, LOCAL, SLACK, TOTALS, PATCH = 0, 3 * WIDTH, 4 * WIDTH, 5 * WIDTH, 8 * WIDTH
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


@formula
def _place(records: Any, offsets: Any) -> Any:
    x, y, z, _ = gather(records, offsets)
    return x, y, z


@formula
def _spoke(old: Any, move: Any, end: Any) -> Any:
    """The edge from the vertex to a neighbour, before and after the move, and its two lengths."""
    before = minus(end, old)
    after = minus(before, move)
    return before, after, root(dot(before, before)), root(dot(after, after))


@formula
def _hinge(moves: Moves, length: Any, sine: Any, cosine: Any, norm: Any) -> Any:
    """An edge's angle and its energy, from the sine and the cosine times their norm."""
    theta = angle(sine, cosine, norm)
    return theta, site_energy(moves.edge, (length, theta, cosine / norm, sine / norm), ())


@formula
def _triangle(moves: Moves, columns: Any, move: Any, a: Any, b: Any, wing: Any, counts: Any) -> Any:
    """The triangle between two spokes: its changes of energy and volume, and its geometry."""
    rim = minus(b[0], a[0])
    normal0, normal1 = cross(a[0], rim), cross(a[1], rim)
    size0, size1 = root(dot(normal0, normal0)), root(dot(normal1, normal1))
    length, swept = root(dot(rim, rim)), dot(move, normal0)
    # The far triangle stays put, so the rim's angle changes by as much as this one turns.
    turn = angle(length * swept, dot(normal0, normal1), size0 * size1)
    energy = fill(-0.0) + site_energy(moves.face, (0.5 * size1, a[3], length, b[3]), columns)
    energy -= site_energy(moves.face, (0.5 * size0, a[2], length, b[2]), columns)
    far = cross(wing, rim)
    cosine0, cosine1 = dot(far, normal0), dot(far, normal1)
    folded = (cosine0 < 0.0) | (cosine1 < 0.0)
    if moves.every_edge or bits(folded):
        size, down = root(dot(far, far)), 0.0 - length
        theta0, was = _hinge(moves, length, down * dot(wing, normal0), cosine0, size * size0)
        theta1, now = _hinge(moves, length, down * dot(wing, normal1), cosine1, size * size1)
        energy += now - was
        turn = where(folded, theta0 - theta1, turn)  # the angle may have jumped past ±π
    geometry = normal0, normal1, (size0, size1, length * turn)
    return where(counts, energy, 0.0), where(counts, swept, 0.0), geometry


@formula
def _between(moves: Moves, a: Any, b: Any, before: Any, after: Any) -> Any:
    """The spoke a between two triangles: its changes of energy and l·θ. b is the next spoke."""
    norm0, norm1 = before[2][0] * after[2][0], before[2][1] * after[2][1]
    cosine0, cosine1 = dot(before[0], after[0]), dot(before[1], after[1])
    sine0, sine1 = a[2] * dot(before[0], b[0]), a[3] * dot(before[1], b[1])
    bend = a[2] * angle(sine0, cosine0, norm0) - a[3] * angle(sine1, cosine1, norm1)
    energy = fill(0.0)
    if moves.every_edge or bits((cosine0 < 0.0) | (cosine1 < 0.0)):
        energy += _hinge(moves, a[3], 0.0 - sine1, cosine1, norm1)[1]
        energy -= _hinge(moves, a[2], 0.0 - sine0, cosine0, norm0)[1]
    return energy, bend


@formula
def _repulsion(moves: Moves, length: Any) -> Any:
    """That between the two ends of a spoke."""
    energy = fill(0.0) + site_energy(moves.pair, (length, fill(moves.bead)), ())
    return where(length < moves.bead, energy, 0.0)


@formula
def _vertex(
    moves: Moves, columns: Any, records: Any, offsets: Any, old: Any, new: Any, more: Any
) -> Any:
    """The change of a vertex's energy when it goes from old to new, and Mᵢ and Aᵢ grow by more."""
    curvature, area, _, _ = gather(shifted(records, 3), offsets)
    after = curvature + more[0], area + more[1], new[0], new[1], new[2]
    before = curvature, area, old[0], old[1], old[2]
    return site_energy(moves.vertex, after, columns) - site_energy(moves.vertex, before, columns)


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
    new = plus(old, move)
    for axis in range(3):
        store(out, X + axis * WIDTH, new[axis])
    of_faces, of_vertices = WIDTH * width(moves.face), WIDTH * width(moves.vertex)
    stride = of_faces + 2 * of_vertices

    first = _spoke(old, move, _place(records, shifted(centres, 2 * WIDTH)))
    near = second = _spoke(old, move, _place(records, rings))
    wing = minus(minus(_place(records, shifted(rings, WIDTH)), old), first[0])
    energy, swept, opening = _triangle(moves, columns, move, first, second, wing, valence > 0)
    before, own, grown, turned = opening, fill(0.0), fill(0.0), fill(0.0)
    for k in range(1, rows + 1):
        row = k if k < rows else 0
        table, here = shifted(columns, row * stride), shifted(rings, row * RING)
        for offset in range(0, stride, WIDTH):
            prefetch(table, _AHEAD * stride + offset)
        prefetch(here, _AHEAD * RING)
        prefetch(here, _AHEAD * RING + WIDTH)
        if k < rows:
            onward = _spoke(old, move, _place(records, here))
            wing = minus(minus(_place(records, shifted(here, WIDTH)), old), near[0])
            change, more, after = _triangle(moves, table, move, near, onward, wing, valence > k)
            energy += change
            swept += more
        else:
            onward, after = second, opening
        change, bend = _between(moves, near, onward, before, after)
        counts, place = valence >= k, plus(old, near[0])
        more_curvature = 0.5 * (bend - (before[2][2] + after[2][2]))
        more_area = ((before[2][1] - before[2][0]) + (after[2][1] - after[2][0])) * (1 / 6)
        site = shifted(table, of_faces), records, shifted(rings, (k - 1) * RING)
        change += _vertex(moves, *site, place, place, (more_curvature, more_area))
        if moves.bead > 0.0:
            change += _repulsion(moves, near[3]) - _repulsion(moves, near[2])
        energy += where(counts, change, 0.0)
        own += where(counts, 0.5 * bend, 0.0)
        grown += where(counts, more_area, 0.0)
        turned += where(counts, more_curvature, 0.0)
        store(out, PATCH + k * 2 * WIDTH, more_curvature)
        store(out, PATCH + k * 2 * WIDTH + WIDTH, more_area)
        before, near = after, onward

    site = shifted(columns, of_faces + of_vertices), records, centres
    energy += _vertex(moves, *site, old, new, (own, 0.5 * grown))
    store(out, PATCH, own)
    store(out, PATCH + WIDTH, 0.5 * grown)
    store(out, TOTALS, 1.5 * grown)
    store(out, TOTALS + WIDTH, swept * (1 / 6))
    store(out, TOTALS + 2 * WIDTH, own + turned)
    store(out, LOCAL, energy)
    store(out, SLACK, where(valence > 0, temperature * exponential(words[3]) - energy, -1e30))
