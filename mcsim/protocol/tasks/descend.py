"""The task that quenches."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from energy.cell import Cell
from energy.hamiltonian.chain import area_and_volume
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.laws.catalogue import HARDENING
from energy.surface.geometry import angle_deficits, centred, triangle_areas
from energy.surface.intersections import self_intersections
from energy.surface.topology import Surface
from mcsim.fluid.flips import flip_edges
from mcsim.protocol.tasks.base import System, Task, Update
from mcsim.quench.descent import Descent

_SHORT_ROUND = 30  # a round's iterations while area or volume are on their way, or edges still flip
_FLIPPING = 1500  # iterations after which a fluid's edges stay, or a neck would never settle
_SETTLED = 0.05  # κ in a round; at a closed neck or a fold, the forces hardly ever balance
_PACE = 0.02  # the largest relative change of area or volume in one round
_NEEDLE = 2.2  # radians missing around one vertex; a resolved tip spreads 2π over many
_CRUSHED = 0.1  # of a triangle's area at rest
_MENDING = 2000  # iterations during which needles are pressed flat
_CAUTION, _LEAST_CAUTION = 0.3, 0.01


@dataclass(frozen=True)
class Round:
    """How a round of a quench ended.

    Attributes:
        final: Whether it had the cell's area and volume, on triangles that no longer flip.
        gain: By how much the energy fell, in κ.
        failure: Why no further round is of use, if so.
    """

    surface: Surface
    evaluation: Evaluation
    final: bool
    gain: float = math.inf
    failure: str | None = None


@dataclass(frozen=True, kw_only=True)
class Descend(Task):
    """A quench, in rounds. One that ends with the surface crossed is redone in smaller steps.

    Attributes:
        mesh_stiffness: That of a fluid's mesh, in κ for each triangle.
        rough: Whether running out of iterations is as good as converging; a full quench follows.
    """

    tolerance: float
    max_iterations: int
    mesh_stiffness: float = 0.0
    rough: bool = False

    round_length: ClassVar[int] = 400  # iterations between two checks for crossing

    def advance(self, system: System) -> Iterator[Update]:
        state = system.state
        system.release_sampler()
        end = yield from self._round(system)
        force, multipliers = end.evaluation.balance()
        if len(self_intersections(end.surface)):
            end = _taken_back(system)
        elif end.failure is None:
            state.forces = float(multipliers[0]), float(multipliers[1])
        state.surface, state.verdict = end.surface, None
        if verdict := self._verdict(system, end, force):
            converged, reason = verdict
            reason = reason if converged else _collapse(system) or reason
            state.verdict, state.caution = (converged, reason, force), _CAUTION
            state.surface = end.surface if system.hamiltonian().anchored else centred(end.surface)
        yield _update(system, "done" if verdict else "settled", state.surface, end.evaluation)

    def _round(self, system: System) -> Generator[Update, None, Round]:
        state, hamiltonian = system.state, system.hamiltonian(self.mesh_stiffness)
        start = self._prepared(system, hamiltonian)
        goal = np.array([system.cell.area, system.cell.volume])
        now = np.array(area_and_volume(start.positions, start.triangles))
        targets = np.clip(goal, now * (1 - _PACE), now * (1 + _PACE))
        final = bool((targets == goal).all()) and start.topology is hamiltonian.topology
        descent = self._descent(hamiltonian.on(start), start, state.caution)
        length = min(
            self.round_length if final else _SHORT_ROUND, self.max_iterations - state.progress
        )
        between_updates = iterations_between_updates(len(start.positions))
        count, failure, reached = 0, None, descent.reach(targets)
        before = descent.point.state.objective
        for count, point in enumerate(descent.steps() if reached else (), 1):
            if count == length or (count % 5 == 0 and point.state.balance()[0] < self.tolerance):
                break
            if count % between_updates == 0:
                yield _update(system, "interim", start.moved(point.positions), point.state, count)
        else:
            if not reached:
                failure = "the mesh cannot take on this area and volume; use more vertices"
            elif (
                final and count < length / 4 and descent.point.state.balance()[0] >= self.tolerance
            ):
                failure = (
                    "no step lowers the energy any further; raise the quench stage's tolerance"
                )
        if failure:
            descent.require_finite()
        state.progress += max(count, 1)
        state.iterations += max(count, 1)
        end = descent.point
        return Round(
            start.moved(end.positions), end.state, final, before - end.state.objective, failure
        )

    def _descent(self, hamiltonian: Hamiltonian, start: Surface, caution: float) -> Descent:
        return Descent(hamiltonian, start.positions, caution)

    def _verdict(self, system: System, end: Round, force: float) -> tuple[bool, str] | None:
        """Whether the quench has converged, and why it stops; None if it goes on."""
        state, folds = system.state, end.evaluation.folds
        spent = state.progress >= self.max_iterations
        balanced = force < self.tolerance or (self.rough and spent)
        if end.failure:
            return False, end.failure
        if end.final and (balanced or (folds and end.gain < _SETTLED)):
            needles = int(_needles(end.surface).sum())
            if needles and state.progress < _MENDING and not spent:
                return None
            if folds and state.reference is not None:  # a fluid's necks truly close
                harder = _harder_law(system.cell)
                cure = f" or, where necks pinch shut, a law that hardens ({harder})" * bool(harder)
                return False, f"{folds} edges are folded by over 90°; use more vertices{cure}"
            if needles:
                return False, (
                    f"it has needles only one vertex wide ({needles} of them); use more vertices"
                )
            reason = "the forces are in balance" if balanced else "the energy has settled"
            if folds or end.evaluation.contacts:
                reason += ", but only with the guards that keep the mesh a surface"
            return True, reason
        limit = f"the limit of {self.max_iterations:,} iterations was reached; raise max_iterations"
        return (False, limit) if spent else None

    def _prepared(self, system: System, hamiltonian: Hamiltonian) -> Surface:
        """The shape to descend from.

        A first shake keeps a symmetric start off a saddle point. Needles that heat has raised are
        pressed flat; they come back only if the mesh is too coarse for the cell.
        """
        state, surface = system.state, system.state.surface
        if state.progress == 0:
            shake = 1e-3 * system.random().uniform(-1, 1, surface.positions.shape)
            surface = surface.moved(surface.positions + hamiltonian.radii[:, None] * shake)
        if state.progress < _MENDING and (needles := _needles(surface)).any():
            topology = surface.topology
            amid = topology.adjacency @ surface.positions / topology.valence[:, None]
            flattened = surface.moved(np.where(needles[:, None], amid, surface.positions))
            surface = surface if len(self_intersections(flattened)) else flattened
        if state.reference is None and state.progress < _FLIPPING:
            # The spring is slack where the shape is now. Pulled towards a distant volume, edges
            # would flip to gain it whatever that did to the mesh, and so crumple the shape.
            now = area_and_volume(surface.positions, surface.triangles)
            restraint = replace(system.restraint(), targets=now)
            surface = flip_edges(hamiltonian, surface, restraint, 0.0, system.random())
        return surface


def iterations_between_updates(vertices: int) -> int:
    return 5 * max(1, 25_000 // vertices)


def _taken_back(system: System) -> Round:
    """In place of a round that ended with the surface crossed: its start, and smaller steps."""
    state, failure = system.state, None
    state.caution /= 3
    if state.caution < _LEAST_CAUTION or len(self_intersections(state.surface)):
        failure = "the surface passes through itself, or would; use more vertices"
    evaluation = system.hamiltonian().evaluate(state.surface.positions)
    return Round(state.surface, evaluation, final=False, failure=failure)


def _collapse(system: System) -> str | None:
    """The deeper cause of a failure, where the law gives way under compression."""
    if system.state.reference is None:
        return None
    ratios = triangle_areas(system.state.surface) / system.hamiltonian().rest.areas
    crushed = int(np.count_nonzero(ratios < _CRUSHED * ratios.mean()))
    harder = _harder_law(system.cell)
    return (
        f"the skeleton has collapsed, with {crushed} triangles crushed to under a tenth of their "
        "area; raise the stretch modulus"
        + f", or take a law that resists compression ({harder})"
        * bool(harder)
        if crushed
        else None
    )


def _harder_law(cell: Cell) -> str:
    """The laws to advise, unless the cell has one of them."""
    return "" if cell.skeleton in HARDENING else " or ".join(HARDENING)


def _update(
    system: System, status: str, surface: Surface, evaluation: Evaluation, ahead: int = 0
) -> Update:
    state = system.state
    residual, iteration = evaluation.balance()[0] / state.scale**3, state.iterations + ahead
    details = {"phase": "quench", "residual": residual, "iteration": iteration}
    share = 1 - math.exp(-(state.progress + ahead) / 1200)
    return Update(status, share, surface, evaluation, details, status == "done")


def _needles(surface: Surface) -> np.ndarray:
    return angle_deficits(surface) > _NEEDLE
