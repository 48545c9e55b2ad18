"""The cells of a map of thickness or phase."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from energy.errors import InputError
from energy.surface.topology import Floats
from mcsim.imaging.flat.background import levelled, plane_under
from mcsim.imaging.flat.cell import FlatCell, obscured, rim_warnings
from mcsim.imaging.flat.classes import MIRRORED, ROUND, Relief, relief_class
from mcsim.imaging.flat.parting import SPECK, Patch, checked, parted, patches, specks
from mcsim.imaging.flat.phase import mended, thickness_of
from mcsim.imaging.flat.rim import Rim, rim_of, rim_of_mask
from mcsim.measuring.reserve import reduced

ONE_SIDE = (
    "A map of thickness does not show how a cell is bent. A shallow cup looks like a disc, and a "
    "steeply tilted disc like a cup. The area is that of a cell whose two faces mirror each other, "
    "and is withheld where spicules or a cup hide some of it."
)
_SMOOTHING = 0.1  # µm; a third of a spicule's radius
_EDGE = 0.25  # of the median thickness: what a blur of 0.2 µm leaves where a disc ends
_REACH = 0.8  # µm beyond the rim, to which the blur may spread a cell's volume
_NOISY = 0.05  # the smoothed map's noise over the median thickness
_MOST_GAPS = 0.03  # of a cell's pixels; with more that have no value it counts as cut
_PEAKS = 4.5  # standard deviations from a trough of the noise to its next peak, at most
_SUNKEN = 0.1  # of the volume
_VOLUMES = 50.0, 140.0  # µm³: three standard deviations around a human red cell's
_MEDIANS = 65.0, 125.0  # µm³: two such deviations, for the median of a map's cells
_DOUBLED = 1.65  # times the usual volume: two cells, one on the other
_PAIRED = 1.15  # the aspect ratio of two discs that all but cover each other
_HUMAN, _FEWEST_CELLS = 94.0, 5  # µm³, the usual volume in a map of fewer cells than that


def measure_heights(
    values: np.ndarray,
    pixel: float,
    wavelength: float | None = None,
    index_step: float | None = None,
) -> list[FlatCell]:
    """Each cell of a map of thickness in µm, or of phase in radians.

    Args:
        values: By y and x, on a background that may slope or curve gently.
        pixel: The side of a pixel, µm. The first pixel's centre is the origin.
        wavelength: In nm and in a vacuum, if the values are a phase.
        index_step: The cell's refractive index less the medium's, if the values are a phase.

    >>> import numpy as np, echinocyte as ec
    >>> y, x = 0.1 * np.mgrid[-60:60, -60:60]
    >>> ball = 2 * np.sqrt(np.maximum(2.8**2 - x**2 - y**2, 0))
    >>> [cell] = ec.measure_heights(ball + 0.05 * x, pixel=0.1)
    >>> cell.shape_class, round(cell.volume)
    ('other (spherocyte)', 92)
    """
    values, missing = mended(checked(values, pixel))
    thickness, warnings = thickness_of(values, wavelength, index_step)
    thickness, free = levelled(thickness, pixel)
    if thickness[~free].sum() < 0:
        thickness = -thickness
        warnings.append("The cells lie below the background, so the map's sign was reversed.")
    smooth = ndimage.gaussian_filter(thickness, _SMOOTHING / pixel)
    noise, scatter = (1.48 * float(np.median(np.abs(each[free]))) for each in (thickness, smooth))
    raised = smooth[~free & (smooth > max(5 * scatter, 0.02 * smooth.max()))]
    level = max(_EDGE * np.median(raised), 3 * scatter) if raised.size else np.inf
    labels = parted(smooth > level, pixel)
    notes, cells = tuple(specks(labels, pixel)), []
    found = list(patches(labels, pixel))
    volumes = [thickness[one.window][one.own].sum() * pixel**2 for one in found if not one.cut]
    typical = float(np.median(volumes)) if len(volumes) >= _FEWEST_CELLS else None
    for patch in found:
        gaps = np.count_nonzero(missing[patch.window] & patch.own)
        patch = replace(patch, cut=patch.cut or gaps > _MOST_GAPS * patch.own.sum())
        cell = _cell(patch, thickness[patch.window], free[patch.window], pixel, scatter, typical)
        filled = [f"{gaps} of its pixels were hot or had no value, and were filled in."] * bool(
            gaps
        )
        cells.append(
            replace(cell, noise=noise, notes=notes, warnings=(*warnings, *cell.warnings, *filled))
        )
    if not cells:
        raise InputError(
            f"No body of {SPECK:g} µm² stands out of the noise; check the size of the pixel, and "
            "that this is a map of thickness or phase."
        )
    return cells


def _cell(
    patch: Patch,
    values: Floats,
    free: np.ndarray,
    pixel: float,
    noise: float,
    typical: float | None,
) -> FlatCell:
    """`typical` is the median volume of the map's cells, if it has enough."""
    distance = pixel * ndimage.distance_transform_edt(~patch.own)
    near = distance <= _REACH + pixel
    if patch.others.any():
        near &= distance < pixel * ndimage.distance_transform_edt(~patch.others)
    values = values - plane_under(values, free & ~near)
    smooth = ndimage.gaussian_filter(values, _SMOOTHING / pixel)
    usual = float(np.median(smooth[patch.own]))
    level = _EDGE * usual
    inside = ndimage.binary_fill_holes(near & (smooth > level))
    own = np.where(inside, np.maximum(smooth, 1.001 * level), smooth * near)
    rim = None
    if level > 0:
        slopes = np.hypot(*np.gradient(smooth, pixel))[inside & ~ndimage.binary_erosion(inside)]
        jitter = max(_PEAKS * noise / float(np.median(slopes)), pixel / 3)
        rim = rim_of(own, level, pixel, patch.origin, jitter)
    cell = FlatCell(
        view="heights",
        pixel=pixel,
        rim=rim or rim_of_mask(patch.own, pixel, patch.origin),
        image=values.astype(np.float32),
        origin=patch.origin,
        shape_class="other",
        contact=patch.contact,
    )
    volume = float(values[near].sum() * pixel**2)
    # A large round body on its own is more likely a wrong scale, and gets a warning.
    doubled = volume > _DOUBLED * (typical or _HUMAN)
    doubled &= typical is not None or cell.rim.aspect_ratio > _PAIRED
    if found := obscured(patch, doubled):
        return replace(cell, **found)
    sunken = -np.minimum(smooth[near] + 2 * noise, 0).sum() * pixel**2
    if rim is None or sunken > _SUNKEN * volume:
        warning = (
            "Part of the cell lies far below the background, so it is not measured. The likely "
            "causes are a fault in unwrapping the phase, or a halo."
        )
        return replace(cell, warnings=(warning,))

    # The blur can take a ball's area below that of any body with its volume.
    area = max(
        _mirrored_area(smooth, inside, rim, level, pixel), (36 * np.pi * volume**2) ** (1 / 3)
    )
    middle = ((rim.centre - patch.origin) / pixel)[::-1, None]
    centre = float(ndimage.map_coordinates(smooth, middle, order=1)[0])
    relief = Relief(volume, reduced(area, volume), float(smooth[inside].max()), centre)
    name, score = relief_class(rim, relief)
    doubts = _doubts(name, volume, typical, noise / usual)
    return replace(
        cell,
        shape_class=name,
        sde_score=score,
        volume=volume,
        area=area if name in MIRRORED else None,
        least_area=area,
        thickness=relief.thickness,
        centre_thickness=centre,
        warnings=(ONE_SIDE, *rim_warnings(patch, rim, pixel), *doubts),
    )


