"""Growing, shrinking and filling, against scipy's morphology."""

import numpy as np
import pytest
from scipy import ndimage

from mcsim.imaging.masks import filled, grown, shrunk


@pytest.fixture(params=[(1, 1, 1), (2, 9, 1), (7, 3, 12), (15, 16, 17)])
def solids(request):
    values = np.random.default_rng(0).random(request.param)
    return [
        turned < share for share in (0, 0.05, 0.6, 0.7, 0.95, 1) for turned in (values, values.T)
    ]


@pytest.mark.parametrize("diagonally", [False, True])
def test_growing_and_shrinking_are_scipys(solids, diagonally):
    around = ndimage.generate_binary_structure(3, 3 if diagonally else 1)
    for solid in solids:
        assert np.array_equal(grown(solid, diagonally), ndimage.binary_dilation(solid, around))
        assert np.array_equal(shrunk(solid, diagonally), ndimage.binary_erosion(solid, around))


def test_filling_is_scipys(solids):
    for solid in solids:
        assert np.array_equal(filled(solid), ndimage.binary_fill_holes(solid))


def test_a_solid_that_is_cut_open_gains_all_that_no_corner_reaches(solids):
    for solid in solids:
        corners = np.zeros_like(solid)
        corners[np.ix_(*[[0, -1]] * 3)] = True
        outside = ndimage.binary_propagation(corners & ~solid, mask=~solid)
        assert np.array_equal(filled(solid, cut_open=True), ~outside)
