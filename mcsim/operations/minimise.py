"""The operation that descends to the nearest stationary shape."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from energy.hamiltonian.chain import area_and_volume
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.laws.catalogue import HARDENING
from energy.membrane import Membrane
from energy.surface.geometry import angle_deficits, centred, triangle_areas
from energy.surface.intersections import self_intersections
from energy.surface.topology import Surface
from energy.terms.restraint import restraint_for
from energy.terms.term import Term
from mcsim.fluid.flips import flip_edges
from mcsim.quench.descent import Descent
from mcsim.quench.mesh import MeshProblem
from mcsim.quench.second_order import STEPS, Order, SecondOrder
from mcsim.recipe.records import Shape, Step
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled, Verdict
from mcsim.recipe.stage import QUENCH_SWEEPS, Work

LARGEST_MOVE, LEAST_MOVE = 0.3, 0.01  # of a vertex in one iteration, over its size
_SHORT_ROUND = 30  # a round's iterations while area or volume are on their way, or edges still flip
_FLIPPING = 1500  # iterations after which a fluid's edges stay, or a neck would never settle
_SETTLED = 0.05  # κ in a round; at a closed neck or a fold, the forces hardly ever balance
_PACE = 0.02  # the largest relative change of area or volume in one round
_NEEDLE = 2.2  # radians missing around one vertex; a resolved tip spreads 2π over many
_CRUSHED = 0.1  # of a triangle's area at rest
_MENDING = 2000  # iterations during which needles are pressed flat
_USUAL_ITERATIONS = 800  # for the progress bar


class Progress(NamedTuple):
    """A descent between two rounds. A round that is interrupted is done again."""

    surface: Surface
    forces: tuple[float, float]
    loads: tuple[Term, ...]
    iterations: int = 0
    largest_move: float = LARGEST_MOVE
    verdict: Verdict | None = None
    order: tuple[Any, ...] = ()


class Round(NamedTuple):
    """How a round ended.

    Attributes:
        final: Whether it had the cell's area and volume, on triangles that no longer flip.
        gain: By how much the energy fell, in κ.
        failure: Why no further round is of use, if so.
        damping: That which second-order steps have left, if it took such.
    """

    surface: Surface
    evaluation: Evaluation
    iterations: int
    final: bool = False
    gain: float = math.inf
    failure: str | None = None
    damping: float | None = None


@dataclass(frozen=True, kw_only=True)
class Minimise:
    """A descent, in rounds. One that ends with the surface crossed is redone in smaller moves.

    Attributes:
        tolerance: In κ/µm³, at the size of a red cell.
        rough: Whether running out of iterations is as good as converging; a full quench follows.
        mesh_stiffness: That of a fluid's mesh, in κ for the whole of it. Any softer than the
            default, and its triangles would distort to exploit the discretisation.
        hands_over: Whether it stops where the mesh fails the shape, for an adapted one to go on.
        cost: Its time in sweeps, for the progress bar.
    """

    tolerance: float = 1e-4
    max_iterations: int = 20_000
    rough: bool = False
    mesh_stiffness: float = 13.0
    hands_over: bool = False
    cost: float = QUENCH_SWEEPS

    round_length: ClassVar[int] = 400  # iterations between two checks for crossing

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        scaled, clock = Scaled(run.workspace, shape), run.workspace.clock
        state = Progress(*run.recall((scaled.surface, shape.history.forces, self._loads(shape))))
        while True:
            scaled = Scaled(run.workspace, replace(shape, loads=state.loads))
            if state.verdict:
                return scaled.shape(state.surface, state.verdict, forces=state.forces, amounts=None)
            end = yield from self._round(scaled, state)
            shares = 1 / (
                1 + (state.iterations + np.array([0, end.iterations])) / _USUAL_ITERATIONS
            )
            state, evaluation = self._after(scaled, state, end)
            clock.iterations += end.iterations
            share = shares[0] - (0 if state.verdict else shares[1])
            clock.spent += float(share) * self.cost * len(state.surface.positions)
            run.remember(state)
            yield _step(scaled, state.surface, evaluation, frame=state.verdict is not None)
            del end, evaluation  # their gradients are large

    def _loads(self, shape: Shape) -> tuple[Term, ...]:
        return shape.loads

    def _round(self, scaled: Scaled, state: Progress) -> Work[Round]:
        vertices, clock = len(state.surface.positions), scaled.workspace.clock
        hamiltonian = scaled.hamiltonian(state.surface, self.mesh_stiffness / vertices)
        start = _prepared(scaled, state, hamiltonian)
        goal = np.array([scaled.cell.area, scaled.cell.volume])
        now = np.array(area_and_volume(start.positions, start.triangles))
        targets = np.clip(goal, now * (1 - _PACE), now * (1 + _PACE))
        final = bool((targets == goal).all()) and start.triangles is state.surface.triangles
        order = Order(*state.order)
        damping = order.damping if final and order.is_second(state.iterations, vertices) else None
        hamiltonian = hamiltonian.on(start)
        descent = self._descent(hamiltonian, start, state.largest_move, damping)
        length = max(self.round_length, STEPS * descent.cost) if final else _SHORT_ROUND
        length = min(length, self.max_iterations - state.iterations)
        count, failure, reached = 0, None, descent.reach(targets)
        before, between = descent.point.state.objective, iterations_between_steps(vertices)
        for point in descent.steps() if reached else ():
            if (count := count + descent.cost) >= length or (
                count % 5 == 0 and point.state.balance()[0] < self.tolerance
            ):
                break
            if count % between == 0 and count > clock.interim:
                clock.interim = count
                yield _step(scaled, start.moved(point.unknowns), point.state, ahead=count)
        else:
            stalled = descent.point.state.balance()[0] >= self.tolerance
            if not reached:
                failure = "the mesh cannot take on this area and volume; use more vertices"
            elif final and count < length / 4 and stalled:
                failure = (
                    "no step lowers the energy any further; raise the quench stage's tolerance"
                )
        if failure:  # name a term that has no value here, or where a step was to lead
            for positions in (descent.point.unknowns, descent.undefined):
                hamiltonian.require_finite(positions)
        end, gain = descent.point, before - descent.point.state.objective
        surface, count = start.moved(end.unknowns), max(min(count, length), 1)
        return Round(surface, end.state, count, final, gain, failure, descent.damping)

    def _descent(
        self, hamiltonian: Hamiltonian, start: Surface, largest_move: float, damping: float | None
    ) -> Descent[Evaluation]:
        parts = MeshProblem(hamiltonian, largest_move), start.positions
        return Descent(*parts) if damping is None else SecondOrder(*parts, damping)

    def _after(self, scaled: Scaled, state: Progress, end: Round) -> tuple[Progress, Evaluation]:
        force, multipliers = end.evaluation.balance()
        iterations = state.iterations + end.iterations
        order = Order(*state.order).after(iterations, end.gain / end.iterations, end.damping)
        state = state._replace(iterations=iterations, order=order)
        if len(self_intersections(end.surface)):
            state = state._replace(largest_move=state.largest_move / 3)
            end = _taken_back(scaled, state)
        elif end.failure is None:
            state = state._replace(forces=tuple(multipliers.tolist()))
        state = self._judged(scaled, state._replace(surface=end.surface), end, force)
        if state.verdict:
            converged, reason, _ = state.verdict
            reason = reason if converged else collapse_of(scaled, end.surface) or reason
            anchored = scaled.hamiltonian(end.surface).anchored
            surface = end.surface if anchored else centred(end.surface)
            state = state._replace(surface=surface, verdict=(converged, reason, force))
        return state, end.evaluation

    def _judged(self, scaled: Scaled, state: Progress, end: Round, force: float) -> Progress:
        """The state with its verdict, if the descent is over."""
        verdict = self._verdict(scaled, state.iterations, end, force)
        return state._replace(verdict=verdict and (*verdict, force))

    def _verdict(
        self, scaled: Scaled, iterations: int, end: Round, force: float
    ) -> tuple[bool, str] | None:
        folds, spent = end.evaluation.folds, iterations >= self.max_iterations
        balanced = force < self.tolerance or (self.rough and spent)
        if end.failure:
            return False, end.failure
        if end.final and (balanced or (folds and end.gain < _SETTLED)):
            needles = int(_needles(end.surface).sum())
            if needles and iterations < _MENDING and not spent:
                return None
            if folds and not scaled.true.fluid:  # a fluid's necks truly close
                cure = _or_a_law(scaled, " or, where necks pinch shut, a law that hardens")
                return False, f"{folds} edges are folded by over 90°; use more vertices{cure}"
            if needles:
                return False, (
                    f"it has needles only one vertex wide ({needles} of them); use more vertices"
                )
            reason = "the forces are in balance" if balanced else "the energy has settled"
            if folds or end.evaluation.contacts:
                reason += ", but only with the guards that keep the mesh a surface"
            return True, reason
        due = self.hands_over and (scaled.true.fluid or iterations >= _MENDING)
        if due and fails_its_mesh(scaled.membrane(end.surface), folds, end.evaluation.contacts):
            return False, "an even mesh does not resolve it; use more vertices"
        limit = f"the limit of {self.max_iterations:,} iterations was reached; raise max_iterations"
        return (False, limit) if spent else None


def fails_its_mesh(membrane: Membrane, folds: int, contacts: int) -> bool:
    """Whether it has folds or needles, or touches itself with no load to make it."""
    return bool(folds or (contacts and not membrane.loads) or _needles(membrane.surface).any())


def iterations_between_steps(vertices: int) -> int:
    return 5 * max(1, 25_000 // vertices)


def _prepared(scaled: Scaled, state: Progress, hamiltonian: Hamiltonian) -> Surface:
    """The shape to descend from.

    A first shake keeps a symmetric start off a saddle point. Needles that heat has raised are
    pressed flat; they come back only if the mesh is too coarse for the cell.
    """
    surface, random = state.surface, scaled.workspace.random()
    if state.iterations == 0:
        shake = 1e-3 * random.uniform(-1, 1, surface.positions.shape)
        surface = surface.moved(surface.positions + hamiltonian.radii[:, None] * shake)
    if state.iterations < _MENDING and (needles := _needles(surface)).any():
        topology = surface.topology
        amid = topology.adjacency @ surface.positions / topology.valence[:, None]
        flattened = surface.moved(np.where(needles[:, None], amid, surface.positions))
        surface = surface if len(self_intersections(flattened)) else flattened
    if scaled.true.fluid and state.iterations < _FLIPPING:
        # The spring is slack where the shape is now. Pulled towards a distant volume, edges
        # would flip to gain it whatever that did to the mesh, and so crumple the shape.
        restraint = restraint_for(scaled.cell, len(surface.positions), state.forces)
        slack = replace(restraint, targets=area_and_volume(surface.positions, surface.triangles))
        surface = flip_edges(hamiltonian, surface, slack, 0.0, random)
    if grips := scaled.true.grips:
        return surface.moved(
            np.where(grips.free[:, None], surface.positions, state.surface.positions)
        )
    return surface


def _taken_back(scaled: Scaled, state: Progress) -> Round:
    """In place of a round that ended with the surface crossed: its start."""
    failure = None
    if state.largest_move < LEAST_MOVE or len(self_intersections(state.surface)):
        failure = "the surface passes through itself, or would; use more vertices"
    evaluation = scaled.hamiltonian(state.surface).evaluate(state.surface.positions)
    return Round(state.surface, evaluation, 0, failure=failure)


def collapse_of(scaled: Scaled, surface: Surface) -> str | None:
    """The deeper cause of a failure, where the law gives way under compression."""
    if scaled.true.fluid:
        return None
    ratios = triangle_areas(surface) / scaled.hamiltonian(surface).rest.areas
    if not (crushed := np.count_nonzero(ratios < _CRUSHED * ratios.mean())):
        return None
    return (
        f"the skeleton has collapsed, with {crushed} triangles crushed to under a tenth of their "
        "area; raise the stretch modulus"
    ) + _or_a_law(scaled, ", or take a law that resists compression")


def _or_a_law(scaled: Scaled, advice: str) -> str:
    return "" if scaled.cell.skeleton in HARDENING else f"{advice} ({' or '.join(HARDENING)})"


def _step(
    scaled: Scaled, surface: Surface, found: Evaluation, frame: bool = False, ahead: int = 0
) -> Step:
    """`ahead` counts the iterations of a round that is not yet remembered."""
    residual, clock = found.balance()[0] / scaled.scale**3, scaled.workspace.clock
    details = {"phase": "quench", "residual": residual, "iteration": clock.iterations + ahead}
    return scaled.step(surface, found, frame, **details)


def _needles(surface: Surface) -> np.ndarray:
    return angle_deficits(surface) > _NEEDLE
