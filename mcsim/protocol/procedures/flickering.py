"""The tasks of the flicker experiment. Their temperature is in joules, as a fit may change κ."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mcsim.experiments.kinds.flicker import Equator
from mcsim.protocol.tasks.base import System, Task, Update
from mcsim.protocol.tasks.sweeping import Flights, sweep
from mcsim.protocol.tasks.thermal import Heat, Thermal, require_uncrossed
from mcsim.sampling.blocking import add_sample, empty_table

_SPACING = 100  # sweeps between samples


@dataclass(frozen=True, kw_only=True)
class Warm(Task):
    """Bring the cell to its temperature."""

    sweeps: int
    joules: float
    flights: tuple[int, int] = (0, 0)

    def advance(self, system: System) -> Iterator[Update]:
        temperature = self.joules / system.state.cell.kappa
        heat = Heat(sweeps=self.sweeps, temperature=temperature, film=False, flights=self.flights)
        return heat.advance(system)


@dataclass(frozen=True, kw_only=True)
class Watch(Task):
    """Sample the equator, and end with a row for each mode."""

    sweeps: int
    joules: float
    label: str
    flights: tuple[int, int] = (0, 0)

    def advance(self, system: System) -> Iterator[Update]:
        state, bench = system.state, system.state.bench
        assert bench.rig is not None and bench.resting is not None and bench.rig.marks is not None
        temperature, resting = self.joules / state.cell.kappa, bench.resting.surface
        heat, spacing = Thermal(sweeps=self.sweeps, temperature=temperature), self._spacing
        equator = Equator(
            bench.rig.experiment, resting.moved(bench.rig.marks), state.reference is not None
        )
        state.origin = "the equator"
        if state.table is None:
            state.table = empty_table(3 * len(equator.modes))
        flights = Flights(*self.flights)
        step, restraint = heat.step(system, temperature), system.restraint()
        for _ in range(min(10, -((state.progress - self.sweeps) // spacing))):
            outcome = sweep(system, restraint, np.full(spacing, temperature), step, flights)
            add_sample(state.table, equator.sample(system.true_membrane().surface))
        update = heat.update(system, outcome, "sample", temperature, step)
        if update.status == "done":
            require_uncrossed(state.surface)
            rows = equator.rows(state.table, spacing)
            bench.rows += [row | {"experiment": self.label, "status": "done"} for row in rows]
            bench.shapes += [system.shape(), *[None] * (len(rows) - 1)]
            if doubt := equator.doubt():
                bench.doubts[self.label] = doubt
            state.table = None
        frames = [
            60 * done // self.sweeps for done in (state.progress - 10 * spacing, state.progress)
        ]
        yield update._replace(frame=frames[0] != frames[1])

    @property
    def _spacing(self) -> int:
        return min(_SPACING, self.sweeps // 100)