def _mirrored_area(
    thickness: Floats, inside: np.ndarray, rim: Rim, level: float, pixel: float
) -> float:
    """Two faces at ± half the thickness, and the wall that joins them at the rim."""
    stretch = np.hypot(1, np.hypot(*np.gradient(thickness / 2, pixel)))
    return float(2 * rim.area * stretch[inside].mean() + level * rim.perimeter)


def _doubts(name: str, volume: float, typical: float | None, noise: float) -> Iterator[str]:
    if name == ROUND:
        yield (
            "A deep cup, or a sphere with fine spicules, can look like this spherocyte. Its area "
            "would then be up to a third larger, and it would be far less fragile."
        )
    if noise > _NOISY:
        yield (
            f"The map is noisy, by {noise:.0%} of the cell's thickness after smoothing. Its area "
            "may be too large, and its spicules and class may be wrong."
        )
    if typical is not None and not _MEDIANS[0] < typical < _MEDIANS[1]:
        yield (
            f"The map's cells have a median volume of {typical:.3g} µm³, and a human's about 94. "
            "Check the pixel and the index step; a phase needs --wavelength and --index-step."
        )
    elif not _VOLUMES[0] < volume < _VOLUMES[1]:
        yield (
            f"A volume of {volume:.3g} µm³ is unlike a human red cell's, about 94. The likely "
            "causes are a wrong pixel, index step or unit of the values, or cells that overlap."
        )
