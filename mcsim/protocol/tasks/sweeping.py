"""Sweeps of a run's shape, with the other kinds of move that are due between them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.topology import Floats
from energy.terms.restraint import Restraint
from energy.terms.species import is_mobile
from mcsim.fluid.flips import flip_edges
from mcsim.protocol.tasks.base import System
from mcsim.sampling.exchange import exchange
from mcsim.sampling.hybrid import SCREENING
from mcsim.sampling.sampler import Outcome

_SWEEPS_PER_FLIPS = 20  # between rounds of a fluid's edge flips
_SWEEPS_PER_EXCHANGE = 100  # between rounds of trades of a mobile species
_FLUID_STIFFNESS = 3.0  # a fluid mesh's stiffness in kT: soft enough for flips to melt it
_ACCEPTANCE = 0.78  # of hybrid moves


class Flights(NamedTuple):
    """The hybrid moves among the sweeps. A fluid has none.

    Attributes:
        spacing: The sweeps from one to the next; 0 for none.
        steps: Their mean number of steps.
        screening: That of their mass; see `Hybrid`.
        adapt: Whether the length of a step follows the acceptance.
    """

    spacing: int = 0
    steps: int = 0
    screening: float = SCREENING
    adapt: bool = False


def sweep(
    system: System, restraint: Restraint, temperatures: Floats, step: float, flights: Flights
) -> Outcome:
    """Advance the state by one sweep at each temperature."""
    state = system.state
    fluid, mobile = state.reference is None, is_mobile(system.cell)
    spacings = fluid * _SWEEPS_PER_FLIPS, mobile * _SWEEPS_PER_EXCHANGE, flights.spacing
    longest = min(filter(None, spacings), default=len(temperatures))
    first = system.hamiltonian(_FLUID_STIFFNESS * float(temperatures.mean()), hot=True)
    for part in np.array_split(temperatures, math.ceil(len(temperatures) / longest)):
        hamiltonian, random = first.on(state.surface), system.random()
        if mobile:
            amounts = _exchanged(system, hamiltonian, part, random)
        if fluid:
            state.surface = flip_edges(hamiltonian, state.surface, restraint, part[0], random)
        elif flights.spacing and state.sweeps % flights.spacing < len(part):
            _fly(system, flights, float(part[0]), random)
        outcome = system.sampler(hamiltonian.on(state.surface)).run(
            state.surface.positions, restraint, part, step, system.key, state.sweeps
        )
        state.surface = state.surface.moved(outcome.positions)
        state.amounts = (state.surface.positions, amounts) if mobile else None
        state.sweeps += len(part)
        state.progress += len(part)
    state.verdict = None
    if mobile:  # a shape is reported with its species' mean composition, as a minimum is
        settled = system.hamiltonian().evaluate(state.surface.positions, gradient=False)
        return replace(outcome, state=replace(outcome.state, energies=settled.energies))
    return outcome


def _fly(system: System, flights: Flights, temperature: float, random: np.random.Generator) -> None:
    """One hybrid move. Its length varies, or a mode of just that period would never change."""
    state, positions = system.state, system.state.surface.positions
    step = state.flight_scale * len(positions) ** -0.25 * random.uniform(0.8, 1.1)
    steps = round(flights.steps * random.uniform(0.5, 1.5))
    flight = system.hybrid(flights.screening).move(positions, temperature, step, steps, random)
    state.surface = state.surface.moved(flight.positions)
    if flights.adapt:
        gain = max(0.08, 2 / (3 + state.progress / flights.spacing))
        scale = state.flight_scale * math.exp(gain * (flight.chance - _ACCEPTANCE))
        state.flight_scale = max(scale, 0.01)


def _exchanged(
    system: System, hamiltonian: Hamiltonian, temperatures: Floats, random: np.random.Generator
) -> Floats:
    """The species' amounts after any trades that are due. A new shape starts at their mean."""
    state, temperature = system.state, temperatures[-1]
    last, positions = state.amounts, state.surface.positions
    if last is None or last[0] is not positions:
        hamiltonian.measure(positions)
        last = positions, hamiltonian.sorted_amounts()
    hamiltonian.hold(amounts := last[1], temperature)
    if state.sweeps % _SWEEPS_PER_EXCHANGE < len(temperatures):
        amounts = exchange(hamiltonian, positions, temperature, random)
        hamiltonian.hold(amounts, temperature)
    return amounts
