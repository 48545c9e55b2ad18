"""The operations that tell a saddle from a minimum, and push a shape along its modes."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from energy.errors import ComputationError, InputError
from energy.surface.geometry import vertex_areas
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats
from mcsim.operations.minimise import LARGEST_MOVE
from mcsim.quench.adapted import AdaptedProblem
from mcsim.quench.curvature import Curvature, Respond
from mcsim.quench.descent import Descent, Probe
from mcsim.quench.mesh import MeshProblem
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.remesh.even import even_mesh, poor_triangles
from mcsim.stability.modes import NEUTRAL_UNDER_LOAD, stability, unstable_modes

_TEARING = 0.7  # the change of an edge, over its length
_FEW_VERTICES = 5000  # up to these, an elimination takes no longer than a probe


class Response(NamedTuple):
    """How a minimum gives way, at its true size.

    Attributes:
        to: From (K, N, 3) forces to the moves that they cause.
        damping: That which has been added to the Hessian's eigenvalues, in κ/µm⁴.
    """

    to: Respond
    damping: float


def response_of(scaled: Scaled) -> Response | None:
    """None if the shape is a saddle. The last one serves again, so a fit gets it for nothing."""
    shared, true, x = scaled.workspace, scaled.true, scaled.surface.positions
    parts = true.surface, true.cell, true.reference, true.grips, true.sizes, *true.loads
    if [*map(id, parts)] != [*map(id, shared.eliminated[0])]:
        shared.eliminated, hamiltonian = ((), None), scaled.hamiltonian()  # its factors are large
        state = hamiltonian.evaluate(x)
        curvature = Curvature(hamiltonian, x, state.balance()[1], state.gradients[1:])
        found = curvature.finite and curvature.damped(NEUTRAL_UNDER_LOAD / scaled.cell.radius**4)
        shared.eliminated = parts, found
    if not (respond := shared.eliminated[1]):
        return None
    damping = NEUTRAL_UNDER_LOAD / scaled.true_cell.radius**4
    return Response(lambda forces: scaled.scale**2 * respond(forces), damping)


def _is_quick_to_eliminate(shape: Shape) -> bool:
    small = len(shape.surface.positions) <= _FEW_VERTICES
    return small and bool(shape.loads) and not (shape.fluid or shape.adapted)


class CountModes:
    """Gives the shape with its number of unstable modes, if it has converged."""

    def run(self, run: Run, shape: Shape) -> Shape:
        if not shape.converged or shape.unstable_modes is not None or shape.closed:
            return shape
        scaled = Scaled(run.workspace, shape)
        if _is_quick_to_eliminate(shape) and response_of(scaled):
            return replace(shape, unstable_modes=0)
        probe = _probe(scaled)
        if probe.minimum or probe.way_down is not None:
            return replace(shape, unstable_modes=int(not probe.minimum))
        if shape.hold:  # the count knows only of area and volume
            return shape
        try:
            return replace(shape, unstable_modes=unstable_modes(scaled.membrane()))
        except (ComputationError, MemoryError):  # the shape stands, and the result warns
            return shape


@dataclass(frozen=True)
class SoftestModes:
    """Gives (K, N, 3) displacements with an RMS of one, or none if they cannot be found."""

    count: int

    def run(self, run: Run, shape: Shape) -> list[Floats]:
        if (way := _probe(scaled := Scaled(run.workspace, shape)).way_down) is not None:
            return [way]
        try:
            return list(stability(scaled.membrane(), self.count).displacements)
        except (InputError, ComputationError, MemoryError):
            return []


@dataclass(frozen=True, eq=False)
class Push:
    """Displace a shape by as much of a mode as leaves it uncrossed. An even fluid is remeshed.

    Attributes:
        size: The RMS of the displacement, over the cell's radius.
    """

    mode: Floats
    size: float

    def run(self, run: Run, shape: Shape) -> Shape:
        scaled = Scaled(run.workspace, shape)
        surface, move = scaled.surface, self.size * scaled.cell.radius * self.mode
        if shape.adapted:  # or a thin neck would be torn
            move = move * min(1, _TEARING / AdaptedProblem(scaled.membrane(), 1.0).strain(move))
        for halvings in range(20):
            moved = surface.moved(surface.positions + move / 2**halvings)
            if not len(self_intersections(moved)):
                break
        if shape.fluid and not shape.adapted:
            even = even_mesh(moved).surface
            if not (poor_triangles(even).any() or len(self_intersections(even))):
                moved = even
        return scaled.shape(moved)


def _probe(scaled: Scaled) -> Probe:
    """The quick search for a way down under a load. A fluid's mesh would hide one."""
    if not scaled.true.loads or scaled.true.fluid:
        return Probe()
    problem: Any = MeshProblem(scaled.hamiltonian(), LARGEST_MOVE)
    if scaled.true.adapted:
        problem = AdaptedProblem(scaled.membrane(), LARGEST_MOVE, scaled.history.forces[0])
    descent, areas = (
        Descent(problem, scaled.surface.positions),
        vertex_areas(scaled.surface)[:, None],
    )
    slack = NEUTRAL_UNDER_LOAD / scaled.cell.radius**4
    return descent.probe(slack, areas, scaled.workspace.random())
