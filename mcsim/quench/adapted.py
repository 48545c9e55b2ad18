"""A membrane on an adapted mesh as a problem for `Descent`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from energy.compiled.arrays import combined, inners
from energy.hamiltonian.balance import residual_force
from energy.hamiltonian.chain import area_and_volume
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.surface.geometry import (
    curvedness,
    smooth_normals,
    sum_at_vertices,
    triangle_areas,
    unit,
    vertex_areas,
)
from energy.surface.necks import closed_necks
from energy.surface.topology import Floats, Surface
from energy.terms.guards import MeshDrag
from mcsim.quench.curvature import Curvature
from mcsim.quench.descent import TOLERANCE, Point, Problem
from mcsim.quench.graded import Graded
from mcsim.quench.preconditioner import Gripped

# A triangle's drag is this share of what it could gain by distorting, and at least so many κ.
_DRAG, _LEAST_DRAG = 0.25, 0.002
_CLOSED_DRAG = 1.0  # κ a triangle; far more than a closed neck could gain by shrinking


class Held(NamedTuple):
    """An evaluation, with the totals that are held and their gradients."""

    evaluation: Evaluation
    objective: float
    totals: Floats
    gradients: Floats


class AdaptedProblem(Problem[Held]):
    """No edge changes by more than `largest_move` times its length in a step.

    Args:
        tension: The membrane's, as far as it is known.
        flows: Whether a fluid's vertices may slide, against a drag. If not, each keeps to its
            present normal, but for those of a grip or a closed neck.

    Attributes:
        start: The membrane's positions.
        goal: The values of the totals: area unless a reservoir feeds it, volume, and any `Hold`.
    """

    def __init__(
        self, membrane: Membrane, largest_move: float, tension: float = 0.0, flows: bool = False
    ) -> None:
        surface, cell, hold = membrane.surface, membrane.cell, membrane.hold
        assert cell is not None
        self._reservoir = (hold.tension or 0.0) if hold else 0.0
        self._first, self._tension = int(self._reservoir > 0), max(self._reservoir or tension, 0)
        self.goal = np.array([cell.area, cell.volume, *([hold.value] if hold else [])])[
            self._first :
        ]
        self.start, self._largest_move = surface.positions, largest_move
        self._ends = np.ascontiguousarray(surface.topology.edges.T)
        self._lengths = self._changes(self.start)
        self._tracks: Floats | None = None
        self._drifts: Floats | None = None
        self._metric: Graded | Gripped | None = None
        if membrane.fluid:
            self._take_fluid(membrane, cell.radius, tension, flows)
        else:
            self._hamiltonian = Hamiltonian(membrane)
            self._modulus = np.full(len(self.start), self._hamiltonian.modulus)
        self._measure = self._hamiltonian.formula("triangle", [hold.term]) if hold else None

    def _take_fluid(self, membrane: Membrane, radius: float, tension: float, flows: bool) -> None:
        surface = membrane.surface
        triangles, areas = surface.triangles, triangle_areas(surface)
        closed = closed_necks(surface, radius)
        for _ in range(2):
            closed |= surface.topology.adjacency @ closed
        floor: Any = _CLOSED_DRAG * closed[triangles].any(axis=1)
        bent = areas * (curvedness(surface) ** 2)[triangles].mean(axis=1)
        drag = _DRAG * bent * (1 + 10 * abs(self._reservoir or tension) * areas) + _LEAST_DRAG
        self._hamiltonian = Hamiltonian(membrane, drag=MeshDrag(flows * drag + floor, floor))
        self._modulus = sum_at_vertices(triangles, (drag + floor) / 3) / vertex_areas(surface)
        if not flows:
            self._free = (closed | (membrane.grips is not None and ~membrane.grips.free))[:, None]
            self._tracks = smooth_normals(surface)
            if not (membrane.loads or self._hamiltonian.anchored):
                self._drifts = drifts(surface)

    def forces(self, multipliers: Floats) -> list[float]:
        """Σ, −P and the strength of any `Hold`, from the multipliers of the totals."""
        return [self._reservoir] * self._first + multipliers.tolist()

    def evaluate(self, unknowns: Floats) -> Held:
        found = self._hamiltonian.evaluate(unknowns)
        if self._measure is None:
            return Held(found, found.objective, found.totals[:2], found.gradients)
        slope = np.zeros_like(unknowns)
        [value] = self._hamiltonian.add_in_space(self._measure, unknowns, slope).values()
        gradients = np.stack([found.gradients[0], *found.gradients[1 + self._first :], slope])
        gradients[0] += self._reservoir * found.gradients[1]
        objective = found.objective + self._reservoir * found.area
        return Held(found, objective, np.r_[found.totals[self._first : 2], value], gradients)

    def preconditioner(self, point: Point[Held]) -> Callable[[Floats], Floats]:
        """Its factors are those of the first shape, and only the normals follow later ones."""
        self._metric = self._metric or self._first_metric(point.unknowns, point.state.evaluation)
        respond = partial(self._metric.apply, normals=_normals(point.state.evaluation))

        def response(forces: Floats) -> Floats:
            return self.allowed(respond(self.allowed(forces)))

        if (barred := self._drifts) is None:
            return response
        fields = np.array([response(drift) for drift in barred])
        inverse = np.linalg.inv(inners(barred, fields))

        def without_drift(forces: Floats) -> Floats:
            move = response(forces)
            return combined(move, -inverse @ inners(barred, move[None])[:, 0], fields)

        return without_drift

    def curvature(self, point: Point[Held], multipliers: Floats) -> Curvature:
        forces, pulls = self.forces(multipliers), point.state.gradients[1:]
        return Curvature(self._hamiltonian, point.unknowns, forces, pulls, self._measure)

    def _first_metric(self, positions: Floats, found: Evaluation) -> Graded | Gripped:
        hamiltonian, membrane = self._hamiltonian, self._hamiltonian.membrane
        if not np.isfinite(found.objective + found.gradients.sum()):
            hamiltonian.require_finite(positions)
        surface = Surface(positions, hamiltonian.topology)
        pinning: Any = hamiltonian.pinning(positions) if membrane.loads else 0.0
        marked = membrane.marks is not None and membrane.marks != 0

        def build(fixed: Any) -> Graded:
            along = fixed + pinning * marked if self._tracks is None else None
            return Graded(surface, self._modulus, self._tension, fixed + pinning, along)

        if membrane.grips:
            modulus = float(np.median(self._modulus)) + self._tension
            return Gripped(build, surface, modulus, membrane.grips)
        return build(0.0)

    def allowed(self, move: Floats) -> Floats:
        if self._tracks is None:
            return move
        along = np.einsum("nc,nc->n", move, self._tracks)[:, None] * self._tracks
        return np.where(self._free, move, along)

    def strain(self, move: Floats) -> float:
        """The largest change of an edge, over its length."""
        return float((self._changes(move) / self._lengths).max())

    def safe_share(self, move: Floats) -> float:
        reach = max(self.strain(move), np.abs(move).max() / self._lengths.max())
        return float(self._largest_move / max(reach, self._largest_move))

    def restore(self, unknowns: Floats, fields: Floats, inverse: Floats, targets: Floats) -> bool:
        hamiltonian, no_slope = self._hamiltonian, np.empty((0, 3))
        for _ in range(TOLERANCE.tries):
            totals = [*area_and_volume(unknowns, hamiltonian.topology.triangles)][self._first :]
            if self._measure:
                totals += hamiltonian.add_in_space(self._measure, unknowns, no_slope).values()
            error = np.abs(totals / targets - 1).max()
            if not TOLERANCE.exact < error < TOLERANCE.hopeless:
                return bool(error <= TOLERANCE.exact)
            unknowns += np.einsum("k,knc->nc", inverse @ (targets - totals), fields)
        return False

    def _changes(self, move: Floats) -> Floats:
        ways = move.take(self._ends[0], axis=0) - move.take(self._ends[1], axis=0)
        return np.sqrt(np.einsum("ec,ec->e", ways, ways))


def drifts(surface: Surface) -> Floats:
    """(3, N, 3) whose products with a move say how far the mesh's finest part shifts.

    A free fluid that shifted through its own mesh would only exploit it, so these are held at zero.
    """
    normals = smooth_normals(surface)
    weights = (normals / vertex_areas(surface)[:, None]).T
    return np.ascontiguousarray(weights[:, :, None] * normals)


def residual(gradients: Floats, found: Evaluation, fluid: bool) -> float:
    """The RMS force per area that is left. That on a small vertex counts less, as it does less."""
    areas = found.vertices[:, 1]
    if fluid:
        gradients = (gradients * _normals(found)).sum(axis=2, keepdims=True) * _normals(found)
    return residual_force(gradients * (areas / areas.max())[:, None], areas)[0]


def _normals(found: Evaluation) -> Floats:
    with np.errstate(invalid="ignore"):  # a grip's vertices may have none left
        return np.nan_to_num(unit(found.gradients[2]))
