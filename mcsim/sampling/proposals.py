"""Sixteen trial moves at once, and what each would change.

Moving a vertex changes its triangles, the edges at it (spokes) and opposite it (the rim), and Mᵢ
and Aᵢ of itself and its neighbours. Everything is computed as a difference, in single precision.
Positions lie on a fine grid, so that the vectors between them are exact.
"""

import math
from typing import Any, NamedTuple

from energy.compiled.jit import formula
from energy.compiled.lanes import (
    WIDTH,
    bits,
    fill,
    gather,
    load,
    prefetch,
    root,
    shifted,
    store,
    where,
)
from energy.compiled.vectors import cross, dot, minus, plus
from energy.skeleton.laws import sheet_energy, spring_energy
from energy.terms.guards import FOLD_STIFFNESS
from mcsim.sampling.functions import angle, exponential, philox, symmetric
from mcsim.sampling.layout import REST_COLUMNS, RING

# A block's results are rows of sixteen floats: the new position; the change of the local energy;
# the Metropolis allowance, less all of the cost that does not depend on earlier moves; the changes
# of A, V and ΣMᵢ; then the changes of Mᵢ and Aᵢ, for the vertex and for each neighbour in turn.
X, LOCAL, SLACK, TOTALS, PATCH = 0, 3 * WIDTH, 4 * WIDTH, 5 * WIDTH, 8 * WIDTH
_AHEAD = 12  # rows of the tables that are on their way from memory


class Rules(NamedTuple):
    """What stays fixed during one call of the kernel.

    Attributes:
        law: The network's coefficients, in single precision.
        stiffness: The second derivatives of the global terms by A, V and ΣMᵢ.
        step: The half-width in µm of the cube of trial moves.
        grid: The spacing of positions, a power of two.
        key: The two halves of the random key.
    """

    law: Any
    stiffness: tuple[float, float, float]
    step: float
    grid: float
    key: tuple[int, int]


@formula
def _place(records: Any, offsets: Any) -> Any:
    x, y, z, _ = gather(records, offsets)
    return x, y, z


@formula
def _bending_change(curvature: Any, area: Any, more_curvature: Any, more_area: Any) -> Any:
    """The change of Mᵢ²/2Aᵢ."""
    gain = (curvature + curvature + more_curvature) * more_curvature * area
    return 0.5 * (gain - curvature * curvature * more_area) / (area * (area + more_area))


@formula
def _fold(cosine: Any, norm_squared: Any) -> Any:
    return where(cosine < 0.0, FOLD_STIFFNESS * cosine * cosine / norm_squared, 0.0)


@formula
def _sheet(law: Any, rest: Any, spoke: Any, rim: Any, onward: Any, size: Any) -> Any:
    """A triangle's energy, from its three squared edges and twice its area."""
    mean = load(rest, WIDTH) * spoke + load(rest, 2 * WIDTH) * rim + load(rest, 3 * WIDTH) * onward
    double = load(rest, 0) + load(rest, 0)
    inverse = 1.0 / (double * size)
    area = (size - double) * size * inverse
    return load(rest, 0) * sheet_energy(law, area, mean * double * double * inverse - 1.0)


@formula
def _triangle(
    law: Any, rest: Any, old: Any, move: Any, near: Any, onward: Any, wing: Any, counts: Any
) -> Any:
    """The triangle (vertex, near, onward): its changes of energy and volume, and its geometry."""
    rim = minus(onward, near)
    a0, b0 = minus(near, old), minus(onward, old)
    a1, b1 = minus(a0, move), minus(b0, move)
    normal0, normal1 = cross(a0, rim), cross(a1, rim)
    size0, size1 = root(dot(normal0, normal0)), root(dot(normal1, normal1))
    rim_squared = dot(rim, rim)
    rim_length, swept = root(rim_squared), dot(move, normal0)
    # The far triangle stays put, so the rim's angle changes by as much as this one turns.
    turn = rim_length * angle(rim_length * swept, dot(normal0, normal1), size0 * size1)
    energy = _sheet(law, rest, dot(a1, a1), rim_squared, dot(b1, b1), size1)
    energy -= _sheet(law, rest, dot(a0, a0), rim_squared, dot(b0, b0), size0)
    far = cross(minus(wing, near), rim)
    cosine0, cosine1 = dot(far, normal0), dot(far, normal1)
    folded = (cosine0 < 0.0) | (cosine1 < 0.0)
    if bits(folded):
        energy += _fold(cosine1, dot(far, far) * size1 * size1)
        energy -= _fold(cosine0, dot(far, far) * size0 * size0)
        # The angle may have passed ±π, and so jumped by a full turn.
        side0, side1 = dot(minus(wing, near), normal0), dot(minus(wing, near), normal1)
        passed = folded & (side0 * side1 < 0.0) & (side1 * turn < 0.0)
        turn -= where(passed, where(turn > 0.0, math.tau, fill(-math.tau)) * rim_length, 0.0)
    geometry = normal0, normal1, (size0, size1, turn)
    return where(counts, energy, 0.0), where(counts, swept, 0.0), geometry


