"""Lay a genus-0 surface on the unit sphere, with no fold and nearly equal areas."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from energy.errors import InputError
from energy.surface.geometry import (
    LEAST_WEIGHT,
    centred,
    laplacian,
    opposite_cotangents,
    unit,
    vertex_areas,
    with_area,
)
from energy.surface.metric import rest_metric
from energy.surface.topology import Floats, Surface
from mcsim.quench.lbfgs import Memory
from mcsim.remesh.spherical import covers_once, dot

_AREA_STIFFNESS = 20.0
_ROUNDS, _STEPS_A_ROUND = 40, 30

_Solver = Callable[[Floats], Floats]


def sphere_map(surface: Surface, name: str) -> Floats:
    """(N, 3) unit vectors, turned to lie as near as they can to the vertices' own directions.

    A Tutte embedding gives a map with no fold, and a descent on the strain of the triangles, which
    is infinite at a fold, evens out its areas. `name` is what an error calls the surface.
    """
    if surface.topology.genus:
        raise InputError(
            f"The {name} has genus {surface.topology.genus}, and only a surface without handles "
            "can be carried to other triangles; keep its own triangles, or split each in four."
        )
    surface = with_area(centred(surface), 4 * np.pi)
    strain = _Strain(surface)
    directions = _first_map(surface, strain)
    if directions is not None:
        directions = _relaxed(surface, strain, directions)
    if directions is None or not covers_once(directions, surface.triangles):
        raise InputError(
            f"No fold-free map of the {name} onto a sphere was found: it has a long thin tube or "
            "very poor triangles. Remesh it, or give a reference with the same triangles."
        )
    left, _, right = np.linalg.svd((directions.T * vertex_areas(surface)) @ surface.positions)
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return directions @ left @ right


class _Strain:
    """Σ A₀·[S/J + k(J − ln J − 1)] over the triangles, with S = (λ₁² + λ₂²)/2 and J = λ₁λ₂.

    J is signed: it comes from the triple product of the corners, which is negative in a fold.
    """

    def __init__(self, surface: Surface) -> None:
        self._corners = surface.triangles.T
        rest = rest_metric(surface)
        self.areas, self._weights = rest.areas, rest.weights.T
        slots = np.arange(self._corners.size)
        self._gather = sparse.csr_array((np.ones(len(slots)), (self._corners.ravel(), slots)))

    def invariants(self, directions: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The corners, the sides from corner k to corner k + 1, S and J."""
        corners = directions.take(self._corners, axis=0)
        sides = corners[[1, 2, 0]] - corners
        ratio = dot(corners[0], np.cross(sides[0], sides[1])) / (2 * self.areas)
        return corners, sides, (self._weights * dot(sides, sides)).sum(axis=0), ratio

    def __call__(self, directions: Floats) -> tuple[float, Floats]:
        """The strain, and its gradient along the sphere."""
        corners, sides, stretch, ratio = self.invariants(directions)
        if not ratio.min() > 0:
            return np.inf, directions
        value = self.areas @ (stretch / ratio + _AREA_STIFFNESS * (ratio - np.log(ratio) - 1))
        pressure = (_AREA_STIFFNESS * (1 - 1 / ratio) - stretch / ratio**2) / 2
        pulls = (2 * self._weights * self.areas / ratio)[..., None] * sides
        forces = pressure[:, None] * np.cross(corners, sides)[[1, 2, 0]] + pulls[[2, 0, 1]] - pulls
        return float(value), _tangent(self._gather @ forces.reshape(-1, 3), directions)


def _tangent(vectors: Floats, directions: Floats) -> Floats:
    return vectors - dot(vectors, directions)[:, None] * directions


