"""What sets abnormal cells apart: a lack of symmetry, dimples in odd places, a groove all round.

Surfaces here have the area of the unit sphere, and their centre at the origin.
"""

from typing import NamedTuple

import numpy as np

from energy.compiled.jit import kernel
from energy.surface import geometry
from energy.surface.topology import Floats, Surface
from mcsim.measuring.spicules.peaks import pieces, smoothed_curvature

SHARP = 3.0  # the curvature across a groove; the waist of a dumbbell has under 1
_DIMPLE_SMOOTHING, _FLAT, _LEAST_DIMPLE = 0.15, 0.2, 0.005
_STEEP = np.pi  # the solid angle of the normals of a bowl whose wall rises to 60°
_DIRECTIONS, _EDGES, _SLAB, _TINY = 300, 8000, 0.1, 0.2


class Dimple(NamedTuple):
    """A concave patch: its share of the area, and its mean outward normal."""

    share: float
    axis: Floats


def dimples(unit: Surface) -> list[Dimple]:
    """The patches that are concave or flat, largest first. Unlike hollows, they need no rim."""
    concave = smoothed_curvature(unit, _DIMPLE_SMOOTHING) < _FLAT
    piece = pieces(unit, np.logical_and(*concave[unit.topology.edges.T]))
    shares = geometry.vertex_areas(unit) * concave / (4 * np.pi)
    sizes, normals = np.bincount(piece, shares), shares[:, None] * geometry.vertex_normals(unit)
    found = [
        Dimple(float(sizes[number]), geometry.unit(normals[piece == number].sum(axis=0) + 1e-30))
        for number in np.flatnonzero(sizes > _LEAST_DIMPLE)
    ]
    return sorted(found, key=lambda dimple: -dimple.share)


def pits(unit: Surface) -> int:
    """The number of sharply concave patches that are bowls with steep walls, however small."""
    concave = smoothed_curvature(unit) < -SHARP
    piece = pieces(unit, np.logical_and(*concave[unit.topology.edges.T]))
    solid_angles = np.bincount(piece, np.maximum(geometry.angle_deficits(unit), 0) * concave)
    return int(np.count_nonzero(solid_angles > _STEEP))


def wobble(unit: Surface) -> float:
    """The RMS speed along its normals of a surface that turns about its best axis.

    It is 0 for a surface of revolution, which turns within itself.
    """
    areas = geometry.vertex_areas(unit)
    speeds = np.cross(unit.positions, geometry.vertex_normals(unit))
    least = np.linalg.eigvalsh(speeds.T @ (speeds * areas[:, None]))[0]
    return float(np.sqrt(4 * np.pi * max(least, 0)) / areas.sum())


def irregularity(unit: Surface) -> float:
    """The wobble that is left once an oval cross-section has been stretched into a round one."""
    moments, axes = np.linalg.eigh(np.cov(unit.positions.T, aweights=geometry.vertex_areas(unit)))
    points, (short, middle) = unit.positions @ axes, np.sqrt(moments[1:] / moments[:-1])
    return min(wobble(unit.moved(points * by)) for by in ((short, 1, 1), (1, middle, 1)))


def groove(unit: Surface) -> float:
    """The greatest share of a plane cut that runs along a sharp groove.

    The plane has about a quarter of the area, or more, on either side.
    """
    normals = geometry.vertex_normals(unit)
    for _ in range(2):
        normals = geometry.unit(normals + unit.topology.adjacency @ normals)
    # The many tiny edges of a graded mesh would count for far more than their area.
    sizes = geometry.edge_lengths(unit)
    usual = unit.topology.edges[sizes > _TINY * np.average(sizes, weights=sizes**2)]
    edges = np.random.default_rng(0).permutation(usual)[:_EDGES].T
    tail, head = unit.positions[edges]
    lengths = np.linalg.norm(head - tail, axis=1)
    along = (head - tail) / lengths[:, None]
    sharp = (np.diff(normals[edges], axis=0)[0] * along).sum(axis=1) < -SHARP * lengths
    if not sharp.any():
        return 0.0
    count = np.arange(_DIRECTIONS) + 0.5
    z, turn = count / _DIRECTIONS, np.pi * (1 + 5**0.5) * count
    axes = np.column_stack([*(np.sqrt(1 - z**2) * [np.cos(turn), np.sin(turn)]), z])
    middles = (tail + head) / 2
    lows, highs = np.percentile(axes @ middles[:1000].T, [25, 75], axis=1)
    return _most_sunk(middles, along, lengths, sharp, axes, lows, highs)


@kernel
def _most_sunk(
    middles: Floats,
    along: Floats,
    lengths: Floats,
    sharp: np.ndarray,
    axes: Floats,
    lows: Floats,
    highs: Floats,
) -> float:
    """The greatest share of sharp edges among those that cross a slab, for any axis."""
    most = 0.0
    for k in range(len(axes)):
        x, y, z, span = axes[k, 0], axes[k, 1], axes[k, 2], highs[k] - lows[k]
        slabs = max(round(span / _SLAB), 1)
        total, sunk, scale = np.zeros(slabs), np.zeros(slabs), slabs / max(span, 1e-30)
        for edge in range(len(lengths)):
            height = middles[edge, 0] * x + middles[edge, 1] * y + middles[edge, 2] * z - lows[k]
            if 0 <= height <= span:
                slab = min(int(height * scale), slabs - 1)
                cosine = along[edge, 0] * x + along[edge, 1] * y + along[edge, 2] * z
                total[slab] += lengths[edge] * cosine**2
                sunk[slab] += lengths[edge] * cosine**2 * sharp[edge]
        for slab in range(slabs):
            most = max(most, sunk[slab] / max(total[slab], 1e-30))
    return most
