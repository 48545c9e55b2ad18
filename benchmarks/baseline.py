"""A plain compiled Metropolis sampler of the same energy, one vertex at a time.

It is written as the field's C++ codes are: double precision, library trigonometry, the terms of
each edge and triangle kept between moves so that only the new state is computed, and a Verlet list
for self-avoidance.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from energy.compiled.jit import formula
from energy.compiled.lanes import address
from energy.compiled.vectors import cross, dot, minus, plus, point
from energy.skeleton.laws import Coefficients, sheet_energy, spring_energy
from energy.skeleton.strain import RestMetric
from energy.surface.topology import Floats
from energy.terms.gradient import Mesh
from energy.terms.guards import FOLD_STIFFNESS, contact_energy
from energy.terms.membrane import Membrane
from mcsim.sampling.sampler import Restraint, global_terms

compiled = njit(fastmath=True, error_model="numpy")


class Baseline:
    """The sampler's state. `booked` is the sum of the accepted changes of energy."""

    def __init__(self, membrane: Membrane, positions: Floats, restraint: Restraint) -> None:
        topology, self.membrane = membrane.topology, membrane
        self.positions, self.booked = positions.copy(), 0.0
        state = membrane.evaluate(positions, gradient=False)
        self._vertices = state.vertices
        self._globals = global_terms(membrane.cell, restraint, state)
        corners = np.argsort(topology.triangles.ravel(), kind="stable")
        self._star = (
            np.concatenate([[0], np.cumsum(topology.valence)]),
            corners // 3,
            topology.face_edges.ravel()[corners],
            np.roll(topology.face_edges, -1, axis=1).ravel()[corners],
        )
        self._faces = np.empty((len(topology.triangles), 6))
        self._edges = np.empty((len(topology.edges), 2))
        _fill(self.positions, membrane.mesh, membrane.rest, membrane.law, self._faces, self._edges)
        self._anchors, self._leeway = np.full_like(positions, np.inf), 0.0
        self._lists = np.empty(0, np.int64), np.empty(0, np.int32)

    def run(self, sweeps: int, temperature: float, step: float) -> float:
        """Do the sweeps, and return the acceptance."""
        membrane, accepted, left = self.membrane, 0, sweeps
        while left:
            done, moved, cost = _sweeps(
                self.positions,
                membrane.mesh,
                membrane.rest,
                membrane.law,
                self._star,
                (self._faces, self._edges, self._vertices),
                self._globals,
                (membrane.radii, self._anchors, self._leeway, *self._lists),
                left,
                temperature,
                step,
            )
            left, accepted, self.booked = left - done, accepted + moved, self.booked + cost
            if left:
                self._list_neighbours(step)
        return accepted / (sweeps * len(self.positions))

    def _list_neighbours(self, step: float) -> None:
        radii = self.membrane.radii
        self._anchors, self._leeway = self.positions.copy(), max(4 * step, 1.5 * radii.mean())
        pairs = self.membrane.proximity(self.positions).pairs(self.positions, radii + self._leeway)
        owners, partners = pairs.ravel(), pairs[:, ::-1].ravel()
        starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=len(radii)))])
        self._lists = starts, partners[np.argsort(owners)]


@formula
def _face(x: Any, mesh: Mesh, rest: RestMetric, law: Coefficients, face: int) -> Any:
    """Unit normal, area, volume and energy."""
    a = point(x, mesh.triangles[face, 0])
    b, c = point(x, mesh.triangles[face, 1]), point(x, mesh.triangles[face, 2])
    u, v, w = minus(b, a), minus(c, b), minus(a, c)
    normal = cross(u, v)
    size = math.sqrt(dot(normal, normal))
    ratio = 0.5 * size / rest.areas[face]
    mean = dot(point(address(rest.weights), face), (dot(u, u), dot(v, v), dot(w, w)))
    energy = rest.areas[face] * sheet_energy(law, ratio - 1, mean / ratio - 1)
    return (
        normal[0] / size,
        normal[1] / size,
        normal[2] / size,
        size / 2,
        dot(a, normal) / 6,
        energy,
    )


@formula
def _edge(x: Any, mesh: Mesh, rest: RestMetric, law: Coefficients, faces: Any, edge: int) -> Any:
    """l·θ and energy."""
    way = minus(point(x, mesh.edges[edge, 1]), point(x, mesh.edges[edge, 0]))
    length = math.sqrt(dot(way, way))
    left, right = (
        point(faces, 2 * mesh.edge_faces[edge, 0]),
        point(faces, 2 * mesh.edge_faces[edge, 1]),
    )
    cosine = dot(left, right)
    energy = rest.edge_areas[edge] * spring_energy(law, length / rest.lengths[edge] - 1)
    angle = math.atan2(dot(cross(left, right), way), cosine * length)
    return length * angle, energy + FOLD_STIFFNESS * min(cosine, 0.0) ** 2


