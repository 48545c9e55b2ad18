"""The operation that descends to a minimum on a mesh that follows the shape.

It goes in rounds. Each mends the mesh where that is due, and descends until the shape is at rest
or has outgrown its triangles. A fluid's vertices could lower the energy by sliding, which would
only exploit the mesh. So they move along their normals, and flow only where the way is long.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from energy.surface.geometry import centred
from energy.surface.intersections import self_intersections
from mcsim.operations.constrained import hardened, softened
from mcsim.operations.minimise import LARGEST_MOVE, LEAST_MOVE, Minimise, collapse_of
from mcsim.operations.remeshing import Crumpled, TooManyVertices, followed
from mcsim.quench.adapted import AdaptedProblem, Held, residual
from mcsim.quench.descent import Descent
from mcsim.quench.second_order import Order, SecondOrder
from mcsim.recipe.records import Shape, Step
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.recipe.stage import QUENCH_SWEEPS, Work

_ROUND, _SHORT_ROUND, _WINDOW = 200, 30, 10  # iterations; the energy's fall is taken over the last
_PACE, _OUTGROWN = 0.2, 0.5  # an edge's change: on the way to a load, and at which a round ends
_LEEWAY, _MORE_LEEWAY = 1.6, 0.15  # the misfit that is let be; it grows while remeshing is idle
_IDLE = 0.01  # κ; a remeshing changes the energy by more than this
_CREEP = 1e-5  # κ in a window; a fluid gains this by drifting over its own mesh
_MOST_REFUSED = 8
# A load that has pressed the membrane together for so long, with so many contacts for each vertex.
_PRESSED_FOR, _PRESSED = 1000, 0.15
FOLDED_UP = "the cell folds up, and the mesh decides the gap between its faces"
_USUAL_ITERATIONS = 1200  # for the progress bar


class Progress(NamedTuple):
    """A descent between two rounds.

    Attributes:
        shape: Its energies are still those of the start.
        flows: Whether a fluid's vertices may slide in the next round.
        lowest: The least energy so far, under the present loads.
        idle: The number of remeshings since that fell.
        refused: The number of rounds in a row in which it was too crumpled to be remeshed.
    """

    shape: Shape
    iterations: int = 0
    largest_move: float = LARGEST_MOVE
    flows: bool = True
    lowest: float = math.inf
    idle: int = 0
    refused: int = 0
    verdict: tuple[bool, str] | None = None
    order: tuple[Any, ...] = ()


class Round(NamedTuple):
    """How a round ended.

    Attributes:
        outcome: "stuck" or "on the way" if it did not get to the area, the volume and the
            displacement that were asked for. Else "outgrown", "falling" or "at rest".
        gain, damping: As for a round of `Minimise`.
    """

    shape: Shape
    state: Held
    iterations: int
    outcome: str
    gain: float
    damping: float | None


@dataclass(frozen=True, kw_only=True)
class Adapt:
    """A descent with remeshing. The attributes are those of `Minimise` and `Settle`."""

    tolerance: float = Minimise.tolerance
    max_iterations: int = Minimise.max_iterations
    softest: float = 0.0
    cost: float = QUENCH_SWEEPS

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        first = replace(shape, loads=softened(shape.loads, self.softest))
        state, clock = Progress(*run.recall((first,))), run.workspace.clock
        while not state.verdict:
            start = state.shape
            if state.iterations or start.loads or start.minimum:  # heat is first let out
                try:
                    start = followed(run, start, _LEEWAY + _MORE_LEEWAY * state.idle)
                except TooManyVertices as error:
                    return _finished(run, start, False, str(error))
                except Crumpled as error:  # a descent may yet smooth it
                    if (state := state._replace(refused=state.refused + 1)).refused > _MOST_REFUSED:
                        return _finished(run, start, False, str(error))
                else:
                    state = state._replace(refused=0)
            end = self._round(scaled := Scaled(run.workspace, start), state)
            done = state.iterations + np.array([0, end.iterations])
            state, (before, after) = (
                self._after(state, start, end),
                1 / (1 + done / _USUAL_ITERATIONS),
            )
            clock.iterations += end.iterations
            clock.spent += (before - after * (not state.verdict)) * self.cost * run.starts.vertices
            run.remember(state)
            yield _step(scaled, end, frame=bool(state.verdict) or not start.loads)
        return _finished(run, state.shape, *state.verdict)

    def _round(self, scaled: Scaled, state: Progress) -> Round:
        shape, start = scaled.true, scaled.surface
        assert isinstance(shape, Shape)
        flows, tension = shape.fluid and state.flows, shape.history.forces[0]
        membrane = scaled.membrane()
        problem = AdaptedProblem(membrane, state.largest_move, tension, flows)
        order, goal, x = Order(*state.order), problem.goal, start.positions
        second = not shape.fluid and order.is_second(state.iterations, len(x))
        descent = SecondOrder(problem, x, order.damping) if second else Descent(problem, x)
        share = _PACE / max(problem.strain(descent.way_to(goal)), _PACE)
        lacking = goal - descent.point.state.totals
        count, outcome, gain = 0, "stuck", math.inf
        if descent.reach(goal - (1 - share) * lacking):
            longest, before = _SHORT_ROUND if flows or share < 1 else _ROUND, descent.point.state
            count, outcome = self._descend(descent, problem, longest, shape.fluid)
            gain = before.objective - descent.point.state.objective
            outcome = "on the way" if share < 1 else "falling" if flows else outcome
        tension, suction, *strength = problem.forces(descent.multipliers)
        moved = replace(
            shape,
            surface=scaled.at_true_size(start.moved(descent.point.unknowns)),
            history=replace(shape.history, forces=(tension, suction)),
            hold=shape.hold and replace(shape.hold, strength=strength[0]),
        )
        return Round(moved, descent.point.state, max(count, 1), outcome, gain, descent.damping)

    def _descend(
        self, descent: Descent[Held], problem: AdaptedProblem, longest: int, fluid: bool
    ) -> tuple[int, str]:
        """The number of iterations, and why they ended."""
        # Forces at the tolerance would release about this much in a window.
        least, last = 5 * self.tolerance**2 + _CREEP * fluid, descent.point.state.objective
        count, outgrown = 0, _OUTGROWN * (1 if fluid else 2)
        for point in descent.steps():
            if (count := count + descent.cost) % _WINDOW == 0:
                fall, last = last - point.state.objective, point.state.objective
                if problem.strain(point.unknowns - problem.start) > outgrown:
                    return count, "outgrown"
                if fall < least or count >= longest:
                    return count, "at rest" if fall < least else "falling"
        return count, "at rest"

    def _after(self, state: Progress, start: Shape, end: Round) -> Progress:
        first, renewed = not state.iterations, start.surface is not state.shape.surface
        iterations, shape = state.iterations + end.iterations, end.shape
        order = Order(*state.order).after(iterations, end.gain / end.iterations, end.damping)
        state = state._replace(iterations=iterations, order=order)
        if len(self_intersections(shape.surface)):  # the round is taken back
            state = state._replace(shape=start, largest_move=state.largest_move / 3)
            crossed = False, "the surface passes through itself, or would; use more vertices"
            return state._replace(verdict=crossed if state.largest_move < LEAST_MOVE else None)

        loads, energy = hardened(shape.loads, shape.surface, shape.cell), end.state.objective
        if changing := end.outcome == "on the way" or loads is not shape.loads:
            state = state._replace(lowest=math.inf, idle=0)
        elif energy < state.lowest - _IDLE:
            state = state._replace(lowest=energy, idle=0)
        elif renewed:
            state = state._replace(idle=state.idle + 1)

        verdict = None
        if end.outcome == "stuck":
            verdict = False, "the mesh cannot take on this area and volume; use more vertices"
        elif end.outcome == "at rest" and not (first or changing or renewed):
            verdict = _verdict(end.state)
        elif state.iterations >= _PRESSED_FOR and _is_folded_up(end):
            verdict = False, FOLDED_UP
        elif state.iterations >= self.max_iterations:
            limit = f"the limit of {self.max_iterations:,} iterations was reached"
            verdict = False, f"{limit}; raise max_iterations"
        return state._replace(
            shape=replace(shape, loads=loads),
            largest_move=min(1.5 * state.largest_move, LARGEST_MOVE),
            flows=end.outcome in ("on the way", "outgrown"),
            verdict=verdict,
        )


def _is_folded_up(end: Round) -> bool:
    """A cell that is drawn by a `Hold` only passes through such shapes."""
    shape, contacts = end.shape, end.state.evaluation.contacts
    return bool(shape.loads and not shape.hold) and contacts > _PRESSED * len(
        shape.surface.positions
    )


def _verdict(state: Held) -> tuple[bool, str]:
    if folds := state.evaluation.folds:
        return False, f"{folds} edges are folded by over 90°; use more vertices"
    guarded = ", but only with the guards that keep the mesh a surface"
    return True, "the energy has settled" + guarded * bool(state.evaluation.contacts)


def _step(scaled: Scaled, end: Round, frame: bool) -> Step:
    surface, found = end.shape.surface, end.state.evaluation
    force = residual(end.state.gradients, found, end.shape.fluid) / scaled.scale**3
    surface = surface.moved(surface.positions / scaled.scale)
    return scaled.step(surface, found, frame, phase="quench", residual=force)


def _finished(run: Run, shape: Shape, converged: bool, reason: str) -> Shape:
    scaled = Scaled(run.workspace, shape)
    hamiltonian, surface = scaled.hamiltonian(), scaled.surface
    if not converged and reason != FOLDED_UP:
        reason = collapse_of(scaled, surface) or reason
    state = AdaptedProblem(scaled.membrane(), LARGEST_MOVE).evaluate(surface.positions)
    verdict = converged, reason, residual(state.gradients, state.evaluation, shape.fluid)
    return scaled.shape(surface if hamiltonian.anchored else centred(surface), verdict)
