"""Descents that are held to more than area and volume: to a symmetry, or within walls."""

import functools
from dataclasses import dataclass, replace

from energy.cell import Cell
from energy.errors import InputError
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import centred
from energy.surface.symmetry import Symmetry
from energy.surface.topology import Surface
from energy.terms.loads import Solid
from energy.terms.term import Term
from mcsim.measuring.census import census
from mcsim.operations.minimise import Minimise, Progress, Round
from mcsim.quench.descent import Descent
from mcsim.quench.mesh import MeshProblem
from mcsim.recipe.records import Shape
from mcsim.recipe.scaled import Scaled

_SOFTENING = 30.0  # walls begin this much softer than they were, so that the contacts can move
_HARDENING = 6.0  # the most by which a wall is stiffened at once
_STILL = 1e-6  # of the energy, in a round


@dataclass(frozen=True, kw_only=True)
class MinimiseEvenly(Minimise):
    """A descent among the shapes of icosahedral symmetry. All forces must balance at its end."""

    spicules: int

    def _judged(self, scaled: Scaled, state: Progress, end: Round, force: float) -> Progress:
        state = super()._judged(scaled, state, end, force)
        if state.verdict is None:
            return state
        if end.evaluation.folds or end.evaluation.contacts:
            fault = "their necks pinch, or they press on each other"
        elif (found := census(end.surface).n_spicules) != self.spicules:
            fault = f"it relaxes to one with {found}"
        else:
            return state
        reason = (
            f"this cell has no shape with {self.spicules} even spicules on this mesh ({fault}); "
            "try another n, another da0 or more vertices"
        )
        return state._replace(verdict=(False, reason, force))

    def _descent(
        self, hamiltonian: Hamiltonian, start: Surface, largest_move: float, damping: float | None
    ) -> Descent[Evaluation]:
        """The steps are always of first order, since the Hessian knows nothing of the symmetry."""
        symmetry = _symmetry(hamiltonian)
        positions = symmetry.average(centred(start).positions)
        forces = hamiltonian.evaluate(positions).gradients[0]
        if abs(symmetry.average(forces) - forces).max() > 1e-4 * abs(forces).max() + 1e-9:
            raise InputError("A term of your own breaks the icosahedral symmetry; leave one out.")
        return Descent(MeshProblem(hamiltonian, largest_move, symmetry), positions)


@functools.lru_cache(maxsize=1)
def _symmetry(hamiltonian: Hamiltonian) -> Symmetry:
    return Symmetry(hamiltonian.membrane.stress_free().positions)


@dataclass(frozen=True, kw_only=True)
class Settle(Minimise):
    """A descent under load. It stiffens the walls until no vertex is inside one.

    Attributes:
        softest: The least stiffness of a wall, in κ/µm⁴ at the cell's true size.
    """

    softest: float

    round_length = 100

    def _loads(self, shape: Shape) -> tuple[Term, ...]:
        return softened(shape.loads, self.softest)

    def _judged(self, scaled: Scaled, state: Progress, end: Round, force: float) -> Progress:
        walls = any(isinstance(load, Solid) for load in state.loads)
        # Vertices that chatter on a stiff wall leave a force, though the shape changes no more.
        still = walls and end.gain < _STILL * (abs(end.evaluation.objective) + 100)
        judged = super()._judged(scaled, state, end, 0.0 if still else force)
        true = end.surface.moved(scaled.scale * end.surface.positions)
        loads = hardened(state.loads, true, scaled.true_cell)
        if loads is state.loads or (judged.verdict and not judged.verdict[0]):
            return judged
        if state.iterations >= self.max_iterations:
            reason = "the membrane still enters a wall; lower the load"
            return state._replace(verdict=(False, reason, force))
        return state._replace(loads=loads) if end.final else state


def softened(loads: tuple[Term, ...], softest: float) -> tuple[Term, ...]:
    """The loads with which a descent begins."""
    return _stiffened(loads, 1 / _SOFTENING, softest)


def hardened(loads: tuple[Term, ...], surface: Surface, cell: Cell) -> tuple[Term, ...]:
    """The loads with stiffer walls if a vertex is inside one, or else the same object."""
    x, walls = surface.positions.T, [load for load in loads if isinstance(load, Solid)]
    nearest = min((wall.clearance(*x).min() / wall.skin(cell) for wall in walls), default=0)
    return loads if nearest >= 0 else _stiffened(loads, float(min(1.5 * (1 - nearest), _HARDENING)))


def _stiffened(loads: tuple[Term, ...], factor: float, least: float = 0.0) -> tuple[Term, ...]:
    return tuple(
        replace(load, stiffness=max(factor * load.stiffness, least))
        if isinstance(load, Solid)
        else load
        for load in loads
    )
