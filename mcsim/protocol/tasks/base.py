"""What a task is, and the system that it works on."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from energy.cell import Cell
from energy.errors import ComputationError
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.surface.topology import Floats, Surface
from energy.terms.own import Rescaled
from energy.terms.restraint import Restraint, restraint_for
from energy.terms.species import is_mobile
from mcsim.protocol.records import Shape
from mcsim.protocol.shapes.starts import Starts
from mcsim.protocol.similarity import similar_cell
from mcsim.protocol.state import State
from mcsim.sampling.hybrid import Hybrid
from mcsim.sampling.pace import Pace
from mcsim.sampling.sampler import Sampler, usable_threads
from mcsim.stability.modes import unstable_modes


class Update(NamedTuple):
    """News from a task.

    Attributes:
        status: `interim` if the state does not yet reflect it; `done` if the task has ended;
            otherwise `settled`.
        share: An estimate of how much of the task is done.
        details: Values for the trace beyond those of `evaluation`.
    """

    status: str
    share: float
    surface: Surface
    evaluation: Evaluation
    details: dict[str, Any]
    frame: bool


class System:
    """The state of a run with what is derived from it. Nothing kept here affects a result."""

    def __init__(self, state: State, starts: Starts, threads: int | None) -> None:
        self.state, self.starts, self._threads = state, starts, threads
        self.key = int(np.random.SeedSequence(starts.seed).generate_state(1, np.uint64)[0])
        self._cells = state.cell, similar_cell(state.cell, state.scale)
        self._hamiltonians: dict[bool, Hamiltonian] = {}  # by whether it holds a species
        self._sampler: Sampler | None = None
        self._hybrid: Hybrid | None = None
        self._paces: dict[int, Pace] = {}  # by the number of vertices
        self._rig = state.bench.rig

    @property
    def cell(self) -> Cell:
        """The current cell, at the size at which it is computed."""
        if self._cells[0] is not self.state.cell:
            self._cells = self.state.cell, similar_cell(self.state.cell, self.state.scale)
        return self._cells[1]

    def random(self) -> np.random.Generator:
        """Random numbers for the current unit of work."""
        state = self.state
        return np.random.default_rng([self.starts.seed, state.task, state.progress, state.sweeps])

    def restraint(self) -> Restraint:
        return restraint_for(self.cell, self.state.surface.topology.n_vertices, self.state.forces)

    def membrane(self, surface: Surface, reference: Floats | None) -> Membrane:
        """A shape of the current cell as it is computed, with the loads of an experiment."""
        state, rig = self.state, self.state.bench.rig
        if rig is None or rig.value is None:
            return Membrane(surface, self.cell, reference)
        held = rig.holding(Membrane(surface, state.cell, reference))
        loads = tuple(Rescaled(load, state.cell, state.scale) for load in held.loads)
        if not loads:
            return Membrane(surface, self.cell, reference)
        return replace(held, cell=self.cell, loads=loads)

    def true_membrane(self) -> Membrane:
        """The current shape at the cell's own size."""
        state, scale = self.state, self.state.scale
        reference = None if state.reference is None else scale * state.reference
        return Membrane(state.surface.moved(scale * state.surface.positions), state.cell, reference)

    def hamiltonian(self, mesh_stiffness: float = 0.0, hot: bool = False) -> Hamiltonian:
        """That of the current cell and mesh. A fluid's depends on its shape, so is not reused."""
        state, old = self.state, next(iter(self._hamiltonians.values()), None)
        if old and (
            state.reference is None
            or old.reference is not state.reference
            or old.topology is not state.surface.topology
            or old.cell is not self.cell
            or self._rig is not state.bench.rig
        ):
            self._hamiltonians, old = {}, None
            self.release_sampler()
        if (holds := hot and is_mobile(self.cell)) not in self._hamiltonians:
            membrane, self._rig = self.membrane(state.surface, state.reference), state.bench.rig
            molten = hot and state.reference is None
            self._hamiltonians[holds] = Hamiltonian(membrane, mesh_stiffness, molten, hot=holds)
        return self._hamiltonians[holds]

    def sampler(self, hamiltonian: Hamiltonian) -> Sampler:
        if self._sampler is None or self._sampler.hamiltonian is not hamiltonian:
            positions = self.state.surface.positions
            pace = Pace(usable_threads(len(positions), self._threads))
            pace = self._paces.setdefault(len(positions), pace)
            self._sampler = Sampler(hamiltonian, positions, pace)
        return self._sampler

    def hybrid(self, screening: float) -> Hybrid:
        hamiltonian = self.hamiltonian(hot=True)
        if self._hybrid is None or self._hybrid.screening != screening:
            self._hybrid = Hybrid(hamiltonian, screening)
        return self._hybrid

    def release_sampler(self) -> None:
        self._sampler = self._hybrid = None

    def shape(self) -> Shape:
        """The current shape with its energy."""
        state = self.state
        evaluation = self.hamiltonian().evaluate(state.surface.positions)
        force = evaluation.balance()[0]
        converged, reason, residual = state.verdict or (False, "the shape is not quenched", force)
        return Shape(
            cell=state.cell,
            surface=state.surface,
            reference=state.reference,
            origin=state.origin,
            energies=evaluation.energies,
            minimum=state.verdict is not None,
            converged=converged,
            reason=reason,
            residual=residual,
            folds=evaluation.folds,
            contacts=evaluation.contacts,
            unstable_modes=state.unstable_modes,
        )

    def counted(self, shape: Shape) -> Shape:
        """One of this run's shapes with its unstable modes, if it has converged."""
        if not shape.converged or shape.unstable_modes is not None:
            return shape
        cell = similar_cell(shape.cell, self.state.scale)
        try:
            count = unstable_modes(
                replace(self.membrane(shape.surface, shape.reference), cell=cell)
            )
        except (ComputationError, MemoryError):  # the shape stands, and the result warns
            count = None
        return replace(shape, unstable_modes=count)


