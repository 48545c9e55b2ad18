"""Find the cells in a stack, and give each a patch of its own and a first, rough outline."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from energy.errors import InputError
from mcsim.imaging.optics import Patch
from mcsim.imaging.stack import Stack
from mcsim.imaging.voxels import Grid, binned

# Lengths in µm. A cell is first sought in the coarse voxels, and then outlined in the fine ones.
_COARSE, _MARGIN = 0.3, 1.2
_FINE = np.array([0.1, 0.1, 0.18])  # a microscope blurs more along z
_SPECK = 15.0  # µm³; a platelet has about 10
_BACKGROUND = 128  # voxels, or 20 µm if that is more: wider light is no cell's
_THICKEST_SHEET = 0.55  # half the width of a blurred membrane, at most
_ALL = np.ones((3, 3, 3), bool)


@dataclass(frozen=True, eq=False)
class Found:
    """One cell of a stack.

    Attributes:
        outline: Positive inside a first guess at the surface, on the patch's grid.
        volume: Of that guess, µm³.
        cavities: The share of that volume which is dark, though a filled stain should fill it.
        label: Its value in a stack of labels.
        saturated: The share of its voxels that have the very highest value.
    """

    patch: Patch
    outline: np.ndarray
    volume: float
    cavities: float
    label: int | None = None
    saturated: float = 0.0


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
    for box, region in _regions(binned(values != ground, factors) > 0, factors, grid):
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
    solid = _filled(share > 0.5)
    cavities = 1 - np.count_nonzero(share > 0.5) / np.count_nonzero(solid)
    share[ndimage.binary_erosion(solid, _ALL)] = 1
    share[~ndimage.binary_dilation(solid, _ALL)] = 0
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
    # A few hot pixels are brighter than any cell, so the peak is that of some µm³.
    rank = int(np.clip(2 / (factors * grid.voxel).prod(), 5, light.size // 100 + 1))
    peak = np.partition(light.ravel(), -rank)[-rank]
    for box, region in _regions(light > max(6 * noise, 0.08 * peak), factors, grid):
        window = grid.window(box)
        size = np.cbrt(np.count_nonzero(region) * grid.voxel.prod() / 3000)
        fine = _factors(window, _FINE * max(size, 1))
        crop, region = sign * binned(values[box], fine), binned(region, fine) > 0
        yield from _outlined(crop, region, window.binned(fine), stain)


def _regions(
    bright: np.ndarray, factors: np.ndarray, grid: Grid
) -> Iterator[tuple[tuple[slice, ...], np.ndarray]]:
    """A box of the stack around each bright piece, and the voxels in it nearer to that piece."""
    pieces, _ = ndimage.label(bright.T, _ALL)
    pieces, coarse = pieces.T, factors * grid.voxel
    sizes = np.bincount(pieces.ravel("K"))[1:] * coarse.prod()
    reach = np.ceil(_MARGIN / coarse).astype(int) + 1
    for index, piece in enumerate(ndimage.find_objects(pieces)):
        if sizes[index] < _least(sizes.max()) / 4:
            continue
        near = _widened(piece, reach, pieces.shape)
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
            yield from_shares(share * ndimage.binary_dilation(pieces == number, _ALL), grid)
        return
    light = _level_with_depth(grid.blur(share, np.maximum(0.12, 0.4 * grid.voxel)))
    sealing = _sealing_level(light, cut_open=False) if stain != "filled" else None
    if cut_open := stain != "filled" and sealing is None:
        sealing = _sealing_level(light, cut_open=True)
    if stain is None:
        stain = "membrane" if sealing and _is_thin(light > 0.7, grid) else "filled"
    level = 0.75 * (sealing or 0.25) if stain == "membrane" else 0.45
    pieces, _ = ndimage.label(_filled(light > level, cut_open and stain == "membrane"))
    sizes = np.bincount(pieces.ravel())[1:] * grid.voxel.prod()
    for index, piece in enumerate(ndimage.find_objects(pieces)):
        if sizes[index] < max(_least(sizes.max()) / 4, 27 * grid.voxel.prod()):
            continue
        box = _widened(piece, np.ceil(_MARGIN / grid.voxel).astype(int) + 1, grid.shape)
        solid = pieces[box] == index + 1
        own = region[box] & _nearer(solid, (pieces[box] > 0) & ~solid, grid.voxel)
        outline = np.abs(light[box] - level) * np.where(solid, 1, -1)
        outline[ndimage.binary_erosion(solid)] += level
        dark = 0.0 if stain == "membrane" else float(np.mean(light[box][solid] <= level))
        patch = Patch(grid.window(box), np.ascontiguousarray(values[box]), own, stain)
        if stain == "membrane":
            patch, outline = _carried_on(patch, outline, solid & (light[box] <= level))
        saturated = float(np.mean(values[box][solid] == top))
        yield Found(patch, outline, float(sizes[index]), dark, saturated=saturated)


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
    rim = ndimage.binary_dilation(share > 0.5, _ALL) & ~ndimage.binary_erosion(share > 0.5, _ALL)
    return bool(np.count_nonzero(~full & ~empty & ~rim) < 0.1 * np.count_nonzero(full))


def _is_thin(bright: np.ndarray, grid: Grid) -> bool:
    """A filled cup shuts in a dark inside too, but its walls are thick."""
    return bool(ndimage.distance_transform_edt(bright, grid.voxel).max() < _THICKEST_SHEET)


def _level_with_depth(light: np.ndarray) -> np.ndarray:
    """The light over an exponential through the peaks of the middle slices."""
    peaks = np.percentile(light.reshape(-1, light.shape[2]), 99.5, axis=0)
    lit = np.flatnonzero(peaks > 0.2 * peaks.max())
    depth = np.arange(len(peaks))
    middle = lit[len(lit) // 5 : len(lit) - len(lit) // 5]
    if len(middle) > 2 and peaks.max() > 0:
        slope = np.polyfit(middle, np.log(peaks[middle]), 1)[0]
        light = light * np.exp(-slope * (np.clip(depth, lit[0], lit[-1]) - lit.mean()))
    return light / np.percentile(light[light > 0.3 * light.max()], 95)


def _sealing_level(light: np.ndarray, cut_open: bool) -> float | None:
    """The highest threshold at which bright voxels shut in a dark inside, as a membrane does."""
    for level in (0.5, 0.4, 0.32, 0.25, 0.19, 0.14):
        wall = light > level
        solid = _filled(wall, cut_open)
        if np.count_nonzero(solid & ~wall) > 0.06 * np.count_nonzero(solid):
            return level
    return None


def _filled(solid: np.ndarray, cut_open: bool = False) -> np.ndarray:
    """Without its cavities. With `cut_open`, the stack's edge may be one of a cavity's walls."""
    if not cut_open:
        return _filled(np.pad(solid, 1), True)[1:-1, 1:-1, 1:-1]
    outside, _ = ndimage.label(~solid)
    corners = outside[np.ix_(*[[0, -1]] * 3)]
    return ~np.isin(outside, corners[corners > 0])


def _factors(grid: Grid, length: float | np.ndarray) -> np.ndarray:
    """How many voxels to bin on each axis, to come near a length."""
    most = np.maximum(np.array(grid.shape) // 8, 1)
    return np.clip(np.round(length / grid.voxel), 1, most).astype(int)


def _widened(box: tuple[slice, ...], by: np.ndarray, shape: tuple[int, ...]) -> tuple[slice, ...]:
    sides = zip(box, by, shape, strict=True)
    return tuple(slice(max(side.start - k, 0), min(side.stop + k, size)) for side, k, size in sides)
