"""Edge flips, which make a mesh a fluid.

A flip replaces the edge ab between the triangles abc and bad by cd. A half-edge is drawn uniformly,
and a flip keeps their number, so the reverse flip is proposed just as often: Metropolis acceptance
gives detailed balance. Positions stay put, and with them the energy of self-avoidance.

Most flips fail on the shapes of their two triangles alone. So at a temperature, a share of that
cost must pass a Metropolis test of its own before the rest is computed. The product of two such
tests keeps detailed balance (Christen and Fox, 2005).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from energy.compiled.functions import exact_angle
from energy.compiled.jit import formula, specialised
from energy.compiled.lanes import address, shifted
from energy.compiled.vectors import cross, dot, minus, plus, point
from energy.formulas.program import site_energy
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Floats, Indices, Surface, Topology, next_half
from energy.terms.restraint import Restraint

_wide: Any = np.int64  # one integer type, so that each helper is compiled once
_Flipper = Callable[[Any, Floats], tuple[int, float]]
_FIRST_SHARE = 0.8  # any is exact; under 1, it leaves room for bending to pay back part of the cost
_LEAST_GAIN = 1e-6  # κ; at zero temperature, so that rounding cannot flip an edge to and fro


def flip_edges(
    hamiltonian: Hamiltonian,
    surface: Surface,
    restraint: Restraint,
    temperature: float,
    random: np.random.Generator,
) -> Surface:
    """The surface after a round of attempts; the same object if none succeeded."""
    mesh = surface.topology.triangles.copy(), surface.topology.twins.copy()
    attempt, count = flipper(hamiltonian, surface.positions, restraint, *mesh), len(mesh[1])
    if temperature > 0:
        halves = random.integers(count, size=count)
        flips, _ = attempt(halves, temperature * random.standard_exponential(count))
    else:
        flips = _flip_downhill(attempt, *mesh, random)
    return Surface(surface.positions, Topology.of_flipped(*mesh)) if flips else surface


def _flip_downhill(
    attempt: _Flipper, triangles: Indices, twins: Indices, random: np.random.Generator
) -> int:
    """Try every edge, and then those around the last flips until none is made. Counts the flips."""
    flips, near = 0, np.ones(len(twins), bool)
    while near.any():
        before = triangles.copy()
        halves = np.flatnonzero((near | near[twins]) & (np.arange(len(twins)) < twins))
        flips += attempt(random.permutation(halves), np.full(len(halves), -_LEAST_GAIN))[0]
        changed = triangles[(triangles != before).any(axis=1)]
        near = np.repeat(np.isin(triangles, changed).any(axis=1), 3)
    return flips


def flipper(
    hamiltonian: Hamiltonian, positions: Floats, restraint: Restraint, *mesh: Indices
) -> _Flipper:
    """What tries flips of the mesh's triangles and twins, given half-edges and their allowances."""
    totals = hamiltonian.measure(positions)
    vertex, face, edge, _, cell = hamiltonian.restrained(restraint)
    kernel: Any = specialised(_attempt_flips, vertex, face, edge, cell)
    vertices = hamiltonian.given.vertex[:, :2].copy(), hamiltonian.formulas["vertex"].table
    return partial(kernel, positions, *mesh, *vertices, totals, (vertex, face, edge, cell))


@formula
def _hinge(edge: Any, x: Any, tail: int, head: int, left: int, right: int) -> tuple[float, float]:
    """An edge's l·θ and its energy, given the third vertices of its two triangles."""
    way = minus(point(x, head), point(x, tail))
    one = cross(way, minus(point(x, left), point(x, tail)))
    two = cross(minus(point(x, right), point(x, tail)), way)
    length, inverse = math.sqrt(dot(way, way)), 1 / math.sqrt(dot(one, one) * dot(two, two))
    cosine, sine = dot(one, two) * inverse, dot(cross(one, two), way) * inverse / length
    angle = exact_angle(sine, cosine)
    return length * angle, site_energy(edge, (length, angle, cosine, sine), ())


@formula
def _facet(face: Any, x: Any, i: int, j: int, k: int) -> tuple[float, float]:
    """A triangle's area and its energy."""
    u, v = minus(point(x, j), point(x, i)), minus(point(x, k), point(x, i))
    area, w = 0.5 * math.sqrt(dot(cross(u, v), cross(u, v))), minus(v, u)
    given = area, math.sqrt(dot(u, u)), math.sqrt(dot(w, w)), math.sqrt(dot(v, v))
    return area, site_energy(face, given, ())


