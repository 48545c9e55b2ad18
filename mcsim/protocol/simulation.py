"""A run as a generator of steps, which can be stored and taken up again at any of them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, takewhile

import numpy as np

from energy.errors import ComputationError, require_count, require_kind
from energy.surface.spheres import mesh_kind
from mcsim.measuring.continuum import continuum
from mcsim.measuring.material import material_fields
from mcsim.protocol.doubts.clumping import clumping_of, saddle_advice
from mcsim.protocol.doubts.demixing import demixed
from mcsim.protocol.procedures.calibrating import Propose
from mcsim.protocol.recipes import plan
from mcsim.protocol.records import TRACE_COLUMNS, Result, Shape, Step
from mcsim.protocol.setup import Setup
from mcsim.protocol.similarity import at_true_size, scale_of
from mcsim.protocol.state import State, pack, unpack
from mcsim.protocol.tasks.base import System, Task, Update, observables
from mcsim.protocol.tasks.changes import Begin, Choose, Keep
from mcsim.protocol.tasks.even import DescendEvenly, SetAside

_LOOSE = 4.0  # κ/R³: a force that is left is as large as those that shape a vesicle
_ENDS = Keep | Choose | SetAside
_DOING = {
    "anneal": "annealing",
    "equilibrate": "equilibrating",
    "sample": "sampling",
    "quench": "quenching",
}


class Simulation:
    """One run.

    Args:
        setup: What to run.
        state: What `snapshot` gave for the same setup; the run goes on from there, bit for bit.
        threads: For the Monte Carlo kernel; None takes what is fastest. It changes no result.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> first = ec.Simulation(setup := ec.Setup(**small))
    >>> next(first.steps()).number
    0
    >>> next(ec.Simulation(setup, first.snapshot()).steps()).number
    1
    """

    def __init__(
        self, setup: Setup, state: dict[str, np.ndarray] | None = None, threads: int | None = None
    ) -> None:
        require_kind("setup", setup, Setup, "a Setup, such as Setup(cell=Cell())")
        if threads is not None:
            require_count("threads", threads, 1)
        cell = setup.cell
        cell.require_code()
        stored = None if state is None else unpack(state, cell.terms, cell.pattern)
        scale = stored.scale if stored else scale_of(cell)
        starts = setup.starts(scale)
        if stored is None:
            tasks = [task.stored() for task in plan(setup)]
            surface, reference = starts.shape(tasks[0]["start"], tasks[0]["vertices"])
            stored = State(plan=tasks, cell=cell, scale=scale, surface=surface, reference=reference)
        self._state = stored
        self._tasks = [Task.restored(stored) for stored in self._state.plan]
        self._spent = [0.0, *accumulate(task.cost for task in self._tasks)]
        self._unknowns = sum(len(t.parameters) for t in self._tasks if isinstance(t, Propose))
        self._system = System(stored, starts, threads)
        if state is None and cell.terms:  # a faulty formula is refused before any work
            self._system.hamiltonian().require_finite(stored.surface.positions)

    def steps(self) -> Iterator[Step]:
        """Do the work that is left. Stop at any step, and call again to go on."""
        state = self._state
        while state.task < len(self._tasks):
            index, replay, silent = state.task, state.interim, True
            for update in self._advance(index):
                if update is None:  # the state has gone on to the end of a failed attempt
                    silent = True
                    break
                silent = False
                if replay and update.status == "interim":  # another release's round may be shorter
                    replay -= 1
                    continue
                state.interim = state.interim + 1 if update.status == "interim" else 0
                if update.status == "done":
                    state.task, state.progress = index + 1, 0
                state.steps += 1
                step = self._step(index, update)
                del update  # its gradients are large, and would outlive their use
                yield step
            if silent:
                state.task += 1

    def _advance(self, index: int) -> Iterator[Update | None]:
        """One unit of a task. If it fails in one of several attempts, that attempt is left out."""
        try:
            yield from self._tasks[index].advance(self._system)
        except ComputationError as error:
            state, later = self._state, self._tasks[index:]
            end = next((k for k, t in enumerate(later) if isinstance(t, _ENDS)), None)
            if end is None or type(later[end]) is not Keep or later[end].stage != later[0].stage:
                raise
            to_choice = takewhile(lambda task: not isinstance(task, Choose), later[end:])
            if not state.pool and not any(isinstance(task, Begin) for task in to_choice):
                raise
            state.rejected.append(f"The attempt {state.origin} was left out. {error}")
            state.task, state.progress, state.interim = index + end, 0, 0
            state.saddle, state.pushes, state.caution = None, (0, 0), State.caution
            yield None

    def keep_warnings(self, warnings: Iterable[str]) -> None:
        """Add these to the result's warnings. A snapshot holds them too."""
        self._state.rejected = list(dict.fromkeys([*self._state.rejected, *warnings]))

    def snapshot(self) -> dict[str, np.ndarray]:
        """The state at the last step, as arrays for `numpy.savez`."""
        return pack(self._state)

    def result(self) -> Result:
        """The outcome, once `steps` has run out."""
        state, bench = self._state, self._state.bench
        if state.task < len(self._tasks):
            raise ComputationError("The run has not finished; go through its steps first.")
        shape = at_true_size(self._system.counted(self._system.shape()), state.scale)
        metastable, path = (
            tuple(at_true_size(self._system.counted(other), state.scale) for other in others)
            for others in (state.metastable, state.path)
        )
        return Result(
            shape=shape,
            metastable=metastable,
            path=path,
            averages=tuple(state.averages),
            continuum=continuum(_refinements(state, shape)),
            warnings=(*_warnings(state, shape, metastable + path), *bench.warnings(state.scale)),
            rows=tuple(map(dict, bench.rows)),
            row_shapes=tuple(one and at_true_size(one, state.scale) for one in bench.shapes),
            fitted=bench.outcome["fitted"] if bench.outcome else {},
        )

    def _step(self, index: int, update: Update) -> Step:
        state, task = self._state, self._tasks[index]
        row = dict.fromkeys(TRACE_COLUMNS) | observables(self._system, update.evaluation)
        row |= {"stage": task.stage, "sweep": state.sweeps, "iteration": state.iterations}
        row |= {"da0": state.cell.da0, **update.details}
        share = 1.0 if update.status == "done" else update.share
        fraction = (self._spent[index] + share * task.cost) / max(self._spent[-1], 1.0)
        label = f"{_DOING[update.details['phase']]} {state.origin}"
        if state.bench.outcome:
            fraction = 0.95 + 0.05 * fraction
        elif self._unknowns:  # a fit repeats the plan, about five times for each unknown
            rounds = len(state.bench.trials) + fraction
            fraction = 0.95 * (1 - math.exp(-rounds / (2 * self._unknowns + 2)))
        if state.bench.on_trial:
            label = f"trial {len(state.bench.trials)}: {label}"
        frame = update.frame and not state.bench.on_trial
        surface = update.surface.moved(state.scale * update.surface.positions)
        fields = (
            material_fields(replace(self._system.true_membrane(), surface=surface)) if frame else {}
        )
        return Step(
            number=state.steps - 1,
            label=label,
            fraction=fraction,
            row=row,
            surface=surface,
            frame=frame,
            fields=fields,
        )


