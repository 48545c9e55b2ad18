"""The Metropolis sweep.

A group of moves is tried in parallel lanes, then accepted or rejected in order, with the global
terms and the contacts up to date. So each move obeys detailed balance, as in a plain sampler.
Threads take groups in turn, and decide on them in the one fixed order.
"""

from typing import NamedTuple

import numpy as np

from energy.compiled.atomics import publish, wait_for
from energy.compiled.jit import formula
from energy.compiled.lanes import WIDTH, address, align_stack, lowest_bit, shifted
from energy.compiled.vectors import point
from mcsim.sampling.contacts import ANCHOR, Contacts, list_contacts, near, straying
from mcsim.sampling.decisions import commit, decide
from mcsim.sampling.layout import CENTRE, RING, Layout
from mcsim.sampling.proposals import LOCAL, Moves, propose

Array = np.ndarray

LINE = 16  # 64-bit numbers that keep what two threads write in separate cache lines
TICKET, PAIRS, FINISHED = 0, 1, LINE


class Shared(NamedTuple):
    """What the threads of one call have in common.

    Attributes:
        records: (N, RECORD) the vertices.
        totals: (3,) A, V and ΣMᵢ as they now stand.
        counters: TICKET, groups decided; PAIRS, the most that a search for contacts has found;
            from FINISHED on, the first group that each thread has yet to finish.
        tallies: (T, LINE) by thread: moves accepted, and the sum of their local energy changes.
    """

    records: Array
    totals: Array
    counters: Array
    tallies: Array


@formula
def _wait_for_all(shared: Shared, group: int) -> None:
    """Wait until all the groups before this one are finished."""
    for thread in range(len(shared.tallies)):
        wait_for(shifted(address(shared.counters), FINISHED + thread * LINE), group)


def run_sweeps(
    layout: Layout,
    contacts: Contacts,
    shared: Shared,
    moves: Moves,
    first_sweep: int,
    temperatures: Array,
    thread: int,
    work: Array,
    scratch: Array,
    accepted: Array,
) -> None:
    """One thread's share of a sweep at each temperature."""
    align_stack()
    records, counters = address(shared.records), address(shared.counters)
    groups, rows, centres = address(layout.groups), address(layout.rows), address(layout.centres)
    rings, columns, width = address(layout.rings), address(layout.columns), layout.columns.shape[1]
    lists = address(contacts.links), address(contacts.pairs), address(contacts.radii)
    trials, stride, taken = address(scratch), scratch.shape[1], address(accepted)
    threads, per_sweep, anchors = len(shared.tallies), len(layout.groups), address(contacts.anchors)
    progress, count, local = shifted(counters, FINISHED + thread * LINE), 0, 0.0

    for sweep in range(len(temperatures)):
        base = sweep * per_sweep
        publish(progress, base + min(thread, per_sweep))
        for group in range(thread, per_sweep, threads):
            start, stop, colour_start = point(groups, group)
            if group - threads < colour_start:
                _wait_for_all(shared, base + colour_start)
            for block in range(start, stop):
                propose(
                    records,
                    shifted(centres, block * CENTRE),
                    shifted(rings, rows[block] * RING),
                    shifted(columns, rows[block] * width * WIDTH),
                    rows[block + 1] - rows[block],
                    moves,
                    first_sweep + sweep,
                    temperatures[sweep],
                    address(work),
                    shifted(trials, (block - start) * stride),
                )

            wait_for(shifted(counters, TICKET), base + group)
            stale = int(base + group == 0)
            for block in range(start, stop):
                trial = shifted(trials, (block - start) * stride)
                stale |= straying(shifted(anchors, block * ANCHOR), trial, contacts.leeway)
            if stale:
                _wait_for_all(shared, base + group)
                found = list_contacts(shared.records, layout, contacts)
                counters[PAIRS] = max(counters[PAIRS], found)
            for block in range(start, stop):
                trial = shifted(trials, (block - start) * stride)
                taken[block - start] = decide(
                    records,
                    lists,
                    shifted(address(contacts.heads), block * WIDTH),
                    near(shifted(anchors, block * ANCHOR), trial),
                    shifted(centres, block * CENTRE),
                    trial,
                    moves,
                    address(shared.totals),
                    address(work),
                )
            publish(shifted(counters, TICKET), base + group + 1)

            for block in range(start, stop):
                lanes = taken[block - start]
                while lanes:
                    lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
                    trial = shifted(trials, (block - start) * stride + lane)
                    ring = shifted(rings, rows[block] * RING + lane)
                    commit(records, shifted(centres, block * CENTRE + lane), ring, trial)
                    count, local = count + 1, local + trial[LOCAL]
            publish(progress, base + min(group + threads, per_sweep))
    shared.tallies[thread, 0], shared.tallies[thread, 1] = count, local
