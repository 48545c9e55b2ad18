"""The Python face of the Metropolis kernel."""

import math
import os
import threading
import time
from dataclasses import dataclass

import numpy as np

from energy.compiled.arrays import aligned
from energy.compiled.jit import specialised
from energy.compiled.lanes import WIDTH
from energy.formulas.program import site_energy, site_values
from energy.hamiltonian.evaluation import Evaluation
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.proximity import Proximity
from energy.surface.topology import Floats, Indices
from energy.terms.restraint import Restraint
from mcsim.sampling.contacts import Contacts
from mcsim.sampling.layout import GROUP_BLOCKS, RECORD, fill_vertex_columns, lay_out
from mcsim.sampling.pace import Pace
from mcsim.sampling.proposals import PATCH, ROW, Moves
from mcsim.sampling.sweep import FINISHED, LINE, PAIRS, Shared, run_sweeps

_VERTICES_PER_THREAD = 5000  # below this, waiting costs a thread more than it gains


@dataclass(frozen=True, eq=False)
class Outcome:
    """The end of some sweeps.

    Attributes:
        positions: The new positions.
        state: Their energy, evaluated afresh in double precision.
        acceptance: The share of the moves that were accepted.
        drift: The sum of the accepted changes, less the true change of the energy, in κ.
        pulls: The slopes of the restraint by A and V.
    """

    positions: Floats
    state: Evaluation
    acceptance: float
    drift: float
    pulls: Floats


def usable_threads(vertices: int, asked: int | None) -> int:
    """The number of threads to use. More than there are cores would only wait for each other."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return max(1, min(cores, asked or min(4, vertices // _VERTICES_PER_THREAD)))


class Sampler:
    """Metropolis moves of one mesh's vertices.

    A call's result depends on its arguments and on the species that the Hamiltonian holds, and
    not on earlier calls or the thread count.
    """

    def __init__(
        self, hamiltonian: Hamiltonian, positions: Floats, threads: int | Pace = 1
    ) -> None:
        self.hamiltonian = hamiltonian
        self._pace = threads if isinstance(threads, Pace) else Pace(threads)
        if hamiltonian.rings == 0 and hamiltonian.membrane.fluid:
            # Nearly all contacts of a melt are along edges, and those are weighed on lanes.
            self._search = Proximity(positions, hamiltonian.topology.adjacency, 1)
            self._bead = 2 * float(hamiltonian.radii[0])
        else:
            self._search, self._bead = hamiltonian.proximity(positions), 0.0
        self._layout = lay_out(hamiltonian, self._search.order)
        self._capacity = 4 * len(positions)
        self._last: Outcome | None = None
        self._held: Floats | None = None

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
        hamiltonian, order = self.hamiltonian, self._search.order
        # Single precision holds every multiple of the grid up to twice the present extent.
        grid = 2.0 ** (math.ceil(math.log2(2 * (np.abs(positions).max() + step))) - 24)
        positions = np.round(positions / grid) * grid
        species, table = hamiltonian.species, hamiltonian.formulas["vertex"].table
        if species and species.held and table is not self._held:
            fill_vertex_columns(self._layout, table)
            self._last, self._held = None, table
        if self._last is not None and np.array_equal(positions, self._last.positions):
            before = self._last.state
        else:
            before = hamiltonian.evaluate(positions, gradient=False)
            if not math.isfinite(before.objective):
                hamiltonian.require_finite(positions)
        formulas = hamiltonian.restrained(restraint)
        every_edge = any(t.site == "edge" and not t.only_at_folds for t in hamiltonian.terms)
        moves = Moves._make(
            [*formulas, every_edge, self._bead, float(step), grid, (key & 0xFFFFFFFF, key >> 32)]
        )
        threads, began = self._pace.threads(), time.perf_counter()
        temperatures = np.array(temperatures, np.float64)
        while True:
            records, totals, counters, tallies = shared = _shared(positions, before, order, threads)
            self._sweep(shared, moves, first_sweep, temperatures)
            if counters[PAIRS] <= self._capacity:
                break
            self._capacity = 2 * int(counters[PAIRS])  # the lists overflowed, so begin again
        self._pace.record(threads, (time.perf_counter() - began) / len(temperatures))
        positions[order] = records[:, :3]
        after = hamiltonian.evaluate(positions, gradient=False)
        if not math.isfinite(after.objective):
            hamiltonian.require_finite(positions)
        booked = tallies[:, 1].sum() + site_energy(moves.cell, totals, ())
        booked -= site_energy(moves.cell, before.totals, ())
        true = (
            after.objective + restraint.energy(after) - before.objective - restraint.energy(before)
        )
        acceptance = float(tallies[:, 0].sum()) / (len(positions) * len(temperatures))
        both = moves.cell, hamiltonian.formulas["cell"].constants
        pulls = np.subtract(*(site_values(formula, after.totals, ())[:2] for formula in both))
        self._last = Outcome(positions, after, acceptance, booked - true, pulls)
        return self._last

    def _contacts(self, moves: Moves) -> Contacts:
        radii = self.hamiltonian.radii[self._search.order].astype(np.float32)
        reach, blocks = math.sqrt(3) * (moves.step + moves.grid), len(self._layout.centres)
        # More leeway saves searches, but lists more pairs.
        leeway = min(5 * reach, 0.6 * (self.hamiltonian.rings or 1) * float(radii.mean()))
        return Contacts(
            self._search.tiles,
            np.pad(radii, (0, -len(radii) % WIDTH)),
            max(leeway, 1.001 * reach),
            aligned((blocks, 4, WIDTH), np.float32),
            np.empty((self._capacity, 2), np.int32),
            aligned((blocks, WIDTH), np.int32),
            np.empty(2 * self._capacity, np.int32),
        )

    def _sweep(self, shared: Shared, moves: Moves, first_sweep: int, temperatures: Floats) -> None:
        rows = int(self.hamiltonian.topology.valence.max()) + 1
        common = self._layout, self._contacts(moves), shared, moves, first_sweep

        def share(thread: int, temperatures: Floats = temperatures) -> None:
            work = aligned((rows, ROW), np.float32)
            scratch = aligned((GROUP_BLOCKS, PATCH + 2 * WIDTH * rows), np.float32)
            accepted = np.empty(GROUP_BLOCKS, np.int64)
            specialised(run_sweeps, *moves[:5])(
                *common, temperatures, thread, work, scratch, accepted
            )

        threads = len(shared.tallies)
        if threads > 1:  # compile, or fail to, before any thread waits for another
            share(0, temperatures[:0])
        helpers = [
            threading.Thread(target=share, args=(k,), daemon=True) for k in range(1, threads)
        ]
        for helper in helpers:
            helper.start()
        share(0)
        for helper in helpers:
            helper.join()


def _shared(positions: Floats, state: Evaluation, order: Indices, threads: int) -> Shared:
    """The kernel's copy of a shape, with its counters at zero."""
    records, totals = aligned((len(positions), RECORD), np.float32), aligned((LINE,), np.float64)
    records[:, :3] = positions.take(order, axis=0)
    records[:, 3:5] = state.vertices.take(order, axis=0)
    totals[:3] = state.totals
    counters = aligned((FINISHED + threads * LINE,), np.int64)
    return Shared(records, totals, counters, aligned((threads, LINE), np.float64))
