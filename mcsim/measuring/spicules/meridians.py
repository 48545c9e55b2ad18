"""Meridians: the curves in which half-planes through a spicule's axis cut the surface.

Surfaces here have the area of the unit sphere.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import cross, dot, minus, plus, point, times
from energy.surface.topology import Floats, Indices, Surface

AZIMUTHS = 24
LONGEST = 1.25  # from tip to base; a longer bulge, as of a pear or a dumbbell, is part of the body
LEAST_HEIGHT = 0.05
ARC = np.linspace(0, 1.4, 225)  # the arc lengths from the tip at which meridians are sampled
CONCAVITY = np.radians(10)  # by which a meridian must bend outward to have a foot
TANGENT = np.radians(3)  # smoothed, a meridian only nears the body that it really meets


class Meridians(NamedTuple):
    """The meridians of n spicules.

    Attributes:
        tips: (n, 3).
        axes: (n, 3) outward unit vectors.
        spokes: (n, AZIMUTHS, 3) the unit vector from the axis into each half-plane.
        r: (n, AZIMUTHS, len(ARC)) distance from the axis.
        depth: Likewise, distance below the tip along the axis.
    """

    tips: Floats
    axes: Floats
    spokes: Floats
    r: Floats
    depth: Floats

    def chosen(self, which: np.ndarray) -> "Meridians":
        return Meridians(*(array[which] for array in self))

    def at(self, arcs: Floats) -> tuple[Floats, Floats]:
        """r and depth, each (n, AZIMUTHS, k), at the (n, k) arc lengths."""
        place = arcs[:, None, :] / ARC[1]
        before = place.astype(int)
        r, depth = (
            np.take_along_axis(values, before, 2) * (1 + before - place)
            + np.take_along_axis(values, before + 1, 2) * (place - before)
            for values in (self.r, self.depth)
        )
        return r, depth

    def ring(self, arcs: Floats) -> Floats:
        """(n, AZIMUTHS, 3) the points at one arc length from each tip."""
        r, depth = self.at(arcs[:, None])
        return self.tips[:, None] + r * self.spokes - depth * self.axes[:, None]


def trace(surface: Surface, faces: np.ndarray, tips: Floats, axes: Floats) -> Meridians:
    """Walk the meridians, a triangle a step, from tips that lie inside the given faces."""
    # Tied to the mesh, not to the coordinates, so that turning the cell changes nothing.
    first = surface.positions[surface.triangles[faces, 0]]
    first = np.cross(axes, first - surface.positions[surface.triangles[faces, 1]])
    first /= np.linalg.norm(first, axis=1, keepdims=True)
    angles = (np.arange(AZIMUTHS)[:, None] + 0.5) * 2 * np.pi / AZIMUTHS
    spokes = np.cos(angles) * first[:, None] + np.sin(angles) * np.cross(axes, first)[:, None]
    mesh = surface.positions, surface.triangles, surface.topology.twins
    r, depth = _walk(*mesh, faces, tips.copy(), axes.copy(), spokes.copy(), ARC)
    return Meridians(tips, axes, spokes, r, depth)


@kernel
def _walk(
    positions: Floats,
    triangles: Indices,
    twins: Indices,
    faces: np.ndarray,
    tips: Floats,
    axes: Floats,
    spokes: Floats,
    arcs: Floats,
) -> Floats:
    """(2, n, AZIMUTHS, arcs) r and depth. Beyond the end of a closed cut they stay as they were."""
    out, x = np.zeros((2, len(faces), AZIMUTHS, len(arcs))), address(positions)
    for spicule, azimuth in np.ndindex(len(faces), AZIMUTHS):
        tip, axis = point(address(tips), spicule), point(address(axes), spicule)
        outward, face = point(address(spokes), spicule * AZIMUTHS + azimuth), faces[spicule]
        across, r, depth, length, filled = cross(axis, outward), 0.0, 0.0, 0.0, 1
        for _ in range(len(triangles)):  # no cut crosses a triangle twice in one turn
            for side in range(3):
                a = minus(point(x, triangles[face, side]), tip)
                b = minus(point(x, triangles[face, (side + 1) % 3]), tip)
                if dot(a, across) <= 0 < dot(b, across):
                    break
            else:
                break
            place = plus(a, times(dot(a, across) / dot(minus(a, b), across), minus(b, a)))
            wider, deeper = dot(place, outward) - r, -dot(place, axis) - depth
            step = math.hypot(wider, deeper)
            while filled < len(arcs) and arcs[filled] < length + step:
                share = (arcs[filled] - length) / step
                out[0, spicule, azimuth, filled] = r + share * wider
                out[1, spicule, azimuth, filled] = depth + share * deeper
                filled += 1
            r, depth, length = r + wider, depth + deeper, length + step
            face = twins[3 * face + side] // 3
            if filled == len(arcs) or face == faces[spicule]:
                break
        out[0, spicule, azimuth, filled:], out[1, spicule, azimuth, filled:] = r, depth
    return out


def base_arcs(meridians: Meridians, body_radius: float, edge: float) -> Floats:
    """The arc length from each tip to its base circle; NaN where the bump has no foot.

    A meridian's foot is the first point, after it has begun to bend outward, at which it lies
    tangent to a sphere of the body's radius, or stops bending outward. The base is at the lower
    quartile of the feet, which is where it touches the nearest spicules' bases.
    """
    width = max(0.02, 0.4 * edge) / ARC[1]
    reach = int(4 * width + 0.5)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    ended, closed = _feet(meridians.r, meridians.depth, bell, body_radius, ARC[ARC <= LONGEST])
    # Where a bud's neck is narrow and off the axis, meridians close on the axis beside it.
    budded = np.isfinite(closed).mean(axis=1) >= 0.8
    feet = np.where(budded[:, None], closed, ended)
    found = np.isfinite(feet)
    # A step or the edge of a hollow has feet on one side only.
    two_sided = (found & np.roll(found, AZIMUTHS // 2, axis=1)).any(axis=1)
    arcs = np.full(len(feet), np.nan)
    counts, feet = found.sum(axis=1), np.sort(feet, axis=1)
    for count in np.unique(counts[two_sided]):
        alike = two_sided & (counts == count)
        arcs[alike] = np.quantile(feet[alike, :count], 0.25, axis=1)
    # A ridge has feet down its steep sides, but none along its crest.
    beyond = np.minimum(1.5 * np.nan_to_num(arcs), LONGEST)
    crest = np.argsort(meridians.at(beyond[:, None])[1][..., 0], axis=1)[:, : AZIMUTHS // 6]
    cut_off = np.take_along_axis(found, crest, 1).mean(axis=1) > 0.5
    return np.where(cut_off | budded, arcs, np.nan)


@kernel
def _feet(r: Floats, depth: Floats, bell: Floats, body_radius: float, arcs: Floats) -> Floats:
    """(2, n, AZIMUTHS) the arc to each foot, and to the foot or the axis; NaN if there is none."""
    out, size, reach = np.full((2, len(r), AZIMUTHS), np.nan), r.shape[2], len(bell) // 2
    steps = np.empty((2, size + 2 * reach))
    for spicule, azimuth in np.ndindex(len(r), AZIMUTHS):
        wide, deep = r[spicule, azimuth], depth[spicule, azimuth]
        for k in range(size + 2 * reach):
            at = min(max(k - reach, 0), size - 1)
            low, high = max(at - 1, 0), min(at + 1, size - 1)
            share = 0.5 if high - low == 2 else 1.0
            steps[0, k] = share * (wide[high] - wide[low])
            steps[1, k] = share * (deep[high] - deep[low])
        before = slope = steepest = _slope(steps, bell, 0, 0.0)
        for k in range(len(arcs)):
            after, steepest = _slope(steps, bell, k + 1, slope), max(steepest, slope)
            # A kink in the tip is no foot.
            foot = steepest - slope > CONCAVITY and deep[k] > LEAST_HEIGHT
            if foot and after < before:
                foot = slope - math.asin(min(max(wide[k] / body_radius, -1.0), 1.0)) <= TANGENT
            if (foot or (k > 0 and wide[k] <= 0)) and math.isnan(out[1, spicule, azimuth]):
                out[1, spicule, azimuth] = arcs[k]
            if foot:
                out[0, spicule, azimuth] = arcs[k]
                break
            before, slope = slope, after
    return out


@formula
def _slope(steps: Any, bell: Any, first: int, last: float) -> float:
    """The angle of a meridian's smoothed steps, within half a turn of the last angle."""
    outward, downward = 0.0, 0.0
    for tap in range(len(bell)):
        at = np.uint64(first + tap)
        outward, downward = outward + bell[tap] * steps[0, at], downward + bell[tap] * steps[1, at]
    angle = math.atan2(downward, outward)
    return float(angle - 2 * np.pi * np.rint((angle - last) / (2 * np.pi)))