@formula
def _spoke(law: Any, rest: Any, a0: Any, b0: Any, move: Any, before: Any, after: Any) -> Any:
    """The edge a0 between two triangles: its changes of energy and l·θ. b0 is the next spoke."""
    a1 = minus(a0, move)
    length0, length1 = root(dot(a0, a0)), root(dot(a1, a1))
    norm0, norm1 = before[2][0] * after[2][0], before[2][1] * after[2][1]
    cosine0, cosine1 = dot(before[0], after[0]), dot(before[1], after[1])
    bend = length0 * angle(length0 * dot(before[0], b0), cosine0, norm0)
    bend -= length1 * angle(length1 * dot(before[1], minus(b0, move)), cosine1, norm1)
    inverse = load(rest, 4 * WIDTH)
    energy = spring_energy(law, length1 * inverse - 1.0) - spring_energy(
        law, length0 * inverse - 1.0
    )
    energy *= load(rest, 5 * WIDTH)
    if bits((cosine0 < 0.0) | (cosine1 < 0.0)):
        energy += _fold(cosine1, norm1 * norm1) - _fold(cosine0, norm0 * norm0)
    return energy, bend


@formula
def propose(
    records: Any,
    centres: Any,
    rings: Any,
    rest: Any,
    rows: int,
    rules: Rules,
    sweep: int,
    temperature: float,
    out: Any,
) -> None:
    """Try a move for each vertex of a block, and write the results to `out`."""
    words = philox(
        load(centres, 0), fill(sweep), fill(sweep >> 32), fill(0), rules.key[0], rules.key[1]
    )
    rounding = 1.5 * 2.0**23 * rules.grid  # adding and subtracting this rounds to the grid
    move = (
        (symmetric(words[0]) * rules.step + rounding) - rounding,
        (symmetric(words[1]) * rules.step + rounding) - rounding,
        (symmetric(words[2]) * rules.step + rounding) - rounding,
    )
    valence, law, old = load(centres, WIDTH), rules.law, _place(records, centres)
    x, y, z = plus(old, move)
    store(out, X, x)
    store(out, X + WIDTH, y)
    store(out, X + 2 * WIDTH, z)

    first, second = _place(records, shifted(centres, 2 * WIDTH)), _place(records, rings)
    wing = _place(records, shifted(rings, WIDTH))
    energy, swept, before = _triangle(law, rest, old, move, first, second, wing, valence > 0)
    opening, near = before, second
    own = grown = turned = fill(0.0)
    for k in range(1, rows + 1):
        row = k if k < rows else 0
        table, here = shifted(rest, row * REST_COLUMNS * WIDTH), shifted(rings, row * RING)
        for column in range(REST_COLUMNS):
            prefetch(table, (_AHEAD * REST_COLUMNS + column) * WIDTH)
        prefetch(here, _AHEAD * RING)
        prefetch(here, _AHEAD * RING + WIDTH)
        if k < rows:
            onward = _place(records, here)
            wing = _place(records, shifted(here, WIDTH))
            change, more, after = _triangle(law, table, old, move, near, onward, wing, valence > k)
            energy += change
            swept += more
        else:
            onward, after = second, opening
        change, bend = _spoke(law, table, minus(near, old), minus(onward, old), move, before, after)
        counts = valence >= k
        turn = before[2][2] + after[2][2]
        more_curvature = 0.5 * (bend - turn)
        more_area = ((before[2][1] - before[2][0]) + (after[2][1] - after[2][0])) * (1 / 6)
        curvature, area, _, _ = gather(shifted(records, 3), shifted(rings, (k - 1) * RING))
        change += _bending_change(curvature, area, more_curvature, more_area)
        energy += where(counts, change, 0.0)
        own += where(counts, 0.5 * bend, 0.0)
        grown += where(counts, more_area, 0.0)
        turned += where(counts, more_curvature, 0.0)
        store(out, PATCH + k * 2 * WIDTH, more_curvature)
        store(out, PATCH + k * 2 * WIDTH + WIDTH, more_area)
        before, near = after, onward

    curvature, area, _, _ = gather(shifted(records, 3), centres)
    energy += _bending_change(curvature, area, own, 0.5 * grown)
    store(out, PATCH, own)
    store(out, PATCH + WIDTH, 0.5 * grown)
    totals = 1.5 * grown, swept * (1 / 6), own + turned
    store(out, TOTALS, totals[0])
    store(out, TOTALS + WIDTH, totals[1])
    store(out, TOTALS + 2 * WIDTH, totals[2])
    store(out, LOCAL, energy)
    squares = totals[0] * totals[0], totals[1] * totals[1], totals[2] * totals[2]
    slack = temperature * exponential(words[3]) - energy - 0.5 * dot(rules.stiffness, squares)
    store(out, SLACK, where(valence > 0, slack, -1e30))
