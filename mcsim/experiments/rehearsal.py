"""A fit on a coarse mesh, which shows the true one where to begin."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from energy.errors import ComputationError, InputError
from mcsim.experiments.experiment import Experiment
from mcsim.experiments.loading import Loading
from mcsim.experiments.model import Model, Trial
from mcsim.recipe.records import History, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.remesh.refine import refine
from mcsim.stages.minima import census_of

_VERTICES = 362  # a trial takes a sixth of the time that it does on the default mesh


@dataclass(frozen=True)
class Rehearsal:
    """Gives its trials, marked as `coarse` and with the best last, or none if it is no guide."""

    parameters: Sequence[str]

    def run(self, run: Run, base: Shape) -> Work[list[Trial]]:
        trials = run.recall([])
        if not _is_worthwhile(run, base):
            return []
        try:
            surface, reference = refine(base.surface, base.reference, _VERTICES)
            coarse = replace(base, surface=surface, reference=reference, history=History())
            model = Model(run, run.shape_of(coarse), self.parameters, True)
            while (found := model.problem.next_trial(trials))[1] is None:
                trial, _ = yield from model.attempt(found[0], len(trials) + 1)
                trials = run.remember([*trials, trial])
        except (InputError, ComputationError):  # if the true mesh fails too, it will say why
            return []
        if not any(best := found[0]):
            return []
        return [one | {"coarse": True} for one in sorted(trials, key=lambda one: one["x"] == best)]


def _is_worthwhile(run: Run, base: Shape) -> bool:
    """A coarse mesh holds no spicules, and saves nothing if it is to be adapted."""
    measured = [one for one in run.stages if isinstance(one, Experiment) and one.data]
    return (
        len(base.surface.positions) > 4 * _VERTICES
        and all(isinstance(one, Loading) and not one.always_adapts for one in measured)
        and not (base.fluid or base.adapted or run.starts.adapt or run.starts.spicules)
        and not census_of(base).n_spicules
    )
