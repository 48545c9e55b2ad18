"""How a surface appears in one stack: its blur, brightness and background, fitted to that stack."""

from dataclasses import dataclass, replace

import numpy as np

from energy.surface.topology import Floats, Surface
from mcsim.imaging.blurring import bends
from mcsim.imaging.voxels import Grid, area_density, occupancy

_SHARPEST = 0.35  # voxels
_STEEPNESS = 4
_SAMPLES = 30_000
_PATCHY = 5  # blurs
_HAZE = 3  # light that varies over more than this many blurs is taken as background


@dataclass(frozen=True, eq=False)
class Patch:
    """The part of a stack around one cell.

    Attributes:
        values: Indexed by x, y and z.
        own: False where the light is another cell's, or the stack has ended.
        binary: Whether it is a mask with no grey voxels. Its `values` are blurred all the same.
    """

    grid: Grid
    values: np.ndarray
    own: np.ndarray
    stain: str
    binary: bool = False

    def dye(self, surface: Surface) -> np.ndarray:
        """The stain of a surface, before any blur."""
        dye = (area_density if self.stain == "membrane" else occupancy)(surface, self.grid)
        if self.binary:
            # A mask says only on which side each voxel's centre lies. Between the centres the
            # surface is free to be smooth, and need not follow the steps.
            dye *= _STEEPNESS
            dye -= (_STEEPNESS - 1) / 2
            dye.clip(0, 1, out=dye)
        return dye


@dataclass(frozen=True, eq=False)
class Optics:
    """The image is `gain` times the blurred stain, plus `background`.

    Attributes:
        blur: The standard deviations of a Gaussian along x, y and z.
        gain: It varies smoothly over the patch, above all with depth.
        background: It includes the haze of light from out of focus.
    """

    blur: Floats
    gain: np.ndarray | float = 1.0
    background: np.ndarray | float = 0.0

    def residual(self, stain: np.ndarray, patch: Patch) -> np.ndarray:
        """The stain that the image has beyond this one."""
        residual = patch.values - self.background
        residual /= self.gain
        residual -= stain
        if not patch.own.all():
            residual *= patch.own
        return residual

    def refitted(self, stain: np.ndarray, patch: Patch, sharpen: bool) -> "Optics":
        """One step of least squares. The blur stays as it is, unless `sharpen` is set."""
        grid, wide, whole = patch.grid, _HAZE * self.blur, patch.own.all()
        weights = 1.0 if whole else np.maximum(grid.blur(patch.own, wide), 1e-6)

        def haze(image: np.ndarray) -> np.ndarray:
            return grid.blur(image, wide) if whole else grid.blur(image * patch.own, wide) / weights

        near = np.flatnonzero(patch.own & (haze(stain) > 0.02 * stain.max()))
        near = near[:: len(near) // _SAMPLES | 1]
        trends = np.ix_(*(np.linspace(-1, 1, size, dtype=np.float32) for size in grid.shape))
        lit = self.gain * stain
        images = [patch.values, lit, *(trend * lit for trend in trends)]
        if sharpen:
            images += bends(lit)
        rows = np.array([image.take(near) - haze(image).take(near) for image in images], float)
        products = rows @ rows.T
        factor, *shares = np.linalg.lstsq(products[1:, 1:], products[0, 1:], rcond=None)[0].tolist()
        if not factor > 0:
            return self
        shares = [share / factor for share in shares]
        x, y, z = (np.exp(min(max(k, -1), 1) * t) for k, t in zip(shares, trends, strict=False))
        gain = self.gain * (factor * x * y * z)
        background = haze(patch.values - gain * stain)
        if sharpen and patch.stain == "membrane":
            # A membrane's stain is often patchy, and depends on its tilt to the light's field.
            lit, reach = gain * stain * patch.own, _PATCHY * np.cbrt(np.prod(self.blur))
            power = grid.blur(lit**2, reach)
            excess = grid.blur(lit * (patch.values - background - lit), reach)
            gain = gain * np.clip(1 + excess / (power + 0.05 * power.max()), 0.7, 1.4)
        fitted = replace(self, gain=gain, background=background)
        if not sharpen:
            return fitted
        squares = (self.blur / grid.voxel) ** 2
        squares = np.clip(squares + np.take(shares, [3, 3, 4]), squares / 2, 2 * squares)
        blur = grid.voxel * np.maximum(np.sqrt(squares), _SHARPEST)
        return replace(fitted, blur=blur)
