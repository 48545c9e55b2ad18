"""What each kind of view tells of a cell, as a few numbers. Trials are seen in the same way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from energy.errors import ComputationError, InputError
from energy.membrane import Observation
from energy.surface.topology import Surface
from mcsim.fitting.trials import imaged
from mcsim.imaging.flat.cell import FlatCell
from mcsim.imaging.flat.heights import measure_heights
from mcsim.imaging.flat.outlines import measure_outlines
from mcsim.imaging.flat.view import thickness_map
from mcsim.measuring.form.classes import main_class
from mcsim.measuring.measurement import Measurement, measure

FLAT_VIEWS = "heights", "outlines"

_AREAS = 28.0, 560.0  # µm²; a cell beyond these is probably not in µm
_TILT = 20.0  # degrees, the most by which a flat cell on glass leans
_ROUND = 0.6  # a body whose least extent is above this share of its greatest lies any way up
_BLURS = 0.05, 0.3  # µm. That of a map is unknown, so the trials have any of these
_BANDS = 0.15, 0.3, 0.6, 1.2  # µm; a spicule's radius is about the second
_ON_SEQUENCE = "discocyte or stomatocyte", "other (small and round)", "echinocyte"


@dataclass(frozen=True, kw_only=True)
class Sighting:
    """One cell in one view.

    Attributes:
        view: `heights`, `outlines`, a stack's stain, `rough` for a rough mesh, or `mesh`.
        voxel: The view's voxel or pixel, µm.
        quality: What else the optics have: a stack's blur, signal-to-noise ratio and misfit, or a
            map's noise.
        sizes: The numbers of its size, which are taken as given.
        signs: Those of its form, which tell of Δa₀.
        area: Of its membrane, as the least and the most that the view leaves possible, µm².
        volume: None if the view does not show it.
        reason: Why no Δa₀ can fit it, if that is plain without trials.
    """

    view: str
    voxel: Sequence[float] = ()
    quality: Sequence[float] = ()
    sizes: Sequence[float] = ()
    signs: Sequence[float] = ()
    area: Sequence[float] = ()
    volume: float | None = None
    shape_class: str
    reason: str | None = None

    @property
    def is_disc(self) -> bool:
        return main_class(self.shape_class) in ("discocyte", "echinocyte I", _ON_SEQUENCE[0])

    @property
    def is_smooth_outline(self) -> bool:
        return self.view == "outlines" and self.shape_class != "echinocyte"


class Optics(NamedTuple):
    """What the cells of one view and voxel have in common, in round numbers."""

    view: str
    voxel: tuple[float, ...]
    quality: tuple[float, ...]
    smooth: float | None

    @classmethod
    def of(cls, cells: Sequence[Sighting], smooth: float | None) -> "Optics":
        usual = np.median([cell.quality for cell in cells], axis=0)[:4]  # all but the misfit
        quality = tuple(float(f"{value:.2g}") for value in usual)
        return cls(cells[0].view, tuple(cells[0].voxel), quality, smooth)

    @property
    def turns(self) -> int:
        """How often a trial is seen. A flat view is quick, and depends more on how it lies."""
        return 6 if self.view in FLAT_VIEWS else 1


def sighting_of(cell: Measurement | FlatCell) -> Sighting:
    seen = _solid(cell) if isinstance(cell, Measurement) else _flat(cell)
    name, reason = cell.shape_class, None
    if not seen.signs:
        reason = (
            f"Its class is {name}, which is not on the sequence from stomatocyte to echinocyte "
            "that Δa₀ drives."
        )
    elif not _AREAS[0] < seen.area[0] < _AREAS[1]:
        reason = f"Its area is {seen.area[0]:.3g} µm², so its lengths are probably not in µm."
    return Sighting(view=seen.view, shape_class=name, reason=reason) if reason else seen


def seen_through(optics: Optics, surface: Surface, seed: int) -> list[Sighting]:
    """A trial's sightings, less those in which it is lost or seems off the sequence."""
    random, found = np.random.default_rng(seed), []
    for _ in range(optics.turns):
        try:
            if optics.view in FLAT_VIEWS:
                found.append(sighting_of(_from_above(optics, surface, random)))
            else:
                seen = imaged(surface, _observation(optics), optics.smooth, seed)
                found.append(sighting_of(measure(seen)))
        except (ComputationError, InputError):  # no surface fits, or the noise hides the cell
            continue
    return [one for one in found if not one.reason]


