"""Move a surface until its own blurred image matches the stack.

A threshold misplaces whatever is as thin as the blur, such as a spicule or the middle of a disc.
Here each vertex moves along its normal, down the slope of the squared difference between the two
images. Against noise the curvature diffuses along the surface, which changes no volume.
"""

import math
from typing import NamedTuple

import numpy as np

from energy.surface.geometry import area
from energy.surface.topology import Floats, Surface
from mcsim.imaging.bending import Sheet
from mcsim.imaging.evening import evened, slid
from mcsim.imaging.noise import Noise, noise_on
from mcsim.imaging.optics import Optics, Patch
from mcsim.measuring.census import census
from mcsim.measuring.spicules.peaks import ABOVE_NOISE, SMOOTHING

_BRIGHTEST = 0.15
_MOMENTUM = 0.6
_LONGEST_MOVE = 0.35  # edges
_LEAST, _MOST = 0.6, 1.4  # the smoothing, in edges
_PER_MISFIT = 5.0  # the smoothing that a misfit calls for, in blurs over its root
_TOLERATED = 0.2  # the share by which that smoothing may raise the misfit
_NOISY = 1.0, 1.8  # the smoothing of a spiculated cell and of a smooth one, in `Noise.length`
_LOBE = 5.5  # the prominence of the lobes on an echinocyte's rim; thin spicules have 10 to 25
_SEVERAL = 5
_FRINGE = 0.02, 0.3  # the faint light around a cell, as shares of its brightest


class SurfaceFit(NamedTuple):
    """A surface with the optics that go with it.

    Attributes:
        smoothing: The length below which its detail is smoothed away.
        misfit: The RMS of the blurred residual on the cell, as a share of the cell's own image.
        noise: That of the image; none in a mask.
    """

    surface: Surface
    optics: Optics
    smoothing: float
    misfit: float = math.inf
    noise: Noise = Noise()

    @property
    def curvature_noise(self) -> float:
        """The standard deviation of C₁ + C₂ as the census smooths it, taken for a flat sheet."""
        averaged = SMOOTHING * math.sqrt(area(self.surface) / (4 * math.pi))
        k, step = np.linspace(0, 5 / self.smoothing, 200, retstep=True)
        seen = np.exp(-((k * self.optics.blur.min()) ** 2) / 2)
        height = seen / (seen**2 + (k * self.smoothing) ** 4)
        curvature = k**2 * height / (1 + (k * averaged) ** 2 / 4) ** 2
        return self.noise.length**2 * math.sqrt((curvature**2 * k).sum() * step / (2 * math.pi))


def fit_surface(
    surface: Surface, patch: Patch, blur: Floats, edge: float, smoothing: float | None = None
) -> SurfaceFit:
    """Start from a rough surface and a guess at the blur. A mask's blur is known, and is kept."""
    sharp = SurfaceFit(surface, Optics(blur), max(smoothing or 0.0, _LEAST * edge))
    for steps in (2, 4):
        sharp = _advanced(sharp, patch, edge, steps)
    for steps in (4, 7):
        if smoothing is None:
            sharp = sharp._replace(smoothing=max(_LEAST * edge, _NOISY[0] * sharp.noise.length))
        sharp = _advanced(sharp, patch, edge, steps, sharpen=True)
    halfway, sharp = sharp, _advanced(sharp, patch, edge, 10, sharpen=True)
    if patch.stain == "mask" or smoothing is not None:
        return sharp
    # Ripples of noise would pass for lobes on a rim. Only thin spicules are worth keeping them for.
    length = min(_NOISY[1] * sharp.noise.length, _MOST * edge)
    if length >= 1.2 * sharp.smoothing and not _has_thin_spicules(sharp):
        sharp = _advanced(halfway._replace(smoothing=length), patch, edge, 10, sharpen=True)
    # Aberrations get explained by ripples and fins that are finer than the blur.
    # Smoothing those away hardly raises the misfit, whereas smoothing spicules away does.
    unexplained = math.sqrt(max(sharp.misfit**2 - sharp.noise.misfit**2, 0))
    wanted = _PER_MISFIT * float(np.cbrt(np.prod(sharp.optics.blur))) * math.sqrt(unexplained)
    length = min(wanted, _MOST * edge)
    if length < 1.2 * sharp.smoothing:
        return sharp
    smooth = _advanced(halfway._replace(smoothing=length), patch, edge, 10, sharpen=True)
    rise = smooth.misfit**2 - smooth.noise.misfit**2 >= ((1 + _TOLERATED) * unexplained) ** 2
    return sharp if rise or _loses_light(sharp, smooth, patch) else smooth


