"""The highest of many linear functions, against trying them all."""

import numpy as np
import pytest

from mcsim.measuring.form.envelope import highest


@pytest.mark.parametrize(("points", "functions"), [(1, 1), (5, 40), (33, 2), (2000, 500)])
@pytest.mark.parametrize("spread", [0, 0.1, 10])
def test_the_highest_is_found(points, functions, spread):
    random = np.random.default_rng(0)
    places, slopes = random.normal(size=(points, 3)), random.normal(size=(functions, 3))
    offsets = spread * random.normal(size=functions)
    exact = (places @ slopes.T + offsets).argmax(axis=1)
    assert np.array_equal(highest(places, slopes, offsets), exact)


def test_the_first_of_equals_is_taken():
    random = np.random.default_rng(0)
    places, slopes = random.integers(-2, 3, (2, 200, 3)).astype(float)
    assert np.array_equal(highest(places, slopes, np.zeros(200)), (places @ slopes.T).argmax(1))