def _solid(cell: Measurement) -> Sighting:
    """Δa is the number that tells; the score and the count keep the kind of shape right."""
    like = cell.observation
    view = "mesh" if like is None else like.stain or "rough"
    if (score := cell.sde_score) is None:
        return Sighting(view=view, shape_class=cell.shape_class)
    quality: tuple[float, ...] = ()
    if like and like.voxel:
        quality = (*(like.blur or like.voxel), like.signal_to_noise or 0, like.misfit or 0)
    radius = np.sqrt(cell.area / (4 * np.pi))
    over_sphere = cell.delta_a * radius / (2 * cell.cell.distance)
    return Sighting(
        view=view,
        voxel=like.voxel if like and like.voxel else (),
        quality=quality,
        sizes=(np.log(cell.area), np.log(cell.volume / radius**3)),
        signs=(over_sphere, score, np.sqrt(cell.n_spicules + 1)),
        area=(cell.area, cell.area),
        volume=cell.volume,
        shape_class=cell.shape_class,
    )


def _flat(cell: FlatCell) -> Sighting:
    rim, name = cell.rim, cell.shape_class
    of_rim = (
        np.log(rim.roughness + 0.005),
        np.sqrt(len(rim.spicules) + 1),
        np.log(rim.perimeter**2 / (4 * np.pi * rim.area)),
    )
    if cell.view == "outlines" and name in _ON_SEQUENCE:
        # A disc's membrane is under three times its shadow, and a ball's four times.
        return Sighting(
            view=cell.view,
            voxel=(cell.pixel,),
            sizes=(np.log(rim.area),),
            signs=of_rim,
            area=np.multiply(
                rim.area, (2.6, 3.2) if name == _ON_SEQUENCE[0] else (3, 4.4)
            ).tolist(),
            shape_class=name,
        )
    if cell.sde_score is None or not (cell.volume and cell.least_area and cell.thickness):
        return Sighting(view=cell.view, shape_class=name)
    length = np.cbrt(cell.volume)
    return Sighting(
        view=cell.view,
        voxel=(cell.pixel,),
        quality=(cell.noise or 0,),
        sizes=(np.log(cell.volume),),
        signs=(
            np.log(rim.area / length**2),
            np.log(cell.least_area / length**2),
            (cell.centre_thickness or 0) / cell.thickness,
            *of_rim,
            *_texture(cell),
        ),
        area=(cell.least_area, cell.area or 1.4 * cell.least_area),
        volume=cell.volume,
        shape_class=name,
    )


def _texture(cell: FlatCell) -> list[float]:
    """How uneven the thickness is at each of a few scales, away from the rim."""
    from skimage.draw import polygon2mask

    corners = (0.8 * (cell.rim.points - cell.rim.centre) + cell.rim.centre - cell.origin)[:, ::-1]
    inner = polygon2mask(cell.image.shape, corners / cell.pixel)
    blurred = [ndimage.gaussian_filter(cell.image, band / cell.pixel)[inner] for band in _BANDS]
    return np.log(np.diff(blurred, axis=0).std(axis=1)).tolist()


def _observation(optics: Optics) -> Observation | None:
    if not optics.voxel:
        return None
    x, y, z = optics.voxel
    *blur, ratio = optics.quality
    return Observation(
        stain=optics.view, voxel=(x, y, z), blur=(blur[0], blur[1], blur[2]), signal_to_noise=ratio
    )


def _from_above(optics: Optics, surface: Surface, random: np.random.Generator) -> FlatCell:
    """The cell as it would settle on glass."""
    points = surface.positions - surface.positions.mean(axis=0)
    spreads, axes = np.linalg.eigh(np.cov(points.T))
    angles = random.uniform(0, [360, 180 if spreads[0] > _ROUND**2 * spreads[2] else _TILT, 360])
    lying = points @ (axes[:, ::-1] * [np.linalg.det(axes[:, ::-1]), 1, 1])
    lying = surface.moved(Rotation.from_euler("zxz", angles, degrees=True).apply(lying))
    [pixel] = optics.voxel
    if optics.view == "outlines":
        cells = measure_outlines(thickness_map(lying, pixel) > random.uniform(0.2, 0.8), pixel)
    else:
        thickness = thickness_map(lying, pixel, random.uniform(*_BLURS))
        noisy = thickness + optics.quality[0] * random.normal(size=thickness.shape)
        cells = measure_heights(noisy, pixel)
    return max(cells, key=lambda cell: cell.rim.area)