def simulate(setup: Setup, threads: int | None = None) -> Result:
    """Run a setup to its end.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small))
    >>> round(ec.measure(result.shape).volume, 6)
    125.0
    """
    simulation = Simulation(setup, threads=threads)
    for _ in simulation.steps():
        pass
    return simulation.result()


def _refinements(state: State, last: Shape) -> list[Shape]:
    """The last shape and the coarser ones behind it, as far as they are minima free of guards."""
    shapes = [last, *(at_true_size(shape, state.scale) for shape in reversed(state.coarser))]
    sound = takewhile(
        lambda s: s.converged and not s.folds + s.contacts and s.cell == last.cell, shapes
    )
    return [*sound][::-1]


def _warnings(state: State, shape: Shape, others: tuple[Shape, ...]) -> Iterator[str]:
    yield from state.rejected
    imposed = any(task["kind"] == DescendEvenly.__name__ for task in state.plan)
    if shape.minimum and not imposed and (clumping := clumping_of(shape)):
        yield f"The spicules have clumped: {clumping}"
    if shape.minimum and not shape.converged:
        yield f"The shape did not converge: {shape.reason}."
    if (
        not imposed
        and "even spicules" in shape.origin
        and mesh_kind(shape.surface) == "icosahedral"
    ):
        yield (
            "The lowest shape on this mesh has evenly spaced spicules, which a coarse mesh "
            "favours. Before you quote their number or pattern, compare a run with "
            "--mesh irregular."
        )
    if abrupt := next(filter(None, map(demixed, (shape, *others))), None):
        yield abrupt
    if shape.converged and shape.folds:
        yield (
            "A neck has closed as far as the mesh allows. In a continuum it would shrink to a "
            "point, so its width means nothing and the energy is uncertain by a few κ for each."
        )
    elif shape.minimum and shape.contacts:
        yield (
            f"Self-avoidance holds {shape.contacts} pairs of vertices apart, so the narrowest gap "
            "or neck is set by the mesh; check it with more vertices."
        )
    if shape.converged and not shape.folds and shape.residual * shape.cell.radius**3 > _LOOSE:
        yield (
            "The quench's tolerance is too loose for a cell of this size, so the shape may be far "
            "from its minimum; leave the tolerance out, or lower it."
        )
    if shape.converged and shape.unstable_modes is None and not shape.folds:
        yield (
            "The unstable modes could not be counted, so the shape may be a saddle; "
            "`echinocyte stability` gives the cause."
        )
    for one in () if imposed else (shape, *others):
        if one.unstable_modes:
            yield (
                f"The result {one.origin}, at {one.energies.total:.2f} κ, is a saddle that the run "
                f"did not get off (unstable modes: {one.unstable_modes}). {saddle_advice(one)}"
            )
    sizes = {other.surface.topology.n_vertices for other in state.metastable}
    if sizes - {shape.surface.topology.n_vertices}:
        yield (
            f"The metastable shapes have {min(sizes):,} vertices, so their energies compare with "
            "each other but not with that of the refined result."
        )
    unsound = sum(point.minimum and not point.converged for point in state.path)
    if unsound:
        yield f"{unsound} of the ramp's {len(state.path)} shapes did not converge."
    for averages in state.averages:
        doubtful = [name for name, value in averages.values.items() if not value.reliable]
        if doubtful:
            yield (
                f"The sampling was too short for trustworthy error bars of {', '.join(doubtful)}; "
                "use more sweeps."
            )
