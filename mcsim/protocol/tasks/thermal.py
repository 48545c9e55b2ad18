"""Tasks that run the Monte Carlo kernel."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from energy.cell import Cell
from energy.errors import ComputationError
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats
from energy.terms.gradient import area_and_volume
from mcsim.fluid.flips import flip_edges
from mcsim.protocol.records import Average, Averages
from mcsim.protocol.setup import edge_length
from mcsim.protocol.tasks.base import Report, Task, Workshop, observables
from mcsim.sampling.blocking import add_sample, empty_table, estimate
from mcsim.sampling.sampler import Outcome, Restraint

_ACCEPTANCE = 0.4
_SWEEPS_PER_SAMPLE = 20  # and, in a fluid, between rounds of edge flips
_FLUID_STIFFNESS = 3.0  # a fluid mesh's stiffness in kT: soft enough for flips to melt it
_FRAMES = 60


def restraint_for(cell: Cell, vertices: int, forces: tuple[float, float]) -> Restraint:
    """Springs that hold A and V to about 1e-4 at room temperature, yet hardly hinder one move."""
    strength = min(1.0, vertices / 2562)
    stiffness = 2e6 * strength / cell.area**2, 1e6 * strength / cell.volume**2
    return Restraint((cell.area, cell.volume), stiffness, forces)


def _sweep(shop: Workshop, restraint: Restraint, temperatures: Floats, step: float) -> Outcome:
    """Advance the state by one sweep at each temperature."""
    state = shop.state
    fluid = state.reference is None
    parts = math.ceil(len(temperatures) / _SWEEPS_PER_SAMPLE) if fluid else 1
    for part in np.array_split(temperatures, parts):
        stiffness = _FLUID_STIFFNESS * float(part.mean())
        if fluid:
            membrane, random = shop.membrane(stiffness, hot=True), shop.random()
            state.surface = flip_edges(membrane, state.surface, restraint, part[0], random)
        sampler = shop.sampler(stiffness)
        outcome = sampler.run(
            state.surface.positions, restraint, part, step, shop.key, state.sweeps
        )
        state.surface = state.surface.moved(outcome.positions)
        state.sweeps += len(part)
        state.progress += len(part)
    state.verdict = None
    return outcome


@dataclass(frozen=True, kw_only=True)
class _Thermal(Task):
    sweeps: int
    temperature: float

    def _unit(self, shop: Workshop) -> int:
        """The sweeps between two reports."""
        usual = max(60, min(400, 600_000 // shop.state.surface.topology.n_vertices))
        return min(usual, math.ceil(self.sweeps / 20))

    def _step(self, shop: Workshop, temperature: float) -> float:
        edge = edge_length(shop.cell, shop.state.surface.topology.n_vertices)
        return edge * min(shop.state.step_scale * math.sqrt(temperature), 0.4)

    def _report(
        self, shop: Workshop, outcome: Outcome, phase: str, temperature: float, step: float
    ) -> Report:
        state, unit = shop.state, self._unit(shop)
        done = state.progress >= self.sweeps
        frame = done or (state.progress // unit) % math.ceil(self.sweeps / unit / _FRAMES) == 0
        details = {
            "phase": phase,
            "temperature": temperature,
            "acceptance": outcome.acceptance,
            "step_um": step * state.scale,
        }
        share = state.progress / self.sweeps
        return Report(
            "done" if done else "settled", share, state.surface, outcome.state, details, frame
        )


@dataclass(frozen=True, kw_only=True)
class Heat(_Thermal):
    """Sweeps during which the step and the restraint adapt.

    Attributes:
        hold: The share of the sweeps before the temperature falls linearly to zero.
        film: Whether the sweeps go into the trajectory.
    """

    hold: float = 1.0
    film: bool = True

    def advance(self, shop: Workshop) -> Iterator[Report]:
        state = shop.state
        count = min(self._unit(shop), self.sweeps - state.progress)
        left = 1 - (state.progress + np.arange(count)) / self.sweeps
        temperatures = self.temperature * np.minimum(1, left / max(1 - self.hold, 1e-300))
        temperature = float(temperatures.mean())
        step = self._step(shop, temperature)

        # A distant area or volume is approached at a pace that the surface can follow.
        restraint = restraint_for(shop.cell, state.surface.topology.n_vertices, state.forces)
        now = np.array(area_and_volume(state.surface.positions, state.surface.triangles))
        pace = min(max(4e-4 * count, 0.005), 0.08)
        targets = np.clip(restraint.targets, now * (1 - pace), now * (1 + pace))
        arrived = bool((targets == restraint.targets).all())
        restraint = replace(restraint, targets=(targets[0], targets[1]))

        outcome = _sweep(shop, restraint, temperatures, step)
        scale = state.step_scale * math.exp(1.5 * (outcome.acceptance - _ACCEPTANCE))
        state.step_scale = min(scale, 5.0)
        if arrived:
            gain = max(0.05, count / (state.progress + 2 * count))
            forces = (1 - gain) * np.array(state.forces) + gain * restraint.slopes(outcome.state)
            state.forces = float(forces[0]), float(forces[1])
        phase = "anneal" if self.hold < 1 else "equilibrate"
        report = self._report(shop, outcome, phase, float(temperatures[-1]), step)
        yield report._replace(frame=report.frame and self.film)


@dataclass(frozen=True, kw_only=True)
class Measure(_Thermal):
    """Sweeps in which nothing adapts, and averages are taken."""

    def advance(self, shop: Workshop) -> Iterator[Report]:
        state = shop.state
        restraint = restraint_for(shop.cell, state.surface.topology.n_vertices, state.forces)
        step, spacing = (
            self._step(shop, self.temperature),
            min(_SWEEPS_PER_SAMPLE, self._unit(shop)),
        )
        for _ in range(self._unit(shop) // spacing):
            count = min(spacing, self.sweeps - state.progress)
            outcome = _sweep(shop, restraint, np.full(count, self.temperature), step)
            values = observables(shop, outcome.state)
            if state.table is None:
                state.table = empty_table(len(values))
            add_sample(state.table, np.array(list(values.values())))
            if state.progress == self.sweeps:
                self._conclude(shop, state.table, list(values), spacing)
                break
        yield self._report(shop, outcome, "sample", self.temperature, step)

    def _unit(self, shop: Workshop) -> int:
        unit = super()._unit(shop)
        return unit - unit % min(unit, _SWEEPS_PER_SAMPLE)

    def _conclude(self, shop: Workshop, table: Floats, names: list[str], spacing: int) -> None:
        state, values = shop.state, {}
        if len(self_intersections(state.surface)):
            raise ComputationError(
                "The surface passed through itself while it was sampled; "
                "lower the temperature or use more vertices."
            )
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
