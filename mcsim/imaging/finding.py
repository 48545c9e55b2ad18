"""Find the cells in a stack, and give each a patch of its own and a first, rough outline."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from energy.errors import InputError
from mcsim.imaging.masks import filled, grown, shrunk
from mcsim.imaging.noise import despiked, voxel_noise
from mcsim.imaging.optics import Patch
from mcsim.imaging.pieces import ALL, lit_pieces, peak, spot_size, widened
from mcsim.imaging.stack import Stack
from mcsim.imaging.voxels import Grid, binned

# Lengths in µm. A cell is first sought in the coarse voxels, and then outlined in the fine ones.
_COARSE, _MARGIN = 0.3, 1.2
_FINE = np.array([0.1, 0.1, 0.18])  # a microscope blurs more along z
_SPECK = 15.0  # µm³; a platelet has about 10
_BACKGROUND = 128  # voxels, or 20 µm if that is more: wider light is no cell's
_THICKEST_SHEET = 0.5  # half the width of a blurred membrane, except where two of them meet
_BLURS = 0.12, 0.16, 0.2, 0.25, 0.3
_LEVELS = 0.5 * 0.8 ** np.arange(18)
_SPOT = 2.5  # light that is this much brighter than the cell is not the cell's
_CLEAR = 25  # the peak over the noise, in the light that is outlined


@dataclass(frozen=True, eq=False)
class Found:
    """One cell of a stack.

    Attributes:
        outline: Positive inside a first guess at the surface, on the patch's grid.
        volume: Of that guess, µm³.
        cavities: The share of that volume which is dark, though a filled stain should fill it.
        label: Its value in a stack of labels.
        saturated: The share of its voxels that have the very highest value.
        spotted: Whether spots far brighter than the cell were left out of its patch.
        touching: Whether it reaches the voxels that were given to another cell.
    """

    patch: Patch
    outline: np.ndarray
    volume: float
    cavities: float
    label: int | None = None
    saturated: float = 0.0
    spotted: bool = False
    touching: bool = False


def find(stack: Stack, stain: str | None) -> tuple[list[Found], list[str]]:
    """The cells in the order of their labels or places, and notes on what was left out."""
    values = stack.values.T
    grid = Grid(np.zeros(3), np.array(stack.voxel), values.shape)
    if values.dtype.kind == "f" and not all(np.isfinite(plane).all() for plane in stack.values):
        raise InputError("Some voxels are NaN or infinite; set them to the background's value.")
    labelled = stain == "mask" or (stain is None and _is_flat(stack.values))
    notes: list[str] = []
    found = [*_labelled(values, grid)] if labelled else [*_stained(values, grid, stain, notes)]
    if not found:
        raise InputError(
            "No cell stands out from the background; check the channel, and the voxel size."
        )
    largest = max(one.volume for one in found)
    cells = [one for one in found if one.volume >= _least(largest)]
    if specks := len(found) - len(cells):
        notes.append(f"Specks of under {_least(largest):.2g} µm³ were left out: {specks}.")
    return cells, notes


def _least(largest: float) -> float:
    return max(min(_SPECK, largest / 4), largest / 200)


def _is_flat(values: np.ndarray) -> bool:
    """Whether neighbouring voxels have one value, other than at borders: a mask, or labels."""
    ground, same, other = _ground(values), 0, 0
    for plane in values:
        both = (plane[:, 1:] != ground) & (plane[:, :-1] != ground)
        differ = np.count_nonzero(both & (plane[:, 1:] != plane[:, :-1]))
        same, other = same + int(np.count_nonzero(both) - differ), other + int(differ)
    return other <= 0.03 * same


def _ground(values: np.ndarray) -> float:
    """The commonest value on the stack's six faces."""
    faces = [np.moveaxis(values, axis, 0)[end].ravel() for axis in range(3) for end in (0, -1)]
    levels, counts = np.unique(np.concatenate(faces), return_counts=True)
    return levels[np.argmax(counts)]


