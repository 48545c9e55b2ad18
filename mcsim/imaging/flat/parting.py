"""From the pixels that belong to any cell to each cell's own patch."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from energy.errors import InputError, require_number
from energy.surface.topology import Floats
from mcsim.imaging.stack import FEWEST_VOXELS

SPECK = 8.0  # µm²; a platelet covers less, and a red cell on its edge twice as much
_GAP = 10.0  # µm²: a hole up to this size is a cell's pale centre
_WAIST = 0.08  # by this share a body must narrow between two cells
_MARGIN = 1.5  # µm
_SMALLEST_FIELD = 2.0  # µm


@dataclass(frozen=True, eq=False, kw_only=True)
class Patch:
    """One cell and the pixels around it.

    Attributes:
        label: Its number in the picture of labels.
        window: Where the patch lies in the picture.
        origin: x and y of its first pixel's centre, µm.
        own, others: The pixels of this cell, and those of its neighbours.
        contact: The share of its rim that lies against a neighbour.
        cut: Whether it reaches the picture's edge.
    """

    label: int
    window: tuple[slice, ...]
    origin: Floats
    own: np.ndarray
    others: np.ndarray
    contact: float
    cut: bool


def checked(values: np.ndarray, pixel: float) -> np.ndarray:
    """The picture as an array, if it can hold a cell."""
    require_number("pixel", pixel, above=0)
    values = np.asarray(values)
    if values.ndim != 2 or values.dtype.kind not in "buif" or min(values.shape) < FEWEST_VOXELS:
        raise InputError(
            f"The picture has the shape {values.shape} and the type {values.dtype}; give real "
            f"numbers, with at least {FEWEST_VOXELS} along each of y and x."
        )
    if (side := min(values.shape) * pixel) < _SMALLEST_FIELD:
        raise InputError(
            f"The picture is {side:.2g} µm wide, so it holds no cell; check the pixel."
        )
    if pixel > _SMALLEST_FIELD:
        raise InputError(f"A pixel of {pixel:g} µm shows no cell's shape; check its unit.")
    return values


def parted(mask: np.ndarray, pixel: float) -> np.ndarray:
    """A label for each cell of a mask. Bodies are parted at their waists."""
    from skimage.morphology import reconstruction
    from skimage.segmentation import watershed

    holes = ndimage.label(ndimage.binary_fill_holes(mask) & ~mask)[0]
    bodies = ndimage.label(mask | (np.bincount(holes.ravel()) * pixel**2 < _GAP)[holes])[0]
    labels, count = np.zeros_like(bodies), 0
    for number, box in enumerate(ndimage.find_objects(bodies), 1):
        window = _widened(box, 1)
        body = bodies[window] == number
        cells = body.astype(int)
        if body.sum() * pixel**2 > 2 * SPECK:
            depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(body), 1)
            step = max(_WAIST * depth.max(), 0.5)
            tops = depth - reconstruction(depth - step, depth) >= 0.99 * step
            # Tops of one height that no waist parts are joined by the ridge between them.
            ridges = ndimage.label(depth > reconstruction(depth - step, depth), np.ones((3, 3)))[0]
            kept = np.unique(ridges[tops & (depth > 0.4 * depth.max())])
            if len(kept) > 1:
                seeds = np.where(np.isin(ridges, kept), np.searchsorted(kept, ridges) + 1, 0)
                cells = watershed(-depth, seeds, mask=body)
        labels[window][body] = cells[body] + count
        count += cells.max()
    return labels


def patches(labels: np.ndarray, pixel: float) -> Iterator[Patch]:
    """Each label that is more than a speck, in their order."""
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        if box is None or np.count_nonzero(labels[box] == label) * pixel**2 < SPECK:
            continue
        window = _widened(box, round(_MARGIN / pixel) + 2)
        own = labels[window] == label
        others = (labels[window] > 0) & ~own
        around = ndimage.binary_dilation(own) & ~own
        yield Patch(
            label=label,
            window=window,
            origin=pixel * np.array([window[1].start, window[0].start], float),
            own=own,
            others=others,
            contact=float(others[around].mean()) if around.any() else 0.0,
            cut=any(s.start == 0 or s.stop == n for s, n in zip(box, labels.shape, strict=True)),
        )


def specks(labels: np.ndarray, pixel: float) -> list[str]:
    """A note on the labels that `patches` leaves out."""
    areas = np.bincount(labels.ravel())[1:] * pixel**2
    count = np.count_nonzero((areas > 0) & (areas < SPECK))
    return [f"Specks under {SPECK:g} µm² were left out: {count}."] if count else []


def _widened(box: tuple[slice, ...], pixels: int) -> tuple[slice, ...]:
    return tuple(slice(max(side.start - pixels, 0), side.stop + pixels) for side in box)
