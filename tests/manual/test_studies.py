"""The statistics of examples/returning_spicules.py, on patterns of tips that are known."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import echinocyte as ec

TIPS, RADIUS = 30, ec.Cell().radius


@pytest.fixture
def row_of(root):
    """The study's row for a cell whose cycles end with these tips."""
    study = runpy.run_path(str(root / "examples/returning_spicules.py"))["cycled"].__globals__
    study["ec"] = SimpleNamespace(measure=lambda shape: shape)

    def row(cycles):
        study["echinocytes"] = lambda *cell: [
            SimpleNamespace(tip_places=tips, n_spicules=TIPS, converged=True, material={})
            for tips in cycles
        ]
        return study["cycled"](1.0, ("icosahedral", 2562), 0)

    return row


def scattered(random):
    return RADIUS * stats.uniform_direction(3).rvs(TIPS, random_state=random)


@pytest.mark.parametrize("pinned", [0, 9, TIPS])
def test_spicules_return_more_often_than_by_chance_only_if_some_are_pinned(row_of, pinned):
    random, rows = np.random.default_rng(0), []
    for _ in range(30):
        before, after = scattered(random), scattered(random)
        rows.append(row_of([before, np.r_[before[:pinned], after[pinned:]]]))
    returned, chance = ([row[key] for row in rows] for key in ("returned", "chance"))

    # A cap whose chord is 0.5 µm has the area of a disc of that radius.
    luck = 1 - (1 - 0.5**2 / (4 * RADIUS**2)) ** TIPS
    expected = luck + (1 - luck) * pinned / TIPS
    assert np.mean(returned) == pytest.approx(expected, abs=4 * stats.sem(returned))
    assert (stats.ttest_rel(returned, chance, alternative="greater").pvalue < 1e-4) == bool(pinned)
    if not pinned:
        assert np.mean(chance) == pytest.approx(luck, abs=4 * stats.sem(chance))
