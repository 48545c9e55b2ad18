"""The compiled blur and second differences, against scipy's filters."""

import numpy as np
import pytest
from scipy import ndimage

from mcsim.imaging.blurring import bends, blurred
from mcsim.imaging.voxels import Grid

# Lines that are shorter and longer than the lanes, and than the bell.
SHAPES = [(1, 1, 1), (5, 3, 2), (4, 4, 16), (9, 13, 5), (7, 20, 33), (30, 2, 70)]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("widths", [(1.0, 1.7, 0.6), (0.0, 0.1, 6.0), (5.0, 4.0, 0.0)])
def test_the_blur_is_scipys(shape, widths):
    values = np.random.default_rng(0).random(shape[::-1]).T
    exact = ndimage.gaussian_filter(values, widths, mode="nearest")
    assert blurred(values, np.array(widths)) == pytest.approx(exact, abs=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_bends_are_scipys(shape):
    values = np.random.default_rng(0).random(shape, np.float32)
    x, y, z = (ndimage.correlate1d(values, [0.5, -1, 0.5], axis) for axis in range(3))
    assert np.array(bends(values)) == pytest.approx(np.array([x + y, z]), abs=1e-6)


def test_noise_is_quieted_by_the_norm_of_the_middle_voxels_weights():
    grid, width = Grid(np.zeros(3), np.array([0.1, 0.2, 0.3]), (9, 4, 3)), np.full(3, 0.25)
    impulses = np.eye(108).reshape(-1, *grid.shape)
    images = ndimage.gaussian_filter(impulses, [0, *width / grid.voxel], mode="nearest")
    assert grid.quieting(width) == pytest.approx(np.linalg.norm(images[:, 4, 2, 1]), rel=1e-5)
