"""A plain compiled Metropolis sampler of the same energy, one vertex at a time.

It is written as the field's C++ codes are: double precision, library trigonometry, the terms of
each edge and triangle kept between moves so that only the new state is computed, and a Verlet list
for self-avoidance.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from energy.compiled.jit import formula
from energy.compiled.lanes import address
from energy.compiled.vectors import cross, dot, minus, plus, point
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import edge_lengths
from energy.surface.topology import Floats, Indices, Surface
from energy.terms.restraint import Restraint

compiled = njit(fastmath=True, error_model="numpy")
Coefficients = tuple[float, ...]  # those of `Cell.law`
FOLD_STIFFNESS = 200.0


class Mesh(NamedTuple):
    triangles: Indices
    edges: Indices
    edge_faces: Indices


class RestMetric(NamedTuple):
    lengths: Floats
    areas: Floats
    weights: Floats
    edge_areas: Floats


@formula
def sheet_energy(c: Coefficients, a: float, b: float) -> float:
    return a * a * (c[0] + a * (c[1] + a * c[2])) + b * (c[3] + a * c[4] + b * c[5])


@formula
def spring_energy(c: Coefficients, strain: float) -> float:
    return strain * strain * (c[6] + strain * strain * c[7])


@formula
def contact_energy(square: float, diameter: float) -> float:
    return 50.0 * (diameter * diameter / square - 1.0) ** 2


class Baseline:
    """The sampler's state. `booked` is the sum of the accepted changes of energy."""

    def __init__(self, hamiltonian: Hamiltonian, positions: Floats, restraint: Restraint) -> None:
        topology, self.hamiltonian = hamiltonian.topology, hamiltonian
        self.positions, self.booked = positions.copy(), 0.0
        state = hamiltonian.evaluate(positions, gradient=False)
        self._vertices = state.vertices
        whole = hamiltonian.formula("cell", [*hamiltonian.terms, restraint])
        wanted = [whole.slope(*[total] * order) for order in (1, 2) for total in whole.given]
        self._globals = tuple(whole.numbers(wanted, state.totals).reshape(2, 3))
        rest, lengths = hamiltonian.rest, edge_lengths(Surface(hamiltonian.reference, topology))
        shares = rest.areas[topology.edge_faces].sum(axis=1) / 3
        metric = RestMetric(lengths, rest.areas, np.ascontiguousarray(rest.weights), shares)
        self._fixed = Mesh(*hamiltonian.mesh[:3]), metric, hamiltonian.cell.law
        corners = np.argsort(topology.triangles.ravel(), kind="stable")
        self._star = (
            np.concatenate([[0], np.cumsum(topology.valence)]),
            corners // 3,
            topology.face_edges.ravel()[corners],
            np.roll(topology.face_edges, -1, axis=1).ravel()[corners],
        )
        self._faces = np.empty((len(topology.triangles), 6))
        self._edges = np.empty((len(topology.edges), 2))
        _fill(self.positions, *self._fixed, self._faces, self._edges)
        self._anchors, self._leeway = np.full_like(positions, np.inf), 0.0
        self._lists = np.empty(0, np.int64), np.empty(0, np.int32)

    def run(self, sweeps: int, temperature: float, step: float) -> float:
        """Do the sweeps, and return the acceptance."""
        hamiltonian, accepted, left = self.hamiltonian, 0, sweeps
        while left:
            done, moved, cost = _sweeps(
                self.positions,
                *self._fixed,
                self._star,
                (self._faces, self._edges, self._vertices),
                self._globals,
                (hamiltonian.radii, self._anchors, self._leeway, *self._lists),
                left,
                temperature,
                step,
            )
            left, accepted, self.booked = left - done, accepted + moved, self.booked + cost
            if left:
                self._list_neighbours(step)
        return accepted / (sweeps * len(self.positions))

    def _list_neighbours(self, step: float) -> None:
        radii = self.hamiltonian.radii
        self._anchors, self._leeway = self.positions.copy(), max(4 * step, 1.5 * radii.mean())
        pairs = self.hamiltonian.proximity(self.positions).pairs(
            self.positions, radii + self._leeway
        )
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
