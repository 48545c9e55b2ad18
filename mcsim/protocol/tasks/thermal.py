"""Tasks that run the Monte Carlo kernel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energy.errors import ComputationError
from energy.hamiltonian.chain import area_and_volume
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats, Surface
from mcsim.protocol.records import Average, Averages
from mcsim.protocol.resolution import edge_length
from mcsim.protocol.tasks.base import System, Task, Update, observables
from mcsim.protocol.tasks.sweeping import Flights, sweep
from mcsim.sampling.blocking import add_sample, empty_table, estimate
from mcsim.sampling.sampler import Outcome

_ACCEPTANCE = 0.4
_SWEEPS_PER_SAMPLE = 20
_FRAMES = 60


def require_uncrossed(surface: Surface) -> None:
    if len(self_intersections(surface)):
        raise ComputationError(
            "The surface passed through itself while it was sampled; "
            "lower the temperature or use more vertices."
        )


@dataclass(frozen=True, kw_only=True)
class Thermal(Task):
    """Sweeps at a temperature.

    Attributes:
        flights: The spacing, the steps and perhaps the screening of `Flights`; zeros for none.
    """

    sweeps: int
    temperature: float
    flights: tuple[Any, ...] = (0, 0)

    def _unit(self, system: System) -> int:
        """The sweeps between two reports."""
        usual = max(60, min(400, 600_000 // system.state.surface.topology.n_vertices))
        return min(usual, math.ceil(self.sweeps / 20))

    def step(self, system: System, temperature: float) -> float:
        edge = edge_length(system.cell, system.state.surface.topology.n_vertices)
        return edge * min(system.state.step_scale * math.sqrt(temperature), 0.4)

    def update(
        self, system: System, outcome: Outcome, phase: str, temperature: float, step: float
    ) -> Update:
        state, unit = system.state, self._unit(system)
        done = state.progress >= self.sweeps
        frame = done or (state.progress // unit) % math.ceil(self.sweeps / unit / _FRAMES) == 0
        details = {
            "phase": phase,
            "temperature": temperature,
            "acceptance": outcome.acceptance,
            "step_um": step * state.scale,
        }
        share = state.progress / self.sweeps
        return Update(
            "done" if done else "settled", share, state.surface, outcome.state, details, frame
        )


@dataclass(frozen=True, kw_only=True)
class Heat(Thermal):
    """Sweeps during which the step and the restraint adapt.

    Attributes:
        hold: The share of the sweeps before the temperature falls linearly to zero.
        film: Whether the sweeps go into the trajectory.
    """

    hold: float = 1.0
    film: bool = True

    def advance(self, system: System) -> Iterator[Update]:
        state = system.state
        state.coarser = []
        count = min(self._unit(system), self.sweeps - state.progress)
        left = 1 - (state.progress + np.arange(count)) / self.sweeps
        temperatures = self.temperature * np.minimum(1, left / max(1 - self.hold, 1e-300))
        temperature = float(temperatures.mean())
        step = self.step(system, temperature)

        # A distant area or volume is approached at a pace that the surface can follow.
        restraint = system.restraint()
        now = np.array(area_and_volume(state.surface.positions, state.surface.triangles))
        pace = min(max(4e-4 * count, 0.005), 0.08)
        targets = np.clip(restraint.targets, now * (1 - pace), now * (1 + pace))
        arrived = bool((targets == restraint.targets).all())
        restraint = replace(restraint, targets=(targets[0], targets[1]))

        flights = Flights(*self.flights)._replace(adapt=True)
        outcome = sweep(system, restraint, temperatures, step, flights)
        scale = state.step_scale * math.exp(1.5 * (outcome.acceptance - _ACCEPTANCE))
        state.step_scale = min(scale, 5.0)
        if arrived:
            gain = max(0.05, count / (state.progress + 2 * count))
            forces = (1 - gain) * np.array(state.forces) + gain * outcome.pulls
            state.forces = float(forces[0]), float(forces[1])
        phase = "anneal" if self.hold < 1 else "equilibrate"
        update = self.update(system, outcome, phase, float(temperatures[-1]), step)
        yield update._replace(frame=update.frame and self.film)


@dataclass(frozen=True, kw_only=True)
class Measure(Thermal):
    """Sweeps in which nothing adapts, and averages are taken."""

    def advance(self, system: System) -> Iterator[Update]:
        state = system.state
        restraint = system.restraint()
        step, spacing = (
            self.step(system, self.temperature),
            min(_SWEEPS_PER_SAMPLE, self._unit(system)),
        )
        for _ in range(self._unit(system) // spacing):
            count = min(spacing, self.sweeps - state.progress)
            temperatures = np.full(count, self.temperature)
            outcome = sweep(system, restraint, temperatures, step, Flights(*self.flights))
            values = observables(system, outcome.state)
            if state.table is None:
                state.table = empty_table(len(values))
            add_sample(state.table, np.array(list(values.values())))
            if state.progress == self.sweeps:
                self._conclude(system, state.table, list(values), spacing)
                break
        yield self.update(system, outcome, "sample", self.temperature, step)

    def _unit(self, system: System) -> int:
        unit = super()._unit(system)
        return unit - unit % min(unit, _SWEEPS_PER_SAMPLE)

    def _conclude(self, system: System, table: Floats, names: list[str], spacing: int) -> None:
        state, values = system.state, {}
        require_uncrossed(state.surface)
        # The restraint leaves A and V a little off, by a different amount for each seed.
        exact = {
            names.index("area_um2"): state.cell.area,
            names.index("volume_um3"): state.cell.volume,
        }
        for series, name in enumerate(names):
            mean, error, time, reliable = estimate(
                table, series, None if series in exact else exact
            )
            values[name] = Average(
                mean=mean,
                error=error,
                autocorrelation_sweeps=time and time * spacing,
                reliable=reliable,
            )
        state.averages.append(
            Averages(
                stage=self.stage, temperature=self.temperature, sweeps=self.sweeps, values=values
            )
        )
        state.table = None
