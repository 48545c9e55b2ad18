"""What a fit compares with its data: the experiments on each cell that it tries."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from mcsim.diagnostics.cells import check_cell
from mcsim.experiments.estimation import SIZES, Problem
from mcsim.experiments.experiment import Conclusion, Experiment, Readings, Table
from mcsim.experiments.harmonic import (
    as_sphere,
    briefly,
    compared,
    quasi_sphere,
    roughness,
    stand_in,
    vesicle_table,
)
from mcsim.experiments.loading import Loading
from mcsim.recipe.records import History, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.stages.quench import Quench

Trial = dict[str, Any]
Tables = dict[int, Table]  # by the index of the stage

_NUDGE = 1e-4  # in the optimiser's units


class Model:
    """Every trial starts from the `base`.

    Args:
        harmonic: If so, no trial samples a flicker.
        correction: From sampling: a factor for each datum, or a vesicle's `rough`.
    """

    def __init__(
        self, run: Run, base: Shape, names: Sequence[str], harmonic: bool, correction: Any = None
    ) -> None:
        self._run, self._base, self._correction = run, base, correction
        self._all = {k: one for k, one in enumerate(run.stages) if isinstance(one, Experiment)}
        measured = self._tried = {k: one for k, one in self._all.items() if one.data}
        self._vesicle, self._factors = None, None
        if harmonic:
            vertices = run.starts.vertices if base.adapted else len(base.surface.positions)
            vesicle = quasi_sphere([*self._all.values()], base.cell, vertices)
            self._vesicle = vesicle and replace(vesicle, rough=correction or 0.0)
            self._factors = None if vesicle else correction
            self._tried = {k: stand_in(one, base.cell, vesicle) for k, one in measured.items()}
        noisy = measured if self._factors else self._tried
        self.problem = Problem(names, base.cell, [*noisy.values()], self._vesicle)
        self._cell_at = self.problem.cell_at

    def trial(self, x: list[float]) -> Work[tuple[Trial, tuple[Shape, Tables] | None]]:
        """The trial, and the resting shape and the tables that it came from."""
        cell = self._cell_at(x)
        if self._vesicle:
            tables = {k: vesicle_table(one, cell, self._vesicle) for k, one in self._tried.items()}
            return {"x": x, "model": self._values(tables), "slopes": None}, None
        resting = yield from self._resting(cell)
        tables, others = {}, self._nudged(x, resting)
        for k, one in self._tried.items():
            tables[k] = yield from self._table(k, one, resting, others)
        values = np.multiply(self._values(tables), self._factors or 1.0).tolist()
        trial = {"x": x, "model": values, "slopes": self._slopes(tables, len(others))}
        return trial, (resting, tables)

    def attempt(self, x: list[float], number: int) -> Work[tuple[Trial, Any]]:
        """A `trial`. Any but the first may fail, and the optimiser then steps back."""
        self._run.workspace.trial = number
        try:
            return (yield from self.trial(x))
        except (InputError, ComputationError):
            if number == 1:
                raise
        nothing = [math.nan] * sum(map(len, self.problem.points))
        return {"x": x, "model": nothing, "slopes": None}, None

    def finished(
        self, x: list[float], last: tuple[Shape, Tables] | None
    ) -> Work[tuple[Shape, dict[int, Any], Any]]:
        """The fitted cell at rest, and each experiment with its table and any check of that.

        Also the model's correction, if sampling shows that it needs one and it has none yet.
        """
        resting, tried = last or ((yield from self._resting(self._cell_at(x))), {})
        found, doubted = {}, None
        for k, one in self._all.items():
            stand, check = self._tried.get(k, one), None
            if self._vesicle and stand is not one:
                tried[k] = vesicle_table(stand, resting.cell, self._vesicle)
            elif k not in tried:
                tried[k] = yield from self._table(k, stand, resting)
            table = tried[k]
            if stand is not one:
                table, check = yield from self._sampled(k, resting, table)
                doubted = table if check.warning else doubted
            found[k] = one, table, check
        if doubted is None or self._correction is not None:
            return resting, found, None
        if self._vesicle:
            return resting, found, roughness(doubted.rows, resting, self._vesicle)
        sampled = self._values({k: table for k, (_, table, _) in found.items()})
        pairs = zip(sampled, self._values(tried), strict=True)
        return resting, found, [a / b if a != b else 1.0 for a, b in pairs]

    def _sampled(self, k: int, resting: Shape, harmonic: Table) -> Work[tuple[Table, Conclusion]]:
        """A flicker beside its harmonic spectrum. It is sampled in full only if the two differ."""
        flickers = [briefly(self._all[k]), self._all[k]]
        if self._factors:  # they are known to differ
            del flickers[0]
        elif self._vesicle and self._correction is None:  # its volume is yet to be corrected
            del flickers[1]
        start = as_sphere(resting) if self._vesicle else resting
        for flicker in flickers:
            table = yield from self._table(k, flicker, start)
            pairs = zip(table.rows, harmonic.rows, strict=True)
            rows = [row | {"harmonic_um2": other["mean_square_um2"]} for row, other in pairs]
            ratio, error, agrees = compared(rows, resting.surface)
            if agrees:
                break
        warning = (
            f"The fitted cell's sampled flicker is {ratio:.2f} ± {error:.2f} times its harmonic "
            f"spectrum. The fit {'allows' if self._factors else 'does not allow'} for that."
        )
        values = {"sampled_over_harmonic": ratio, "sampled_over_harmonic_error": error}
        return table._replace(rows=rows), Conclusion(values, None if agrees else warning)

    def _resting(self, cell: Cell) -> Work[Shape]:
        run, base = self._run, self._base
        check_cell(cell, len(base.surface.positions))
        run.workspace.stage = len(run.stages) - 1
        return run.do(
            Quench(), replace(run.changed(base, cell), history=History(base.history.forces))
        )

    def _table(
        self, stage: int, experiment: Experiment, resting: Shape, others: tuple[Cell, ...] = ()
    ) -> Work[Table]:
        self._run.workspace.stage = stage
        readings = Readings(
            experiment.at_modulus(resting.cell.kappa / self._base.cell.kappa), others or None
        )
        return Table(*(yield from self._run.do(readings, resting)))

    def _values(self, tables: Mapping[int, Table]) -> list[float]:
        return [value for k, one in self._tried.items() for value in one.model(tables[k].rows)]

    def _nudged(self, x: list[float], resting: Shape) -> tuple[Cell, ...]:
        """The cells that give the slopes. A fluid has none, as its mesh would resist the change."""
        if resting.fluid or not all(isinstance(one, Loading) for one in self._tried.values()):
            return ()
        try:
            cells = [self._cell_at([*(x + _NUDGE * way)]) for way in np.eye(len(x))]
            sizes = {name: getattr(resting.cell, name) * math.exp(_NUDGE) for name in SIZES}
            return *cells, *(resting.cell.changed(*size) for size in sizes.items())
        except InputError:  # a parameter is at the end of its range
            return ()

    def _slopes(self, tables: Tables, cells: int) -> list[list[float]] | None:
        if not cells or any(
            len(t.nearby) < len(t.rows) or None in t.nearby for t in tables.values()
        ):
            return None

        def nudged(table: Table, j: int) -> Table:
            pairs = zip(table.rows, table.nearby, strict=True)
            return Table([row | others[j] if others else row for row, others in pairs], [])

        values = [self._values({k: nudged(t, j) for k, t in tables.items()}) for j in range(cells)]
        return ((np.array(values) - self._values(tables)) / _NUDGE).tolist()
