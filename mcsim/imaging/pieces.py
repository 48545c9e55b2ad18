"""Part the light of a stack among its cells, however unlike they are in brightness."""

import numpy as np
from scipy import ndimage

from mcsim.imaging.masks import filled, grown

ALL = np.ones((3, 3, 3), bool)
_JOINED, _SEEN = 4, 6  # standard deviations of the noise: light that connects, and a cell's peak
_FAINTEST = 0.002  # of the brightest cell; only an image without noise gets so low
_HALO = 0.04  # of a cell's peak; fainter light around it is not its own
_STEP = 1.3  # from one threshold to the next
_PROMINENT = 1.4  # a cell's peak over the threshold that parts it from a neighbour
_ALIKE = 0.6  # one threshold outlines two cells if one is at least this bright beside the other
_SHOULDER = 0.1  # of the peak; a plateau over twice as high may be the cell's own uneven dye
_RAMP = 4  # voxels: the reach of a bright cell's blurred edge
_PEAK = 2.0  # µm³; a smaller spot may be brighter than any cell


def lit_pieces(light: np.ndarray, noise: float, voxel: np.ndarray) -> np.ndarray:
    """A number for the voxels of each cell, or of each group of like cells; 0 for the rest.

    Args:
        light: Blurred, and 0 on the background.
        noise: Its standard deviation there.
        voxel: Its voxel's sides.
    """
    from skimage.segmentation import watershed

    least = spot_size(light, voxel)
    brightest = peak(light, least)
    floor = max(_JOINED * noise, _FAINTEST * brightest)
    groups = ndimage.label(floor < light.T, ALL)[0].T
    pieces, count = np.zeros_like(groups), 0
    for number, box in enumerate(ndimage.find_objects(groups), 1):
        box = widened(box, np.ones(3, int), light.shape)
        group, near = groups[box] == number, light[box]
        if group.sum() < least or peak(near[group], least) < _SEEN * noise:
            continue
        inside = np.zeros_like(group)
        seeds = _seeds(near, group, floor, least, inside)
        numbers = np.unique(seeds[seeds > 0])
        basins = watershed(-near, seeds, ALL, mask=group | inside) if len(numbers) > 1 else seeds
        for k in numbers:
            count += 1
            own = inside | (near > _HALO * peak(near[seeds == k], least))
            pieces[box][(basins == k) & own] = count
    return _in_order(pieces, light > max(_SEEN * noise, 2 * _HALO * brightest))


def _in_order(pieces: np.ndarray, bright: np.ndarray) -> np.ndarray:
    """Numbered by their first bright voxel along z, y and x, with those that have none last."""
    met = np.concatenate([pieces.T[bright.T], np.arange(pieces.max() + 1)])
    first = np.unique(met[met > 0], return_index=True)[1]
    return np.append(0, 1 + np.argsort(np.argsort(first))).astype(pieces.dtype)[pieces.T].T


def _seeds(
    light: np.ndarray, piece: np.ndarray, level: float, least: int, inside: np.ndarray
) -> np.ndarray:
    """A number for each part into which a piece falls as the threshold rises.

    The bright patches of one membrane stay together through the dark that they shut in, which is
    marked in `inside`.
    """
    top, lowest, shut = peak(light[piece], least), level, np.zeros_like(piece)
    while level < top / 2:
        wall = piece & (light > level)
        if (cavities := filled(wall, cut_open=True) & ~wall).sum() >= least:
            shut |= grown(cavities)
            inside |= shut
        elif _PROMINENT * lowest < level < _SHOULDER * top and not shut.any():
            wall = _without_ramp(light * piece, level, least)
        labels = ndimage.label(wall | shut, ALL)[0]
        parts, peaks = [], []
        for k, box in enumerate(ndimage.find_objects(labels), 1):
            box = widened(box, np.ones(3, int), light.shape)
            part = labels[box] == k
            if part.sum() >= least and (own := peak(light[box][part], least)) > _PROMINENT * level:
                parts.append((box, part))
                peaks.append(own)
        if len(parts) > 1 and (level < _HALO * top or min(peaks) < _ALIKE * top):
            seeds = np.zeros_like(labels)
            for box, part in parts:
                inner = _seeds(light[box], part, level, least, inside[box])
                seeds[box][inner > 0] = inner[inner > 0] + seeds.max()
            return seeds
        level *= _STEP
    return (piece | shut).astype(np.int32)


def _without_ramp(light: np.ndarray, level: float, least: int) -> np.ndarray:
    """What is above a level, less the ramp by which a dim cell leans on a bright one, if one does.

    No valley parts cells that touch. But the dim one is a wide plateau with a steep edge, on one
    side. Haze lies all round or along z, and spreads farther each time that the level is halved.
    """
    bright = light > 2.5 * level
    far = ~ndimage.maximum_filter(bright, 2 * _RAMP + 1)
    plateau, foot = (far & (light > share * level) for share in (_PROMINENT, _PROMINENT / 2))
    if 7 * least < plateau.sum() > foot.sum() / 2:
        apart = np.subtract(ndimage.center_of_mass(plateau), ndimage.center_of_mass(bright))
        if np.linalg.norm(apart[:2]) > 2 * _RAMP:
            return bright | plateau
    return light > level


def spot_size(light: np.ndarray, voxel: np.ndarray) -> int:
    """The number of voxels under which a bright spot is no cell."""
    return int(np.clip(_PEAK / voxel.prod(), 5, light.size // 100 + 1))


def peak(light: np.ndarray, rank: int) -> float:
    """The value that this many voxels reach."""
    rank = min(rank, light.size)
    return float(np.partition(light.ravel(), -rank)[-rank])


def widened(box: tuple[slice, ...], by: np.ndarray, shape: tuple[int, ...]) -> tuple[slice, ...]:
    sides = zip(box, by, shape, strict=True)
    return tuple(slice(max(side.start - k, 0), min(side.stop + k, size)) for side, k, size in sides)
