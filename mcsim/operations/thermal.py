"""The operations that run the Monte Carlo kernel: heating, and taking samples."""

import math
from dataclasses import dataclass, replace

import numpy as np

from energy.errors import ComputationError
from energy.hamiltonian.chain import area_and_volume
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats
from mcsim.operations.chain import Chain, HybridMoves
from mcsim.recipe.records import Shape, Step
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.sampling.blocking import add_sample, empty_table
from mcsim.sampling.sampler import Outcome

_ACCEPTANCE = 0.4
_FRAMES = 60
_MOVES_PER_STEP = 600_000  # a fraction of a second


@dataclass(frozen=True, kw_only=True)
class _Thermal:
    sweeps: int
    temperature: float
    hybrid: HybridMoves | None = None

    def _unit(self, vertices: int) -> int:
        """The sweeps between two steps."""
        return min(max(60, min(400, _MOVES_PER_STEP // vertices)), math.ceil(self.sweeps / 20))

    def _step(
        self, chain: Chain, outcome: Outcome, step: float, film: bool = True, **details: object
    ) -> Step:
        chain.remember()
        unit = self._unit(chain.vertices)
        due = (chain.done // unit) % math.ceil(self.sweeps / unit / _FRAMES) == 0
        details |= {"acceptance": outcome.acceptance, "step_um": step * chain.scaled.scale}
        frame = film and (due or chain.done >= self.sweeps)
        return chain.scaled.step(chain.surface, outcome.state, frame, **details)


@dataclass(frozen=True, kw_only=True)
class Heat(_Thermal):
    """Sweeps during which the step and the restraint adapt.

    Attributes:
        hold: The share of the sweeps before the temperature falls linearly to zero.
        film: Whether the sweeps go into the trajectory.
    """

    hold: float = 1.0
    film: bool = True

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        chain = Chain(run, shape, self.hybrid, adapts=True)
        while chain.done < self.sweeps:
            yield self._advance(chain)
        return chain.shape()

    def _advance(self, chain: Chain) -> Step:
        count = min(self._unit(chain.vertices), self.sweeps - chain.done)
        left = 1 - (chain.done + np.arange(count)) / self.sweeps
        temperatures = self.temperature * np.minimum(1, left / max(1 - self.hold, 1e-300))
        step = chain.step_at(float(temperatures.mean()))

        # A distant area or volume is approached at a pace that the surface can follow.
        restraint = chain.restraint()
        now = np.array(area_and_volume(chain.surface.positions, chain.surface.triangles))
        pace = min(max(4e-4 * count, 0.005), 0.08)
        targets = np.clip(restraint.targets, now * (1 - pace), now * (1 + pace))
        outcome = chain.sweep(replace(restraint, targets=tuple(targets)), temperatures, step)

        scale = chain.clock.step_scale * math.exp(1.5 * (outcome.acceptance - _ACCEPTANCE))
        chain.clock.step_scale = min(scale, 5.0)
        if (targets == restraint.targets).all():
            gain = max(0.05, count / (chain.done + 2 * count))
            forces = (1 - gain) * np.array(chain.forces) + gain * outcome.pulls
            chain.forces = tuple(forces.tolist())
        phase, last = "anneal" if self.hold < 1 else "equilibrate", float(temperatures[-1])
        return self._step(chain, outcome, step, self.film, phase=phase, temperature=last)


@dataclass(frozen=True, kw_only=True)
class Measure(_Thermal):
    """Sweeps in which nothing adapts. Gives the last shape, and the samples' blocking table."""

    def spacing(self, vertices: int) -> int:
        """The sweeps between two samples."""
        return min(20, super()._unit(vertices))

    def sample(self, chain: Chain, outcome: Outcome) -> Floats:
        """The numbers that are averaged."""
        return np.array(list(chain.scaled.observables(outcome.state).values()))

    def run(self, run: Run, shape: Shape) -> Work[tuple[Shape, Floats]]:
        chain = Chain(run, shape, self.hybrid, adapts=False)
        restraint, step = chain.restraint(), chain.step_at(self.temperature)
        unit, spacing = self._unit(chain.vertices), self.spacing(chain.vertices)
        while chain.done < self.sweeps:
            for first in range(chain.done, min(chain.done + unit, self.sweeps), spacing):
                temperatures = np.full(min(spacing, self.sweeps - first), self.temperature)
                values = self.sample(chain, outcome := chain.sweep(restraint, temperatures, step))
                chain.table = empty_table(len(values)) if chain.table is None else chain.table
                add_sample(chain.table, values)
            yield self._step(chain, outcome, step, phase="sample", temperature=self.temperature)
        if len(self_intersections(chain.surface)):
            raise ComputationError(
                "The surface passed through itself while it was sampled; "
                "lower the temperature or use more vertices."
            )
        return chain.shape(), chain.table

    def _unit(self, vertices: int) -> int:
        unit, spacing = super()._unit(vertices), self.spacing(vertices)
        return max(unit - unit % spacing, spacing)
