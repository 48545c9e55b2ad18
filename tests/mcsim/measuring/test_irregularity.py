"""The sums over slabs that find a groove, against numpy's histograms."""

import numpy as np
import pytest

from mcsim.measuring.form.irregularity import _most_sunk


@pytest.mark.parametrize("slabs", [1, 2, 9])
def test_the_share_of_sharp_edges_is_that_of_two_histograms(slabs):
    random = np.random.default_rng(slabs)
    middles, along, axes = (random.normal(size=(count, 3)) for count in (2000, 2000, 4))
    lengths, sharp = random.random(2000), random.random(2000) < 0.3
    lows, shares = random.uniform(-0.5, 0, 4), []
    highs = lows + 0.1 * slabs - 0.03
    for axis, low, high in zip(axes, lows, highs, strict=True):
        across = lengths * (along @ axis) ** 2
        total, sunk = (
            np.histogram(middles @ axis, slabs, (low, high), weights=weights)[0]
            for weights in (across, across * sharp)
        )
        shares.append(sunk / total)
    found = _most_sunk(middles, along, lengths, sharp, axes, lows, highs)
    assert found == pytest.approx(np.max(shares))
