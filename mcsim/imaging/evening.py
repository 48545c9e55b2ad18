"""Keep the triangles of a moving surface even.

The edits are those of `remesh/edits.py`, made one after another and in place. That is many times
quicker, but it does not tell where a vertex came from.
"""

import math
from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import add_to, cross, dot, minus, plus, point, put, times
from energy.surface.geometry import edge_lengths
from energy.surface.topology import Floats, Indices, Surface, Topology, next_half

_SHORT, _STRETCHED, _LONG = 0.6, 1.4, 1.5  # edges
_LEAST_COSINE = 0.5  # an edit may turn a triangle's normal by 60°
_NO_AREA = 1e-6  # of an edge squared; a smaller triangle has no normal to keep


def evened(mesh: Surface, edge: float) -> Surface:
    """One round towards edges of a given length. The vertices stay only near the surface."""
    topology, lengths = mesh.topology, edge_lengths(mesh)[mesh.topology.face_edges.ravel()] / edge
    short, long = np.flatnonzero(lengths < _SHORT), np.flatnonzero(lengths > _LONG)
    short = short[np.argsort(lengths[short], kind="stable")]
    long = long[np.argsort(-lengths[long], kind="stable")]
    # There is room for what the splits add. What is unused has a tail of −1 or a valence of 0.
    x = np.vstack([mesh.positions, np.zeros((len(long), 3))])
    valence = np.append(topology.valence, np.zeros(len(long), np.int32))
    spare = np.full(6 * len(long), -1, np.int32)
    tails, twins = np.append(mesh.triangles, spare), np.append(topology.twins, spare)
    _collapse(x, tails, twins, valence, short, edge)
    _split(x, tails, twins, valence, long, edge)
    for by_valence in (False, True):
        _flip(x, tails, twins, valence, by_valence)
    vertices, halves = valence > 0, tails >= 0
    tails = (np.cumsum(vertices, dtype=np.int32) - 1)[tails[halves]]
    twins = (np.cumsum(halves, dtype=np.int32) - 1)[twins[halves]]
    return slid(Surface(x[vertices], Topology.of_flipped(tails.reshape(-1, 3), twins)))


def slid(mesh: Surface) -> Surface:
    """Each vertex moved, within its tangent plane, to the centre of mass of its triangles."""
    return mesh.moved(_slid(mesh.positions, mesh.triangles))


@kernel
def _slid(positions: Floats, triangles: Indices) -> Floats:
    sums, out = np.zeros((len(positions), 3, 3)), np.empty(positions.shape)
    x, total = address(positions), address(sums)
    for face in range(len(triangles)):
        i, j, k = point(address(triangles), face)
        normal = _normal(x, i, j, k)
        size = math.sqrt(dot(normal, normal))
        moment = times(size / 3, plus(plus(point(x, i), point(x, j)), point(x, k)))
        for vertex in (i, j, k):
            add_to(total, 3 * vertex, normal)
            add_to(total, 3 * vertex + 1, moment)
            total[9 * vertex + 6] += size
    for i in range(len(positions)):
        normal, centre = point(total, 3 * i), times(1 / sums[i, 2, 0], point(total, 3 * i + 1))
        rise = dot(minus(centre, point(x, i)), normal) / dot(normal, normal)
        put(address(out), i, minus(centre, times(rise, normal)))
    return out


@kernel
def _collapse(
    positions: Floats,
    tails: Indices,
    twins: Indices,
    valence: Indices,
    halves: np.ndarray,
    edge: float,
) -> None:
    """Merge the tail of each short half-edge into its head, if that keeps the genus and form."""
    x = address(positions)
    for half in halves:
        if tails[half] < 0:
            continue
        a, b, c, d = _quad(tails, twins, half)
        if _square(x, a, b) >= (_SHORT * edge) ** 2 or min(valence[c], valence[d]) <= 3:
            continue
        spoke, sound = next_half(twins[next_half(twins[half])]), True
        while sound and spoke != half:
            p, q = tails[next_half(spoke)], tails[next_half(next_half(spoke))]
            before, old = _normal(x, a, p, q), max(_square(x, a, p), _square(x, a, q))
            reach = max((_STRETCHED * edge) ** 2, old, _square(x, p, q))
            flat = dot(before, before) <= (_NO_AREA * (_SHORT * edge) ** 2) ** 2
            sound = (
                max(_square(x, b, p), _square(x, b, q)) <= reach
                and (flat or _agree(before, _normal(x, b, p, q)))
                and (p == c or not _reaches(tails, twins, twins[half], p))
            )
            spoke = next_half(twins[spoke])
        if not sound:
            continue
        for _ in range(valence[a]):
            tails[spoke], spoke = b, next_half(twins[spoke])
        for side in (half, np.int64(twins[half])):
            _join(twins, twins[next_half(side)], twins[next_half(next_half(side))])
            tails[side - side % 3 : side - side % 3 + 3] = -1
        valence[a], valence[b] = 0, valence[a] + valence[b] - 4
        valence[c], valence[d] = valence[c] - 1, valence[d] - 1


