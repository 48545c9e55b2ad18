"""Edge flips, which make a mesh a fluid.

A flip replaces the edge ab between the triangles abc and bad by cd. A half-edge is drawn uniformly,
and a flip keeps their number, so the reverse flip is proposed just as often: Metropolis acceptance
gives detailed balance. Positions stay put, and with them the energy of self-avoidance.
"""

import math
from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import cross, dot, minus, point
from energy.skeleton.laws import Coefficients, sheet_energy
from energy.surface.topology import Floats, Indices, Surface, next_half
from energy.terms.guards import FOLD_STIFFNESS
from energy.terms.membrane import Membrane
from mcsim.sampling.sampler import Restraint, global_terms

_wide: Any = np.int64  # one integer type, so that each helper is compiled once
_LEAST_GAIN = 1e-6  # κ; at zero temperature, so that rounding cannot flip an edge to and fro


def flip_edges(
    membrane: Membrane,
    surface: Surface,
    restraint: Restraint,
    temperature: float,
    random: np.random.Generator,
) -> Surface:
    """The surface after one attempt for each half-edge; the same object if none succeeded."""
    topology, count = surface.topology, len(surface.topology.twins)
    if temperature > 0:
        halves = random.integers(count, size=count)
        allowances = temperature * random.standard_exponential(count)
    else:
        halves, allowances = random.permutation(count), np.full(count, -_LEAST_GAIN)
    state = membrane.evaluate(surface.positions, gradient=False)
    triangles = topology.triangles.copy()
    flips = attempt_flips(
        surface.positions,
        triangles,
        topology.twins.copy(),
        state.vertices,
        membrane.law,
        float(membrane.rest.areas[0]),
        *global_terms(membrane.cell, restraint, state),
        halves,
        allowances,
    )[0]
    return Surface.from_triangles(surface.positions, triangles) if flips else surface


@kernel
def _hinge(positions: Floats, tail: int, head: int, left: int, right: int) -> tuple[float, float]:
    """An edge's l·θ and its folding energy, given the third vertices of its two triangles."""
    x = address(positions)
    way = minus(point(x, head), point(x, tail))
    one = cross(way, minus(point(x, left), point(x, tail)))
    two = cross(minus(point(x, right), point(x, tail)), way)
    length, cosine = math.sqrt(dot(way, way)), dot(one, two)
    fold = FOLD_STIFFNESS * min(cosine, 0.0) ** 2 / (dot(one, one) * dot(two, two))
    return length * math.atan2(dot(cross(one, two), way), cosine * length), fold


@kernel
def _facet(
    positions: Floats, law: Coefficients, rest_area: float, i: int, j: int, k: int
) -> tuple[float, float]:
    """A triangle's area, and its energy against an equilateral one."""
    x = address(positions)
    u, v = minus(point(x, j), point(x, i)), minus(point(x, k), point(x, i))
    area = 0.5 * math.sqrt(dot(cross(u, v), cross(u, v)))
    squares = 2 * (dot(u, u) + dot(v, v) - dot(u, v))
    shear = squares / (4 * math.sqrt(3.0) * area) - 1
    return area, rest_area * sheet_energy(law, area / rest_area - 1, shear)


@formula
def _joined(corners: Any, twins: Any, leaving: int, vertex: int) -> bool:
    """Whether any edge leads from the tail of a half-edge to the vertex."""
    half = leaving
    while corners[next_half(half)] != vertex:
        half = next_half(twins[half])
        if half == leaving:
            return False
    return True


@kernel
def attempt_flips(
    positions: Floats,
    triangles: Indices,
    twin_array: Indices,
    vertices: Floats,
    law: Coefficients,
    rest_area: float,
    forces: Floats,
    stiffness: Floats,
    halves: np.ndarray,
    allowances: Floats,
) -> tuple[int, float]:
    """Try the flips in order, in place. Returns how many were made, and their total cost."""
    x, corners, twins = address(positions), address(triangles), address(twin_array)
    flips, total, bends = 0, 0.0, np.zeros(4)
    for attempt in range(len(halves)):
        ab = halves[attempt]
        ba = _wide(twins[ab])
        bc, ad = next_half(ab), next_half(ba)
        ca, db = next_half(bc), next_half(ad)
        a, b = _wide(corners[ab]), _wide(corners[ba])
        c, d = _wide(corners[ca]), _wide(corners[db])
        if c == d or _joined(corners, twins, ca, d):
            continue
        abc, cost_abc = _facet(positions, law, rest_area, a, b, c)
        bad, cost_bad = _facet(positions, law, rest_area, b, a, d)
        dca, cost_dca = _facet(positions, law, rest_area, d, c, a)
        cdb, cost_cdb = _facet(positions, law, rest_area, c, d, b)
        old, old_fold = _hinge(positions, a, b, c, d)
        new, new_fold = _hinge(positions, c, d, b, a)
        cost = cost_dca + cost_cdb - cost_abc - cost_bad + new_fold - old_fold
        for side, (half, before, after) in enumerate(
            ((ad, b, c), (db, a, c), (bc, a, d), (ca, b, d))
        ):
            tail, head = _wide(corners[half]), _wide(corners[next_half(half)])
            outer = _wide(corners[next_half(next_half(_wide(twins[half])))])
            was, was_fold = _hinge(positions, tail, head, before, outer)
            now, now_fold = _hinge(positions, tail, head, after, outer)
            bends[side] = now - was
            cost += now_fold - was_fold
        changes = (
            (a, 0.5 * (bends[3] + bends[0] - old), (dca - abc - bad) / 3),
            (d, 0.5 * (bends[0] + bends[1] + new), (dca + cdb - bad) / 3),
            (b, 0.5 * (bends[1] + bends[2] - old), (cdb - abc - bad) / 3),
            (c, 0.5 * (bends[2] + bends[3] + new), (dca + cdb - abc) / 3),
        )
        turned = 0.0
        for vertex, more_curvature, more_area in changes:
            curvature, area = vertices[vertex, 0], vertices[vertex, 1]
            cost += 0.5 * (
                (curvature + more_curvature) ** 2 / (area + more_area) - curvature**2 / area
            )
            turned += more_curvature
        origin = point(x, a)
        face = cross(minus(point(x, b), origin), minus(point(x, c), origin))
        totals = dca + cdb - abc - bad, dot(face, minus(point(x, d), origin)) / 6, turned
        for q in range(3):
            cost += totals[q] * (forces[q] + 0.5 * stiffness[q] * totals[q])
        if not cost < allowances[attempt]:
            continue

        flips, total = flips + 1, total + cost
        for q in range(3):
            forces[q] += stiffness[q] * totals[q]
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
