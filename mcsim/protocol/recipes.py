"""Plans: the tasks that carry out a user's stages, or that find a shape when there are none."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from energy.cell import Cell
from energy.surface.topology import Surface
from mcsim.experiments.estimation import Calibrate
from mcsim.experiments.experiment import Experiment
from mcsim.protocol.procedures.plans import experiment_tasks, fit_loop
from mcsim.protocol.resolution import (
    DEFAULT_VERTICES,
    curvature_drive,
    resolving_vertices,
    spiculation,
)
from mcsim.protocol.setup import DEFAULT_SWEEPS, Setup
from mcsim.protocol.shapes.even import CLOSE_PACKED
from mcsim.protocol.similarity import scale_of
from mcsim.protocol.stages import Anneal, Find, Quench, Ramp, Refine, Sample, Search, Stage
from mcsim.protocol.tasks.base import Task
from mcsim.protocol.tasks.changes import Alter, Begin, Choose, Keep, Record, Subdivide
from mcsim.protocol.tasks.descend import Descend
from mcsim.protocol.tasks.escape import Escape
from mcsim.protocol.tasks.even import (
    DescendEvenly,
    Grow,
    SetAside,
    SkipIfAhead,
    SkipIfCrowded,
    SkipIfSpiculated,
    TakeEven,
)
from mcsim.protocol.tasks.hop import Dequeue, Hop, Nudge, Shortlist, SkipUnlessLower
from mcsim.protocol.tasks.thermal import Heat, Measure

_SWEEPS_PER_QUENCH = 8000  # the time that a quench takes, for the progress bar
_SPICULATED = 1.5  # the value of `spiculation` from which bumps or spicules may form
_CROWDED = 2.4  # that from which they may cover a round body
_HOLLOW = -6.0  # C₀ᵉᶠᶠ times the radius, below which a cup may be deep
_SMOOTH_VERTICES = 642  # enough to choose an experiment's resting shape, if it has no spicules
_LEAST_PER_SPICULE = 30  # vertices
_LISTED_MINIMA, _FEWER_MINIMA = 8, 4  # the second is for a search that may end early
_NUDGED_MODES, _MOST_NUDGES = 3, 18
# The sweeps between hybrid moves, and their steps. Spicules slide slowly, so they need long ones,
# with a mass that is screened at their own spacing.
_SHORT_FLIGHTS, _LONG_FLIGHTS = (80, 20), (80, 70, 50.0)
_SCOUTING = 0.2  # the share of the sweeps for the annealing that even starts must beat
_AHEAD = 0.05  # κ; a larger lead says no more about whether the long annealing would win
# A fluid's mesh resists shear until its edges flip. So it is melted and quenched in turns, and in
# the last quench its stiffness is lowered until it hardly affects the shape. Any softer, and
# triangles would distort to exploit the discretisation. In κ a triangle, times the vertex count.
_FLUID_ROUNDS = 6
_FLUID_STIFFNESSES = (40.0, 13.0)


def plan(setup: Setup) -> list[Task]:
    stages, given = setup.stages or (Find(),), setup.given_mesh
    tasks: list[Task] = []
    if isinstance(stages[0], Find):
        pass
    elif given is None:
        tasks.append(Begin(start="sphere", vertices=setup.first_vertices))
    else:
        tasks.append(Begin(start="given", vertices=given.topology.n_vertices))
        if setup.first_vertices > given.topology.n_vertices:
            tasks.append(Subdivide(vertices=setup.first_vertices))
    for index, (stage, before) in enumerate(zip(stages, setup.course(), strict=False)):
        if isinstance(stage, Calibrate):
            tasks = fit_loop(tasks, stage, stages, _quench(*before))
        elif isinstance(stage, Experiment):
            tasks += experiment_tasks(stages, index, before[0], _quench(*before), before[1])
        else:
            tasks += [replace(task, stage=index) for task in _tasks_of(stage, setup, *before)]
    return [*_held_even(tasks, setup.n)] if setup.n else tasks


def _held_even(tasks: list[Task], spicules: int) -> Iterator[Task]:
    """The same plan under icosahedral symmetry, which leaves no place for heat."""
    for task in tasks:
        if isinstance(task, Escape):
            continue
        if isinstance(task, Descend):
            plain = {part.name: getattr(task, part.name) for part in fields(Descend)}
            yield DescendEvenly(**plain, spicules=spicules)
        elif isinstance(task, Begin) and task.start == "sphere":
            yield Grow(**vars(task), spicules=spicules)
        elif not isinstance(task, Heat):
            yield task


def _tasks_of(stage: Stage, setup: Setup, cell: Cell, vertices: int) -> list[Task]:
    if isinstance(stage, Find):
        return _automatic(setup)
    if isinstance(stage, Anneal):
        sweeps = stage.sweeps or setup.sweeps or DEFAULT_SWEEPS
        temperature = stage.temperature or annealing_temperature(cell, vertices)
        return [_heat(vertices, sweeps, temperature, stage.hold)]
    if isinstance(stage, Quench):
        if not stage.follows_size:
            stage = replace(stage, tolerance=stage.tolerance * scale_of(setup.cell) ** 3)
        return [*_quench(cell, vertices, stage)]
    if isinstance(stage, Sample):
        temperature = stage.temperature or cell.room_temperature
        settling = stage.sweeps // 4 if stage.equilibration is None else stage.equilibration
        measure = Measure(
            sweeps=stage.sweeps, temperature=temperature, cost=stage.sweeps * vertices
        )
        tasks = [_heat(vertices, settling, temperature, 1.0), measure] if settling else [measure]
        flights = _SHORT_FLIGHTS if spiculation(cell) < _SPICULATED else _LONG_FLIGHTS
        return [replace(task, flights=flights, cost=2.5 * task.cost) for task in tasks]
    if isinstance(stage, Ramp):
        return _ramp(stage, cell, vertices)
    if isinstance(stage, Refine):
        return [Subdivide(vertices=stage.vertices)]
    assert isinstance(stage, Search)
    return _search(stage, cell, vertices)


def annealing_temperature(cell: Cell, vertices: int) -> float:
    """Hot enough to make and unmake spicules, where there are any; lower on a finer mesh.

    A finer mesh has less skeleton to each vertex, so the same temperature would strain it more.
    """
    if spiculation(cell) < _SPICULATED:
        return 0.05
    return 0.5 * min(1.0, math.sqrt(_natural_vertices(cell) / vertices))


def _natural_vertices(cell: Cell) -> float:
    """The mesh whose edges stand to Λ as those of the default mesh do in the paper's cell."""
    usual = Cell()
    return DEFAULT_VERTICES * (cell.area * cell.shear) / (usual.area * usual.shear)


