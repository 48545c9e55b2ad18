"""The tasks that make a cell with even spicules, and that keep it so."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from energy.errors import InputError
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import centred
from energy.surface.symmetry import Symmetry
from energy.surface.topology import Surface
from mcsim.measuring.census import census
from mcsim.protocol.tasks.base import Instant, System, Update
from mcsim.protocol.tasks.changes import Begin, census_of, peaks_of
from mcsim.protocol.tasks.descend import Descend
from mcsim.quench.descent import Descent


@dataclass(frozen=True, kw_only=True)
class Grow(Begin):
    """Start afresh from a sphere with even spicules."""

    spicules: int

    def apply(self, system: System) -> None:
        super().apply(system)
        state = system.state
        state.surface, state.reference = system.starts.shape("sphere", self.vertices, self.spicules)
        state.origin = f"from {self.spicules} even spicules"


@dataclass(frozen=True, kw_only=True)
class SkipIfSpiculated(Instant):
    """Pass over some tasks if the lowest minimum so far is sound, and has enough spicules."""

    tasks: int
    spicules: int

    def apply(self, system: System) -> None:
        for lowest in system.state.pool[:1]:
            if lowest.converged and census_of(lowest).n_spicules >= self.spicules:
                system.state.task += self.tasks


@dataclass(frozen=True, kw_only=True)
class SetAside(Instant):
    """Keep the shape of a short annealing as the one to beat."""

    def apply(self, system: System) -> None:
        system.state.queue = [system.shape()]


@dataclass(frozen=True, kw_only=True)
class TakeEven(Instant):
    """Go on from the lowest even start, or pass over some tasks if it has not beaten that shape."""

    tasks: int

    def apply(self, system: System) -> None:
        state = system.state
        lowest, state.pool = next(iter(state.pool), None), []
        if lowest and lowest.converged and lowest.energies.total < state.queue[0].energies.total:
            state.adopt(lowest)
        else:
            state.task += self.tasks


@dataclass(frozen=True, kw_only=True)
class SkipIfAhead(Instant):
    """Pass over some tasks if a sound minimum has beaten that shape by a margin, in κ.

    Where the two have as many spicules, they agree, and no margin is needed.
    """

    tasks: int
    margin: float

    def apply(self, system: System) -> None:
        state, annealed = system.state, system.state.queue.pop()
        for even in state.pool:
            ahead = annealed.energies.total - even.energies.total > self.margin
            if even.unstable_modes == 0 and (ahead or peaks_of(even) == peaks_of(annealed)):
                state.task += self.tasks


@dataclass(frozen=True, kw_only=True)
class SkipIfCrowded(Instant):
    """After such a win, pass over the rest of an attempt that has only led to a like shape.

    It is like the even one if it has over half as many spicules, and it must lie higher.
    """

    tasks: int

    def apply(self, system: System) -> None:
        if not system.state.pool:
            return
        shape, (lowest, *others) = system.shape(), system.state.pool
        won = not others and "even" in lowest.origin and lowest.unstable_modes == 0
        higher = shape.energies.total > lowest.energies.total
        if won and higher and 2 * peaks_of(shape) > peaks_of(lowest):
            system.state.task += self.tasks


@dataclass(frozen=True, kw_only=True)
class DescendEvenly(Descend):
    """A quench among the shapes of icosahedral symmetry. All forces must balance at its end."""

    spicules: int

    def advance(self, system: System) -> Iterator[Update]:
        state = system.state
        for update in super().advance(system):
            verdict = state.verdict if update.status == "done" else None
            if verdict and (fault := self._fault(state.surface, update.evaluation)):
                reason = (
                    f"this cell has no shape with {self.spicules} even spicules on this mesh "
                    f"({fault}); try another n, another da0 or more vertices"
                )
                state.verdict = False, reason, verdict[2]
            yield update

    def _fault(self, surface: Surface, end: Evaluation) -> str | None:
        if end.folds or end.contacts:
            return "their necks pinch, or they press on each other"
        if (found := census(surface).n_spicules) != self.spicules:
            return f"it relaxes to one with {found}"
        return None

    def _descent(self, hamiltonian: Hamiltonian, start: Surface, caution: float) -> Descent:
        symmetry = _symmetry(hamiltonian)
        positions = symmetry.average(centred(start).positions)
        forces = hamiltonian.evaluate(positions).gradients[0]
        if abs(symmetry.average(forces) - forces).max() > 1e-4 * abs(forces).max() + 1e-9:
            raise InputError("A term of your own breaks the icosahedral symmetry; leave one out.")
        return Descent(hamiltonian, positions, caution, symmetry)


@functools.lru_cache(maxsize=1)
def _symmetry(hamiltonian: Hamiltonian) -> Symmetry:
    assert hamiltonian.reference is not None
    return Symmetry(hamiltonian.reference)
