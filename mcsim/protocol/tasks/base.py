"""What a task is, and the workshop in which it is carried out."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from energy.cell import Cell
from energy.surface.topology import Surface
from energy.terms.membrane import Evaluation, Membrane
from mcsim.protocol.records import Shape
from mcsim.protocol.setup import Setup
from mcsim.protocol.similarity import similar_cell, similar_setup
from mcsim.protocol.state import State
from mcsim.quench.descent import residual_force
from mcsim.sampling.sampler import Sampler, usable_threads


class Report(NamedTuple):
    """News from a task.

    Attributes:
        status: `interim` if the state does not yet reflect it; `done` if the task has ended.
        share: An estimate of how much of the task is done.
        details: Values for the trace beyond those of `evaluation`.
    """

    status: Literal["interim", "settled", "done"]
    share: float
    surface: Surface
    evaluation: Evaluation
    details: dict[str, Any]
    frame: bool


class Workshop:
    """The state with what is derived from it. Nothing kept here affects a result."""

    def __init__(self, setup: Setup, state: State, threads: int | None) -> None:
        self.state, self._threads = state, threads
        self.setup = similar_setup(setup, state.scale)
        self.key = int(np.random.SeedSequence(setup.seed).generate_state(1, np.uint64)[0])
        self._membrane: Membrane | None = None
        self._sampler: Sampler | None = None

    @property
    def cell(self) -> Cell:
        """The current cell, at the size at which it is computed."""
        return similar_cell(self.state.cell, self.state.scale)

    def random(self) -> np.random.Generator:
        """Random numbers for the current unit of work."""
        state = self.state
        return np.random.default_rng([self.setup.seed, state.task, state.progress, state.sweeps])

    def membrane(self, mesh_stiffness: float = 0.0, hot: bool = False) -> Membrane:
        """That of the current cell and mesh. A fluid's depends on its shape, so is not reused."""
        state, old = self.state, self._membrane
        if (
            old is None
            or state.reference is None
            or old.reference is not state.reference
            or old.topology is not state.surface.topology
            or old.cell != self.cell
        ):
            self._membrane = self._sampler = old = None
            molten = hot and state.reference is None
            old = Membrane(
                self.cell, state.surface.topology, state.reference, mesh_stiffness, molten
            )
        self._membrane = old
        return old

    def sampler(self, mesh_stiffness: float) -> Sampler:
        membrane, positions = self.membrane(mesh_stiffness, hot=True), self.state.surface.positions
        if self._sampler is None:
            threads = usable_threads(len(positions), self._threads)
            self._sampler = Sampler(membrane, positions, threads)
        return self._sampler

    def release_sampler(self) -> None:
        self._sampler = None

    def shape(self) -> Shape:
        """The current shape with its energy."""
        state, membrane = self.state, self.membrane()
        evaluation = membrane.evaluate(state.surface.positions)
        force = residual_force(evaluation)[0]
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
        )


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

    def advance(self, shop: Workshop) -> Iterable[Report]:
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

    def advance(self, shop: Workshop) -> Iterable[Report]:
        self.apply(shop)
        return ()

    def apply(self, shop: Workshop) -> None:
        raise NotImplementedError


def observables(shop: Workshop, evaluation: Evaluation) -> dict[str, float]:
    """The columns of the trace that describe a shape, at the cell's own size."""
    energies, scale = evaluation.energies, shop.state.scale
    return {
        "bending": energies.bending,
        "area_difference": energies.area_difference,
        "skeleton": energies.skeleton or 0.0,
        "guards": evaluation.guards,
        "total": energies.total,
        "area_um2": evaluation.area * scale**2,
        "volume_um3": evaluation.volume * scale**3,
        "delta_a": shop.state.cell.distance * evaluation.curvature / (evaluation.area * scale),
    }
