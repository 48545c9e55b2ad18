"""How a run finds a shape when it is given no stages. `mesh_free.py` goes on from there."""

import math
from dataclasses import dataclass

from energy.cell import Cell
from energy.errors import (
    ComputationError,
)
from energy.surface.spheres import mesh_kind
from mcsim.operations.minimise import Minimise
from mcsim.operations.smoothing import is_flat
from mcsim.operations.starting import Start
from mcsim.operations.thermal import Heat
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import QUENCH_SWEEPS, Stage, Work
from mcsim.shapes.choices import (
    Choice,
    choices,
    even_choices,
    first_mesh,
    refinements,
    too_few_spicules,
)
from mcsim.shapes.starts import Starts
from mcsim.stages.adapting import as_adapted, needs_adapting
from mcsim.stages.anneal import annealing_temperature
from mcsim.stages.minima import census_of, choose, kept
from mcsim.stages.quench import STIFF_MESH, Quench
from mcsim.stages.refine import Refine
from mcsim.stages.walk import grows_round_bodies

_FLUID_ROUNDS = 6  # a fluid's mesh resists shear until its edges flip, so it is melted in turns
_SLIDE = Minimise(tolerance=1e-3, max_iterations=150, mesh_stiffness=STIFF_MESH, cost=0)
_ROUNDING_UP = Minimise(max_iterations=250, rough=True, cost=0)
_EVEN_ITERATIONS = 3000  # even spicules that have not settled by then are sliding apart
# How far an even mesh may misplace one minimum against another: a share of the bending, and κ.
_UNRESOLVED_ERROR, _NECK_ERROR, _MOST_ADAPTED = 0.015, 2.0, 3
_TOO_EVEN = (
    "The lowest shape on this mesh has evenly spaced spicules, which a coarse mesh favours. "
    "Before you quote their number or pattern, compare a run with --mesh irregular."
)


@dataclass(frozen=True, kw_only=True)
class Find(Stage):
    """Anneal and quench each start that suits the cell, and keep the lowest. It comes first.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Find()]))
    >>> result.shape.converged
    True
    """

    leaves_minimum = keeps_symmetry = True
    arrangements = 1

    def run(self, run: Run, given: Shape) -> Work[Shape]:
        starts, minima = run.starts, run.recall([])  # a migrated run brings the minima that it had

        # Anneal and quench each start that suits the cell, on a coarse mesh.
        for choice in choices(starts):
            minima = yield from _tried(run, choice, given, minima)

        # Heat may grow too few spicules, or leave them unsound. Then try even ones too.
        sound = minima and minima[0].converged
        if even_choices(starts) and (not sound or too_few_spicules(starts, census_of(minima[0]))):
            annealed = minima
            for choice in even_choices(starts):
                minima = yield from _tried(run, choice, given, minima)
            won = minima[:1] != annealed[:1] and not starts.arrangements
            if won and mesh_kind(minima[0].surface) == "icosahedral":
                run.warn(_TOO_EVEN)

        # Where the even mesh fails the lowest shapes, go on with adapted ones.
        minima = yield from _adapted(run, minima)

        # Take the lowest, and refine it step by step.
        shape = choose(run, minima)
        for vertices in refinements(starts, len(shape.surface.positions)):
            if shape.adapted:  # then it has the run's fineness
                break
            shape = yield from run.do(Refine(vertices=vertices), shape)
            shape = yield from run.do(Quench(), shape)
        return shape

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        sweeps = sum(choice.share * starts.sweeps + QUENCH_SWEEPS for choice in choices(starts))
        finer = vertices > first_mesh(starts)
        return sweeps * first_mesh(starts) + finer * QUENCH_SWEEPS * vertices


def _tried(run: Run, choice: Choice, given: Shape, minima: list[Shape]) -> Work[list[Shape]]:
    """The minima with that of one more start. A start that fails does not end the run."""
    sound = bool(minima) and minima[0].converged
    only_flat = choice.start == "disc" and sound and grows_round_bodies(run, minima[0])
    try:
        found = yield from run.do(Attempt(choice, only_flat), given)
        return kept(minima, found) if found else minima
    except ComputationError as error:
        if not minima and choice == (choices(run.starts) + even_choices(run.starts))[-1]:
            raise
        run.warn(f"The attempt {choice.origin} was left out. {error}")
        return minima


def _adapted(run: Run, minima: list[Shape]) -> Work[list[Shape]]:
    """The few that could be the lowest are all adapted, or none, so that their energies compare."""
    lowest, *others = sorted(minima, key=lambda shape: shape.energies.total)
    reach = lowest.energies.total + _UNRESOLVED_ERROR * lowest.energies.bending + _NECK_ERROR
    near = [lowest, *(one for one in others if one.energies.total < reach)][:_MOST_ADAPTED]
    # A mesh that fails a skeleton lowers its energy, but it props a fluid's necks open.
    if not any(needs_adapting(run, one) for one in (near if lowest.fluid else [lowest])):
        return minima
    minima = [one for one in minima if one not in near and not needs_adapting(run, one)]
    for one in near:
        minima = kept(minima, (yield from run.do(Quench(), as_adapted(one))))
    return minima


@dataclass(frozen=True)
class Attempt:
    """The way from one start to its minimum.

    Attributes:
        only_flat: Whether to give None for a body that rounds up, since a walk will grow those.
    """

    choice: Choice
    only_flat: bool = False

    def run(self, run: Run, shape: Shape) -> Work[Shape | None]:
        choice, vertices = self.choice, first_mesh(run.starts)
        if choice.start != "given":
            shape = yield from run.do(Start(choice.start, vertices, choice.spicules), shape)
        hot = choice.warmth * annealing_temperature(shape.cell, vertices)
        rounds = _FLUID_ROUNDS if shape.fluid else 1
        sweeps = math.ceil(choice.share * run.starts.sweeps / rounds)
        for turn in range(rounds if sweeps else 0):
            if turn:
                shape = yield from run.do(_SLIDE, shape)
            shape = yield from run.do(Heat(sweeps=sweeps, temperature=hot, hold=0.5), shape)
        if self.only_flat:
            shape = yield from run.do(_ROUNDING_UP, shape)
            if not is_flat(shape.surface):
                return None
        brief = choice.spicules and not run.starts.spicules
        most = _EVEN_ITERATIONS if brief else Quench.max_iterations
        return (yield from run.do(Quench(max_iterations=most, adapts=False), shape))
