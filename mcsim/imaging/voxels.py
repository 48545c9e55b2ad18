"""Between surfaces and grids of voxels. Arrays here are indexed by x, y and z, like positions."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from energy.compiled.jit import kernel
from energy.surface.geometry import triangle_areas
from energy.surface.topology import Floats, Indices, Surface
from mcsim.remesh.mending.bodies import bodies
from mcsim.remesh.mending.pipeline import mend
from mcsim.remesh.mending.soup import Soup


@dataclass(frozen=True, eq=False)
class Grid:
    """The centre of the first voxel, the voxel's sides, and the number of voxels on each axis."""

    origin: Floats
    voxel: Floats
    shape: tuple[int, ...]

    @classmethod
    def around(cls, points: Floats, voxel: Floats, margin: Floats | float) -> "Grid":
        low, high = points.min(axis=0) - margin, points.max(axis=0) + margin
        return cls(low, voxel, tuple(np.ceil((high - low) / voxel).astype(int) + 1))

    def indices(self, points: Floats) -> Floats:
        """Positions counted in voxels."""
        return (points - self.origin) / self.voxel

    def sample(self, values: np.ndarray, points: Floats) -> Floats:
        """The values at the points, by linear interpolation."""
        return ndimage.map_coordinates(values, self.indices(points).T, float, 1, "nearest")

    def blur(self, values: np.ndarray, width: Floats | float) -> np.ndarray:
        """Convolution with a Gaussian of this standard deviation, in the grid's lengths."""
        # As three products of matrices this is several times faster than filtering line by line.
        x, y, z = map(_blurring, self.shape, width / self.voxel)
        along_x = (x @ values.reshape(len(x), -1).astype(np.float32, copy=False)).reshape(
            self.shape
        )
        return ((y @ along_x).reshape(-1, len(z)) @ z.T).reshape(self.shape)

    def quieting(self, width: Floats) -> float:
        """The factor by which `blur` lowers the standard deviation of white noise."""
        lines = map(_blurring, self.shape, width / self.voxel)
        return float(np.prod([np.linalg.norm(line[len(line) // 2]) for line in lines]))

    def binned(self, factors: np.ndarray) -> "Grid":
        """The grid of `binned` values."""
        origin = self.origin + (factors - 1) / 2 * self.voxel
        return Grid(origin, factors * self.voxel, tuple(-(-np.array(self.shape) // factors)))

    def window(self, box: tuple[slice, ...]) -> "Grid":
        first = np.array([side.start for side in box])
        shape = tuple(side.stop - side.start for side in box)
        return Grid(self.origin + first * self.voxel, self.voxel, shape)


@lru_cache(maxsize=12)
def _blurring(size: int, width: float) -> np.ndarray:
    """The matrix that blurs a line of voxels, whose ends are taken to go on."""
    ones = np.eye(size, dtype=np.float32)
    return ndimage.gaussian_filter1d(ones, width, axis=0, mode="nearest")


def binned(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The means of blocks of voxels, in single precision. It works by slabs, to spare memory."""
    fx, fy, fz = factors
    starts = [np.arange(0, size, step) for size, step in zip(values.shape, factors, strict=True)]
    counts = np.outer(*(np.diff(starts[k], append=values.shape[k]) for k in (0, 1)))
    means = np.empty([len(first) for first in starts], np.float32)
    for k, first in enumerate(starts[2]):
        plane = values[:, :, first : first + fz].mean(axis=2, dtype=np.float32)
        if fx > 1 or fy > 1:
            plane = np.add.reduceat(np.add.reduceat(plane, starts[1], 1), starts[0], 0) / counts
        means[:, :, k] = plane
    return means


def occupancy(surface: Surface, grid: Grid) -> np.ndarray:
    """The share of each voxel that lies inside the surface."""
    steps = np.zeros(grid.shape, np.float32)
    _add_crossings(grid.indices(surface.positions), surface.triangles, steps)
    return np.cumsum(steps, axis=2, out=steps)


def area_density(surface: Surface, grid: Grid) -> np.ndarray:
    """The surface's area in each voxel, over the voxel's volume."""
    density = np.zeros(grid.shape, np.float32)
    weights = triangle_areas(surface) / grid.voxel.prod()
    _add_areas(grid.indices(surface.positions), surface.triangles, weights, density)
    return density


def isosurface(values: np.ndarray, grid: Grid, level: float, spacing: float) -> Surface:
    """The largest closed surface around the values above a level, with edges of about `spacing`."""
    from skimage.measure import marching_cubes

    steps = spacing / grid.voxel
    shape = np.floor((np.array(grid.shape) - 1) / steps).astype(int) + 1
    even = ndimage.affine_transform(values - level, steps, output_shape=shape, order=1)
    # No value lies close to the level, so no triangle is without area.
    least = 0.01 * abs(even).max()
    even = np.pad(even + np.where(even > 0, least, -least), 1, constant_values=-100 * least)
    points, triangles, *_ = marching_cubes(even, 0.0, gradient_direction="ascent")
    soup = Soup(grid.origin + spacing * (points - 1.0), triangles, np.arange(len(points)))
    return mend(soup.part(bodies(soup)[0] == 0))[0]


@kernel
def _add_crossings(points: Floats, triangles: Indices, steps: np.ndarray) -> None:
    """Four lines along z through each column of voxels step up as they enter, and down again."""
    nx, ny, nz = steps.shape
    for face in range(len(triangles)):
        a, b, c = triangles[face]
        ax, ay, bx, by = points[a, 0], points[a, 1], points[b, 0], points[b, 1]
        cx, cy = points[c, 0], points[c, 1]
        twice = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
        low_i, high_i = math.floor(2 * min(ax, bx, cx)), math.floor(2 * max(ax, bx, cx)) + 2
        low_j, high_j = math.floor(2 * min(ay, by, cy)), math.floor(2 * max(ay, by, cy)) + 2
        for i in range(max(low_i, 0), min(high_i, 2 * nx)):
            for j in range(max(low_j, 0), min(high_j, 2 * ny)):
                # The odd digits keep the lines off the edges of a mesh that lies on a lattice.
                x, y = i / 2 - 0.2500137, j / 2 - 0.2499711
                u = ((bx - x) * (cy - y) - (by - y) * (cx - x)) / twice
                v = ((cx - x) * (ay - y) - (cy - y) * (ax - x)) / twice
                if u >= 0 and v >= 0 and u + v <= 1:
                    z = max(u * points[a, 2] + v * points[b, 2] + (1 - u - v) * points[c, 2], -0.5)
                    k, step = math.floor(z + 0.5), -0.25 if twice > 0 else 0.25
                    if k < nz:
                        steps[i // 2, j // 2, k] += step * (k + 0.5 - z)
                    if k + 1 < nz:
                        steps[i // 2, j // 2, k + 1] += step * (z + 0.5 - k)


@kernel
def _add_areas(points: Floats, triangles: Indices, weights: Floats, density: np.ndarray) -> None:
    """Each triangle is cut into equal ones under a voxel wide, which go to the nearest voxels."""
    nx, ny, nz = density.shape
    for face in range(len(triangles)):
        a, b, c = triangles[face]
        reach = 0.0
        for axis in range(3):
            p, q, r = points[a, axis], points[b, axis], points[c, axis]
            reach = max(reach, max(p, q, r) - min(p, q, r))
        n = math.floor(reach) + 1
        for piece in range(n * n):
            u, v = (piece // n + 1 / 3) / n, (piece % n + 1 / 3) / n
            if u + v > 1:
                u, v = 1 - u, 1 - v
            w = 1 - u - v
            x = u * points[a, 0] + v * points[b, 0] + w * points[c, 0]
            y = u * points[a, 1] + v * points[b, 1] + w * points[c, 1]
            z = u * points[a, 2] + v * points[b, 2] + w * points[c, 2]
            for i in range(max(math.floor(x), 0), min(math.floor(x) + 2, nx)):
                for j in range(max(math.floor(y), 0), min(math.floor(y) + 2, ny)):
                    for k in range(max(math.floor(z), 0), min(math.floor(z) + 2, nz)):
                        share = (1 - abs(x - i)) * (1 - abs(y - j)) * (1 - abs(z - k))
                        density[i, j, k] += share * weights[face] / (n * n)
