"""Finds the pairs of balls that overlap, leaving out those that are neighbours on a mesh.

Balls are numbered along a space-filling order, and go in tiles of sixteen. Boxes around tiles, and
around sixteen tiles, rule out most pairs; the rest are compared sixteen at a time.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import WIDTH, address, bits, load, lowest_bit, shifted
from energy.compiled.vectors import dot, minus, point
from energy.surface.topology import Floats, Indices

_TILE, _BOXES, _ALL = 4 * WIDTH, 6 * WIDTH, (1 << WIDTH) - 1


class Tiles(NamedTuple):
    """The arrays of a search.

    Attributes:
        balls: (T, 4, 16) x, y, z and radius. The user fills these in.
        boxes: (·, 6, 16) the lower and upper corners around each tile.
        outer_boxes: The same around each sixteen tiles.
        first: (T + 1,) each tile's range in `near` and `ignored`.
        near: Tiles that hold mesh neighbours of a tile's balls.
        ignored: (·, 16) for each ball of the tile, those neighbours as bits.
    """

    balls: np.ndarray
    boxes: np.ndarray
    outer_boxes: np.ndarray
    first: Indices
    near: Indices
    ignored: Indices


class Proximity:
    """A search among a fixed set of balls, which stays quick while they keep their neighbours.

    Args:
        places: Typical centres, which decide the order.
        adjacency: The mesh that joins the balls, if any.
        rings: Pairs that are at most this many edges apart are left out.
    """

    def __init__(self, places: Floats, adjacency: sparse.csr_array | None = None, rings: int = 0):
        self.order = spatial_order(np.require(places, np.float64, ["C", "W"]))
        count = len(places)
        tiles = -(-count // WIDTH)
        starts, ends = np.zeros(count + 1, np.int32), np.zeros(0, np.int32)
        if adjacency is not None and rings:
            rank = np.empty(count, np.int32)
            rank[self.order] = np.arange(count)
            links = adjacency[self.order]
            starts, ends = links.indptr.astype(np.int32), rank[links.indices]
        first, capacity = np.zeros(tiles + 1, np.int32), 16 * tiles
        while True:
            near, ignored = np.zeros(capacity, np.int32), np.zeros((capacity, WIDTH), np.int32)
            scratch = np.full((4, count), -1, np.int32)
            if _mark_neighbours(starts, ends, rings, first, near, ignored, scratch):
                break
            capacity *= 2
        self.tiles = Tiles(
            np.zeros((tiles, 4, WIDTH), np.float32),
            np.full((-(-tiles // WIDTH), 6, WIDTH), np.nan, np.float32),
            np.full((-(-tiles // WIDTH**2), 6, WIDTH), np.nan, np.float32),
            first,
            near[: first[-1]].copy(),
            ignored[: first[-1]].copy(),
        )
        self._found = np.empty((count, 2), np.int32)

    def pairs(self, centres: Floats, radii: Floats) -> Indices:
        """(K, 2) every pair of balls that overlap, and perhaps a few that miss by a hair."""
        _pack(centres, radii, self.order, self.tiles.balls)
        while (count := find_pairs(self.tiles, len(centres), self._found)) > len(self._found):
            self._found = np.empty((2 * count, 2), np.int32)
        return self.order[self._found[:count]]


@kernel
def overlapping(centres: Floats, radii: Floats, pairs: Indices) -> tuple[Indices, Floats]:
    """Those of the pairs that truly overlap, and (K, 2) their distance and summed radii."""
    kept, sizes = np.empty((len(pairs), 2), np.int32), np.empty((len(pairs), 2))
    x, count = address(centres), 0
    for k in range(len(pairs)):
        i, j = pairs[k, 0], pairs[k, 1]
        apart = minus(point(x, i), point(x, j))
        gap = math.sqrt(dot(apart, apart))
        if gap < radii[i] + radii[j]:
            kept[count, 0], kept[count, 1] = i, j
            sizes[count, 0], sizes[count, 1] = gap, radii[i] + radii[j]
            count += 1
    return kept[:count], sizes[:count]


@kernel
def spatial_order(points: Floats) -> Indices:
    """An order in which each aligned run of 16, 32, 64, … points is compact."""
    order, keys, span = np.arange(len(points), dtype=np.int32), np.empty(len(points)), WIDTH
    while span < len(points):
        span *= 2
    while span > WIDTH:
        for start in range(0, len(points) - span // 2, span):
            stop, widest, most = min(start + span, len(points)), 0, -1.0
            for axis in range(3):
                low, high = np.inf, -np.inf
                for k in range(start, stop):
                    low, high = min(low, points[order[k], axis]), max(high, points[order[k], axis])
                if high - low > most:
                    widest, most = axis, high - low
            for k in range(start, stop):
                keys[k] = points[order[k], widest]
            _partition(address(keys), address(order), start, stop - 1, start + span // 2)
        span //= 2
    return order


@formula
def _partition(keys: Any, order: Any, low: int, high: int, middle: int) -> None:
    """Hoare's selection: reorder from low to high, so that the least keys come before `middle`."""
    while low < high:
        pivot, i, j = keys[middle], low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j], order[i], order[j] = keys[j], keys[i], order[j], order[i]
                i, j = i + 1, j - 1
        low, high = (i if j < middle else low), (j if middle < i else high)


