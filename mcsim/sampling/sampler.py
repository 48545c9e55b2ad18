"""The Python face of the Metropolis kernel."""

import math
import os
import threading
from dataclasses import dataclass

import numpy as np

from energy.cell import Cell
from energy.compiled.lanes import WIDTH
from energy.errors import ComputationError
from energy.surface.topology import Floats
from energy.terms.membrane import Evaluation, Membrane
from mcsim.sampling.layout import GROUP_BLOCKS, RECORD, lay_out
from mcsim.sampling.proposals import PATCH, Rules
from mcsim.sampling.sweep import FINISHED, LINE, Contacts, Shared, run_sweeps

_VERTICES_PER_THREAD = 5000  # below this, waiting costs a thread more than it gains


@dataclass(frozen=True)
class Restraint:
    """What holds area and volume during sampling: f·(q − q₀) + ½k·(q − q₀)² for q = A and V.

    One vertex cannot move at exactly fixed A and V. The force f takes up the mean tension and
    pressure, so that the spring k has only the fluctuations to hold.
    """

    targets: tuple[float, float]
    stiffness: tuple[float, float]
    forces: tuple[float, float] = (0.0, 0.0)

    def energy(self, state: Evaluation) -> float:
        excess = self._excess(state)
        return float(excess @ (np.array(self.forces) + 0.5 * np.array(self.stiffness) * excess))

    def slopes(self, state: Evaluation) -> Floats:
        """The derivatives of `energy` by A and V."""
        return np.array(self.forces) + np.array(self.stiffness) * self._excess(state)

    def _excess(self, state: Evaluation) -> Floats:
        return np.array([state.area, state.volume]) - self.targets


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of some sweeps.

    Attributes:
        positions: The new positions.
        state: Their energy, evaluated afresh in double precision.
        acceptance: The share of the moves that were accepted.
        drift: The sum of the accepted changes, less the true change of the energy, in κ.
    """

    positions: Floats
    state: Evaluation
    acceptance: float
    drift: float


def usable_threads(vertices: int, asked: int | None) -> int:
    """The number of threads to use. More than there are cores would only wait for each other."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, min(cores, asked or min(4, vertices // _VERTICES_PER_THREAD)))


class Sampler:
    """Metropolis moves of one membrane's vertices.

    A call's result depends on its arguments alone, not on earlier calls or the thread count.
    """

    def __init__(self, membrane: Membrane, positions: Floats, threads: int = 1) -> None:
        self.membrane, self.threads = membrane, threads
        self._search = membrane.proximity(positions)
        self._layout = lay_out(membrane.topology, membrane.rest, self._search.order)
        self._capacity = 4 * len(positions)
        self._last: Outcome | None = None

    def run(
        self,
        positions: Floats,
        restraint: Restraint,
        temperatures: Floats,
        step: float,
        key: int,
        first_sweep: int = 0,
    ) -> Outcome:
        """One sweep at each temperature, with moves uniform in a cube of half-width `step`.

        The 64-bit key and the sweep's number decide its random numbers.
        """
        membrane, order = self.membrane, self._search.order
        # Single precision holds every multiple of the grid up to twice the present extent.
        grid = 2.0 ** (math.ceil(math.log2(2 * (np.abs(positions).max() + step))) - 24)
        positions = np.round(positions / grid) * grid
        if self._last is not None and np.array_equal(positions, self._last.positions):
            before = self._last.state
        else:
            before = membrane.evaluate(positions, gradient=False)
        records = _aligned((len(positions), RECORD), np.float32)
        records[:, :3] = positions.take(order, axis=0)
        records[:, 3:5] = before.vertices.take(order, axis=0)
        forces = _aligned((LINE,), np.float64)
        forces[:3], stiffness = global_terms(membrane.cell, restraint, before)
        initial = forces[:3].copy()
        rules = Rules(
            tuple(np.float32(c) for c in membrane.law),
            (stiffness[0], stiffness[1], stiffness[2]),
            float(step),
            grid,
            (key & 0xFFFFFFFF, key >> 32),
        )
        tallies = _aligned((self.threads, LINE), np.float64)
        temperatures = np.array(temperatures, np.float64)
        done = 0
        while done < len(temperatures):
            counters = _aligned((FINISHED + self.threads * LINE,), np.int64)
            shared = Shared(records, forces, counters, tallies)
            done += self._sweep(shared, rules, first_sweep + done, temperatures[done:])
            if done < len(temperatures):
                self._capacity *= 2
        positions[order] = records[:, :3]
        after = membrane.evaluate(positions, gradient=False)
        if not math.isfinite(after.objective):
            raise ComputationError("A triangle collapsed while sampling; lower the temperature.")
        changes = (forces[:3] - initial) / stiffness
        booked = tallies[:, 1].sum() + changes @ (initial + 0.5 * stiffness * changes)
        true = (
            after.objective + restraint.energy(after) - before.objective - restraint.energy(before)
        )
        acceptance = tallies[:, 0].sum() / (len(positions) * len(temperatures))
        self._last = Outcome(positions, after, float(acceptance), float(booked - true))
        return self._last

    def _sweep(self, shared: Shared, rules: Rules, first_sweep: int, temperatures: Floats) -> int:
        radii = self.membrane.radii[self._search.order].astype(np.float32)
        reach = math.sqrt(3) * (rules.step + rules.grid)
        contacts = Contacts(
            self._search.tiles,
            radii,
            float(min(5 * reach, max(1.001 * reach, 0.5 * self.membrane.hops * radii.mean()))),
            np.empty((self._capacity, 2), np.int32),
            np.empty(len(radii), np.int32),
            np.empty(2 * self._capacity, np.int32),
        )
        stride = PATCH + 2 * WIDTH * (int(self.membrane.topology.valence.max()) + 1)
        common = self._layout, contacts, shared, rules, first_sweep

        def share(thread: int, temperatures: Floats = temperatures) -> int:
            scratch = _aligned((GROUP_BLOCKS, stride), np.float32)
            chosen = np.empty(GROUP_BLOCKS * WIDTH + 1, np.int32)
            return run_sweeps(*common, temperatures, thread, scratch, chosen)

        share(0, temperatures[:0])  # compile, or fail to, before any thread waits for another
        helpers = [
            threading.Thread(target=share, args=(k,), daemon=True) for k in range(1, self.threads)
        ]
        for helper in helpers:
            helper.start()
        done = share(0)
        for helper in helpers:
            helper.join()
        return done


def global_terms(cell: Cell, restraint: Restraint, state: Evaluation) -> tuple[Floats, Floats]:
    """The first and second derivatives by A, V and ΣMᵢ of all that is not ½ΣMᵢ²/Aᵢ or local."""
    by_area, by_volume = restraint.slopes(state)
    c0_eff = cell.c0_eff(cell.distance * state.curvature / cell.area)
    stiffness = np.array([*restraint.stiffness, np.pi * cell.alpha / cell.area])
    # The floor is far too weak to act. It lets the change of each force tell that of its total.
    return np.array([by_area + 0.5 * cell.c0**2, by_volume, -c0_eff]), np.maximum(stiffness, 1e-9)


def _aligned(shape: tuple[int, ...], kind: type) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(kind).itemsize
    raw = np.zeros(size + 128, np.uint8)
    start = -raw.ctypes.data % 128
    return raw[start : start + size].view(kind).reshape(shape)