@compiled
def _fill(
    positions: Floats, mesh: Mesh, rest: RestMetric, law: Coefficients, faces: Any, edges: Any
) -> Any:
    for face in range(len(faces)):
        faces[face] = _face(address(positions), mesh, rest, law, face)
    for edge in range(len(edges)):
        edges[edge] = _edge(address(positions), mesh, rest, law, address(faces), edge)


@compiled
def _sweeps(
    positions: Floats,
    mesh: Mesh,
    rest: RestMetric,
    law: Coefficients,
    star: Any,
    kept: Any,
    global_parts: Any,
    contacts: Any,
    sweeps: int,
    kt: float,
    step: float,
) -> Any:
    starts, star_faces, spokes, rims = star
    faces, edges, vertices = kept
    forces, stiffness = global_parts
    radii, anchors, leeway, first, partners = contacts
    x, changes = address(positions), np.zeros_like(vertices)
    old_faces, new_edges, patch = np.empty((32, 6)), np.empty((64, 2)), np.empty(33, np.int64)
    accepted, booked = 0, 0.0
    for sweep in range(sweeps):
        furthest = 0.0
        for v in range(len(positions)):
            away = minus(point(x, v), point(address(anchors), v))
            furthest = max(furthest, dot(away, away))
        if leeway == 0 or math.sqrt(furthest) + math.sqrt(3) * step > leeway:
            return sweep, accepted, booked
        for v in range(len(positions)):
            begin, valence, old = starts[v], starts[v + 1] - starts[v], point(x, v)
            move = (
                np.random.uniform(-step, step),
                np.random.uniform(-step, step),
                np.random.uniform(-step, step),
            )
            new = plus(old, move)
            x[3 * v], x[3 * v + 1], x[3 * v + 2] = new
            cost = area = volume = curvature = 0.0
            for k in range(valence):
                face = star_faces[begin + k]
                values = _face(x, mesh, rest, law, face)
                for column in range(6):
                    old_faces[k, column], faces[face, column] = faces[face, column], values[column]
                for corner in range(3):
                    changes[mesh.triangles[face, corner], 1] += (values[3] - old_faces[k, 3]) / 3
                area += values[3] - old_faces[k, 3]
                volume += values[4] - old_faces[k, 4]
                cost += values[5] - old_faces[k, 5]
                patch[k] = mesh.edges[spokes[begin + k], 0] + mesh.edges[spokes[begin + k], 1] - v
            for k in range(2 * valence):
                edge = spokes[begin + k] if k < valence else rims[begin + k - valence]
                bend, energy = _edge(x, mesh, rest, law, address(faces), edge)
                new_edges[k, 0], new_edges[k, 1] = bend, energy
                changes[mesh.edges[edge, 0], 0] += (bend - edges[edge, 0]) / 2
                changes[mesh.edges[edge, 1], 0] += (bend - edges[edge, 0]) / 2
                curvature += bend - edges[edge, 0]
                cost += energy - edges[edge, 1]
            patch[valence] = v
            for k in range(valence + 1):
                m, a = vertices[patch[k], 0], vertices[patch[k], 1]
                cost += (
                    (m + changes[patch[k], 0]) ** 2 / (a + changes[patch[k], 1]) - m * m / a
                ) / 2
            for k in range(first[v], first[v + 1]):
                other, diameter = point(x, partners[k]), radii[v] + radii[partners[k]]
                before, after = minus(old, other), minus(new, other)
                if dot(after, after) < diameter * diameter:
                    cost += contact_energy(dot(after, after), diameter)
                if dot(before, before) < diameter * diameter:
                    cost -= contact_energy(dot(before, before), diameter)
            totals = area, volume, curvature
            for q in range(3):
                cost += totals[q] * (forces[q] + stiffness[q] * totals[q] / 2)

            accept = cost < 0 or np.random.random() < math.exp(-cost / kt)
            for k in range(valence + 1):
                for column in range(2):
                    if accept:
                        vertices[patch[k], column] += changes[patch[k], column]
                    changes[patch[k], column] = 0.0
            if accept:
                accepted, booked = accepted + 1, booked + cost
                for q in range(3):
                    forces[q] += stiffness[q] * totals[q]
                for k in range(2 * valence):
                    edge = spokes[begin + k] if k < valence else rims[begin + k - valence]
                    edges[edge, 0], edges[edge, 1] = new_edges[k, 0], new_edges[k, 1]
            else:
                x[3 * v], x[3 * v + 1], x[3 * v + 2] = old
                for k in range(valence):
                    for column in range(6):
                        faces[star_faces[begin + k], column] = old_faces[k, column]
    return sweeps, accepted, booked