@formula
def _joined(corners: Any, twins: Any, leaving: int, vertex: int) -> bool:
    """Whether any edge leads from the tail of a half-edge to the vertex."""
    half = leaving
    while corners[next_half(half)] != vertex:
        half = next_half(twins[half])
        if half == leaving:
            return False
    return True


def _attempt_flips(
    positions: Floats,
    triangles: Indices,
    twin_array: Indices,
    vertices: Floats,
    columns: Floats,
    totals: Floats,
    formulas: Any,
    halves: np.ndarray,
    allowances: Floats,
) -> tuple[int, float]:
    """Try the flips in order, in place. Returns how many were made, and their total cost."""
    x, corners, twins = address(positions), address(triangles), address(twin_array)
    of_vertex, face, edge, cell = formulas
    flips, total, bends = 0, 0.0, np.zeros(4)
    for attempt in range(len(halves)):
        ab = halves[attempt]
        ba = _wide(twins[ab])
        bc, ad = next_half(ab), next_half(ba)
        ca, db = next_half(bc), next_half(ad)
        a, b = _wide(corners[ab]), _wide(corners[ba])
        c, d = _wide(corners[ca]), _wide(corners[db])
        if c == d:
            continue
        abc, cost_abc = _facet(face, x, a, b, c)
        bad, cost_bad = _facet(face, x, b, a, d)
        dca, cost_dca = _facet(face, x, d, c, a)
        cdb, cost_cdb = _facet(face, x, c, d, b)
        of_faces, allowance = cost_dca + cost_cdb - cost_abc - cost_bad, allowances[attempt]
        first = _FIRST_SHARE * of_faces
        if 0 < allowance <= first or _joined(corners, twins, ca, d):
            continue
        old, old_cost = _hinge(edge, x, a, b, c, d)
        new, new_cost = _hinge(edge, x, c, d, b, a)
        cost = of_faces + new_cost - old_cost
        for side, (half, before, after) in enumerate(
            ((ad, b, c), (db, a, c), (bc, a, d), (ca, b, d))
        ):
            tail, head = _wide(corners[half]), _wide(corners[next_half(half)])
            outer = _wide(corners[next_half(next_half(_wide(twins[half])))])
            was, was_cost = _hinge(edge, x, tail, head, before, outer)
            now, now_cost = _hinge(edge, x, tail, head, after, outer)
            bends[side] = now - was
            cost += now_cost - was_cost
        changes = (
            (a, 0.5 * (bends[3] + bends[0] - old), (dca - abc - bad) / 3),
            (d, 0.5 * (bends[0] + bends[1] + new), (dca + cdb - bad) / 3),
            (b, 0.5 * (bends[1] + bends[2] - old), (cdb - abc - bad) / 3),
            (c, 0.5 * (bends[2] + bends[3] + new), (dca + cdb - abc) / 3),
        )
        turned = 0.0
        for vertex, more_curvature, more_area in changes:
            curvature, area, at = vertices[vertex, 0], vertices[vertex, 1], point(x, vertex)
            own = shifted(address(columns), vertex * columns.shape[1])
            cost += site_energy(of_vertex, (curvature + more_curvature, area + more_area, *at), own)
            cost -= site_energy(of_vertex, (curvature, area, *at), own)
            turned += more_curvature
        origin = point(x, a)
        normal = cross(minus(point(x, b), origin), minus(point(x, c), origin))
        more = dca + cdb - abc - bad, dot(normal, minus(point(x, d), origin)) / 6, turned
        cost += site_energy(cell, plus(totals, more), ()) - site_energy(cell, totals, ())
        hurdles = max(first, 0.0) + max(cost - first, 0.0) if allowance > 0 else cost
        if not (hurdles < allowance and cost < math.inf):
            continue

        flips, total = flips + 1, total + cost
        totals[0], totals[1], totals[2] = plus(totals, more)
        for vertex, more_curvature, more_area in changes:
            vertices[vertex, 0] += more_curvature
            vertices[vertex, 1] += more_area
        # abc becomes dbc and bad becomes cad; the half-edges bc and ad stay as they are.
        corners[ab], corners[ba] = d, c
        beyond_db, beyond_ca = twins[db], twins[ca]
        twins[ab], twins[beyond_db] = beyond_db, ab
        twins[ba], twins[beyond_ca] = beyond_ca, ba
        twins[ca], twins[db] = db, ca
    return flips, total
