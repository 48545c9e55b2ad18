"""Convolution of a 3D array with a Gaussian, a plane at a time so that it stays in the cache."""

from functools import lru_cache
from typing import Any

import numpy as np

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import WIDTH, address, fill, load, shifted, store

_REACH = 4  # standard deviations
_RUN = 4 * WIDTH  # four sums at once keep the processor busy


def blurred(values: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """In single precision, with the widths in voxels. The outermost values are taken to go on."""
    values = np.require(values, np.float32, ["C", "W"])
    out = np.empty_like(values)
    x, y, z = map(bell, widths)
    _convolve(values, x, y, z, out)
    return out


@lru_cache(maxsize=12)
def bell(width: float) -> np.ndarray:
    """The weights of a line of voxels around the middle one."""
    reach = int(_REACH * width + 0.5)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-9)) ** 2)
    return np.asarray(weights / weights.sum(), np.float32)


@kernel
def bends(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What a little more blur adds, for each voxel² of variance: along x and y together, and z.

    These are half the second differences. The outermost values are taken to go on.
    """
    nx, ny, nz = image.shape
    across, along, half = np.empty_like(image), np.empty_like(image), np.float32(0.5)
    for i in range(nx):
        for j in range(ny):
            line, left, right = image[i, j], image[max(i - 1, 0), j], image[min(i + 1, nx - 1), j]
            front, back = image[i, max(j - 1, 0)], image[i, min(j + 1, ny - 1)]
            for k in range(nz):
                around = left[k] + right[k] + front[k] + back[k]
                across[i, j, k] = half * around - line[k] - line[k]
                along[i, j, k] = half * (line[max(k - 1, 0)] + line[min(k + 1, nz - 1)]) - line[k]
    return across, along


@kernel
def _convolve(
    values: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, out: np.ndarray
) -> None:
    nx, ny, nz = values.shape
    rx, ry, rz = len(x) // 2, len(y) // 2, len(z) // 2
    tall = np.empty((ny + 2 * ry, nz), np.float32)
    # Each line along z has its margins, and room for a last whole set of lanes.
    wide = np.zeros((ny, nz + 2 * rz + WIDTH), np.float32)
    sums = np.zeros(ny * nz + WIDTH, np.float32)
    planes, rows = np.empty(len(x), np.int64), nz * np.arange(len(y))
    for i in range(nx):
        for k in range(len(x)):
            planes[k] = min(max(i + k - rx, 0), nx - 1) * ny * nz
        _add_up(address(values), planes, x, shifted(address(tall), ry * nz), ny * nz)
        for j in range(ry):
            for k in range(nz):
                tall[j, k], tall[ry + ny + j, k] = tall[ry, k], tall[ry + ny - 1, k]
        _add_up(address(tall), rows, y, address(sums), ny * nz)
        for j in range(ny):
            line = shifted(address(wide), j * wide.shape[1])
            for k in range(0, nz, WIDTH):
                store(line, rz + k, load(address(sums), j * nz + k))
            for k in range(rz):
                line[k], line[rz + nz + k] = sums[j * nz], sums[j * nz + nz - 1]
        for j in range(ny):
            line = shifted(address(wide), j * wide.shape[1])
            for k in range(0, nz, WIDTH):
                total = z[rz] * load(line, k + rz)
                for tap in range(rz):
                    total += z[tap] * (load(line, k + tap) + load(line, k + 2 * rz - tap))
                store(address(sums), j * nz + k, total)
        flat = out[i].reshape(ny * nz)
        for k in range(ny * nz):
            flat[k] = sums[k]


@formula
def _add_up(values: Any, offsets: Any, weights: Any, out: Any, count: int) -> None:
    """out[k] = Σ weights[tap]·values[offsets[tap] + k], for each k under `count`."""
    if count < _RUN:
        for k in range(count):
            out[k] = 0
            for tap in range(len(weights)):
                out[k] += weights[tap] * values[offsets[tap] + k]
        return
    for start in range(0, count, _RUN):
        k = min(start, count - _RUN)
        a = b = c = d = fill(np.float32(0))
        for tap in range(len(weights)):
            run, weight = shifted(values, offsets[tap] + k), weights[tap]
            a, b = a + weight * load(run, 0), b + weight * load(run, WIDTH)
            c, d = c + weight * load(run, 2 * WIDTH), d + weight * load(run, 3 * WIDTH)
        store(out, k, a)
        store(out, k + WIDTH, b)
        store(out, k + 2 * WIDTH, c)
        store(out, k + 3 * WIDTH, d)
