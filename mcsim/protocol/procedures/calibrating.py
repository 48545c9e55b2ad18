"""The two tasks that make a loop of the experiments between them, to fit the cell to their data."""

import math
from dataclasses import dataclass
from typing import Any

from energy.errors import InputError
from mcsim.experiments.estimation import Problem
from mcsim.experiments.kinds.catalogue import experiment_from
from mcsim.protocol.setup import check_cell
from mcsim.protocol.tasks.base import Instant, System
from mcsim.protocol.tasks.changes import change_cell


@dataclass(frozen=True, kw_only=True)
class _Fitting(Instant):
    """A task that knows the parameters, and by their labels the experiments that have data."""

    parameters: list[str]
    experiments: dict[str, dict[str, Any]]

    def _problem(self, system: System) -> Problem:
        base = system.state.bench.base
        assert base is not None
        return Problem(
            self.parameters, base.cell, [*map(experiment_from, self.experiments.values())]
        )


@dataclass(frozen=True, kw_only=True)
class Propose(_Fitting):
    """Take the cell of the next trial, or at last the fitted one, to the first resting shape."""

    def apply(self, system: System) -> None:
        state, bench = system.state, system.state.bench
        bench.base = bench.base or system.shape()
        problem, cell = self._problem(system), None
        while cell is None:
            x, bench.outcome = problem.next_trial(bench.trials)
            try:
                check_cell(trial := problem.cell_at(x), len(bench.base.surface.positions))
                cell = trial
            except InputError:  # no cell has these values, so the optimiser must step back
                bench.trials.append({"x": x, "model": [math.nan] * sum(map(len, problem.points))})
        if bench.outcome is None:
            bench.trials.append({"x": x})
        bench.rows, bench.shapes, bench.doubts = [], [], {}
        state.cell, state.metastable, state.coarser = bench.base.cell, [], []
        state.adopt(bench.base)
        change_cell(system, cell)


@dataclass(frozen=True, kw_only=True)
class Compare(_Fitting):
    """End a trial, and go so many tasks back to propose the next."""

    tasks: int

    def apply(self, system: System) -> None:
        bench = system.state.bench
        if bench.on_trial:
            bench.trials[-1]["model"] = [
                value
                for label, table in self.experiments.items()
                for value in experiment_from(table).model(bench.rows_of(label))
            ]
            system.state.task -= self.tasks + 1