def _heat(vertices: int, sweeps: int, temperature: float, hold: float, film: bool = True) -> Heat:
    return Heat(
        sweeps=sweeps, temperature=temperature, hold=hold, film=film, cost=sweeps * vertices
    )


def _quench(cell: Cell, vertices: int, stage: Quench | None = None) -> list[Descend]:
    stage = stage or Quench()
    last = Descend(
        tolerance=float(stage.tolerance),
        max_iterations=stage.max_iterations,
        cost=_SWEEPS_PER_QUENCH * vertices,
    )
    if cell.skeleton != "none":
        return [last, _escape(last)]
    *firsts, softest = (replace(last, mesh_stiffness=s / vertices) for s in _FLUID_STIFFNESSES)
    rough = [replace(task, tolerance=0.01, max_iterations=300) for task in firsts]
    return [*rough, softest, _escape(softest)]


def _escape(quench: Descend) -> Escape:
    """It seldom has more to do than count, so it takes no share of the progress bar."""
    return replace(Escape(**vars(quench)), cost=0.0)


def _ramp(stage: Ramp, cell: Cell, vertices: int) -> list[Task]:
    first = cell.value_of(stage.parameter)
    tasks: list[Task] = []
    for value in np.linspace(first, stage.to, stage.steps + 1)[1:].tolist():
        cell = cell.changed(stage.parameter, value)
        temperature = stage.temperature or cell.room_temperature
        tasks.append(Alter(parameter=stage.parameter, value=value))
        tasks.append(_heat(vertices, stage.sweeps, temperature, 1.0, film=not stage.quench))
        tasks += [*(_quench(cell, vertices) if stage.quench else ()), Record()]
    return tasks