def _has_thin_spicules(fitted: SurfaceFit) -> bool:
    """Whether several stand out by three standard deviations more than a lobe would."""
    noise = fitted.curvature_noise * math.sqrt(area(fitted.surface) / (4 * math.pi))
    return (
        census(fitted.surface, max(_LOBE + 3 * noise, ABOVE_NOISE * noise)).n_spicules >= _SEVERAL
    )


def _loses_light(sharp: SurfaceFit, smooth: SurfaceFit, patch: Patch) -> bool:
    """Whether smoothing doubles the misfit in the fringe, where thin spicules shine.

    An unevenly filled body can outweigh them in the whole misfit.
    """
    stains = [
        patch.grid.blur(patch.dye(each.surface), each.optics.blur) for each in (sharp, smooth)
    ]
    fringe = np.digitize(stains[0] / stains[0].max(), _FRINGE) == 1
    before, after = (
        np.linalg.norm(patch.grid.blur(optics.residual(stain, patch), optics.blur)[fringe])
        for optics, stain in zip((sharp.optics, smooth.optics), stains, strict=True)
    )
    return bool(after > 2 * before)


def _advanced(
    fitted: SurfaceFit, patch: Patch, edge: float, steps: int, sharpen: bool = False
) -> SurfaceFit:
    """Even out the triangles, and then move the vertices and fit the optics in turns."""
    surface, optics = evened(fitted.surface, edge), fitted.optics
    moves = np.zeros(len(surface.positions))
    for step in range(steps):
        dye = patch.dye(surface)
        if patch.stain != "mask" and step % 3 == 0 and step < max(steps - 3, 1):
            optics = optics.refitted(patch.grid.blur(dye, optics.blur), patch, sharpen)
        stain, sheet = patch.grid.blur(dye, optics.blur), Sheet.of(surface)
        residual = patch.grid.blur(optics.residual(stain, patch), optics.blur)
        pull, hold = _pull(residual, surface, sheet.normals, sheet.curvature, patch, optics)
        rigidity = fitted.smoothing**4 * np.median(hold)
        moves = sheet.moves(pull + _MOMENTUM * hold * moves, hold, rigidity)
        moves = np.clip(moves, -_LONGEST_MOVE * edge, _LONGEST_MOVE * edge)
        surface = surface.moved(surface.positions + moves[:, None] * sheet.normals)
        if step < max(steps - 3, 5):
            surface = slid(surface)
    misfit = float(np.linalg.norm(residual * stain) / np.linalg.norm(stain**2))
    noise = Noise() if patch.stain == "mask" else noise_on(patch, optics, stain, np.median(hold))
    return SurfaceFit(surface, optics, fitted.smoothing, misfit, noise)


def _pull(
    residual: np.ndarray,
    surface: Surface,
    normals: Floats,
    curvature: Floats,
    patch: Patch,
    optics: Optics,
) -> tuple[Floats, Floats]:
    """The image's outward force on each vertex, and how fast that falls as a flat sheet moves."""
    grid, points = patch.grid, surface.positions
    width = np.sqrt(normals**2 @ (optics.blur**2 + grid.voxel**2 / 6))
    value, hold = grid.sample(residual, points), 1 / (2 * math.sqrt(math.pi) * width)
    if patch.stain != "membrane":
        return value, hold
    # A membrane that moves outward also gains area, and with it light. Where it is simply
    # brighter than elsewhere, it must not crumple to gain more.
    step = width[:, None] / 2 * normals
    slope = (grid.sample(residual, points + step) - grid.sample(residual, points - step)) / width
    value = np.minimum(value, _BRIGHTEST * hold)
    gained = np.clip(curvature, -2 / width, 2 / width)
    return slope + gained * value, hold * (0.5 / width**2 + gained**2)
