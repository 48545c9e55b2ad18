"""Between surfaces and grids of voxels. Arrays here are indexed by x, y and z, like positions."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from energy.compiled.jit import formula, kernel
from energy.compiled.lanes import address
from energy.compiled.vectors import cross, dot, minus, plus, point, times
from energy.surface.topology import Floats, Indices, Surface
from mcsim.imaging.blurring import bell, blurred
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

    def sample(self, values: np.ndarray, points: Floats) -> Floats:
        """The values at the points, by linear interpolation."""
        return _sampled(np.ascontiguousarray(values), points, self.origin, self.voxel)

    def blur(self, values: np.ndarray, width: Floats | float) -> np.ndarray:
        """Convolution with a Gaussian of this standard deviation, in the grid's lengths."""
        return blurred(values, width / self.voxel)

    def quieting(self, width: Floats) -> float:
        """The factor by which `blur` lowers the standard deviation of white noise."""
        factor = 1.0
        for size, weights in zip(self.shape, map(bell, width / self.voxel), strict=True):
            places = np.arange(len(weights)) - len(weights) // 2 + size // 2
            factor *= float(np.linalg.norm(np.bincount(places.clip(0, size - 1), weights)))
        return factor

    def binned(self, factors: np.ndarray) -> "Grid":
        """The grid of `binned` values."""
        origin = self.origin + (factors - 1) / 2 * self.voxel
        return Grid(origin, factors * self.voxel, tuple(-(-np.array(self.shape) // factors)))

    def window(self, box: tuple[slice, ...]) -> "Grid":
        first = np.array([side.start for side in box])
        shape = tuple(side.stop - side.start for side in box)
        return Grid(self.origin + first * self.voxel, self.voxel, shape)


def binned(values: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """The means of blocks of voxels, in single precision. It works by slabs, to spare memory."""
    fx, fy, fz = factors
    if fx == fy == fz == 1:
        return values.astype(np.float32, "C")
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
    shares = np.zeros(grid.shape, np.float32)
    _fill(_indices(surface.positions, grid.origin, grid.voxel), surface.triangles, shares)
    return shares


def area_density(surface: Surface, grid: Grid) -> np.ndarray:
    """The surface's area in each voxel, over the voxel's volume."""
    density = np.zeros(grid.shape, np.float32)
    points = _indices(surface.positions, grid.origin, grid.voxel)
    _add_areas(points, surface.triangles, grid.voxel, density)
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
def _indices(points: Floats, origin: Floats, voxel: Floats) -> Floats:
    """Positions counted in voxels."""
    out = np.empty(points.shape)
    for k in range(len(points)):
        for axis in range(3):
            out[k, axis] = (points[k, axis] - origin[axis]) / voxel[axis]
    return out


@kernel
def _sampled(values: np.ndarray, points: Floats, origin: Floats, voxel: Floats) -> Floats:
    places, out = _indices(points, origin, voxel), np.zeros(len(points))
    for row in range(len(points)):
        x = _nearest_two(places[row, 0], values.shape[0])
        y = _nearest_two(places[row, 1], values.shape[1])
        z = _nearest_two(places[row, 2], values.shape[2])
        for i, u in x:
            for j, v in y:
                for k, w in z:
                    out[row] += u * v * w * values[i, j, k]
    return out


@formula
def _nearest_two(place: float, size: int) -> Any:
    """The voxels on either side of a place, with their shares. The outermost ones go on."""
    place = min(place, size - 1.0) if place > 0 else 0.0
    low = int(place)
    return (low, low + 1 - place), (min(low + 1, size - 1), place - low)


@kernel
def _fill(points: Floats, triangles: Indices, shares: np.ndarray) -> None:
    """Four lines along z through each column of voxels step up as they enter, and down again."""
    nx, ny, nz = shares.shape
    steps = address(shares)
    for face in range(len(triangles)):
        p, q, r = point(address(triangles), face)
        a, b, c = _on_lines(points, p), _on_lines(points, q), _on_lines(points, r)
        step = -0.25 if cross(minus(b, a), minus(c, a))[2] > 0 else 0.25
        a, b = (a, b) if a[0] < b[0] else (b, a)
        b, c = (b, c) if b[0] < c[0] else (c, b)
        a, b = (a, b) if a[0] < b[0] else (b, a)
        long, first, second = _slope(a, c), _slope(a, b), _slope(b, c)
        for i in range(max(math.ceil(a[0]), 0), min(math.ceil(c[0]), 2 * nx)):
            start, short = (a, first) if i < b[0] else (b, second)
            one, other = plus(a, times(i - a[0], long)), plus(start, times(i - start[0], short))
            low, high = math.ceil(min(one[1], other[1])), math.ceil(max(one[1], other[1]))
            rise = (other[2] - one[2]) / (other[1] - one[1])
            for j in range(max(low, 0), min(high, 2 * ny)):
                z = max(one[2] + (j - one[1]) * rise, 0.0)
                k, column = int(z), ((i >> 1) * ny + (j >> 1)) * nz
                if k < nz:
                    steps[column + k] += step * (k + 1 - z)
                if k + 1 < nz:
                    steps[column + k + 1] += step * (z - k)
    for column in range(nx * ny):
        total = np.float32(0)
        for k in range(column * nz, column * nz + nz):
            steps[k] = total = total + steps[k]


@formula
def _on_lines(points: Any, vertex: Any) -> Any:
    """A vertex, with x and y counted in lines, and z from the lower face of the first voxel."""
    x, y, z = point(address(points), vertex)
    # The odd digits keep the lines off the edges of a mesh that lies on a lattice.
    return 2 * x + 0.5000274, 2 * y + 0.4999422, z + 0.5


@formula
def _slope(start: Any, end: Any) -> Any:
    return times(1 / (end[0] - start[0]), minus(end, start))


@kernel
def _add_areas(points: Floats, triangles: Indices, voxel: Floats, density: np.ndarray) -> None:
    """Each triangle is cut into equal ones under a voxel wide, which go to the nearest voxels."""
    x = address(points)
    for face in range(len(triangles)):
        p, q, r = point(address(triangles), face)
        c = point(x, r)
        a, b = minus(point(x, p), c), minus(point(x, q), c)
        n = int(max(_extent(a), _extent(b), _extent(minus(a, b)))) + 1
        normal = cross(a, b)
        normal = normal[0] / voxel[0], normal[1] / voxel[1], normal[2] / voxel[2]
        weight = math.sqrt(dot(normal, normal)) / (2 * n * n)
        a, b = times(1 / n, a), times(1 / n, b)
        for row in range(n):
            for column in range(n):
                u, v = row + 1 / 3, column + 1 / 3
                u, v = (u, v) if row + column < n else (n - u, n - v)
                _spread(density, plus(c, plus(times(u, a), times(v, b))), weight)


@formula
def _extent(way: Any) -> Any:
    return max(abs(way[0]), abs(way[1]), abs(way[2]))


@formula
def _spread(density: Any, place: Any, weight: float) -> None:
    """Share a weight among the eight voxels around a place, or those of them that exist."""
    (nx, ny, nz), (x, y, z) = density.shape, place
    i, j, k = math.floor(x), math.floor(y), math.floor(z)
    if 0 <= i < nx - 1 and 0 <= j < ny - 1 and 0 <= k < nz - 1:
        flat, first = address(density), (i * ny + j) * nz + k
        for corner in range(4):
            u, v = x - i if corner & 1 else i + 1 - x, y - j if corner & 2 else j + 1 - y
            at = first + (corner & 1) * ny * nz + (corner >> 1) * nz
            flat[at] += np.float32(weight * u * v * (k + 1 - z))
            flat[at + 1] += np.float32(weight * u * v * (z - k))
        return
    for p in range(max(i, 0), min(i + 2, nx)):
        for q in range(max(j, 0), min(j + 2, ny)):
            for r in range(max(k, 0), min(k + 2, nz)):
                density[p, q, r] += weight * (1 - abs(x - p)) * (1 - abs(y - q)) * (1 - abs(z - r))
