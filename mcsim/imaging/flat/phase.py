"""From the values of a map to a thickness."""

import numpy as np
from scipy import ndimage

from energy.errors import InputError, require_number
from energy.surface.topology import Floats

_STEP = 0.9  # of the whole range: a step between neighbours that no blurred cell makes
_FEWEST_STEPS = 10


def mended(values: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The map with its hot pixels and those without a value filled in, and where they were."""
    values = values.astype(float)
    if (missing := ~np.isfinite(values)).all() or not np.ptp(values[~missing]):
        raise InputError("The map is even or blank, so it holds no cell.")
    if missing.any():
        values = values[tuple(ndimage.distance_transform_edt(missing, return_indices=True)[1])]
    usual = ndimage.median_filter(values, 3)
    hot = np.abs(values - usual) > np.ptp(usual)
    return np.where(hot, usual, values), missing | hot


def thickness_of(
    values: Floats, wavelength: float | None, index_step: float | None
) -> tuple[Floats, list[str]]:
    """The map in µm, and warnings for all its cells."""
    if (wavelength is None) != (index_step is None):
        raise InputError("A phase needs both --wavelength and --index-step; give the other too.")
    span, warnings = np.ptp(values), []
    sheer = sum(np.sum(np.abs(np.diff(values, axis=k)) > _STEP * span) for k in (0, 1))
    if sheer >= _FEWEST_STEPS:
        if wavelength is None or not np.isclose(span, 2 * np.pi, rtol=0.05):
            raise InputError(
                "The values jump by their whole range between neighbouring pixels. If this is a "
                "wrapped phase, give it in radians, with --wavelength and --index-step; if it is "
                "a mask, give --outlines."
            )
        from skimage.restoration import unwrap_phase

        values = unwrap_phase(values - values.min() - span / 2, rng=0)
        warnings.append(
            "The phase was wrapped, and has been unwrapped. Where it changes by more than π "
            "between pixels, the thickness is wrong."
        )
    if wavelength is not None and index_step is not None:
        require_number("wavelength", wavelength, above=0)
        require_number("index_step", index_step, above=0)
        values = values * wavelength / 1000 / (2 * np.pi * index_step)
    return values, warnings
