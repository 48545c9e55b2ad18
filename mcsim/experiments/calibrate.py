"""The stage that fits a cell to the data of experiments."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from energy.cell import Cell
from energy.errors import ComputationError, InputError, require_choice, require_kind
from mcsim.diagnostics.cells import check_cell
from mcsim.experiments.estimation import FITTED, Problem
from mcsim.experiments.experiment import Experiment, Readings, Table, record_rows
from mcsim.recipe.records import History, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Stage, Work
from mcsim.stages.quench import Quench


@dataclass(frozen=True, kw_only=True)
class Calibrate(Stage):
    """Fit parameters of the cell to the data of the experiments before it. It comes last.

    Attributes:
        parameters: The moduli, sizes, da0 or c0 of `Cell`, or such as "law.b2" or "wall.height".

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
        experiments = {k: one for k, one in enumerate(run.stages) if isinstance(one, Experiment)}
        measured = {k: one for k, one in experiments.items() if one.data}
        problem = Problem(self.parameters, base.cell, [*measured.values()])
        trials, x = run.recall(([], problem.next_trial([])[0]))
        while x is not None:
            run.workspace.trial = len(trials) + 1
            try:
                check_cell(cell := problem.cell_at(x), len(base.surface.positions))
                _, tables = yield from _with_cell(run, base, cell, measured)
                pairs = zip(measured.values(), tables, strict=True)
                model = [value for one, table in pairs for value in one.model(table.rows)]
            except (InputError, ComputationError):  # no such cell, so the optimiser must step back
                if not trials:
                    raise
                model = [math.nan] * sum(map(len, problem.points))
            x, outcome = problem.next_trial(trials := [*trials, {"x": x, "model": model}])
            trials, x = run.remember((trials, None if outcome else x))

        run.workspace.trial, (x, outcome) = 0, problem.next_trial(trials)
        shape, tables = yield from _with_cell(run, base, problem.cell_at(x), experiments)
        for (run.workspace.stage, one), table in zip(experiments.items(), tables, strict=True):
            record_rows(run, one, *table, (yield from one.conclude(run, shape, table.rows)))
        run.found.metastable, run.found.fitted = [], outcome["fitted"]
        run.found.warnings += outcome["warnings"]
        return shape

    @property
    def usual_trials(self) -> int:
        """A third or so of those that a fit takes, by which the progress bar slows down."""
        return 2 * len(self.parameters) + 2


def _with_cell(
    run: Run, base: Shape, cell: Cell, experiments: Mapping[int, Experiment]
) -> Work[tuple[Shape, list[Table]]]:
    """The resting shape of another cell, and the tables of the experiments on it."""
    run.workspace.stage, tables = len(run.stages) - 1, []
    start = replace(run.changed(base, cell), history=History(base.history.forces))
    resting = yield from run.do(Quench(), start)
    for run.workspace.stage, experiment in experiments.items():
        readings = Readings(experiment.at_modulus(cell.kappa / base.cell.kappa))
        tables.append(Table(*(yield from run.do(readings, resting))))
    return resting, tables
