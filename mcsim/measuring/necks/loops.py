"""The loops at which a noose around the surface would come to rest: its locally shortest sections.

Every step is a share of the loop's own radius, so a neck is found alike at any size.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import cross, dot, minus, plus, point, times
from energy.surface import geometry
from energy.surface.topology import Floats, Indices, Surface, next_half

_SEED_ANGLE = 0.25  # of negative Gaussian curvature for each seed; a narrow neck has 4π
_MOST_SEEDS = 20_000
_LONGEST = 4.0  # over the radius of the sphere with the surface's area; a neck has under 3.4
_TURNS = 6  # the planes that are tried through a seed's normal; twice as many lean by 45°
_FIRST_STEP, _LAST_STEP, _MOST_STEPS = 0.2, 0.004, 300
_SLIPPED = 0.02  # a loop that shrinks to this share is slipping off a tip


class Loop(NamedTuple):
    """A closed curve in which a plane cuts the surface.

    Attributes:
        radius: The length of a noose around it, over 2π.
        centre: The mean of its points.
        inward: Whether it surrounds the medium, and not the cell's inside.
        halves: The half-edges that it crosses, which all run from one side to the other.
    """

    radius: float
    centre: Floats
    inward: bool
    halves: Indices


def tight_loops(surface: Surface) -> list[Loop]:
    """Those that share no triangle with a shorter one, shortest first."""
    topology, normals = surface.topology, geometry.vertex_normals(surface)
    leaving = np.empty(topology.n_vertices, np.int64)
    leaving[surface.triangles.ravel()] = np.arange(surface.triangles.size)
    seeds = _seeds(surface)
    mesh = surface.positions, surface.triangles.ravel(), topology.twins
    longest = _LONGEST * math.sqrt(geometry.area(surface) / (4 * np.pi))
    halves, found = np.empty(surface.triangles.size, np.int32), []
    for half, normal in zip(leaving[seeds], normals[seeds], strict=True):
        girth, centre, axis, edges = _tighten(*mesh, half, normal, longest, halves)
        if girth < longest:
            found.append((girth, halves[:edges].copy(), centre, axis))
    taken, loops = np.zeros(len(surface.triangles), bool), []
    for _, crossed, centre, axis in sorted(found, key=lambda loop: loop[0]):
        if not taken[crossed // 3].any():
            taken[crossed // 3] = True
            loops.append(_loop(surface, crossed, np.array(centre), np.array(axis)))
    return sorted(loops, key=lambda loop: loop.radius)


def _loop(surface: Surface, halves: Indices, centre: Floats, axis: Floats) -> Loop:
    """The noose is the section's convex hull, which does not follow the facets of a rough mesh."""
    ends = surface.triangles.ravel()[[halves, surface.topology.twins[halves]]]
    a, b = surface.positions[ends] - centre
    points = a + (a @ axis / ((a - b) @ axis))[:, None] * (b - a)
    flat = points @ np.linalg.svd(axis[None])[2][1:].T
    girth = ConvexHull(flat, qhull_options="QJ").area
    turning = np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0) @ axis
    return Loop(float(girth) / (2 * np.pi), centre, bool(turning < 0), halves)


def _seeds(surface: Surface) -> np.ndarray:
    """Vertices drawn by their negative Gaussian curvature, of which any neck has plenty."""
    topology, deficits = surface.topology, geometry.angle_deficits(surface)
    for _ in range(2):  # that of ripples cancels among neighbours
        shares = deficits / (topology.valence + 1)
        deficits = shares + topology.adjacency @ shares
    total = np.cumsum(np.maximum(-deficits, 0))
    step = max(_SEED_ANGLE, total[-1] / _MOST_SEEDS)
    return np.unique(np.searchsorted(total, np.arange(step / 2, total[-1], step)))


