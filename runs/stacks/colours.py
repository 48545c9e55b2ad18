"""One image that was saved in colour, or through a palette."""

from collections.abc import Sequence

import numpy as np

_ROUNDING = 1.5  # levels by which two colours that were rounded apart may differ


def one_image(colours: Sequence[np.ndarray]) -> np.ndarray | None:
    """The brightest colour, if the others are flat or dimmer copies of it, as in grey or orange."""
    lit = [values for values in colours if values.min() != values.max()] or colours[:1]
    brightest = max(lit, key=np.max)
    for values in lit:
        if values is not brightest and not np.array_equal(values, brightest):
            if values.dtype.kind != "u" or values.max() <= 2 * _ROUNDING:
                return None
            share = np.float32(values.max() / brightest.max())
            pairs = zip(np.atleast_2d(values), np.atleast_2d(brightest), strict=True)
            if any(np.abs(own - share * other).max() > _ROUNDING for own, other in pairs):
                return None
    return brightest


def grey_levels(palette: np.ndarray) -> np.ndarray | None:
    """The brightness of each entry of a (3, N) palette of one hue.

    A palette of many hues gives None. It shows labels or a false-colour scale, and the indices
    are then the values.
    """
    return one_image(list(palette))
