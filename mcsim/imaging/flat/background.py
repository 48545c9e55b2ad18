"""The level on which the cells of a map of thickness lie."""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy import ndimage

from energy.surface.topology import Floats

_SMOOTHING = 0.3  # µm
_CLEARANCE = 1.0  # µm around a cell, into which its blurred edge may reach
_SPAN = 15.0  # µm of the map for each degree of the polynomial, which thus follows no cell
_MOST_DEGREE, _MOST_POINTS = 6, 20_000
_GENTLE = 0.08  # a slope that is still background, over the steepest


def levelled(values: Floats, pixel: float) -> tuple[Floats, np.ndarray]:
    """The map less a polynomial through its background, and where that background is.

    It starts as the largest region of even slope, so that the cells may have either sign.
    """
    smooth = ndimage.gaussian_filter(values, _SMOOTHING / pixel, mode="nearest")
    slopes = np.hypot(*(slope - np.median(slope) for slope in np.gradient(smooth)))
    even = slopes <= max(5 * np.percentile(slopes, 15), _GENTLE * slopes.max())
    regions = ndimage.label(even)[0]
    free = regions == 1 + np.bincount(regions.ravel())[1:].argmax()
    for _ in range(3):
        level = _polynomial(values, free, pixel)
        off = np.abs(smooth - level)
        raised = off > max(6 * np.median(off[free]), 0.02 * off.max())
        raised = ndimage.binary_fill_holes(ndimage.binary_opening(raised)) & (raised | ~free)
        clear = ~ndimage.maximum_filter(raised, 2 * round(_CLEARANCE / 2 / pixel) + 1)
        free = clear if clear.any() else free
    return values - _polynomial(values, free, pixel), free


def plane_under(values: Floats, free: np.ndarray) -> Floats:
    """The plane through the background of one cell's patch; zero if it shows too little."""
    if free.mean() < 0.1:
        return np.zeros(values.shape)
    y, x = np.indices(values.shape)
    terms = np.stack([np.ones(values.shape), x - x.mean(), y - y.mean()], axis=-1)
    return terms @ np.linalg.lstsq(terms[free], values[free])[0]


def _polynomial(values: Floats, free: np.ndarray, pixel: float) -> Floats:
    degrees = [int(np.clip(size * pixel / _SPAN + 1, 2, _MOST_DEGREE)) for size in values.shape]
    by_y, by_x = (
        legvander(np.linspace(-1, 1, size), degree)
        for size, degree in zip(values.shape, degrees, strict=True)
    )
    places = np.flatnonzero(free)
    if len(places) > _MOST_POINTS:
        places = np.random.default_rng(0).choice(places, _MOST_POINTS, replace=False)
    y, x = np.unravel_index(places, values.shape)
    used = np.add.outer(*(np.arange(degree + 1) for degree in degrees)) <= max(degrees)
    terms = (by_y[y, :, None] * by_x[x, None, :])[:, used]
    weights = np.zeros(used.shape)
    weights[used] = np.linalg.lstsq(terms, values[y, x])[0]
    return by_y @ weights @ by_x.T