@kernel
def _tighten(
    positions: Floats,
    tails: Indices,
    twins: Indices,
    half: int,
    normal: Floats,
    longest: float,
    crossed: Indices,
) -> Any:
    """Slide and tilt a plane from a half-edge, until its loop is shortest.

    Gives the loop's length, centre, axis and number of half-edges, which are left in `crossed`.
    The length is infinite if there is no such loop.
    """
    mesh, outward = (address(positions), address(tails), address(twins)), point(address(normal), 0)
    place = point(mesh[0], tails[half])
    one, other = _across(outward, minus(point(mesh[0], tails[twins[half]]), place))
    length, origin, axis, centre, start = longest, place, outward, place, half
    for turn in range(3 * _TURNS):
        angle = math.pi * (turn + 0.5) / _TURNS
        tried = plus(times(math.cos(angle), one), times(math.sin(angle), other))
        if turn >= _TURNS:  # a neck that the mesh does not resolve has no vertex on its waist
            tried = _unit(plus(tried, outward))
        girth, middle, edges = _section(mesh, half, place, tried, length, crossed)
        if girth < length:
            length, axis, centre, start = girth, tried, middle, crossed[0]
    if length == longest:
        return math.inf, centre, axis, 0
    least, step = _SLIPPED * length, _FIRST_STEP
    for _ in range(_MOST_STEPS):
        before = length
        one, other = _across(axis, minus(point(mesh[0], tails[start]), centre))
        for move in range(6):
            by, place, tried = step * (1 - 2 * (move % 2)), centre, axis
            if move < 2:
                place = plus(centre, times(by * length / (2 * math.pi), axis))
            else:
                tried = _unit(plus(axis, times(by, one if move < 4 else other)))
            girth, middle, edges = _section(mesh, start, place, tried, length, crossed)
            if girth < length * (1 - 1e-9):
                length, origin, axis, centre, start = girth, place, tried, middle, crossed[0]
        step /= 2 if length == before else 1
        if step < _LAST_STEP or length < least:
            break
    girth, centre, edges = _section(mesh, start, origin, axis, longest, crossed)
    return (girth if girth > least else math.inf), centre, axis, edges


@formula
def _section(mesh: Any, near: int, origin: Any, axis: Any, longest: float, crossed: Any) -> Any:
    """The length, centre and number of edges of a plane's loop near a half-edge.

    Those edges are left in `crossed`. The length is infinite if there is no loop within `longest`.
    """
    x, tails, twins = mesh
    first = half = _crossing(mesh, near, origin, axis)
    length, edges = 0.0, 0
    moment = last = (0.0, 0.0, 0.0)
    while first >= 0 and length <= longest:
        a, b = minus(point(x, tails[half]), origin), minus(point(x, tails[twins[half]]), origin)
        here = plus(a, times(dot(a, axis) / (dot(a, axis) - dot(b, axis)), minus(b, a)))
        if edges:
            step = math.sqrt(dot(minus(here, last), minus(here, last)))
            length, moment = length + step, plus(moment, times(step / 2, plus(here, last)))
            if half == first:
                if length > 0:
                    return length, plus(origin, times(1 / length, moment)), edges
                break
        crossed[edges], last, edges = half, here, edges + 1
        half = next_half(twins[half])
        if dot(minus(point(x, tails[twins[half]]), origin), axis) <= 0:
            half = next_half(half)
    return math.inf, origin, 0


@formula
def _crossing(mesh: Any, half: int, origin: Any, axis: Any) -> int:
    """A half-edge that rises through the plane, reached by stepping towards it; −1 if none is."""
    x, tails, twins = mesh
    while True:
        height = dot(minus(point(x, tails[half]), origin), axis)
        nearest, best, spoke = abs(height), -1, half
        while True:
            there = dot(minus(point(x, tails[twins[spoke]]), origin), axis)
            if (there > 0) != (height > 0):
                return int(spoke if there > 0 else twins[spoke])
            if abs(there) < nearest:
                nearest, best = abs(there), twins[spoke]
            spoke = next_half(twins[spoke])
            if spoke == half:
                break
        if best < 0:
            return -1
        half = best


@formula
def _across(axis: Any, hint: Any) -> Any:
    """Two unit vectors across an axis. They are tied to the mesh, so that its pose is no matter."""
    one = _unit(cross(axis, hint))
    return one, cross(axis, one)


@formula
def _unit(vector: Any) -> Any:
    return times(1 / math.sqrt(dot(vector, vector)), vector)