def _labelled(values: np.ndarray, grid: Grid) -> Iterator[Found]:
    """Each connected piece of each value but the background's."""
    ground, factors = _ground(values), _factors(grid, _COARSE)
    several = len(np.unique(np.concatenate([np.unique(plane) for plane in values.T]))) > 2
    bodies = ndimage.label(binned(values != ground, factors).T > 0, ALL)[0].T
    for box, region in _regions(bodies, factors, grid):
        levels, counts = np.unique(values[box][region], return_counts=True)
        for level in levels[(levels != ground) & (counts >= 27)]:
            pieces, _ = ndimage.label(region & (values[box] == level))
            for number, piece in enumerate(ndimage.find_objects(pieces), 1):
                inside = pieces[piece] == number
                if inside.sum() >= 27:
                    window = grid.window(box).window(piece)
                    yield from_shares(inside, window, int(level) if several else None)


def from_shares(inside: np.ndarray, grid: Grid, label: int | None = None) -> Found:
    """A cell from the share of each voxel that it takes up."""
    pads = np.ceil(_MARGIN / 3 / grid.voxel).astype(int) + 4
    share = np.pad(inside.astype(np.float32), pads[:, None])
    grid = Grid(grid.origin - pads * grid.voxel, grid.voxel, share.shape)
    solid = filled(share > 0.5)
    cavities = 1 - np.count_nonzero(share > 0.5) / np.count_nonzero(solid)
    share[shrunk(solid)] = 1
    share[~grown(solid)] = 0
    volume = float(share.sum() * grid.voxel.prod())
    factors = _factors(grid, _FINE[0] * max(np.cbrt(volume / 100), 1))
    share, grid = binned(share, factors), grid.binned(factors)
    binary = inside.dtype == bool and factors[2] == 1
    everywhere = np.ones(grid.shape, bool)
    patch = Patch(grid, grid.blur(share, mask_blur(grid)), everywhere, "mask", binary)
    return Found(patch, grid.blur(share, grid.voxel.min() / 2) - 0.45, volume, cavities, label)


def mask_blur(grid: Grid) -> np.ndarray:
    """A mask and its surface are compared through this blur, which hides the single voxel."""
    return 0.6 * grid.voxel


