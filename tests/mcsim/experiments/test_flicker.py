"""The spectrum of contours whose waves are known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import echinocyte as ec
from mcsim.experiments.kinds.flicker import Equator
from mcsim.sampling.blocking import add_sample, empty_table


def test_the_variance_of_known_waves_is_found_on_a_disc_that_tumbles(shapes):
    """Mode 2 also has a standing part, which is no flicker."""
    disc, random = shapes.disc(1442), np.random.default_rng(0)
    x, y, _ = disc.positions.T
    rim, angle = (np.hypot(x, y) / 3.91) ** 4, np.arctan2(y, x)
    equator, table = Equator(ec.Flicker(modes=[2, 3, 4]), disc, True), empty_table(9)
    waves = random.normal(size=(600, 2, 2)) @ [1, 1j] * [0.03, 0.02]
    for two, three in waves:
        wave = 2 * ((two + 0.1) * np.exp(2j * angle) + three * np.exp(3j * angle)).real
        moved = disc.positions * (1 + np.outer(rim * wave / 3.91, [1, 1, 0]))
        turn = Rotation.from_quat(random.normal(size=4))
        add_sample(table, equator.sample(disc.moved(turn.apply(moved) + 5)))
    two, three, four = equator.rows(table, 1)
    for row, variance in zip((two, three), waves.var(axis=0), strict=True):
        assert row["mean_square_um2"] == pytest.approx(variance, rel=0.02)
        assert row["error_um2"] == pytest.approx(variance / 600**0.5, rel=0.5)
    assert four["mean_square_um2"] < 0.02 * three["mean_square_um2"]


@pytest.mark.validate
def test_flicker_is_proportional_to_the_temperature():
    setup = dict(
        cell=ec.Cell(da0=0.003, volume=105), vertices=162, reference="oblate:0.9", sweeps=500
    )
    stages = [ec.Flicker(modes=[3, 4], temperature=kt, sweeps=40_000) for kt in (0.005, 0.02)]
    result = ec.simulate(ec.Setup(**setup, stages=stages, mesh_free=False))
    for cold, warm in zip(result.rows[:2], result.rows[2:], strict=True):
        error = np.hypot(4 * cold["error_um2"], warm["error_um2"])
        assert warm["mean_square_um2"] == pytest.approx(4 * cold["mean_square_um2"], abs=4 * error)
        assert 4 * error < warm["mean_square_um2"] / 2  # so a rise as the root of kT would fail
    assert any("too coarse for mode 4" in warning for warning in result.warnings)
