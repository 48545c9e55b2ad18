"""When a run sheds vesicles."""

from collections.abc import Sequence
from dataclasses import replace

from energy.cell import Cell
from energy.errors import InputError
from energy.similarity import similar_cell
from mcsim.experiments.experiment import Experiment
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import scale_of
from mcsim.recipe.stage import Stage, Work
from mcsim.stages.anneal import Anneal
from mcsim.stages.find import Find
from mcsim.stages.quench import Quench
from mcsim.stages.ramp import Ramp
from mcsim.stages.refine import Refine
from mcsim.stages.search import Search
from mcsim.stages.shed import Shed
from mcsim.stages.smooth_ramp import SmoothRamp

# These only seek the first minimum. While no other stage has run, the loss is still a trial.
_SEEKING = Find, Anneal, Quench, Refine, Search


def after_stages(run: Run, shape: Shape, first: Cell, done: Sequence[Stage]) -> Work[Shape]:
    """The shape that these stages have left, with the loss that it calls for."""
    if not (shape.cell.vesicle_diameter and shape.minimum) or isinstance(done[-1], Ramp):
        return shape
    on_trial = all(isinstance(stage, _SEEKING) for stage in done)
    quench = done[-1] if isinstance(done[-1], Quench) else Quench()
    shed = Shed(replace(first, shed=None) if on_trial else shape.cell, quench)
    left = yield from run.do(shed, shape)
    afresh = isinstance(done[-1], Find) and run.starts.given_mesh is None
    if afresh and not left.converged and left.cell != shape.cell:
        left = yield from run.do(shed, (yield from _found_again(run, left)))
    return left


def _found_again(run: Run, shape: Shape) -> Work[Shape]:
    """Spicules that were grown for a poor guess of the loss may be too many, and pinch."""
    starts, scale = run.starts, scale_of(shape.cell)
    run.starts = replace(starts, cell=similar_cell(shape.cell, scale), scale=scale)
    shape = yield from run.do(Find(), shape)
    run.starts = starts
    return shape


def require_shedding_stages(stages: Sequence[Stage]) -> None:
    """Refuse those during which a cell ought to shed, but would not."""
    first = next((stage for stage in stages if not isinstance(stage, Anneal | Refine)), None)
    faults = {
        "An experiment cannot shed vesicles. Simulate the cell first, and give that run as the "
        "start, with vesicle_diameter 0": any(isinstance(s, Experiment) for s in stages),
        "A smooth ramp cannot shed vesicles; use a ramp": any(
            isinstance(stage, SmoothRamp) for stage in stages
        ),
        "Only a minimum sheds vesicles, so each step of a ramp must be quenched": any(
            isinstance(stage, Ramp) and not stage.quench for stage in stages
        ),
        "Only a minimum sheds vesicles; begin with a find, or with an anneal and a quench": (
            not isinstance(first, _SEEKING)
        ),
    }
    for fault in (fault for fault, present in faults.items() if present):
        raise InputError(f"{fault}.")
