"""A trial: the model's cell at one Δa₀, seen through the same optics as the observed one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from energy.errors import ComputationError, InputError
from energy.membrane import Membrane, Observation
from energy.surface.topology import Surface
from mcsim.imaging.microscope import Microscope
from mcsim.imaging.segmentation import segment
from mcsim.measuring.measurement import measure
from mcsim.recipe.records import Shape

_BACKGROUND = 3.0  # over the signal; on so much light, the noise is nearly the same everywhere
_MOST_PHOTONS = 1e6


@dataclass(frozen=True, kw_only=True)
class Trial:
    """The first three are the cell's parameters. The rest are as seen, and None if it failed."""

    da0: float
    cell_area_um2: float
    cell_volume_um3: float
    shape_class: str | None = None
    n_spicules: int | None = None
    sde_score: float | None = None
    delta_a: float | None = None
    area_um2: float | None = None
    volume_um3: float | None = None
    misfit: float | None = None


def trial_of(shape: Shape, like: Observation | None, seed: int) -> Trial:
    """What an observer would report of a simulated shape."""
    cell = shape.cell
    asked = Trial(da0=cell.da0, cell_area_um2=cell.area, cell_volume_um3=cell.volume)
    try:
        smooth = like.smoothing if like else None
        seen = imaged(shape.surface, like, smooth, seed) if shape.converged else None
    except (ComputationError, InputError):  # no surface fits, or the noise hides the cell
        seen = None
    if seen is None:
        return asked
    summary = measure(seen, cell).summary()
    keys = ("shape_class", "n_spicules", "sde_score", "delta_a", "area_um2", "volume_um3")
    misfit = seen.observation.misfit if seen.observation else None
    return replace(asked, **{key: summary[key] for key in keys}, misfit=misfit)


def imaged(surface: Surface, like: Observation | None, smooth: float | None, seed: int) -> Membrane:
    """A surface that is turned at random, imaged as an observed one was, and found again."""
    if like is None or like.voxel is None:
        return Membrane(surface)
    turn = Rotation.from_quat(np.random.default_rng(seed).normal(size=4)).as_matrix()
    stain = like.stain or "mask"
    microscope = Microscope(stain=stain, voxel=like.voxel, blur=like.blur or like.voxel)
    if like.signal_to_noise and like.signal_to_noise**2 < (microscope.photons or 0):
        # Noise that the trials lacked would be taken for a fault of the optics.
        photons = like.signal_to_noise**2 * (1 + _BACKGROUND)
        microscope = replace(microscope, photons=photons, background=_BACKGROUND)
    elif like.signal_to_noise and smooth is None:  # then the noise decides the smoothing
        microscope = replace(microscope, photons=min(like.signal_to_noise**2, _MOST_PHOTONS))
    stack = microscope.image(surface.moved(surface.positions @ turn), seed)
    return segment(stack, stain, smooth)[0]
