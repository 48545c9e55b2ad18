"""What the camera adds to a stack: the noise of every voxel, and pixels that are hot or dead."""

from typing import NamedTuple

import numpy as np

from mcsim.imaging.optics import Optics, Patch

_OUTLYING = 8  # standard deviations of the noise
_ABOVE_NEIGHBOURS = 3  # no optics make one pixel this much brighter than those around it
_ABOVE_CELLS = 5  # nor a few pixels this much brighter than the brightest cell
_MEDIAN_SIZE = 0.6745  # of a normal deviate, in standard deviations
_AROUND = np.indices((3, 3)).reshape(2, -1, 1) - 1


class Noise(NamedTuple):
    """The noise on one cell.

    Attributes:
        ratio: The cell's peak over the standard deviation of one voxel.
        length: A piece of the surface this wide is placed to within this length, µm. The error
            falls as the root of the piece's area.
        misfit: The misfit that the noise alone leaves.
    """

    ratio: float | None = None
    length: float = 0.0
    misfit: float = 0.0


def noise_on(patch: Patch, optics: Optics, stain: np.ndarray, hold: float) -> Noise:
    """The noise in what a surface's stain leaves unexplained.

    On the cell only the steps between voxels are surely noise. A filter or a resampling hides the
    noise from those, so it is also taken from the blurred background. `hold` is the squared change
    of the stain as a unit of the surface moves by a unit, summed over the volume.
    """
    grid, residual = patch.grid, optics.residual(stain, patch)
    lit, dark = patch.own & (stain > 0.3 * stain.max()), patch.own & (stain < 0.01 * stain.max())
    steps, quieting = np.diff(residual, axis=0)[lit[1:]], grid.quieting(optics.blur)
    if not steps.any():
        return Noise()
    voxel = float(np.sqrt(np.mean(steps**2) / 2))
    if dark.any():
        blurred = np.median(np.abs(grid.blur(residual, optics.blur)[dark])) / _MEDIAN_SIZE
        voxel = max(voxel, float(blurred) / quieting)
    return Noise(
        ratio=float(stain.max()) / voxel,
        length=float(voxel**2 * grid.voxel.prod() / hold) ** 0.25,
        misfit=voxel * quieting * float(np.linalg.norm(stain) / np.linalg.norm(stain**2)),
    )


def voxel_noise(values: np.ndarray) -> float:
    """The noise's standard deviation, from the steps between neighbours along x.

    Steps of 0 are left out, since most voxels of a dark background may hold no photon.
    """
    steps = np.abs(np.diff(values[:, :, :: values.shape[2] // 8 + 1].astype(np.float32), axis=0))
    return float(np.median(steps[steps > 0])) / _MEDIAN_SIZE / 2**0.5 if steps.any() else 0.0


def despiked(values: np.ndarray) -> tuple[np.ndarray, int]:
    """With each hot or dead pixel set to the mean of its neighbours in its slice; and their number.

    Slices are judged singly, since a faulty pixel of a camera is faulty in all of them.
    """
    nx, ny = (size - 2 for size in values.shape[:2])
    medians = np.median([values[i : i + nx : 5, j : j + ny : 5] for i, j in np.ndindex(3, 3)], 0)
    ground, contrast = float(np.median(medians)), float(np.ptp(medians))
    least, mended, count = _OUTLYING * voxel_noise(values), values, 0
    for z in range(values.shape[2]):
        plane = np.pad(values[:, :, z].astype(np.float32) - ground, 1, "reflect")
        middle = plane[1:-1, 1:-1]
        x, y = np.nonzero(np.abs(2 * middle - plane[:-2, :-2] - plane[2:, 2:]) > least)
        around = np.sort(plane[x + 1 + _AROUND[0], y + 1 + _AROUND[1]], axis=0)
        # The two most extreme values are passed over, so that a pair of hot pixels is found too.
        value, usual = middle[x, y], np.clip(middle[x, y], around[2], around[-3])
        alone = np.abs(value - usual) > least + (_ABOVE_NEIGHBOURS - 1) * np.abs(usual)
        faulty = alone | (np.abs(value - around[4]) > least + _ABOVE_CELLS * contrast)
        if faulty.any():
            x, y, sound = x[faulty], y[faulty], np.ones(middle.shape, bool)
            sound[x, y] = False
            sound = np.pad(sound, 1, "reflect")
            near = x + 1 + _AROUND[0], y + 1 + _AROUND[1]
            mean = (plane[near] * sound[near]).sum(axis=0) / np.maximum(sound[near].sum(axis=0), 1)
            mended = mended if count else values.copy("K")
            mended[x, y, z], count = mean + ground, count + len(x)
    return mended, count
