"""Which vertices a sweep's moves could bring into contact, and what that costs them.

A search lists the pairs that could touch while no vertex strays further than a leeway from where it
then was. The lists serve until a trial move would.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import WIDTH, address, bits, fill, gather, load, shifted, store
from energy.compiled.vectors import dot, minus, point
from energy.formulas.program import site_energy
from energy.surface.proximity import Tiles, find_pairs
from mcsim.sampling.layout import CENTRE, RECORD, Layout
from mcsim.sampling.proposals import OLD, X, vector

Array = np.ndarray

ANCHOR = 4 * WIDTH  # the size of a block's `anchors`


class Contacts(NamedTuple):
    """For each lane of each block, a linked list of the vertices that its own could touch.

    Attributes:
        tiles: The search.
        radii: By rank, and filled up to a whole tile.
        leeway: How far a vertex may go from its anchor, µm. One move must not go further.
        anchors: (B, 4, 16) the positions at the last search, and the squared distance from there
            within which a vertex can touch no other.
        pairs: (K, 2) the result of that search.
        heads: (B, 16) the start of each list, or −1. Link 2k + s leads to pairs[k, s].
        links: (2K,) the next link, or −1.
    """

    tiles: Tiles
    radii: Array
    leeway: float
    anchors: Array
    pairs: Array
    heads: Array
    links: Array


@kernel
def list_contacts(records: Array, layout: Layout, contacts: Contacts) -> int:
    """Search afresh, and count the pairs. The lists stay empty if they cannot hold them all."""
    places, balls, radii = address(records), address(contacts.tiles.balls), address(contacts.radii)
    seats, heads, links = address(layout.seats), address(contacts.heads), address(contacts.links)
    anchors = address(contacts.anchors)
    for tile in range(len(contacts.tiles.balls)):
        x, y, z, _ = gather(places, shifted(address(layout.ranks), tile * WIDTH))
        for row, values in enumerate((x, y, z, load(radii, tile * WIDTH) + contacts.leeway)):
            store(balls, (4 * tile + row) * WIDTH, values * 1.001 if row == 3 else values)
    for block in range(len(layout.centres)):
        x, y, z, _ = gather(places, shifted(address(layout.centres), block * CENTRE))
        for row, values in enumerate((x, y, z, fill(math.inf))):
            store(anchors, block * ANCHOR + row * WIDTH, values)
        store(heads, block * WIDTH, fill(-1))
    count, pairs = find_pairs(contacts.tiles, len(records), contacts.pairs), address(contacts.pairs)
    for pair in range(count if count <= len(contacts.pairs) else 0):
        i, j = pairs[2 * pair], pairs[2 * pair + 1]
        apart = minus(point(shifted(places, i * RECORD), 0), point(shifted(places, j * RECORD), 0))
        room = 0.999 * math.sqrt(dot(apart, apart)) - (radii[i] + radii[j] + contacts.leeway)
        for link, seat in ((2 * pair, seats[j]), (2 * pair + 1, seats[i])):
            links[link], heads[seat] = heads[seat], link
            clear = shifted(anchors, (seat >> 4) * ANCHOR + 3 * WIDTH + (seat & WIDTH - 1))
            clear[0] = min(clear[0], room * abs(room))
    return count


@formula
def _squared_way(anchors: Any, trial: Any, slot: int) -> Any:
    away = minus(vector(trial, slot), vector(anchors, 0))
    return dot(away, away)


@formula
def straying(anchors: Any, trial: Any, leeway: float) -> int:
    """The lanes of a block whose trial moves leave the leeway, as bits."""
    return bits(_squared_way(anchors, trial, X) > leeway * leeway)


@formula
def near(anchors: Any, trial: Any) -> int:
    """The lanes whose vertices could touch another, as bits.

    The sum covers the old place, the new, and any mixture of the two that another thread reads.
    """
    way = _squared_way(anchors, trial, OLD) + _squared_way(anchors, trial, X)
    return bits(way > load(anchors, 3 * WIDTH))


@formula
def contact_change(pair: Any, records: Any, lists: Any, link: int, offset: int, new: Any) -> float:
    """The change of the pairs' energy when a vertex, whose list starts at this link, moves."""
    links, partners, radii = lists
    old, change = point(shifted(records, offset), 0), 0.0
    while link >= 0:
        other = point(shifted(records, partners[link] * RECORD), 0)
        diameter = radii[offset // RECORD] + radii[partners[link]]
        before, after = minus(old, other), minus(new, other)
        if dot(after, after) < diameter * diameter:
            change += site_energy(pair, (math.sqrt(dot(after, after)), diameter), ())
        if dot(before, before) < diameter * diameter:
            change -= site_energy(pair, (math.sqrt(dot(before, before)), diameter), ())
        link = links[link]
    return change
