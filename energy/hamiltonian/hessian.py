"""The second derivatives of the energy by the positions, from the terms' own formulas."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from energy.compiled.vectors import cross, dot, minus
from energy.formulas.derivatives import derivative
from energy.formulas.formula import Formula
from energy.formulas.symbols import ZERO, Symbol, inputs
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Floats, Indices

_BATCH = 4096  # sites; numpy keeps every step of a formula for all of them at once


class Hessian(NamedTuple):
    """The matrix local + Uᵀ·coupling·U, on the 3N coordinates in a row.

    Attributes:
        local: The sparse part.
        totals: U, (3, 3N) the gradients of A, V and ΣMᵢ. Each relaxing field adds a row.
        coupling: The second derivatives of the whole cell's terms by those totals.
    """

    local: sparse.csr_array
    totals: Floats
    coupling: Floats

    def times(self, moves: Floats) -> Floats:
        return self.local @ moves + self.totals.T @ (self.coupling @ (self.totals @ moves))


def hessian(hamiltonian: Hamiltonian, positions: Floats, forces: Any = (0.0, 0.0)) -> Hessian:
    """That of F + ΣA − PV, where `forces` are Σ and −P. The relaxing fields follow the shape."""
    given, pairs = hamiltonian.sites(positions), hamiltonian.touching(positions)[0]
    formulas, topology, x = hamiltonian.formulas, hamiltonian.topology, positions.ravel()
    slopes = {
        site: formula.numbers([formula.slope(v) for v in formula.variables], given[site])
        for site, formula in formulas.items()
    }
    ends, corners = _incidence(topology.edges, x) / 2, _incidence(topology.triangles, x) / 3
    by_area, by_volume, by_bend = slopes["cell"][:, 0] + [*forces, 0.0]
    sides = np.bincount(topology.face_edges.T.ravel(), slopes["face"][1:].ravel())

    # First the curvature of the geometry itself, weighted by the energy's slopes.
    quads = np.column_stack([topology.edges, topology.wings])
    weights: Any = (
        slopes["edge"][0] + sides,
        slopes["edge"][1],
        ends @ slopes["vertex"][0] + by_bend,
    )
    local, (length, angle, bend) = _geometry(_hinge, _arms(quads, x), x, weights)
    weights = slopes["face"][0] + corners @ slopes["vertex"][1] + by_area, by_volume
    more, (area, volume) = _geometry(_triangle, _picks(topology.triangles, x), x, weights)
    contacts, (distance,) = _geometry(_gap, _arms(pairs, x), x, slopes["pair"][:1])
    local += more + contacts

    # Then the curvature of the formulas, through the gradients of what their sites are given.
    axes = [sparse.eye_array(len(x), format="csr")[axis::3] for axis in range(3)]
    gradients = {
        "vertex": [ends.T @ bend, corners.T @ area, *axes],
        "face": [area, *(length[side] for side in topology.face_edges.T)],
        "edge": [length, angle],
        "pair": [distance],
    }
    if hamiltonian.in_space:
        picks = _picks(topology.triangles, x)
        formulas = formulas | {"triangle": hamiltonian.in_space}
        given["triangle"] = (picks @ x).reshape(-1, 9)
        gradients["triangle"] = [picks[k::9] for k in range(9)]
    for site, rows in gradients.items():
        formula = formulas[site]
        for one, left in zip(formula.variables, rows, strict=False):
            for other, right in zip(formula.variables, rows, strict=False):
                if (second := formula.slope(one, other)) is not ZERO:
                    local += (left.T * formula.numbers([second], given[site])[0]) @ right
    whole = formulas["cell"]
    seconds = [whole.slope(*both) for both in itertools.product(whole.variables, repeat=2)]
    totals = np.array([gradient.sum(axis=0) for gradient in (area, volume, bend)])
    found = Hessian(local.tocsr(), totals, whole.numbers(seconds, given["cell"]).reshape(3, 3))
    for field in hamiltonian.relaxing:
        vertices = formulas["vertex"], given["vertex"], gradients["vertex"]
        found = _relaxed(found, field.variable, *vertices)
    return found


def _relaxed(held: Hessian, value: Symbol, formula: Formula, given: Floats, rows: Any) -> Hessian:
    """The Schur complement over a field's values at the vertices, whose sum is fixed.

    Their own block is positive, so the shape has as many unstable modes with them as without.
    """
    seconds = [formula.slope(value, other) for other in (value, *formula.variables[:2])]
    stiffness, by_bend, by_area = formula.numbers(seconds, given)
    potentials = rows[0].T * by_bend + rows[1].T * by_area  # (3N, N) their gradients
    return Hessian(
        (held.local - (potentials / stiffness) @ potentials.T).tocsr(),
        np.vstack([held.totals, potentials @ (1 / stiffness)]),
        block_diag(held.coupling, 1 / np.sum(1 / stiffness)),
    )


def _hinge(way: Any, left: Any, right: Any) -> Any:
    """An edge's l, θ and l·θ, from its tail's vectors to its head and to its two wings."""
    one, two, length = cross(way, left), cross(right, way), np.sqrt(dot(way, way))
    angle = np.arctan2(-length * dot(one, right), dot(one, two))
    return length, angle, length * angle


def _triangle(a: Any, b: Any, c: Any) -> Any:
    normal = cross(minus(b, a), minus(c, a))
    return np.sqrt(dot(normal, normal)) / 2, dot(normal, a) / 6


def _gap(apart: Any) -> Any:
    return (np.sqrt(dot(apart, apart)),)


def _geometry(function: Callable[..., Any], vectors: Any, x: Floats, weights: Any) -> Any:
    """The weighted Hessian of a function's values at all sites, and the gradients of each.

    `vectors` is the matrix that takes the coordinates to the function's arguments, site by site.
    """
    size = 3 * function.__code__.co_argcount
    given = inputs(*map(str, range(size + len(weights))))
    values = function(*(given[k : k + 3] for k in range(0, size, 3)))
    total = Formula(given, {"": lambda: sum(map(np.multiply, given[size:], values))})
    wanted = [derivative(value, variable) for value in values for variable in given[:size]]
    wanted += [total.slope(given[min(k)], given[max(k)]) for k in np.ndindex(size, size)]
    arguments = (vectors @ x).reshape(-1, size)
    known = np.column_stack([arguments, *np.broadcast_arrays(*weights)])
    batches = np.array_split(known, 1 + len(known) // _BATCH)
    rows = np.hstack([total.numbers(wanted, batch) for batch in batches]).T
    *firsts, seconds = np.split(rows, size * np.arange(1, len(values) + 1), axis=1)

    def by_site(blocks: Floats, height: int) -> Any:
        data, sites = blocks.reshape(len(known), height, size), np.arange(len(known) + 1)
        shape = height * len(known), size * len(known)
        return sparse.bsr_array((data, sites[:-1], sites), shape).tocsr() @ vectors

    return vectors.T @ by_site(seconds, size), [by_site(first, 1) for first in firsts]


def _picks(vertices: Indices, x: Floats) -> Any:
    """The matrix that picks the coordinates of these vertices, in a row."""
    return sparse.eye_array(len(x), format="csr")[(3 * vertices[..., None] + np.arange(3)).ravel()]


def _arms(vertices: Indices, x: Floats) -> Any:
    """The same for the vectors from each row's first vertex to its others."""
    others = vertices[:, 1:]
    return _picks(others, x) - _picks(np.broadcast_to(vertices[:, :1], others.shape), x)


def _incidence(elements: Indices, x: Floats) -> Any:
    """A row for each edge or triangle, with a one for each of its vertices."""
    rows = np.arange(len(elements)).repeat(elements.shape[1])
    return sparse.csr_array(
        (np.ones(len(rows)), (rows, elements.ravel())), (len(elements), len(x) // 3)
    )
