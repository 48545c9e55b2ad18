"""Thermal averages."""

from dataclasses import dataclass

from energy.cell import Cell
from energy.errors import require_count
from energy.units.temperature import require_temperature
from mcsim.operations.chain import HybridMoves, cost_of
from mcsim.operations.thermal import Heat, Measure
from mcsim.recipe.records import Average, Averages, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.recipe.stage import Stage, Work
from mcsim.sampling.blocking import estimate
from mcsim.shapes.resolution import SPICULATED, spiculation
from mcsim.shapes.starts import Starts

# Spicules slide slowly, so they need long moves, with a mass that is screened at their spacing.
_SHORT_MOVES, _LONG_MOVES = HybridMoves(80, 20), HybridMoves(80, 70, screening=50.0)


@dataclass(frozen=True, kw_only=True)
class Sample(Stage):
    """Take thermal averages. Nothing adapts while they are measured.

    Attributes:
        sweeps: Sweeps of measurement. With a skeleton, hybrid moves come between them.
        temperature: None is room temperature.
        equilibration: Sweeps before the measurement; None takes a quarter of `sweeps`.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Quench(), ec.Sample(sweeps=800)]))
    >>> round(result.averages[0].values["area_um2"].mean)
    140
    """

    sweeps: int = 50_000
    temperature: float | None = None
    equilibration: int | None = None

    def __post_init__(self) -> None:
        require_count("sweeps", self.sweeps, 1)
        require_temperature(self.temperature)
        if self.equilibration is not None:
            require_count("equilibration", self.equilibration, 0)

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        cell, kt = shape.cell, self.temperature or shape.cell.room_temperature
        moves = _SHORT_MOVES if spiculation(cell) < SPICULATED else _LONG_MOVES
        if self._settling:
            heat = Heat(sweeps=self._settling, temperature=kt, hybrid=moves)
            shape = yield from run.do(heat, shape)
        measure = Measure(sweeps=self.sweeps, temperature=kt, hybrid=moves)
        shape, table = yield from run.do(measure, shape)

        scaled, values = Scaled(run.workspace, shape), {}
        names = [*scaled.observables(scaled.hamiltonian().evaluate(scaled.surface.positions))]
        spacing = measure.spacing(len(shape.surface.positions))
        # The restraint leaves A and V a little off, by a different amount for each seed.
        exact = {names.index("area_um2"): cell.area, names.index("volume_um3"): cell.volume}
        for series, name in enumerate(names):
            mean, error, time, reliable = estimate(
                table, series, None if series in exact else exact
            )
            sweeps = time and time * spacing
            values[name] = Average(
                mean=mean, error=error, autocorrelation_sweeps=sweeps, reliable=reliable
            )
        run.found.averages.append(
            Averages(stage=run.workspace.stage, temperature=kt, sweeps=self.sweeps, values=values)
        )
        return shape

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        return cost_of(_SHORT_MOVES) * (self._settling + self.sweeps) * vertices

    @property
    def _settling(self) -> int:
        return self.sweeps // 4 if self.equilibration is None else self.equilibration
