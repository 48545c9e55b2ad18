"""The second derivatives of the energy by the positions, from the terms' own formulas.

Each site adds the curvature of its formula, through the gradients of what it is given. The lengths,
angles and areas have a curvature of their own, which counts times the energy's slopes by them.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from energy.formulas.formula import Formula
from energy.formulas.symbols import Symbol
from energy.hamiltonian.blocks import Blocks, stars
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import unit
from energy.surface.topology import Floats, Indices

_BATCH = 1024  # triangles, whose arrays stay in the processor's cache
_CORNERS = np.eye(9).reshape(9, 3, 3).swapaxes(0, 1)  # the gradients of a triangle's coordinates
_TURN = np.cross(np.eye(3)[:, None], np.eye(3))
_TRIPLE = np.einsum("ijk,abc->kciajb", _TURN, _TURN).reshape(9, 81) / 6  # V″, for each coordinate


class Hessian(NamedTuple):
    """The matrix local + Uᵀ·coupling·U, on the 3N coordinates in a row.

    Attributes:
        local: The sparse part, with a block for each pair of vertices.
        totals: U, (3, 3N) the gradients of A, V and ΣMᵢ. Each relaxing field adds a row.
        coupling: The second derivatives of the whole cell's terms by those totals.
    """

    local: sparse.bsr_array
    totals: Floats
    coupling: Floats

    def times(self, moves: Floats) -> Floats:
        return self.local @ moves + self.totals.T @ (self.coupling @ (self.totals @ moves))


def hessian(
    hamiltonian: Hamiltonian, positions: Floats, forces: Any = (0, 0), hold: Formula | None = None
) -> Hessian:
    """That of F + ΣA − PV, where `forces` are Σ and −P. The relaxing fields follow the shape.

    A third force multiplies `hold`, which is a formula of triangles.
    """
    given, pairs = hamiltonian.sites(positions), hamiltonian.touching(positions)[0]
    formulas, topology = hamiltonian.formulas, hamiltonian.topology
    slopes = {
        site: formula.numbers([formula.slope(v) for v in formula.variables], given[site])
        for site, formula in formulas.items()
    }
    forms = {site: _form(formula, given[site]) for site, formula in formulas.items()}
    by_area, by_volume, by_bend = slopes["cell"][:, 0] + [*forces[:2], 0.0]
    triangles, sides, blocks = topology.triangles, topology.face_edges, Blocks(topology, pairs)
    by_area = slopes["face"][0] + slopes["vertex"][1][triangles].mean(axis=1) + by_area
    by_bend = slopes["vertex"][0][topology.edges].mean(axis=1) + by_bend
    lengths, angles = given["edge"][:, :2].T
    by_length = (slopes["edge"][0] + by_bend * angles)[sides] / 2 + slopes["face"][1:].T
    by_angle = slopes["edge"][1] + by_bend * lengths
    in_space = (hamiltonian.in_space, 1.0), (hold, forces[-1])

    # By each corner: the gradients of each side's length and share of its angle, and of the area.
    longer, turned = np.empty((2, len(triangles), 3, 3, 3))
    larger = np.empty((len(triangles), 3, 3))
    for part in (slice(k, k + _BATCH) for k in range(0, len(triangles), _BATCH)):
        corners = positions[vertices := triangles[part]]
        for side, edges in enumerate(sides[part].T):
            rows, length, height = _frame(corners, side)
            weights = by_length[part, side], by_angle[edges], by_bend[edges], by_area[part] / 3
            blocks.add(vertices, rows, _curvature(length, height, *weights))
            longer[part, :, side] = rows[:, :, 0]
            turned[part, :, side] = rows[:, :, 5] / -height[:, None, None]
        larger[part] = height[:, None, None] / 2 * rows[:, :, 0]
        larger[part] += length[:, None, None] / 2 * rows[:, :, 4]
        rows = np.concatenate([larger[part, :, None], longer[part]], axis=2)
        blocks.add(vertices, rows, forms["face"][part])
        form = (by_volume * corners.reshape(-1, 9) @ _TRIPLE).reshape(-1, 9, 9)
        for formula, strength in in_space:
            form += 0 if formula is None else strength * _form(formula, corners.reshape(-1, 9))
        blocks.add(vertices, np.broadcast_to(_CORNERS, (len(form), 3, 9, 3)), form)

    edges = np.flatnonzero(forms["edge"].any(axis=(1, 2)))
    faces = topology.edge_faces[edges]
    own = faces, slice(None), (sides[faces] == edges[:, None, None]).argmax(axis=2)
    rows = np.stack([longer[own] / 2, turned[own]], axis=3)
    blocks.add(triangles[faces].reshape(-1, 6), rows, forms["edge"][edges])
    _add_contacts(blocks, pairs, positions, slopes["pair"][0], forms["pair"][:, 0, 0])

    near, _, places = stars(topology)
    bent = lengths[sides][:, None, :, None] * turned + angles[sides][:, None, :, None] / 2 * longer
    at_corners = (bent + np.roll(bent, 1, axis=2)).swapaxes(1, 2) / 2, larger[:, None] / 3
    rows, owners = (
        np.zeros((near.nnz, 5, 3)),
        np.arange(len(positions)).repeat(np.diff(near.indptr)),
    )
    for k, gradients in enumerate(at_corners):
        rows[:, k] = _summed(places, gradients, near.nnz)
    rows[near.indices == owners, 2:] = np.eye(3)

    arms = np.cross(*(positions[triangles[:, 1:]] - positions[triangles[:, :1]]).swapaxes(0, 1))
    totals = [_summed(triangles, each, len(positions)) for each in (larger, arms[:, None] / 6)]
    totals.append(_summed(near.indices, rows[:, 0], len(positions)))
    form, coupling = forms["vertex"], forms["cell"][0]
    # The Schur complement over a field's values, whose sum is fixed. Their own block is positive,
    # so the shape has as many unstable modes with them as without.
    for field in hamiltonian.relaxing:
        formula = formulas["vertex"]
        mixed = _form(formula, given["vertex"], [field.variable, *formula.variables[:2]])[:, 0]
        stiffness, shifts = mixed[:, 0], mixed[:, 1:] / mixed[:, :1]
        form[:, :2, :2] -= shifts[:, :, None] * mixed[:, None, 1:]
        pushes = np.einsum("kr,krc->kc", shifts[owners], rows[:, :2])
        totals.append(_summed(near.indices, pushes, len(positions)))
        coupling = block_diag(coupling, 1 / np.sum(1 / stiffness))
    used = slice(5 if hamiltonian.anchored else 2)
    blocks.add(near.indices, rows[:, used], form[:, used, used], near.indptr)
    return Hessian(blocks.matrix(), np.reshape(totals, (len(totals), -1)), coupling)


def _form(formula: Formula, given: Floats, variables: Sequence[Symbol] = ()) -> Floats:
    """(S, V, V) the second derivatives at each site."""
    variables = variables or formula.variables
    pairs = itertools.product(range(size := len(variables)), repeat=2)
    wanted = [formula.slope(variables[min(pair)], variables[max(pair)]) for pair in pairs]
    return formula.numbers(wanted, given).T.reshape(len(given), size, size)


def _frame(corners: Floats, side: int) -> tuple[Floats, Floats, Floats]:
    """(F, 3, 6, 3) the gradients of two moves of a triangle, with the side's length and height.

    The first move a is that of the side's head from its tail, and the second u is that of the third
    corner from its foot on the side. Each is taken along the side, across it, and outward.
    """
    tail, head, wing = (corners[:, (side + k) % 3] for k in range(3))
    way, arm = head - tail, wing - tail
    length = np.sqrt(np.einsum("fc,fc->f", way, way))
    foot = np.einsum("fc,fc->f", way, arm) / length**2
    up = arm - foot[:, None] * way
    height = np.sqrt(np.einsum("fc,fc->f", up, up))
    way, up = way / length[:, None], up / height[:, None]
    axes, rows = np.stack([way, up, np.cross(way, up)], axis=1), np.zeros((len(way), 3, 6, 3))
    tail, head, wing = (rows[:, (side + k) % 3] for k in range(3))
    tail[:, :3], head[:, :3], wing[:, 3:] = -axes, axes, axes
    head[:, 3:] = -foot[:, None, None] * axes
    tail[:, 3:] = -axes - head[:, 3:]
    return rows, length, height


def _curvature(
    length: Floats, height: Floats, by_length: Any, by_angle: Any, by_both: Any, by_area: Any
) -> Floats:
    """(F, 6, 6) that of the side's length l, its angle θ and the area, in the moves of `_frame`.

    `by_both` is the energy's slope by l·θ, which mixes the gradients of the two.
    """
    form = np.zeros((len(length), 6, 6))
    for (one, other), value in {
        (1, 1): by_length / length,
        (2, 2): (by_length + by_area * height / 2) / length,
        (5, 5): by_area * length / (2 * height),
        (0, 4): by_area / 2,
        (1, 3): -by_area / 2,
        (2, 3): by_angle / (length * height),
        (4, 5): by_angle / height**2,
        (1, 2): by_angle / (2 * length**2),
        (0, 5): -by_both / height,
    }.items():
        form[:, one, other] = form[:, other, one] = value
    return form


def _add_contacts(blocks: Blocks, pairs: Indices, x: Floats, slope: Floats, second: Floats) -> None:
    way = unit(apart := x[pairs[:, 0]] - x[pairs[:, 1]])
    across, along = slope / np.linalg.norm(apart, axis=1), way[:, :, None] * way[:, None]
    form = across[:, None, None] * np.eye(3) + (second - across)[:, None, None] * along
    blocks.add(pairs, np.broadcast_to([np.eye(3), -np.eye(3)], (len(pairs), 2, 3, 3)), form)


def _summed(places: Indices, vectors: Floats, count: int) -> Floats:
    """(count, 3) the sum of the vectors at each place."""
    parts = np.broadcast_to(vectors, (*places.shape, 3)).reshape(-1, 3).T
    return np.column_stack([np.bincount(places.ravel(), part, count) for part in parts])
