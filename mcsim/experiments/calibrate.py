"""The stage that fits a cell to the data of experiments."""

from collections.abc import Sequence
from dataclasses import dataclass

from energy.errors import InputError, require_choice, require_kind
from mcsim.experiments.experiment import record_rows
from mcsim.experiments.model import Model
from mcsim.experiments.rehearsal import Rehearsal
from mcsim.experiments.unknowns import FITTED
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Stage, Work


@dataclass(frozen=True, kw_only=True)
class Calibrate(Stage):
    """Fit parameters of the cell to the data of the experiments before it. It comes last.

    Attributes:
        parameters: The moduli, sizes, da0 or c0 of `Cell`, or such as "law.b2" or "wall.height".
            The flicker of a nearly spherical vesicle also gives its "tension".

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> swell = ec.Osmotic(data=[{"osmolarity_mosm": 250, "volume_um3": 134.4}])
    >>> stages = [swell, ec.Calibrate(parameters=["volume"])]
    >>> round(ec.simulate(ec.Setup(**small, stages=stages)).fitted["volume"]["value"])
    120
    """

    parameters: Sequence[str]

    def __post_init__(self) -> None:
        require_kind("parameters", self.parameters, list | tuple, 'a list, such as ["kappa"]')
        object.__setattr__(self, "parameters", names := tuple(self.parameters))
        if not names or len(set(names)) < len(names):
            raise InputError(f"The parameters to fit are {names}; give one or more, each once.")
        for name in names:
            if "." not in str(name):
                require_choice("A parameter to fit", name, FITTED)

    def run(self, run: Run, base: Shape) -> Work[Shape]:
        """A flicker is fitted without sampling, and once more if its sampling then disagrees."""
        if (memory := run.recall()) is None:
            trials = yield from run.do(Rehearsal(self.parameters), base)
            memory = run.remember(
                (trials, trials[-1]["x"] if trials else [0.0] * len(self.parameters))
            )
        trials, x, *correction = memory
        harmonic = all("slopes" in trial for trial in trials)  # an earlier release's are sampled
        while True:
            model, last = Model(run, base, self.parameters, harmonic, *correction), None
            while x is not None:
                trial, last = yield from model.attempt(x, len(trials) + 1)
                x, outcome = model.problem.next_trial(trials := [*trials, trial])
                if outcome and x == trial["x"]:  # its experiments need not be run again
                    break
                last = None
                trials, x, *_ = run.remember((trials, None if outcome else x, *correction))

            run.workspace.trial, (x, outcome) = 0, model.problem.next_trial(trials)
            shape, tables, needed = yield from model.finished(x, last)
            if needed is None:
                break
            trials, x, *correction = run.remember(([], x, needed))

        for run.workspace.stage, (one, table, checked) in tables.items():
            conclusion = checked or (yield from one.conclude(run, shape, table.rows))
            record_rows(run, one, table.rows, table.shapes, table.too_coarse, conclusion)
        run.found.metastable, run.found.fitted = [], outcome["fitted"]
        run.found.warnings += outcome["warnings"]
        return shape

    @property
    def usual_trials(self) -> int:
        """Half or so of those that a fit takes, by which the progress bar slows down."""
        return len(self.parameters) + 2
