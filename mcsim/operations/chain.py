"""A Markov chain of shapes: sweeps, with the other kinds of move that are due between them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Floats
from energy.terms.restraint import Restraint, restraint_for
from energy.terms.species import is_mobile
from mcsim.fluid.flips import flip_edges
from mcsim.operations.remeshing import made_even
from mcsim.recipe.packing import digest
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.sampling.exchange import exchange
from mcsim.sampling.hybrid import SCREENING, Hybrid
from mcsim.sampling.sampler import Outcome, Sampler
from mcsim.shapes.resolution import edge_length

_SWEEPS_PER_FLIPS = 20  # between rounds of a fluid's edge flips
_SWEEPS_PER_EXCHANGE = 100  # between rounds of trades of a mobile species
_FLUID_STIFFNESS = 3.0  # a fluid mesh's stiffness in kT: soft enough for flips to melt it
_ACCEPTANCE = 0.78  # of hybrid moves
_LONGEST_STEP = 0.4  # of an edge


@dataclass(frozen=True)
class HybridMoves:
    """The hybrid Monte Carlo moves among the sweeps. A fluid has none.

    Attributes:
        spacing: The sweeps from one to the next.
        steps: Their mean number of leapfrog steps.
        screening: That of their mass; see `Hybrid`.
    """

    spacing: int
    steps: int
    screening: float = SCREENING


class Chain:
    """The state of an operation that samples, from where it was last stored.

    Attributes:
        done: The sweeps so far.
        forces: Those of the restraint on area and volume.
        amounts: How much of a mobile species each vertex has; None until it is first needed.
        table: The blocking table of the samples so far, if any are taken.
    """

    def __init__(self, run: Run, shape: Shape, hybrid: HybridMoves | None, adapts: bool) -> None:
        shape = made_even(run, shape) if shape.fluid and shape.adapted else shape
        self._run, self._moves, self._adapts = run, hybrid, adapts
        self.scaled, self.clock = Scaled(run.workspace, shape), run.workspace.clock
        self._key = int(np.random.SeedSequence(run.starts.seed).generate_state(1, np.uint64)[0])
        self._sampler: Sampler | None = None
        self._hybrid: Hybrid | None = None
        self.vertices = len(shape.surface.positions)
        owner, amounts = shape.history.amounts or ("", None)
        amounts = amounts if owner and owner == digest(shape) else None
        first = self.scaled.surface, 0, shape.history.forces, amounts, None
        self.surface, self.done, self.forces, self.amounts, self.table = run.recall(first)

    def remember(self) -> None:
        self._run.remember((self.surface, self.done, self.forces, self.amounts, self.table))

    def shape(self) -> Shape:
        shape = self.scaled.shape(self.surface, forces=self.forces, amounts=None, coarser=())
        amounts = None if self.amounts is None else (digest(shape), self.amounts)
        return replace(shape, history=replace(shape.history, amounts=amounts))

    def restraint(self) -> Restraint:
        return restraint_for(self.scaled.cell, self.vertices, self.forces)

    def step_at(self, temperature: float) -> float:
        """The half-width of a move of one vertex."""
        edge = edge_length(self.scaled.cell, self.vertices)
        return edge * min(self.clock.step_scale * math.sqrt(temperature), _LONGEST_STEP)

    def sweep(self, restraint: Restraint, temperatures: Floats, step: float) -> Outcome:
        """Go on by one sweep at each temperature."""
        scaled, clock, hybrid = self.scaled, self.clock, self._moves
        fluid, mobile = scaled.true.fluid, is_mobile(scaled.cell)
        spacing = hybrid.spacing if hybrid else 0
        spacings = fluid * _SWEEPS_PER_FLIPS, mobile * _SWEEPS_PER_EXCHANGE, spacing
        longest = min(filter(None, spacings), default=len(temperatures))
        stiffness = _FLUID_STIFFNESS * float(temperatures.mean())
        first = scaled.hamiltonian(self.surface, stiffness, hot=True)
        for part in np.array_split(temperatures, math.ceil(len(temperatures) / longest)):
            hamiltonian, random = first.on(self.surface), scaled.workspace.random()
            if mobile:
                self._exchange(hamiltonian, part, random)
            if fluid:
                self.surface = flip_edges(hamiltonian, self.surface, restraint, part[0], random)
            elif hybrid and clock.sweeps % spacing < len(part):
                self._move_all(hamiltonian, hybrid, float(part[0]), random)
            outcome = self._sampler_of(hamiltonian.on(self.surface)).run(
                self.surface.positions, restraint, part, step, self._key, clock.sweeps
            )
            self.surface = self.surface.moved(outcome.positions)
            self.done += len(part)
            clock.sweeps += len(part)
            clock.spent += len(part) * self.vertices * cost_of(hybrid)
        if mobile:  # a shape is reported with its species' mean composition, as a minimum is
            settled = scaled.hamiltonian(self.surface).evaluate(self.surface.positions, False)
            return replace(outcome, state=replace(outcome.state, energies=settled.energies))
        return outcome

    def _sampler_of(self, hamiltonian: Hamiltonian) -> Sampler:
        if self._sampler is None or self._sampler.hamiltonian is not hamiltonian:
            pace = self.scaled.workspace.pace(self.vertices)
            self._sampler = Sampler(hamiltonian, self.surface.positions, pace)
        return self._sampler

    def _move_all(
        self, hamiltonian: Hamiltonian, moves: HybridMoves, temperature: float, random: Any
    ) -> None:
        """One hybrid move. Its length varies, or a mode of just that period would never change."""
        self._hybrid = self._hybrid or Hybrid(hamiltonian, moves.screening)
        step = self.clock.hybrid_scale * self.vertices**-0.25 * random.uniform(0.8, 1.1)
        steps = round(moves.steps * random.uniform(0.5, 1.5))
        moved = self._hybrid.move(self.surface.positions, temperature, step, steps, random)
        self.surface = self.surface.moved(moved.positions)
        if self._adapts:
            gain = max(0.08, 2 / (3 + self.done / moves.spacing))
            scale = self.clock.hybrid_scale * math.exp(gain * (moved.chance - _ACCEPTANCE))
            self.clock.hybrid_scale = max(scale, 0.01)

    def _exchange(self, hamiltonian: Hamiltonian, temperatures: Floats, random: Any) -> None:
        """Make any trades of the species that are due. A new shape starts at their mean."""
        species, temperature = hamiltonian.species, temperatures[-1]
        positions = self.surface.positions
        assert species is not None
        if self.amounts is None:
            self.amounts = species.relaxed(hamiltonian.sites(positions)["vertex"])
        species.hold(self.amounts, temperature)
        if self.clock.sweeps % _SWEEPS_PER_EXCHANGE < len(temperatures):
            self.amounts = exchange(hamiltonian, positions, temperature, random)
            species.hold(self.amounts, temperature)


def cost_of(hybrid: HybridMoves | None) -> float:
    """The time of a sweep with these moves over that of one without, for the progress bar."""
    return 2.5 if hybrid else 1.0
