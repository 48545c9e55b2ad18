"""A simulated confocal microscope."""

from dataclasses import dataclass

import numpy as np

from energy.errors import InputError, require_choice, require_number
from energy.surface.topology import Surface
from mcsim.imaging.stack import STAINS, Stack, require_size, three_lengths
from mcsim.imaging.voxels import Grid, area_density, binned, occupancy

_FINEST = 180  # the light is computed on about this many points across, and summed into voxels


@dataclass(frozen=True, kw_only=True)
class Microscope:
    """What a stack of a shape would look like. Lengths are µm, along x, y and z.

    Attributes:
        stain: `filled` for a dye in the cytoplasm, `membrane` for one on the surface, or `mask`,
            which is 1 where most of a voxel is inside, and has no blur or noise.
        voxel: The voxel's sides.
        blur: The standard deviations of the Gaussian point-spread function.
        photons: The mean count in the brightest voxel; None gives no shot noise.
        background: The signal outside the cell, as a share of the brightest.
        dimming: The signal falls as exp(−dimming × depth), with the depth in µm.

    >>> import echinocyte as ec
    >>> ball = ec.sphere_mesh(642)
    >>> ec.Microscope(stain="membrane").image(ball.moved(3 * ball.positions)).voxel
    (0.1, 0.1, 0.3)
    """

    stain: str = "filled"
    voxel: tuple[float, float, float] = (0.1, 0.1, 0.3)
    blur: tuple[float, float, float] = (0.1, 0.1, 0.3)
    photons: float | None = 100.0
    background: float = 0.03
    dimming: float = 0.0

    def __post_init__(self) -> None:
        require_choice("stain", self.stain, STAINS)
        for name in ("voxel", "blur"):
            object.__setattr__(self, name, three_lengths(name, getattr(self, name)))
        if self.photons is not None:
            require_number("photons", self.photons, above=0)
        require_number("background", self.background, least=0)
        require_number("dimming", self.dimming)

    def image(self, surface: Surface, seed: int = 0) -> Stack:
        """A stack of the whole surface. The seed decides the noise and the grid's offset."""
        if not isinstance(surface, Surface):
            raise InputError("Give a Surface to image, such as a shape's .surface.")
        random, voxel = np.random.default_rng(seed), np.array(self.voxel)
        margin = 3.5 * np.array(self.blur) + (3 + random.random(3)) * voxel
        grid = Grid.around(surface.positions, voxel, margin)
        require_size(grid.shape)
        if self.stain == "mask":
            return Stack((occupancy(surface, grid).T > 0.5).astype(np.uint8), self.voxel)
        split = np.clip(np.round(_FINEST / np.array(grid.shape)), 1, 4).astype(int)
        fine = Grid(grid.origin, voxel / split, tuple(split * grid.shape))
        draw = area_density if self.stain == "membrane" else occupancy
        signal = binned(fine.blur(draw(surface, fine), np.array(self.blur)), split)
        signal *= np.exp(-self.dimming * voxel[2] * np.arange(signal.shape[2]))
        signal = np.maximum(signal, 0) / signal.max() + self.background
        if self.photons is not None:
            signal = random.poisson(self.photons * signal).astype(np.uint32)
        return Stack(np.ascontiguousarray(signal.T), self.voxel)