def _search(stage: Search, cell: Cell, vertices: int) -> list[Task]:
    heat = _heat(vertices, stage.sweeps, 0.8 * annealing_temperature(cell, vertices), 0.5, False)
    last, escape = _quench(cell, vertices)[-2:]
    rough, tasks = _rough(last, vertices, 200), list[Task]()
    for left in range(stage.hops, 0, -1):
        tasks += [Hop(patience=stage.patience or 0, tasks=4 * left - 1), heat, rough, Keep()]
    listed = min(stage.hops + 1, _FEWER_MINIMA if stage.patience else _LISTED_MINIMA)
    polish = [Dequeue(tasks=3), last, escape, Keep()] * listed
    if cell.skeleton != "none" and spiculation(cell) >= _SPICULATED:
        polish += _nudges(last, escape, vertices)
    return [rough, Keep(), *tasks, Shortlist(count=listed), *polish, Choose()]


def _nudges(quench: Descend, escape: Descend, vertices: int) -> list[Task]:
    """Try each push of the lowest minimum, and begin again from any that leads lower."""
    nudge = Nudge(modes=_NUDGED_MODES)
    trial = replace(
        _rough(quench, vertices, 1000), tolerance=quench.tolerance, cost=quench.cost / 8
    )
    if_lower = [replace(quench, cost=0.0), escape, Keep(), nudge]
    attempt = [trial, SkipUnlessLower(tasks=len(if_lower)), *if_lower]
    return [nudge, *[Dequeue(tasks=len(attempt)), *attempt] * _MOST_NUDGES]


def _rough(quench: Descend, vertices: int, iterations: int) -> Descend:
    cost = 5 * iterations * vertices
    return replace(quench, tolerance=0.05, max_iterations=iterations, rough=True, cost=cost)


def _automatic(setup: Setup) -> list[Task]:
    """Anneal each start that suits on a coarse mesh, and refine the lowest step by step."""
    cell, wanted, given = setup.cell, setup.first_vertices, setup.given_mesh
    sweeps = setup.sweeps or DEFAULT_SWEEPS
    vertices = _annealing_vertices(setup) if given is None else given.topology.n_vertices
    hot = annealing_temperature(cell, vertices)
    tasks: list[Task] = []
    for start, share, warmth in _attempts(setup, wanted > vertices):
        first = len(tasks)
        tasks.append(Begin(start=start, vertices=vertices))
        if share and cell.skeleton == "none":
            melt = _heat(vertices, math.ceil(share * sweeps / _FLUID_ROUNDS), hot, 0.5)
            slide = Descend(
                tolerance=1e-3,
                max_iterations=150,
                mesh_stiffness=_FLUID_STIFFNESSES[0] / vertices,
                cost=melt.cost,
            )
            tasks += [*[melt, slide] * (_FLUID_ROUNDS - 1), melt]
        elif share:
            tasks.append(_heat(vertices, math.ceil(share * sweeps), warmth * hot, 0.5))
        quench = _quench(cell, vertices)
        if any(isinstance(task, SkipIfAhead) for task in tasks):
            tasks += [_rough(quench[0], vertices, 400), SkipIfCrowded(tasks=len(quench) + 1)]
        tasks += [*quench, Keep()]
        if start == "sphere":
            tasks[first:first] = _short_cut(setup, vertices, len(tasks) - first)
    tasks += [*_even_attempts(setup, vertices), Choose()]
    while vertices < wanted:
        split = setup.split_vertices(vertices)
        nested = wanted == split or wanted > 1.5 * split
        vertices = split if nested else wanted
        keeps_vertices = nested and (given is not None or setup.mesh != "irregular")
        tasks.append(Subdivide(vertices=None if keeps_vertices else vertices))
        tasks += _quench(cell, vertices)
    return tasks


def _expected_spicules(cell: Cell) -> float:
    """Within a third of the theory's count, for cells around the paper's."""
    return cell.area * curvature_drive(cell) ** 2 * (1 - cell.reduced_volume) ** 0.6 / 270