@kernel
def _mark_neighbours(
    starts: Indices,
    ends: Indices,
    rings: int,
    first: Indices,
    near: Indices,
    ignored: Indices,
    scratch: Indices,
) -> bool:
    """Fill the tables of ignored pairs by breadth-first search; false if they are too small."""
    used = 0
    visitor, queue, depth, entries = scratch[0], scratch[1], scratch[2], scratch[3]
    for ball in range(len(starts) - 1):
        tile = ball // WIDTH
        visitor[ball], queue[0], depth[0] = ball, ball, 0
        done, queued = 0, 1
        while done < queued:
            other = queue[done]
            if entries[other // WIDTH] < first[tile]:
                if used == len(near):
                    return False
                entries[other // WIDTH], near[used], used = used, other // WIDTH, used + 1
            ignored[entries[other // WIDTH], ball % WIDTH] |= 1 << (other % WIDTH)
            if depth[done] < rings:
                for link in range(starts[other], starts[other + 1]):
                    if visitor[ends[link]] != ball:
                        visitor[ends[link]] = ball
                        queue[queued], depth[queued] = ends[link], depth[done] + 1
                        queued += 1
            done += 1
        first[tile + 1] = used
    return True


@kernel
def _pack(centres: Floats, radii: Floats, order: Indices, balls: np.ndarray) -> None:
    """To single precision about the first centre, with the radii grown to cover the rounding."""
    for rank in range(len(order)):
        size = radii[order[rank]]
        for axis in range(3):
            value = centres[order[rank], axis] - centres[0, axis]
            balls[rank // WIDTH, axis, rank % WIDTH] = value
            size += abs(value)
        balls[rank // WIDTH, 3, rank % WIDTH] = radii[order[rank]] + 1e-6 * size


@formula
def _box_at(boxes: Any, index: int) -> Any:
    return shifted(boxes, (index // WIDTH) * _BOXES + index % WIDTH)


@formula
def _touching(boxes: Any, box: Any) -> int:
    """Which of sixteen boxes overlap the one box, as bits."""
    found = _ALL
    for axis in range(3):
        low, high = axis * WIDTH, (axis + 3) * WIDTH
        found &= bits((load(boxes, low) < box[high]) & (load(boxes, high) > box[low]))
    return found


@formula
def _fit_boxes(balls: Any, boxes: Any, outer_boxes: Any, count: int) -> None:
    for tile in range((count + WIDTH - 1) // WIDTH):
        box, outer = _box_at(boxes, tile), _box_at(outer_boxes, tile // WIDTH)
        own = shifted(balls, tile * _TILE)
        for axis in range(3):
            low, high = np.float32(np.inf), np.float32(-np.inf)
            for lane in range(min(WIDTH, count - tile * WIDTH)):
                centre, radius = own[axis * WIDTH + lane], own[3 * WIDTH + lane]
                low = centre - radius if centre - radius < low else low
                high = centre + radius if centre + radius > high else high
            box[axis * WIDTH], box[(axis + 3) * WIDTH] = low, high
            if tile % WIDTH == 0 or low < outer[axis * WIDTH]:
                outer[axis * WIDTH] = low
            if tile % WIDTH == 0 or high > outer[(axis + 3) * WIDTH]:
                outer[(axis + 3) * WIDTH] = high


@formula
def _inside(own: Any, box: Any) -> int:
    """Which balls of a tile reach into a box, as bits."""
    found, radius = _ALL, load(own, 3 * WIDTH)
    for axis in range(3):
        centre = load(own, axis * WIDTH)
        low, high = box[axis * WIDTH], box[(axis + 3) * WIDTH]
        found &= bits((centre + radius > low) & (centre - radius < high))
    return found


@kernel
def find_pairs(tiles: Tiles, count: int, found: Indices) -> int:
    """Count the overlapping pairs, and list by rank as many as `found` holds."""
    balls, boxes, outer = address(tiles.balls), address(tiles.boxes), address(tiles.outer_boxes)
    first, near, ignored = address(tiles.first), address(tiles.near), address(tiles.ignored)
    _fit_boxes(balls, boxes, outer, count)
    total = 0
    for a in range(len(tiles.balls)):
        own, box = shifted(balls, a * _TILE), _box_at(boxes, a)
        for region in range(a // WIDTH**2 + 1):
            groups = _touching(shifted(outer, region * _BOXES), box)
            while groups:
                group = region * WIDTH + lowest_bit(groups)
                groups &= groups - 1
                others = _touching(shifted(boxes, group * _BOXES), box)
                others &= (1 << min(max(a + 1 - group * WIDTH, 0), WIDTH)) - 1
                while others:
                    b = group * WIDTH + lowest_bit(others)
                    others &= others - 1
                    entry = -1
                    for candidate in range(first[a], first[a + 1]):
                        entry = candidate if near[candidate] == b else entry
                    other = shifted(balls, b * _TILE)
                    x, y, z = load(other, 0), load(other, WIDTH), load(other, 2 * WIDTH)
                    lanes = _inside(own, _box_at(boxes, b))
                    while lanes:
                        lane = lowest_bit(lanes)
                        lanes &= lanes - 1
                        gap = x - own[lane], y - own[WIDTH + lane], z - own[2 * WIDTH + lane]
                        reach = load(other, 3 * WIDTH) + own[3 * WIDTH + lane]
                        hits = bits(dot(gap, gap) < reach * reach)
                        if entry >= 0:
                            hits &= ~ignored[entry * WIDTH + lane]
                        while hits:
                            i, j = a * WIDTH + lane, b * WIDTH + lowest_bit(hits)
                            hits &= hits - 1
                            if j < i < count:
                                if total < len(found):
                                    found[total, 0], found[total, 1] = i, j
                                total += 1
    return total
