"""What a surface looks like along z, so that a simulated cell can be measured as a real one is."""

import numpy as np
from scipy import ndimage

from energy.surface.topology import Floats, Surface

_RAYS = 3  # through a pixel, along each side
_MARGIN = 2.0  # µm of background around the cell
_NUDGE = np.array([3.1e-7, 5.7e-7])  # so that no ray meets an edge of a symmetric mesh


def thickness_map(surface: Surface, pixel: float, blur: float = 0.0) -> Floats:
    """The length inside the surface along z, by y and x, with the cell in the middle.

    Args:
        surface: The cell, in µm.
        pixel: The side of a pixel, µm.
        blur: The standard deviation of the Gaussian point-spread function, µm.
    """
    across = surface.positions[:, :2]
    low, high = across.min(axis=0), across.max(axis=0)
    columns, rows = size = np.ceil((high - low + 2 * (_MARGIN + 3 * blur)) / pixel).astype(int)
    places = ((across - (low + high) / 2) / pixel + size / 2) * _RAYS - 0.5 + _NUDGE
    corners, depths = places[surface.triangles], surface.positions[surface.triangles, 2]

    # Each triangle is tried against the rays in its bounding box.
    first = np.ceil(corners.min(axis=1)).astype(int)
    spans = np.floor(corners.max(axis=1)).astype(int) - first + 1
    counts = spans.prod(axis=1)
    face = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(face)) - (np.cumsum(counts) - counts)[face]
    rays = first[face] + np.column_stack(np.divmod(rank, spans[face, 1]))
    arms = corners[face] - rays[:, None]
    one, other = np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1)
    shares = one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
    hit = (shares > 0).all(axis=1) | (shares < 0).all(axis=1)

    # A ray leaves through a triangle that faces up, and enters through one that faces down.
    signed = (shares * depths[face])[hit].sum(axis=1) / np.abs(shares[hit].sum(axis=1))
    fine = np.zeros((rows * _RAYS, columns * _RAYS))
    np.add.at(fine, (rays[hit, 1], rays[hit, 0]), signed)
    fine = ndimage.gaussian_filter(fine, blur / pixel * _RAYS)
    return fine.reshape(rows, _RAYS, columns, _RAYS).mean(axis=(1, 3))