def _even_starts(setup: Setup, vertices: int) -> list[Grow]:
    """Those with closely packed spicules, about as many as the cell should have."""
    if setup.symmetry or setup.given_mesh is not None or spiculation(setup.cell) < _CROWDED:
        return []
    guess = _expected_spicules(setup.cell)
    return [
        Grow(start="sphere", vertices=vertices, spicules=count)
        for count in CLOSE_PACKED
        if guess / 1.6 < count < 1.6 * guess and count * _LEAST_PER_SPICULE < vertices
    ]


def _short_cut(setup: Setup, vertices: int, annealing: int) -> list[Task]:
    """Even starts against a short annealing. A win saves the tasks of the long one.

    It is the icosahedral mesh that favours them, and only while it is coarse. On any other, or
    before a refinement, the start would merely decide the count, so there is no short cut.
    """
    starts = _even_starts(setup, vertices)
    if not starts or setup.mesh != "icosahedral" or setup.course()[-1][1] > vertices:
        return []
    cell, sweeps = setup.cell, math.ceil(_SCOUTING * (setup.sweeps or DEFAULT_SWEEPS))
    quench, hot = _quench(cell, vertices), annealing_temperature(cell, vertices)
    tasks: list[Task] = [
        Begin(start="sphere", vertices=vertices),
        _heat(vertices, sweeps, hot, 0.5),
    ]
    tasks += [_rough(quench[0], vertices, 300), SetAside()]
    for start in starts:
        tasks += [start, _rough(quench[0], vertices, 60), Keep()]
    polish = [*quench, Keep()]
    skip = SkipIfAhead(tasks=annealing, margin=_AHEAD)
    return [*tasks, TakeEven(tasks=len(polish)), *polish, skip]


def _even_attempts(setup: Setup, vertices: int) -> list[Task]:
    """Even starts in full, for when heat has grown too few spicules or has left them unsound."""
    tasks: list[Task] = []
    for start in _even_starts(setup, vertices):
        quench = _quench(setup.cell, vertices, Quench(max_iterations=3000))
        tasks += [start, *(replace(task, cost=task.cost / 10) for task in quench), Keep()]
    enough = math.ceil(_expected_spicules(setup.cell) / 1.6)
    return [SkipIfSpiculated(tasks=len(tasks), spicules=enough), *tasks] if tasks else []


def _annealing_vertices(setup: Setup) -> int:
    cell, wanted = setup.cell, setup.first_vertices
    smooth = spiculation(cell) < _SPICULATED and curvature_drive(cell) * cell.radius > _HOLLOW
    if smooth and cell.skeleton != "none" and any(isinstance(s, Experiment) for s in setup.stages):
        return wanted if wanted < 1.6 * _SMOOTH_VERTICES else _SMOOTH_VERTICES
    natural = 0.0 if cell.skeleton == "none" else _natural_vertices(cell)
    coarse = 10 * round(math.sqrt(max(natural, resolving_vertices(cell, setup.n)) / 10)) ** 2 + 2
    return wanted if wanted < 1.6 * coarse else coarse


def _attempts(setup: Setup, refining: bool) -> list[tuple[str, float, float]]:
    """Each start to try, with its share of the sweeps and of the annealing temperature."""
    cell = setup.cell
    if setup.symmetry:
        return [("sphere" if setup.start is None else "given", 0.0, 0.0)]
    if setup.start is not None:
        return [("given", 0.0, 0.0)] + ([] if refining else [("given", 1.0, 1.0)])
    drive, attempts = spiculation(cell), []
    if isinstance(setup.reference, Surface):
        attempts.append(("given", 1.0 if drive >= _SPICULATED else 0.1, 1.0))
        if setup.reference.topology.genus:
            return attempts
    elif drive >= _SPICULATED:
        attempts.append(("sphere", 1.0, 1.0))
    if drive >= _SPICULATED:  # a flat body is lower than a round one until spicules crowd it
        return attempts + ([("disc", 0.15, 0.2)] if drive < 3.6 else [])
    hollow = ["deep cup"] if curvature_drive(cell) * cell.radius < _HOLLOW else []
    return attempts + [(start, 0.1, 1.0) for start in ("disc", "cup", *hollow, "rod")]