def _factorised(matrix: sparse.sparray) -> _Solver:
    """The solver of a symmetric positive-definite system."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.0, options=options).solve


def _first_map(surface: Surface, strain: _Strain) -> Floats | None:
    """The least strained of the fold-free maps that are quick to find."""
    radial = unit(surface.positions + 1e-300)
    maps = [radial] if covers_once(radial, surface.triangles) else []
    ring = surface.topology.adjacency.astype(np.float64)
    uniform = sparse.diags_array(ring.sum(axis=1)) - ring
    poles = np.argsort(-vertex_areas(surface) / surface.topology.valence, kind="stable")[:3]
    for pole in poles:
        for stiffness in (laplacian(surface, LEAST_WEIGHT), uniform):
            directions = _tutte(surface, sparse.csr_array(stiffness), int(pole))
            if covers_once(directions, surface.triangles):
                return min([*maps, directions], key=lambda candidate: strain(candidate)[0])
        if maps:
            break
    return maps[0] if maps else None


def _tutte(surface: Surface, stiffness: sparse.csr_array, pole: int) -> Floats:
    """The pole's neighbours on a circle, the rest in balance inside it, all wrapped on a sphere."""
    faces, places = np.nonzero(surface.triangles == pole)
    tails, heads = (surface.triangles[faces, (places + k) % 3] for k in (1, 2))
    following, rim = dict(zip(tails, heads, strict=True)), [tails[0]]
    while len(rim) < len(tails):
        rim.append(following[rim[-1]])
    angles = 2 * np.pi * np.arange(len(rim)) / len(rim)
    plane = np.zeros((len(surface.positions), 2))
    plane[rim] = np.column_stack([np.cos(angles), np.sin(angles)])
    inside = np.setdiff1d(np.arange(len(plane)), [pole, *rim])
    if len(inside):
        plane[inside] = _factorised(stiffness[inside][:, inside])(-(stiffness @ plane)[inside])
    plane -= np.median(plane, axis=0)
    plane /= np.median(np.linalg.norm(plane, axis=1))
    squares = dot(plane, plane)
    directions = np.column_stack([2 * plane, squares - 1]) / (squares + 1)[:, None]
    directions[pole] = 0, 0, 1
    return directions


def _relaxed(surface: Surface, strain: _Strain, directions: Floats) -> Floats:
    """Rounds of L-BFGS, each preconditioned for the map as it then stands."""
    value = strain(directions)[0]
    for _ in range(_ROUNDS):
        before = value
        directions, value = _descend(
            strain, directions, _preconditioner(surface, strain, directions)
        )
        if before - value < 2e-3 * value:
            break
    return directions


def _preconditioner(surface: Surface, strain: _Strain, directions: Floats) -> _Solver:
    """The map's own Laplacian, stiffer where its triangles are crushed or sheared."""
    sphere, topology = surface.moved(directions), surface.topology
    _, _, stretch, ratio = strain.invariants(directions)
    moduli = (_AREA_STIFFNESS / 2 + stretch / ratio) / ratio
    cotangents = opposite_cotangents(sphere) * moduli[:, None] / 2
    weights = np.bincount(topology.face_edges.ravel(), cotangents.ravel())
    half = sparse.csr_array((weights, topology.edges.T), (topology.n_vertices,) * 2)
    both = half + half.T
    diagonal = both.sum(axis=1) * (1 + 1e-12) + _AREA_STIFFNESS * vertex_areas(surface) / 10
    return _factorised(sparse.diags_array(diagonal) - both)


def _descend(strain: _Strain, directions: Floats, solve: _Solver) -> tuple[Floats, float]:
    value, gradient = strain(directions)
    memory = Memory(directions.size)
    reach = 0.5  # of the preconditioner's step; it follows what the line search accepts
    for _ in range(_STEPS_A_ROUND):
        step = memory.direction(gradient, lambda force, reach=reach: reach * solve(force))  # type: ignore[misc]
        step = _tangent(step, directions)
        step *= 0.5 / max(0.5, np.abs(step).max())
        for _ in range(30):
            trial = unit(directions + step)
            new_value, new_gradient = strain(trial)
            if new_value < value:
                break
            step, reach = step / 2, reach / 2
        else:
            break
        reach = min(1.25 * reach, 1.0)
        memory.add(trial - directions, new_gradient - gradient)
        settled = value - new_value < 1e-6 * value
        directions, value, gradient = trial, new_value, new_gradient
        if settled:
            break
    return directions, value
