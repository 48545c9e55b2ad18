"""A run as a generator of steps, which can be stored and taken up again at any of them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import accumulate, takewhile

from energy.errors import ComputationError, require_count, require_kind
from energy.membrane import Membrane
from energy.shedding import first_left
from energy.surface.spheres import sphere_mesh
from mcsim.experiments.calibrate import Calibrate
from mcsim.experiments.experiment import Experiment
from mcsim.measuring.continuum import continuum
from mcsim.operations.saddles import CountModes
from mcsim.operations.starting import Start
from mcsim.recipe.journal import Call, Journal
from mcsim.recipe.packing import VERSION, Arrays, Unpacking, pack
from mcsim.recipe.records import Result, Shape, Step
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled, scale_of
from mcsim.recipe.stage import QUENCH_SWEEPS, Work
from mcsim.shapes.choices import first_mesh
from mcsim.simulation.migration import migrated
from mcsim.simulation.setup import Setup
from mcsim.simulation.shedding import after_stages, require_shedding_stages
from mcsim.simulation.warnings import result_warnings, setup_warnings
from mcsim.stages.find import Find
from mcsim.stages.mesh_free import WithoutMesh
from mcsim.stages.refine import Refine

_USUAL_QUENCHES = 3  # the time of a stage that cannot tell its own, for the progress bar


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
        self, setup: Setup, state: Arrays | None = None, threads: int | None = None
    ) -> None:
        require_kind("setup", setup, Setup, "a Setup, such as Setup(cell=Cell())")
        if threads is not None:
            require_count("threads", threads, 1)
        setup.cell.require_code()
        self._setup, self._threads, self._stages = setup, threads, setup.stages or (Find(),)
        if setup.cell.vesicle_diameter:
            require_shedding_stages(self._stages)
        self._first_cell = first_left(setup.cell_at_rest)
        self._starts = setup.starts(scale_of(self._first_cell))
        self._work: Work[None] | None = None
        stored = None if state is None else Unpacking(state, setup.cell_at_rest)
        if stored and stored.json["version"] == VERSION:
            self._journal: Journal = stored.value(stored.json["journal"])
        elif stored and stored.json["state"]["steps"]:
            self._journal = migrated(stored, self._starts, self._stages)
        else:
            self._journal = Journal([Call("run")])
            self._journal.calls[0].memory = 0, self._first_shape()

    def steps(self) -> Iterator[Step]:
        """Do the work that is left. Stop at any step, and call again to go on."""
        while True:
            work, self._work = self._work or self._numbered(), None  # an error ends a generator
            if (step := next(work, None)) is None:
                return
            self._work = work
            yield step

    def keep_warnings(self, warnings: Iterable[str]) -> None:
        """Add these to the result's warnings. A snapshot holds them too."""
        found = self._journal.found
        found.warnings = list(dict.fromkeys([*found.warnings, *warnings]))

    def snapshot(self) -> Arrays:
        """The state at the last step, as arrays for `numpy.savez`."""
        return pack(self._journal)

    def result(self) -> Result:
        """The outcome, once `steps` has run out."""
        (done, shape), found, run = self._journal.calls[0].memory, self._journal.found, self._run()
        if done < len(self._stages):
            raise ComputationError("The run has not finished; go through its steps first.")
        shape, *others = (
            CountModes().run(run, one)
            for one in (shape, *found.metastable, *(one for *_, one in found.path))
        )
        ramps = list(dict.fromkeys(stage for stage, *_ in found.path))
        result = Result(
            shape=shape,
            metastable=tuple(others[: len(found.metastable)]),
            path=tuple(others[len(found.metastable) :]),
            legs=tuple((ramps.index(stage) + 1, name) for stage, name, _ in found.path),
            averages=tuple(found.averages),
            continuum=continuum(_refinements(shape)),
            warnings=(),
            experiments=dict(found.experiments),
            conclusions=dict(found.conclusions),
            rows=tuple(map(dict, found.rows)),
            row_shapes=tuple(found.row_shapes),
            fitted=found.fitted,
            setup=self._setup,
            mesh_free=found.mesh_free,
            annealed=found.annealed,
        )
        later = result_warnings(result, symmetric=bool(self._setup.symmetry))
        warnings = dict.fromkeys([*setup_warnings(self._setup), *found.warnings, *later])
        return replace(result, warnings=tuple(warnings))

    def _run(self) -> Run:
        return Run(self._journal, self._starts, self._stages, self._threads)

    def _first_shape(self) -> Shape:
        """The given mesh, or else the stress-free shape. Faults of the input are found here."""
        run, starts, finds = self._run(), self._starts, isinstance(self._stages[0], Find)
        vertices = first_mesh(starts) if finds or starts.given_mesh else starts.vertices
        start = Start("given", vertices)
        if starts.given_mesh is None:
            start = Start("sphere", vertices, starts.spicules)
        shape = start.run(run, Membrane(sphere_mesh(12), self._first_cell))
        if not finds and vertices < starts.vertices:
            shape = Refine(vertices=starts.vertices).run(run, shape)
        if shape.cell.terms:
            scaled = Scaled(run.workspace, shape)
            scaled.hamiltonian().require_finite(scaled.surface.positions)
        return shape

    def _in_turn(self, run: Run) -> Work[None]:
        """The recipe of the whole run. A fit runs the experiments before it."""
        done, shape = run.recall()
        for index, stage in list(enumerate(self._stages))[done:]:
            if not (isinstance(stage, Experiment) and isinstance(self._stages[-1], Calibrate)):
                run.workspace.stage = index
                shape = run.checked((yield from run.do(stage, shape)))
                first, so_far = self._setup.cell_at_rest, self._stages[: index + 1]
                shape = yield from after_stages(run, shape, first, so_far)
                if index == len(self._stages) - 1 and self._setup.mesh_free and shape.minimum:
                    shape = yield from run.do(WithoutMesh(self._starts.arrangements), shape)
                self._journal.clock.spent = 0.0
                run.remember((index + 1, shape))

    def _numbered(self) -> Work[None]:
        """The steps that have not been given yet, each with its number and its share of the run."""
        clock, course = self._journal.clock, self._setup.cells_and_meshes()
        known = [
            s.cost(*before, self._starts) for s, before in zip(self._stages, course, strict=False)
        ]
        usual = [_USUAL_QUENCHES * QUENCH_SWEEPS * vertices for _, vertices in course]
        costs = [guess if cost is None else cost for cost, guess in zip(known, usual, strict=False)]
        if isinstance(fit := self._stages[-1], Calibrate):
            fitted = {k: one for k, one in enumerate(self._stages) if isinstance(one, Experiment)}
            trial = sum(costs[k] * one.trial_share for k, one in fitted.items())
            costs[-1] = fit.usual_trials * trial
            costs = [0.0 if k in fitted else cost for k, cost in enumerate(costs)]
        if self._setup.mesh_free and self._stages[-1].leaves_minimum:
            costs[-1] += WithoutMesh(self._starts.arrangements).cost(course[-1][0])
        ends = [0.0, *accumulate(costs)]
        for step in self._in_turn(self._run()):
            require_kind("What a stage yields", step, Step, "`yield from run.do(…)`, with `from`")
            index = self._journal.calls[0].memory[0]
            index = (
                len(costs) - 1
                if isinstance(self._stages[index], Experiment) and not costs[index]
                else index
            )
            share = clock.spent / max(costs[index], 1.0)
            share = 1 - math.exp(-share) if known[index] is None else min(share, 1.0)
            clock.steps += 1
            fraction = (ends[index] + share * costs[index]) / max(ends[-1], 1.0)
            yield replace(step, fraction=fraction)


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


def _refinements(last: Shape) -> list[Shape]:
    """The last shape and the coarser ones behind it, as far as they are minima free of guards."""
    shapes = [last, *reversed(last.history.coarser)]
    sound = takewhile(
        lambda s: s.converged and not s.folds + s.contacts and s.cell == last.cell, shapes
    )
    return [*sound][::-1]
