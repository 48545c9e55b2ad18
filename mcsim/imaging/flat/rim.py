"""The line around a cell in a picture: its size, its elongation and its spicules."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from energy.surface.topology import Floats
from mcsim.measuring.form.outline import calipers

_POINTS = 256
_PROMINENCE = 0.03  # of a spicule above the notches beside it, over the rim's mean radius
_STAIRS = 0.85  # pixels: more than the steps of a mask reach on a smooth rim


@dataclass(frozen=True, eq=False, kw_only=True)
class Rim:
    """A closed line, in µm.

    Attributes:
        points: (N, 2) x and y, evenly spaced along it.
        centre: Of the area inside.
        length, width: The greatest and the least width between parallel lines.
        spicules: The height of each above the notches beside it.
        roughness: The RMS distance from the nearest oval, over the mean radius.
    """

    points: Floats
    centre: Floats
    area: float
    perimeter: float
    length: float
    width: float
    spicules: Floats
    roughness: float

    @property
    def aspect_ratio(self) -> float:
        return self.length / self.width


def rim_of_mask(mask: np.ndarray, pixel: float, origin: Floats) -> Rim:
    return rim_of(mask.astype(float), 0.5, pixel, origin, _STAIRS * pixel)


def rim_of(values: Floats, level: float, pixel: float, origin: Floats, jitter: float) -> Rim:
    """The longest line at a level.

    The first pixel has its centre at `origin`. A bump lower than `jitter` is no spicule.
    """
    from scipy.signal import find_peaks
    from skimage.measure import find_contours

    line = max(find_contours(np.pad(values, 1), level), key=len)
    line = (line[:, ::-1] - 1) * pixel + origin
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    even = np.linspace(0, along[-1], _POINTS, endpoint=False)
    points = np.column_stack([np.interp(even, along, column) for column in line.T])
    points = ndimage.gaussian_filter1d(points, 0.7 * pixel / even[1], axis=0, mode="wrap")

    following = np.roll(points, -1, axis=0)
    wedges = (points[:, 0] * following[:, 1] - points[:, 1] * following[:, 0]) / 2
    centre = wedges @ (points + following) / (3 * wedges.sum())
    length, width = calipers(points)

    excess = _beyond_oval(points - centre)
    radius = np.sqrt(abs(wedges.sum()) / np.pi)
    least = max(_PROMINENCE * radius, jitter)
    places, peaks = find_peaks(np.tile(excess, 3), prominence=least, wlen=_POINTS // 3)
    return Rim(
        points=points,
        centre=centre,
        area=float(abs(wedges.sum())),
        perimeter=float(np.linalg.norm(following - points, axis=1).sum()),
        length=length,
        width=width,
        spicules=peaks["prominences"][places // _POINTS == 1],
        roughness=float(excess.std() / radius),
    )


def _beyond_oval(points: Floats) -> Floats:
    """How far each point lies outside the ellipse xᵀQx + b·x = 1 that fits them best."""
    x, y = points.T
    terms = np.column_stack([x * x, x * y, y * y, x, y])
    a, b, c, d, e = fitted = np.linalg.lstsq(terms, np.ones(len(x)))[0]
    slopes = np.hypot(2 * a * x + b * y + d, b * x + 2 * c * y + e)
    return (terms @ fitted - 1) / np.maximum(slopes, slopes.mean() / 2)
