"""The highest of many linear functions, at each of many points."""

from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import dot, minus, plus, point, times
from energy.surface.proximity import spatial_order
from energy.surface.topology import Floats, Indices

_GROUP = 32


def highest(points: Floats, slopes: Floats, offsets: Floats) -> np.ndarray:
    """For each of (N, 3) points, the first k with the greatest `slopes[k] @ point + offsets[k]`."""
    points = np.require(points, np.float64, ["C", "W"])
    return _highest(points, spatial_order(points), np.vstack([slopes.T, offsets]).copy("C"))


@kernel
def _highest(points: Floats, order: Indices, planes: Floats) -> np.ndarray:
    """Near the middle of a group of points, few functions can overtake the one that leads there."""
    best, count = np.zeros(len(points), np.int64), planes.shape[1]
    heights, able, rivals = np.empty(count), np.empty(count, np.bool_), np.empty(count, np.int64)
    for start in range(0, len(points), _GROUP):
        group = order[start : start + _GROUP]
        middle, reach = (0.0, 0.0, 0.0), 0.0
        for row in group:
            middle = plus(middle, times(1 / len(group), point(address(points), row)))
        for row in group:
            way = minus(point(address(points), row), middle)
            reach = max(reach, 1.001 * dot(way, way))
        x, y, z = middle
        for k in range(count):
            heights[k] = _height(planes, k, x, y, z)
        lead, top, found = 0, heights[0], 0
        for k in range(count):
            if heights[k] > top:
                lead, top = k, heights[k]
        x, y, z = planes[0, lead], planes[1, lead], planes[2, lead]
        for k in range(count):
            gain = (planes[0, k] - x) ** 2 + (planes[1, k] - y) ** 2 + (planes[2, k] - z) ** 2
            able[k] = (top - heights[k]) ** 2 <= reach * gain
        for k in range(count):
            if able[k]:
                rivals[found], found = k, found + 1
        for row in group:
            x, y, z, top = points[row, 0], points[row, 1], points[row, 2], -np.inf
            for rival in range(found):
                height = _height(planes, np.uint64(rivals[rival]), x, y, z)
                if height > top:
                    lead, top = rivals[rival], height
            best[row] = lead
    return best


@formula
def _height(planes: Any, k: Any, x: float, y: float, z: float) -> Any:
    return planes[0, k] * x + planes[1, k] * y + planes[2, k] * z + planes[3, k]
