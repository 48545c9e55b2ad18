import numpy as np
import pytest

from energy import sphere_mesh
from energy.surface.geometry import with_area


@pytest.fixture(scope="session")
def ball():
    return with_area(sphere_mesh(300, "irregular", seed=1), 140.0)


@pytest.fixture(scope="session")
def crumpled(ball):
    """Flattened until the two sides touch and the rim folds, so that every term acts."""
    noise = 0.05 * np.random.default_rng(0).standard_normal(ball.positions.shape)
    return ball.moved(ball.positions * [1.1, 1.0, 0.08] + noise)
