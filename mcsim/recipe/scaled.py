"""Every cell is computed at the size of a red cell, so that no result depends on its size.

Dividing all lengths by a scale, and changing the moduli to match, leaves every energy as it is.
An operation therefore works on the similar cell of 140 µm², which all steps and thresholds suit,
and scales its shapes back when it reports them.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.membrane import Membrane
from energy.similarity import similar_cell
from energy.surface.topology import Floats, Surface
from energy.terms.own import Rescaled
from energy.terms.species import is_mobile
from mcsim.measuring.material import material_fields
from mcsim.recipe.journal import Clock
from mcsim.recipe.records import TRACE_COLUMNS, History, Shape, Step
from mcsim.sampling.pace import Pace
from mcsim.sampling.sampler import usable_threads

Verdict = tuple[bool, str, float]  # of a quench: whether it converged, why, and the force left

_RED_CELL = Cell()
_BITS = 48  # of a coordinate; annealing would amplify the last ones into other minima
_DOING = {
    "anneal": "annealing",
    "equilibrate": "equilibrating",
    "sample": "sampling",
    "quench": "quenching",
    "relax": "relaxing",
}


def scale_of(cell: Cell) -> float:
    """The cell's radius over a red cell's."""
    return math.sqrt(cell.area / _RED_CELL.area)


def rounded(positions: Floats) -> Floats:
    """The coordinates less their last bits, so that scaling there and back changes nothing."""
    mantissas, exponents = np.frexp(positions)
    return np.ldexp(np.rint(np.ldexp(mantissas, _BITS)), exponents - _BITS)


@dataclass(eq=False)
class Workspace:
    """What the operations of a run share. Nothing here but the clock affects a result.

    Attributes:
        stage: The index of the stage that steps belong to.
        trial: The number of a fit's trial that they belong to, or 0.
    """

    clock: Clock
    seed: int
    threads: int | None = None
    stage: int = 0
    trial: int = 0
    paces: dict[int, Pace] = field(default_factory=dict)  # by the number of vertices
    hamiltonians: dict[bool, Hamiltonian] = field(default_factory=dict)  # by held species
    built_for: tuple[Any, ...] = ()
    eliminated: tuple[Any, Any] = (), None  # the parts of a membrane, and its Hessian's inverse
    smooth_hamiltonians: dict[tuple[Cell, bytes, int], Any] = field(default_factory=dict)

    def random(self) -> np.random.Generator:
        """Random numbers for the present unit of work."""
        return np.random.default_rng([self.seed, self.clock.sweeps, self.clock.iterations])

    def pace(self, vertices: int) -> Pace:
        return self.paces.setdefault(vertices, Pace(usable_threads(vertices, self.threads)))


class Scaled:
    """A membrane as it is computed. Surfaces go in and out of its methods at that size.

    Attributes:
        true, true_cell: The membrane and its cell at their own size, which is `scale` times larger.
        cell, surface, reference: Those of the similar membrane.
    """

    def __init__(self, workspace: Workspace, true: Membrane) -> None:
        self.workspace, self.true, self.true_cell = workspace, true, true.cell or Cell()
        self.scale = scale = scale_of(self.true_cell)
        self.cell = similar_cell(self.true_cell, scale)
        self.surface = true.surface.moved(rounded(true.surface.positions / scale))
        self.reference = None if true.fluid else rounded(true.stress_free().positions / scale)
        self.history = true.history if isinstance(true, Shape) else History()
        self.origin = true.origin if isinstance(true, Shape) else "from a given shape"

    def membrane(self, surface: Surface | None = None) -> Membrane:
        loads = tuple(Rescaled(load, self.true_cell, self.scale) for load in self.true.loads)
        parts, true = (surface or self.surface, self.cell, self.reference), self.true
        if hold := true.hold:
            term = Rescaled(hold.term, self.true_cell, self.scale)
            hold = replace(hold, term=term, tension=hold.tension and hold.tension * self.scale**2)
        sizes = None if true.sizes is None else rounded(true.sizes / self.scale)
        return Membrane(
            *parts, loads=loads, grips=true.grips, hold=hold, marks=true.marks, sizes=sizes
        )

    def hamiltonian(
        self, surface: Surface | None = None, mesh_stiffness: float = 0.0, hot: bool = False
    ) -> Hamiltonian:
        """The last one serves again, but not for a fluid, whose own depends on its shape."""
        if self.true.fluid:
            holds = hot and is_mobile(self.cell)
            return Hamiltonian(self.membrane(surface), mesh_stiffness, molten=hot, hot=holds)
        shared, true = self.workspace, self.true
        parts = true.cell, true.reference, true.surface.topology, true.sizes, *true.loads
        if [*map(id, parts)] != [*map(id, shared.built_for)]:
            shared.built_for, shared.hamiltonians = parts, {}
        if (holds := hot and is_mobile(self.cell)) not in shared.hamiltonians:
            shared.hamiltonians[holds] = Hamiltonian(self.membrane(surface), hot=holds)
        return shared.hamiltonians[holds]

    def at_true_size(self, surface: Surface) -> Surface:
        return surface.moved(self.scale * rounded(surface.positions))

    def shape(
        self, surface: Surface | None = None, verdict: Verdict | None = None, **history: Any
    ) -> Shape:
        """A surface of this membrane, at its true size and with its energy."""
        true = self.true.surface if surface is None else self.at_true_size(surface)
        surface = true.moved(rounded(true.positions / self.scale))
        found = self.hamiltonian(surface).evaluate(surface.positions)
        if verdict is None:
            force = found.balance()[0] if np.isfinite(found.gradients).all() else math.inf
        converged, reason, force = verdict or (False, "the shape is not quenched", force)
        return Shape(
            surface=true,
            cell=self.true_cell,
            reference=None if self.true.fluid else self.true.reference,
            loads=self.true.loads,
            grips=self.true.grips,
            hold=self.true.hold,
            marks=self.true.marks,
            sizes=self.true.sizes,
            origin=self.origin,
            energies=found.energies,
            minimum=verdict is not None,
            converged=converged,
            reason=reason,
            residual=force / self.scale**3,
            folds=found.folds,
            contacts=found.contacts,
            history=replace(self.history, **history),
        )

    def observables(self, found: Evaluation) -> dict[str, float]:
        """The columns of the trace that describe a shape, at the cell's own size."""
        energies, scale = found.energies, self.scale
        return {
            "bending": energies.bending,
            "area_difference": energies.area_difference,
            "skeleton": energies.skeleton or 0.0,
            "guards": found.guards,
            "total": energies.total,
            "area_um2": found.area * scale**2,
            "volume_um3": found.volume * scale**3,
            "delta_a": self.true_cell.distance * found.curvature / (found.area * scale),
            **{name: value or 0.0 for name, value in energies.terms.items()},
        }

    def step(self, surface: Surface, found: Evaluation, frame: bool, **details: Any) -> Step:
        """The report of an operation's present surface. `details` are columns of the trace."""
        shared, clock = self.workspace, self.workspace.clock
        row = dict.fromkeys(TRACE_COLUMNS) | self.observables(found) | {"da0": self.true_cell.da0}
        row |= {"stage": shared.stage, "sweep": clock.sweeps, "iteration": clock.iterations}
        label = f"trial {shared.trial}: " * bool(shared.trial)
        label += f"{_DOING[details['phase']]} {self.origin}"
        true, frame = self.at_true_size(surface), frame and not shared.trial
        membrane = Membrane(true, self.true_cell, self.true.reference, sizes=self.true.sizes)
        fields = material_fields(membrane) if frame else {}
        parts = {"label": label, "row": row | details, "frame": frame, "fields": fields}
        return Step(number=clock.steps, fraction=0.0, surface=true, **parts)  # type: ignore[arg-type]
