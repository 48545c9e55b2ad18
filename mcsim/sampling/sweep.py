"""The Metropolis sweep.

A group of moves is tried in parallel lanes, then accepted or rejected one by one with the global
terms and the contacts up to date. So each move obeys detailed balance, as in a plain sampler.
Threads take groups in turn, and decide on them in the one fixed order.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from energy.compiled.atomics import publish, wait_for
from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import WIDTH, address, align_stack, shifted
from energy.compiled.vectors import dot, minus, plus, point, put
from energy.formulas.program import site_energy
from energy.surface.proximity import Tiles, find_pairs
from mcsim.sampling.layout import CENTRE, RECORD, RING, Layout
from mcsim.sampling.proposals import LOCAL, PATCH, SLACK, TOTALS, Moves, X, propose

Array = np.ndarray

LINE = 16  # 64-bit numbers that keep what two threads write in separate cache lines
TICKET, STARTED, STOPPED, FINISHED = 0, LINE, LINE + 1, 2 * LINE


class Contacts(NamedTuple):
    """For each vertex, a linked list of those it could touch before the next search.

    Attributes:
        tiles: The search.
        radii: (N,) by rank.
        leeway: How far a vertex may move between searches, µm.
        pairs: (K, 2) the result of the last search.
        heads: (N,) the start of each list, or −1. Link 2k + s leads to pairs[k, s].
        links: (2K,) the next link, or −1.
    """

    tiles: Tiles
    radii: Array
    leeway: float
    pairs: Array
    heads: Array
    links: Array


class Shared(NamedTuple):
    """What the threads of one call have in common.

    Attributes:
        records: (N, RECORD) the vertices.
        totals: (3,) A, V and ΣMᵢ as they now stand.
        counters: TICKET, groups decided; STARTED, sweeps begun; STOPPED, whether the contact lists
            overflowed; from FINISHED on, each thread's progress.
        tallies: (T, LINE) by thread: moves accepted, the sum of their local energy changes, and the
            largest squared distance moved since the last search.
    """

    records: Array
    totals: Array
    counters: Array
    tallies: Array


@kernel
def list_contacts(records: Array, contacts: Contacts) -> bool:
    """Search for contacts afresh; false if there are more than the lists hold."""
    balls = contacts.tiles.balls
    for rank in range(len(records)):
        for axis in range(3):
            balls[rank // WIDTH, axis, rank % WIDTH] = records[rank, axis]
            records[rank, 5 + axis] = records[rank, axis]
        balls[rank // WIDTH, 3, rank % WIDTH] = 1.001 * (contacts.radii[rank] + contacts.leeway)
        contacts.heads[rank] = -1
    count = find_pairs(contacts.tiles, len(records), contacts.pairs)
    if count > len(contacts.pairs):
        return False
    for link in range(2 * count):
        owner = contacts.pairs[link // 2, 1 - link % 2]
        contacts.links[link], contacts.heads[owner] = contacts.heads[owner], link
    return True


@formula
def _contact_change(pair: Any, records: Any, lists: Any, rank: int, new: Any) -> float:
    heads, links, partners, radii = lists
    old, change, link = point(shifted(records, rank * RECORD), 0), 0.0, heads[rank]
    while link >= 0:
        other = point(shifted(records, partners[link] * RECORD), 0)
        diameter = radii[rank] + radii[partners[link]]
        before, after = minus(old, other), minus(new, other)
        if dot(after, after) < diameter * diameter:
            change += site_energy(pair, (math.sqrt(dot(after, after)), diameter), ())
        if dot(before, before) < diameter * diameter:
            change -= site_energy(pair, (math.sqrt(dot(before, before)), diameter), ())
        link = links[link]
    return change


@formula
def _decide(
    records: Any,
    lists: Any,
    centres: Any,
    blocks: int,
    trials: Any,
    stride: int,
    moves: Moves,
    totals: Any,
    chosen: Any,
    history: Any,
) -> int:
    """Accept or reject a group's moves in order. Counts the accepted, listed in `chosen`.

    The cell's formula is evaluated for both fates of the move before, so it need not wait for that.
    `history` gets those two values, and then the totals and their energy after each accepted move.
    They are looked up there, since a branch on a move's fate would be mispredicted.
    """
    now = then = point(totals, 0)
    heads, count, accept, states = lists[0], 0, 0, shifted(history, 4)
    put(states, 0, now)
    states[3] = site_energy(moves.cell, now, ())
    for block in range(blocks):
        for lane in range(WIDTH):
            trial = shifted(trials, block * stride + lane)
            more = trial[TOTALS], trial[TOTALS + WIDTH], trial[TOTALS + 2 * WIDTH]
            history[0] = site_energy(moves.cell, plus(now, more), ())
            history[1] = site_energy(moves.cell, plus(then, more), ())
            state = shifted(states, 4 * count)
            now, after, allowed = point(state, 0), history[accept], state[3] + trial[SLACK]
            then = plus(now, more)
            (state[4], state[5], state[6]), state[7] = then, after
            offset = centres[block * CENTRE + lane]
            if heads[offset >> 3] >= 0:
                # Others in this group may touch the vertex, so they must see where it goes.
                new = trial[X], trial[X + WIDTH], trial[X + 2 * WIDTH]
                change = _contact_change(moves.pair, records, lists, offset >> 3, new)
                allowed -= change
                if after < allowed:
                    trial[LOCAL] += change
                    records[offset], records[offset + 1], records[offset + 2] = new
            accept = int(after < allowed)
            chosen[count] = block * WIDTH + lane
            count += accept
    put(totals, 0, point(shifted(states, 4 * count), 0))
    return count


@formula
def _commit(records: Any, centre: Any, ring: Any, trial: Any) -> float:
    """Apply one accepted move. Returns the squared distance from the last search for contacts."""
    record = shifted(records, centre[0])
    new = trial[X], trial[X + WIDTH], trial[X + 2 * WIDTH]
    record[0], record[1], record[2] = new
    record[3], record[4] = trial[PATCH], trial[PATCH + WIDTH]
    for k in range(1, centre[WIDTH] + 1):
        neighbour = shifted(records, ring[(k - 1) * RING])
        patch = shifted(trial, PATCH + k * 2 * WIDTH)
        neighbour[3], neighbour[4] = patch[0], patch[WIDTH]
    away = minus(new, point(shifted(record, 5), 0))
    return dot(away, away)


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
    chosen_moves: Array,
    history: Array,
) -> int:
    """One thread's share of a sweep at each temperature. Returns the number of sweeps done."""
    align_stack()
    records, counters, totals = (
        address(shared.records),
        address(shared.counters),
        address(shared.totals),
    )
    groups, rows, centres = address(layout.groups), address(layout.rows), address(layout.centres)
    rings, columns, width = address(layout.rings), address(layout.columns), layout.columns.shape[1]
    lists = (
        address(contacts.heads),
        address(contacts.links),
        address(contacts.pairs),
        address(contacts.radii),
    )
    trials, stride, chosen = address(scratch), scratch.shape[1], address(chosen_moves)
    tallies, threads, per_sweep = address(shared.tallies), len(shared.tallies), len(layout.groups)
    mine = shifted(tallies, thread * LINE)
    safe = contacts.leeway - math.sqrt(3.0) * (moves.step + moves.grid)

    for sweep in range(len(temperatures)):
        base = sweep * per_sweep
        if thread == 0:
            stale = sweep == 0
            for other in range(threads):
                wait_for(shifted(counters, FINISHED + other * LINE), base)
                stale |= math.sqrt(tallies[other * LINE + 2]) > safe
            if stale:
                for other in range(threads):
                    tallies[other * LINE + 2] = 0.0
                if not list_contacts(shared.records, contacts):
                    counters[STOPPED] = 1
            publish(shifted(counters, STARTED), sweep + 1)
        wait_for(shifted(counters, STARTED), sweep + 1)
        if counters[STOPPED]:
            return sweep

        # A thread's progress is the first group that it has yet to finish.
        publish(shifted(counters, FINISHED + thread * LINE), base + min(thread, per_sweep))
        for group in range(thread, per_sweep, threads):
            start, stop, colour_start = point(groups, group)
            if group - threads < colour_start:
                for other in range(threads):
                    wait_for(shifted(counters, FINISHED + other * LINE), base + colour_start)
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
            count = _decide(
                records,
                lists,
                shifted(centres, start * CENTRE),
                stop - start,
                trials,
                stride,
                moves,
                totals,
                chosen,
                address(history),
            )
            publish(shifted(counters, TICKET), base + group + 1)
            local, furthest = 0.0, mine[2]
            for index in range(count):
                block, lane = chosen[index] >> 4, chosen[index] & (WIDTH - 1)
                trial = shifted(trials, block * stride + lane)
                centre = shifted(centres, (start + block) * CENTRE + lane)
                ring = shifted(rings, rows[start + block] * RING + lane)
                furthest = max(furthest, _commit(records, centre, ring, trial))
                local += trial[LOCAL]
            mine[0], mine[1], mine[2] = mine[0] + count, mine[1] + local, furthest
            progress = base + min(group + threads, per_sweep)
            publish(shifted(counters, FINISHED + thread * LINE), progress)
    return len(temperatures)