@dataclass(frozen=True, kw_only=True)
class Task:
    """A piece of a plan. Checkpoints store class names and fields, so these must not change.

    Attributes:
        stage: The index of the stage that it belongs to.
        cost: An estimate of its work, in Monte Carlo moves.
    """

    stage: int = 0
    cost: float = 0.0

    kinds: ClassVar[dict[str, type["Task"]]] = {}

    def __init_subclass__(cls) -> None:
        Task.kinds[cls.__name__] = cls

    def advance(self, system: System) -> Iterable[Update]:
        """Do one unit of work. A task that reports nothing has ended."""
        raise NotImplementedError

    def stored(self) -> dict[str, Any]:
        return {"kind": type(self).__name__, **asdict(self)}

    @staticmethod
    def restored(stored: dict[str, Any]) -> "Task":
        return Task.kinds[stored["kind"]](**{k: v for k, v in stored.items() if k != "kind"})


@dataclass(frozen=True, kw_only=True)
class Instant(Task):
    """A task that is over at once, and reports nothing."""

    def advance(self, system: System) -> Iterable[Update]:
        self.apply(system)
        return ()

    def apply(self, system: System) -> None:
        raise NotImplementedError


def observables(system: System, evaluation: Evaluation) -> dict[str, float]:
    """The columns of the trace that describe a shape, at the cell's own size."""
    energies, scale = evaluation.energies, system.state.scale
    return {
        "bending": energies.bending,
        "area_difference": energies.area_difference,
        "skeleton": energies.skeleton or 0.0,
        "guards": evaluation.guards,
        "total": energies.total,
        "area_um2": evaluation.area * scale**2,
        "volume_um3": evaluation.volume * scale**3,
        "delta_a": system.state.cell.distance * evaluation.curvature / (evaluation.area * scale),
        **{name: value or 0.0 for name, value in energies.terms.items()},
    }
