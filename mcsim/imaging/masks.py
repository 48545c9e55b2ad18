"""Grow, shrink and fill sets of voxels. scipy's general routines take several times as long."""

import numpy as np

from energy.compiled.jit import kernel
from energy.compiled.lanes import address


def grown(solid: np.ndarray, diagonally: bool = True) -> np.ndarray:
    """With the 26 voxels around each of its own, or else the 6 that share a face."""
    out = solid.copy("K")
    for axis in range(3):
        source = (out.copy("K") if diagonally else solid).swapaxes(0, axis)
        target = out.swapaxes(0, axis)
        target[1:] |= source[:-1]
        target[:-1] |= source[1:]
    return out


def shrunk(solid: np.ndarray, diagonally: bool = True) -> np.ndarray:
    """Without the voxels that have such a neighbour outside it, or beyond the array."""
    return ~grown(~np.pad(solid, 1), diagonally)[1:-1, 1:-1, 1:-1]


def filled(solid: np.ndarray, cut_open: bool = False) -> np.ndarray:
    """Without its cavities. With `cut_open`, the stack's edge may be one of a cavity's walls."""
    if not cut_open:
        return filled(np.pad(solid, 1), True)[1:-1, 1:-1, 1:-1]
    unreached = np.logical_not(solid, order="C").view(np.uint8)
    _flood(unreached)
    return np.asarray(solid | unreached.view(bool))


@kernel
def _flood(empty: np.ndarray) -> None:
    """Clear what the corners reach through faces, a run along z at a time."""
    (nx, ny, nz), flat = empty.shape, address(empty)
    pending = [(i * ny + j) * nz + k for i in (0, nx - 1) for j in (0, ny - 1) for k in (0, nz - 1)]
    while len(pending) > 0:
        low = high = pending.pop()
        if not flat[low]:
            continue
        line = low // nz
        while low > line * nz and flat[low - 1]:
            low -= 1
        while high < (line + 1) * nz and flat[high]:
            high += 1
        for at in range(low, high):
            flat[at] = 0
        i, j = divmod(line, ny)
        for step, exists in ((-ny, i > 0), (ny, i < nx - 1), (-1, j > 0), (1, j < ny - 1)):
            if exists:
                first = low + step * nz
                for at in range(first, first + high - low):
                    if flat[at] and (at == first or not flat[at - 1]):
                        pending.append(at)
