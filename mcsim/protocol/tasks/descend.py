"""The task that quenches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from energy.surface.geometry import angle_deficits, centred
from energy.surface.intersections import self_intersections
from energy.surface.topology import Surface
from energy.terms.gradient import area_and_volume
from energy.terms.membrane import Evaluation
from mcsim.fluid.flips import flip_edges
from mcsim.protocol.tasks.base import Report, Task, Workshop
from mcsim.protocol.tasks.thermal import restraint_for
from mcsim.quench.descent import Descent, residual_force

_STRETCH = 400  # iterations between two checks for crossing, and two preconditioners
_SHORT_STRETCH = 30  # the same while area or volume are on their way, or edges still flip
_FLIPPING = 1500  # iterations after which a fluid's edges stay, or a neck would never settle
_SETTLED = 0.05  # κ in a stretch; at a closed neck or a fold, the forces hardly ever balance
_PACE = 0.02  # the largest relative change of area or volume in one stretch
_NEEDLE = 2.2  # radians missing around one vertex; a resolved tip spreads 2π over many
_MENDING = 2000  # iterations during which needles are pressed flat
_CAUTION, _LEAST_CAUTION = 0.3, 0.01


@dataclass(frozen=True, kw_only=True)
class Descend(Task):
    """A quench, in stretches. One that ends with the surface crossed is redone in smaller steps.

    Attributes:
        mesh_stiffness: That of a fluid's mesh, in κ for each triangle.
        rough: Whether running out of iterations is as good as converging; a full quench follows.
    """

    tolerance: float
    max_iterations: int
    mesh_stiffness: float = 0.0
    rough: bool = False

    def advance(self, shop: Workshop) -> Iterator[Report]:
        state = shop.state
        shop.release_sampler()
        start = self._prepared(shop)
        membrane = shop.membrane(self.mesh_stiffness)
        flipped = start.topology is not membrane.topology
        if flipped:
            membrane = membrane.on(start.topology)
        descent = Descent(membrane, start.positions, state.caution)
        goal = np.array([shop.cell.area, shop.cell.volume])
        now = np.array([descent.point.state.area, descent.point.state.volume])
        targets = np.clip(goal, now * (1 - _PACE), now * (1 + _PACE))
        final = bool((targets == goal).all()) and not flipped
        reached = descent.reach(targets)
        before = descent.point.state.objective

        def residual() -> tuple[float, np.ndarray]:
            return residual_force(descent.point.state)

        length = min(_STRETCH if final else _SHORT_STRETCH, self.max_iterations - state.progress)
        between_reports = 5 * max(1, 25_000 // len(start.positions))
        count, stalled = 0, reached
        for count, point in enumerate(descent.steps() if reached else (), 1):
            if count == length or (count % 5 == 0 and residual()[0] < self.tolerance):
                stalled = False
                break
            if count % between_reports == 0:
                surface = start.moved(point.positions)
                yield self._report(shop, "interim", surface, point.state, residual()[0], count)

        evaluation, surface = descent.point.state, start.moved(descent.point.positions)
        force, multipliers = residual()
        state.progress += max(count, 1)
        state.iterations += max(count, 1)
        failure = None
        if len(self_intersections(surface)):
            state.caution /= 3
            if state.caution < _LEAST_CAUTION or len(self_intersections(state.surface)):
                failure = "the surface passes through itself, or would; use more vertices"
            final, surface = False, state.surface
            evaluation = shop.membrane().evaluate(surface.positions)
        elif not reached:
            failure = "the mesh cannot take on this area and volume; use more vertices"
        elif final and stalled and force >= self.tolerance and count < length / 4:
            failure = "no step lowers the energy any further; raise the quench stage's tolerance"
        else:
            state.forces = float(multipliers[0]), float(multipliers[1])
        state.surface, state.verdict = surface, None
        spent = state.progress >= self.max_iterations
        balanced = force < self.tolerance or (self.rough and spent)
        jammed = evaluation.folds > 0 and before - evaluation.objective < _SETTLED
        mending = state.progress < _MENDING and not spent and _needles(surface).any()
        if failure is None and final and (balanced or jammed) and not mending:
            failure = _artefact(surface, evaluation, fluid=state.reference is None)
            reason = "the forces are in balance" if balanced else "the energy has settled"
            if evaluation.contacts or evaluation.folds:
                reason += ", but only with the guards that keep the mesh a surface"
            state.verdict = True, reason, force
        elif failure is None and spent:
            failure = (
                f"the limit of {self.max_iterations:,} iterations was reached; raise max_iterations"
            )
        if failure:
            state.verdict = False, failure, force
        if state.verdict:
            state.surface, state.caution = centred(surface), _CAUTION
        yield self._report(
            shop, "done" if state.verdict else "settled", state.surface, evaluation, force
        )

    def _prepared(self, shop: Workshop) -> Surface:
        """The shape to descend from.

        A first shake keeps a symmetric start off a saddle point. Needles that heat has raised are
        pressed flat; they come back only if the mesh is too coarse for the cell.
        """
        state, surface = shop.state, shop.state.surface
        if state.progress == 0:
            size = 1e-3 * shop.membrane().radii[:, None]
            shake = size * shop.random().uniform(-1, 1, surface.positions.shape)
            surface = surface.moved(surface.positions + shake)
        if state.progress < _MENDING and (needles := _needles(surface)).any():
            topology = surface.topology
            amid = topology.adjacency @ surface.positions / topology.valence[:, None]
            flattened = surface.moved(np.where(needles[:, None], amid, surface.positions))
            surface = surface if len(self_intersections(flattened)) else flattened
        if state.reference is None and state.progress < _FLIPPING:
            # The spring is slack where the shape is now. Pulled towards a distant volume, edges
            # would flip to gain it whatever that did to the mesh, and so crumple the shape.
            now = area_and_volume(surface.positions, surface.triangles)
            restraint = restraint_for(shop.cell, surface.topology.n_vertices, state.forces)
            restraint = replace(restraint, targets=now)
            membrane = shop.membrane(self.mesh_stiffness)
            random = shop.random()
            while (new := flip_edges(membrane, surface, restraint, 0.0, random)) is not surface:
                surface, membrane = new, membrane.on(new.topology)
        return surface

    def _report(
        self,
        shop: Workshop,
        status: str,
        surface: Surface,
        evaluation: Evaluation,
        force: float,
        ahead: int = 0,
    ) -> Report:
        state = shop.state
        details = {"phase": "quench", "iteration": state.iterations + ahead}
        details["residual"] = force / state.scale**3
        share = 1 - math.exp(-(state.progress + ahead) / 1200)
        return Report(status, share, surface, evaluation, details, status == "done")  # type: ignore[arg-type]


def _needles(surface: Surface) -> np.ndarray:
    return angle_deficits(surface) > _NEEDLE


def _artefact(surface: Surface, evaluation: Evaluation, fluid: bool) -> str | None:
    """What makes a minimum one of the mesh, not of the membrane. A fluid's necks truly close."""
    if evaluation.folds and not fluid:
        return (
            f"{evaluation.folds} edges are folded by over 90°; use more vertices or, where necks "
            "pinch shut, a skeleton law that hardens (springs or lim)"
        )
    if needles := int(_needles(surface).sum()):
        return f"it has needles only one vertex wide ({needles} of them); use more vertices"
    return None