def _stained(
    values: np.ndarray, grid: Grid, stain: str | None, notes: list[str]
) -> Iterator[Found]:
    values, faulty = despiked(values)
    if faulty:
        notes.append(f"Hot or dead pixels were given their neighbours' value: {faulty}.")
    factors = _factors(grid, _COARSE)
    coarse = binned(values, factors)
    light = ndimage.gaussian_filter(coarse, 0.7, mode="nearest")
    noise = 0.3 * np.median(np.abs(np.diff(coarse[:, :, :: len(light.T) // 8 + 1], axis=0)))
    low, middle, high = np.percentile(light[::2, ::2], [0.1, 50, 99.9])
    sign = -1 if middle - low > max(4 * (high - middle), 8 * noise) else 1
    if sign < 0:
        notes.append("The cells are darker than the background, so the image was inverted.")
    width = np.maximum(_BACKGROUND / factors, 20 / grid.voxel / factors).astype(int)
    light = sign * light - ndimage.grey_opening(sign * light, (*width[:2], 1))
    light -= np.percentile(light[::2, ::2], 30)
    for box, region in _regions(lit_pieces(light, noise, factors * grid.voxel), factors, grid):
        window = grid.window(box)
        size = np.cbrt(np.count_nonzero(region) * grid.voxel.prod() / 3000)
        fine = _factors(window, _FINE * max(size, 1))
        crop, region = sign * binned(values[box], fine), binned(region, fine) > 0
        yield from _outlined(crop, region, window.binned(fine), stain)


def _regions(
    pieces: np.ndarray, factors: np.ndarray, grid: Grid
) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """A box of the stack around each numbered piece, and the voxels in it nearer to that piece."""
    coarse = factors * grid.voxel
    sizes = np.bincount(pieces.ravel("K"))[1:] * coarse.prod()
    reach = np.ceil(_MARGIN / coarse).astype(int) + 1
    for index, piece in enumerate(ndimage.find_objects(pieces)):
        if piece is None or sizes[index] < _least(sizes.max()) / 4:
            continue
        near = widened(piece, reach, pieces.shape)
        own, others = pieces[near] == index + 1, pieces[near] > 0
        others &= ~own
        region = _nearer(own, others, coarse)
        ends = zip(near, factors, grid.shape, strict=True)
        box = tuple(slice(side.start * k, min(side.stop * k, size)) for side, k, size in ends)
        for axis, (side, k) in enumerate(zip(box, factors, strict=True)):
            region = region.take(np.arange(side.stop - side.start) // k, axis)
        yield box, region


def _nearer(own: np.ndarray, others: np.ndarray, voxel: np.ndarray) -> np.ndarray:
    if not others.any():
        return np.ones(own.shape, bool)
    nearest = ndimage.distance_transform_edt(~(own | others), voxel, False, True)
    return own[tuple(nearest)]


def _outlined(
    values: np.ndarray, region: np.ndarray, grid: Grid, stain: str | None
) -> Iterator[Found]:
    """The cells in one bright region, each at a threshold that follows the dimming with depth."""
    ground, top = np.percentile(values[region], 20), values[region].max()
    if top <= ground:
        return
    share = np.where(region, (values - ground) / (top - ground), 0)
    if stain is None and _is_nearly_binary(share):
        pieces, _ = ndimage.label(share > 0.5)
        sizes = np.bincount(pieces.ravel())
        for number in np.flatnonzero(sizes[1:] >= 27) + 1:
            yield from_shares(share * grown(pieces == number), grid)
        return
    bright = peak(values[region], spot_size(values, grid.voxel))
    most = ground + _SPOT * (bright - ground) + 6 * voxel_noise(values)
    spots = grown(region & (values > most))
    values = np.where(spots, np.minimum(values, bright), values)
    uneven, noise = _denoised(values, region, grid)
    light = _levelled(uneven)
    sealing, cut_open = None, False
    if stain == "membrane" or (stain is None and _is_thin(light > 0.7, grid)):
        if (part := _dim_neighbour(uneven, noise, grid)) is not None:
            for side in (~part, part):
                yield from _outlined(values, region & side, grid, "membrane")
            return
        if cut_open := not (sealing := _sealing_level(light, noise, cut_open=False)):
            sealing = _sealing_level(light, noise, cut_open=True)
    stain = stain or ("membrane" if sealing else "filled")
    level = 0.8 * (sealing or 0.25) if stain == "membrane" else 0.45
    pieces, _ = ndimage.label(filled(light > level, cut_open and stain == "membrane"))
    sizes = np.bincount(pieces.ravel())[1:] * grid.voxel.prod()
    for index, piece in enumerate(ndimage.find_objects(pieces)):
        if sizes[index] < max(_least(sizes.max()) / 4, 27 * grid.voxel.prod()):
            continue
        box = widened(piece, np.ceil(_MARGIN / grid.voxel).astype(int) + 1, grid.shape)
        solid = pieces[box] == index + 1
        own = region[box] & _nearer(solid, (pieces[box] > 0) & ~solid, grid.voxel)
        outline = np.abs(light[box] - level) * np.where(solid, 1, -1)
        outline[shrunk(solid, diagonally=False)] += level
        dark = 0.0 if stain == "membrane" else float(np.mean(light[box][solid] <= level))
        patch = Patch(grid.window(box), np.ascontiguousarray(values[box]), own & ~spots[box], stain)
        if stain == "membrane":
            patch, outline = _carried_on(patch, outline, solid & (light[box] <= level))
        saturated = float(np.mean(values[box][solid] == top))
        spotted = bool((spots[box] & solid).any())
        touching = bool((grown(solid, diagonally=False) & ~own).any())
        yield Found(patch, outline, float(sizes[index]), dark, None, saturated, spotted, touching)


def _carried_on(patch: Patch, outline: np.ndarray, inside: np.ndarray) -> tuple[Patch, np.ndarray]:
    """Where the stack's edge cuts a membrane open, its surface must close out of sight."""
    grid = patch.grid
    cut = [[inside.take(end, axis).any() for end in (0, -1)] for axis in range(3)]
    pads = np.ceil(_MARGIN / grid.voxel).astype(int)[:, None] * cut
    values, outline = (np.pad(array, pads, "edge") for array in (patch.values, outline))
    grid = Grid(grid.origin - pads[:, 0] * grid.voxel, grid.voxel, values.shape)
    return Patch(grid, values, np.pad(patch.own, pads), patch.stain), outline


def _is_nearly_binary(share: np.ndarray) -> bool:
    """Whether this is a mask that was resampled, so that only its rim is grey."""
    full, empty = share > 0.97, np.abs(share) < 0.03
    rim = grown(share > 0.5) & ~shrunk(share > 0.5)
    return bool(np.count_nonzero(~full & ~empty & ~rim) < 0.1 * np.count_nonzero(full))


def _is_thin(bright: np.ndarray, grid: Grid) -> bool:
    """A filled cup shuts in a dark inside too, but its walls are thick."""
    [box] = ndimage.find_objects(bright.view(np.uint8))
    bright = bright[widened(box, np.ones(3, int), bright.shape)]
    depths = ndimage.distance_transform_edt(bright, grid.voxel)[bright]
    return bool(np.percentile(depths, 90) < _THICKEST_SHEET)


def _denoised(values: np.ndarray, region: np.ndarray, grid: Grid) -> tuple[np.ndarray, float]:
    """The light, blurred until it stands clear of the noise, from 0 to about 1; and that noise."""
    values = np.where(region, values, np.percentile(values[region], 30))
    scatter = voxel_noise(values)
    for length in _BLURS:
        width = np.maximum(length, 0.4 * grid.voxel)
        light, noise = grid.blur(values, width), scatter * grid.quieting(width)
        light -= np.percentile(light[region], 25) + 0.5 * noise
        if light.max() > _CLEAR * noise:
            break
    return light / light.max(), float(noise / light.max())


def _dim_neighbour(light: np.ndarray, noise: float, grid: Grid) -> np.ndarray | None:
    """The voxels nearer to a second membrane, which closes only at a much lower threshold."""
    first = None
    for level in _LEVELS[np.flatnonzero(4 * noise < _LEVELS)]:
        solid = filled(light > level)
        dark = solid & (light <= level)
        if first is None:
            if np.count_nonzero(dark) * grid.voxel.prod() > _SPECK:
                first, body, highest = dark, solid, level
        elif level < 0.6 * highest and (dark & ~body).sum() * grid.voxel.prod() > _SPECK:
            # The cavity of a cup closes too, but its walls are the cup's own.
            walls = ndimage.binary_dilation(dark & ~body, ALL, 4) & ~dark
            return _nearer(dark & ~body, first, grid.voxel) if body[walls].mean() < 0.2 else None
    return None


def _levelled(light: np.ndarray) -> np.ndarray:
    """The light over an exponential through the peaks of the middle planes, along each axis."""
    for axis in (2, 0, 1):
        light = np.moveaxis(light, axis, 2)
        peaks = np.percentile(light.reshape(-1, light.shape[2]), 99.5, axis=0)
        lit = np.flatnonzero(peaks > 0.2 * peaks.max())
        depth = np.arange(len(peaks))
        middle = lit[len(lit) // 5 : len(lit) - len(lit) // 5]
        if len(middle) > 2 and peaks.max() > 0:
            slope = np.polyfit(middle, np.log(peaks[middle]), 1)[0]
            light = light * np.exp(-slope * (np.clip(depth, lit[0], lit[-1]) - lit.mean()))
        light = np.moveaxis(light, 2, axis)
    return light / np.percentile(light[light > 0.3 * light.max()], 95)


def _sealing_level(light: np.ndarray, noise: float, cut_open: bool) -> float | None:
    """The highest threshold at which bright voxels shut in a dark inside, as a membrane does."""
    for level in _LEVELS[np.flatnonzero(min(2 * noise, 0.13) < _LEVELS)]:
        wall = light > level
        solid = filled(wall, cut_open)
        if np.count_nonzero(solid & ~wall) > 0.06 * np.count_nonzero(solid):
            return level
    return None


def _factors(grid: Grid, length: float | np.ndarray) -> np.ndarray:
    """How many voxels to bin on each axis, to come near a length."""
    most = np.maximum(np.array(grid.shape) // 8, 1)
    return np.clip(np.round(length / grid.voxel), 1, most).astype(int)
