"""Which of a block's sixteen moves are accepted, and what they then change.

Each move must see the totals and the contacts that the moves before it have left. Its fate seldom
hangs on them, so all sixteen fates are guessed, and then checked at once with the totals that
follow from the guess. The first wrong guess is mended, and those after it are checked again. The
outcome is that of deciding one by one.
"""

from typing import Any

from energy.compiled.functions import where
from energy.compiled.jit import formula
from energy.compiled.lanes import WIDTH, bits, load, lowest_bit, mask, running_sum, shifted, store
from energy.compiled.vectors import dot, plus, point, put
from energy.formulas.program import site_energy, site_values
from mcsim.sampling.contacts import contact_change
from mcsim.sampling.layout import RING
from mcsim.sampling.proposals import LOCAL, PATCH, SLACK, TOTALS, Moves, X, vector

# The rows of a decision's work space: what the moves before each have added to the totals, and
# what is left of each move's allowance.
_EARLIER, _MARGIN = 0, 3 * WIDTH


@formula
def _across(row: Any, slot: int) -> Any:
    """One lane's three values, from the rows that start at this slot."""
    return row[slot], row[slot + WIDTH], row[slot + 2 * WIDTH]


@formula
def _margins(cell: Any, totals: Any, trial: Any, taken: int, notes: Any) -> int:
    """The moves that pass if those before them go as `taken` says, as bits. Leaves out contacts."""
    for axis in range(3):
        more = where(mask(taken), load(trial, TOTALS + axis * WIDTH), 0.0)
        store(notes, _EARLIER + axis * WIDTH, running_sum(more) - more)
    for lane in range(WIDTH):
        before = plus(totals, _across(notes, _EARLIER + lane))
        after = plus(before, _across(trial, TOTALS + lane))
        change = site_energy(cell, after, ()) - site_energy(cell, before, ())
        notes[_MARGIN + lane] = trial[SLACK + lane] - change
    return bits(load(notes, _MARGIN) > 0.0)


@formula
def decide(
    records: Any,
    lists: Any,
    heads: Any,
    watched: int,
    centres: Any,
    trial: Any,
    moves: Moves,
    at: Any,
    notes: Any,
) -> int:
    """The accepted moves, as bits. Brings the totals up to date, which are `at` this address.

    `watched` has as bits the lanes that could be in contact, and `notes` is four rows of space.
    """
    totals = point(at, 0)
    slopes = site_values(moves.cell, totals, ())
    taken = bits(load(trial, SLACK) > dot(slopes, vector(trial, TOTALS)))
    unsettled, passing, checked = -1, 0, False
    while True:
        if not checked:
            passing = _margins(moves.cell, totals, trial, taken, notes)
        doubtful = unsettled & (watched | (passing ^ taken))
        if not doubtful:
            break
        lane = lowest_bit(doubtful)
        offset, new = centres[lane], _across(trial, X + lane)
        change = contact_change(moves.pair, records, lists, heads[lane], offset, new)
        accept = int(notes[_MARGIN + lane] > change)
        if accept:  # others in this group may touch the vertex, so they must see where it goes
            trial[LOCAL + lane] += change
            put(shifted(records, offset), 0, new)
        checked, unsettled = accept == (taken >> lane) & 1, -2 << lane
        taken ^= int(not checked) << lane
    totals = plus(totals, _across(notes, _EARLIER + WIDTH - 1))
    put(at, 0, plus(totals, _across(trial, TOTALS + WIDTH - 1)) if taken >> WIDTH - 1 else totals)
    return taken


@formula
def commit(records: Any, centre: Any, ring: Any, trial: Any) -> None:
    """Apply one accepted move."""
    record = shifted(records, centre[0])
    put(record, 0, _across(trial, X))
    record[3], record[4] = trial[PATCH], trial[PATCH + WIDTH]
    for k in range(1, centre[WIDTH] + 1):
        neighbour = shifted(records, ring[(k - 1) * RING])
        patch = shifted(trial, PATCH + k * 2 * WIDTH)
        neighbour[3], neighbour[4] = patch[0], patch[WIDTH]