@kernel
def _split(
    positions: Floats,
    tails: Indices,
    twins: Indices,
    valence: Indices,
    halves: np.ndarray,
    edge: float,
) -> None:
    """Halve the long edges, but no triangle twice."""
    x, middle, new = address(positions), len(positions) - len(halves), len(tails) - 6 * len(halves)
    cut = np.zeros(len(tails) // 3, np.bool_)
    cut[new // 3 :] = True
    for half in halves:
        if tails[half] < 0 or cut[half // 3] or cut[twins[half] // 3]:
            continue
        a, b, c, d = _quad(tails, twins, half)
        if _square(x, a, b) <= (_LONG * edge) ** 2:
            continue
        put(x, middle, times(0.5, plus(point(x, a), point(x, b))))
        twin = np.int64(twins[half])
        for side, other, head, wing in ((half, twin, b, c), (twin, half, a, d)):
            after, cut[side // 3] = next_half(side), True
            tails[after], tails[new], tails[new + 1], tails[new + 2] = middle, middle, head, wing
            _join(twins, new, other)
            _join(twins, new + 1, twins[after])
            _join(twins, new + 2, after)
            valence[wing], new = valence[wing] + 1, new + 3
        valence[middle], middle = 4, middle + 1


@kernel
def _flip(
    positions: Floats, tails: Indices, twins: Indices, valence: Indices, by_valence: bool
) -> None:
    """Flip where that brings the valences nearer to six, or else where it widens the angles."""
    x = address(positions)
    for half in range(len(tails)):
        if tails[half] < 0 or twins[half] < half:
            continue
        a, b, c, d = _quad(tails, twins, half)
        if by_valence:
            if valence[a] + valence[b] - valence[c] - valence[d] <= 2:
                continue
        elif not _cotangent(x, a, b, c) + _cotangent(x, a, b, d) < -1e-3:
            continue
        facing = plus(_normal(x, a, b, c), _normal(x, b, a, d))
        if not (_agree(_normal(x, a, d, c), facing) and _agree(_normal(x, b, c, d), facing)):
            continue
        twin = twins[half]
        left, right = next_half(half), next_half(twin)
        if _reaches(tails, twins, next_half(left), d):
            continue
        _join(twins, half, twins[right])
        _join(twins, twin, twins[left])
        _join(twins, left, right)
        tails[left], tails[right] = d, c
        valence[a], valence[b] = valence[a] - 1, valence[b] - 1
        valence[c], valence[d] = valence[c] + 1, valence[d] + 1


@formula
def _quad(tails: Any, twins: Any, half: Any) -> Any:
    """A half-edge's tail and head, and the third vertex of its own triangle and of the other."""
    wings = tails[next_half(next_half(half))], tails[next_half(next_half(twins[half]))]
    return tails[half], tails[twins[half]], wings[0], wings[1]


@formula
def _reaches(tails: Any, twins: Any, half: Any, vertex: Any) -> bool:
    """Whether an edge joins a half-edge's tail to a vertex."""
    spoke = half
    while tails[twins[spoke]] != vertex:
        spoke = next_half(twins[spoke])
        if spoke == half:
            return False
    return True


@formula
def _join(twins: Any, one: Any, other: Any) -> None:
    twins[one], twins[other] = other, one


@formula
def _square(x: Any, i: Any, j: Any) -> Any:
    way = minus(point(x, i), point(x, j))
    return dot(way, way)


@formula
def _normal(x: Any, i: Any, j: Any, k: Any) -> Any:
    return cross(minus(point(x, j), point(x, i)), minus(point(x, k), point(x, i)))


@formula
def _cotangent(x: Any, i: Any, j: Any, apex: Any) -> Any:
    one, other = minus(point(x, i), point(x, apex)), minus(point(x, j), point(x, apex))
    return dot(one, other) / math.sqrt(dot(cross(one, other), cross(one, other)))


@formula
def _agree(one: Any, other: Any) -> Any:
    """Whether two normals point much the same way. One of no length agrees with nothing."""
    return dot(one, other) > _LEAST_COSINE * math.sqrt(dot(one, one) * dot(other, other))
