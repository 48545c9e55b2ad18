"""Voxels and the simulated microscope, against closed forms and scipy."""

from itertools import product

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial import ConvexHull
from scipy.special import erf

from energy import InputError
from energy.surface.geometry import area, volume
from mcsim import Microscope, Stack
from mcsim.imaging.voxels import Grid, area_density, binned, isosurface, occupancy

VOXEL = np.array([0.1, 0.15, 0.3])


def test_the_voxels_of_a_surface_add_up_to_its_volume_and_its_area(shapes):
    cup = shapes.displaced(shapes.cup(110), 3)
    grid = Grid.around(cup.positions, VOXEL, 0.5)
    shares = occupancy(cup, grid)
    assert -1e-5 < shares.min() <= shares.max() < 1 + 1e-5
    assert shares.sum() * VOXEL.prod() == pytest.approx(volume(cup), rel=1e-3)
    assert area_density(cup, grid).sum() * VOXEL.prod() == pytest.approx(area(cup), rel=1e-5)


def test_a_voxels_share_is_that_of_four_lines_through_it(shapes):
    ball = shapes.spheroid([1.0, 0.8, 1.2], 162)
    grid = Grid.around(ball.positions, VOXEL, 0.2)
    planes = ConvexHull(ball.positions).equations
    lines = np.moveaxis(np.indices(2 * np.array(grid.shape[:2])), 0, -1) / 2 - 0.25
    across = (lines * VOXEL[:2] + grid.origin[:2]) @ planes[:, :2].T + planes[:, 3]
    cuts = (-across / (planes[:, 2] + 1e-12) - grid.origin[2]) / VOXEL[2]
    up = planes[:, 2] + 1e-12 > 0
    low, high, k = cuts[..., ~up].max(2), cuts[..., up].min(2), np.arange(grid.shape[2])
    inside = np.minimum(high[..., None], k + 0.5) - np.maximum(low[..., None], k - 0.5)
    exact = binned(inside.clip(0), np.array([2, 2, 1]))
    assert occupancy(ball, grid) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("draw", [occupancy, area_density])
def test_a_grid_that_cuts_a_surface_holds_its_part_of_the_whole(shapes, draw):
    cup = shapes.displaced(shapes.cup(110), 3)
    grid = Grid.around(cup.positions, VOXEL, 0.5)
    for box in product(*([slice(0, size // 2), slice(size // 2, size)] for size in grid.shape)):
        np.testing.assert_allclose(draw(cup, grid.window(box)), draw(cup, grid)[box], atol=1e-4)


def test_sampling_is_scipys_within_the_grid_and_beyond():
    random, grid = np.random.default_rng(0), Grid(np.array([5.0, -3.0, 1.0]), VOXEL, (6, 1, 4))
    values, places = random.random(grid.shape, np.float32), random.uniform(-2, 7, (500, 3))
    exact = ndimage.map_coordinates(values, places.T, float, 1, "nearest")
    assert grid.sample(values, grid.origin + places * VOXEL) == pytest.approx(exact)


def test_an_isosurface_lies_where_its_level_is():
    grid = Grid(np.array([5.0, -3.0, 1.0]), VOXEL, (60, 40, 20))
    places = np.moveaxis(np.indices(grid.shape), 0, -1) * VOXEL + grid.origin
    centre = np.array([8.0, 0.0, 4.0])
    ball = isosurface(2 - np.linalg.norm(places - centre, axis=-1), grid, 0, 0.2)
    assert np.linalg.norm(ball.positions - centre, axis=1) == pytest.approx(2, abs=0.04)


def test_binning_keeps_the_mean_of_a_last_smaller_block():
    values = np.random.default_rng(0).integers(0, 255, (7, 5, 4), np.uint8)
    means = binned(values, np.array([3, 2, 3]))
    assert means[1, 1, 0] == pytest.approx(values[3:6, 2:4, :3].mean())
    assert means[2, 2, 1] == values[6, 4, 3]


@pytest.mark.parametrize("stain", ["filled", "membrane"])
def test_a_balls_image_is_the_closed_form(shapes, stain):
    radius, blur = 2.0, 0.4
    ideal = Microscope(stain=stain, voxel=0.1, blur=blur, photons=None, background=0)
    values = ideal.image(shapes.spheroid(radius, 10242)).values.astype(float)
    places = 0.1 * np.indices(values.shape).reshape(3, -1).T
    r = np.linalg.norm(places - np.average(places, 0, values.ravel()), axis=1)
    inner, outer = (radius - r) / blur / 2**0.5, (radius + r) / blur / 2**0.5
    shell = (np.exp(-(inner**2)) - np.exp(-(outer**2))) / r
    filled = (erf(inner) + erf(outer)) / 2 - blur / (2 * np.pi) ** 0.5 * shell
    exact = shell if stain == "membrane" else filled
    assert values.ravel() == pytest.approx(exact / exact.max(), abs=0.01)


def test_shot_noise_has_the_variance_of_its_mean(shapes):
    corner = Microscope(photons=200, background=0.1).image(shapes.spheroid(3)).values[:, :15, :15]
    assert [corner.mean(), corner.var()] == pytest.approx([20, 20], rel=0.05)


@pytest.mark.parametrize(
    ("values", "voxel", "cause"),
    [
        (np.zeros((50, 50)), 0.1, "needs a stack"),
        (np.zeros((9, 9, 9), complex), 0.1, "real numbers"),
        (np.zeros((9, 9, 9)), (0.1, 0.1), "x, y and z"),
        (np.zeros((9, 9, 9)), (0.1, 0.1, 0), "above 0"),
        (np.broadcast_to(np.uint8(0), (2000, 2000, 600)), 0.1, "the limit is"),
    ],
)
def test_what_is_no_stack_is_refused(values, voxel, cause):
    with pytest.raises(InputError, match=cause):
        Stack(values, voxel)
