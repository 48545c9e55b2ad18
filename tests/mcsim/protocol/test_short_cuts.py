"""Work that a run leaves out once it would be of no use."""

import pytest

import echinocyte as ec
from mcsim.protocol import recipes

SPIKY = ec.Cell(area=35, volume=11.25, leaflet_distance=2.45)


def finished(setup):
    simulation = ec.Simulation(setup)
    sweeps = [step.row["sweep"] for step in simulation.steps()][-1]
    return simulation.result(), sweeps


@pytest.mark.parametrize(("margin", "sweeps"), [(-10.0, 350), (10.0, 1350)])
def test_an_even_start_that_is_clearly_ahead_saves_the_long_annealing(monkeypatch, margin, sweeps):
    monkeypatch.setattr(recipes, "_AHEAD", margin)
    result, done = finished(ec.Setup(cell=SPIKY, vertices=812, sweeps=1000))
    assert result.shape.converged and done == sweeps
    doubted = any("--mesh irregular" in warning for warning in result.warnings)
    assert doubted == ("even spicules" in result.shape.origin)


@pytest.mark.parametrize(
    ("search", "hops"), [({}, 15), ({"patience": 2}, 2), ({"hops": 17}, 17), ({"hops": 1}, 1)]
)
def test_a_search_that_finds_nothing_lower_ends_unless_its_hops_were_given(search, hops):
    stages = ec.Quench(), ec.Search(sweeps=20, **search)
    result, sweeps = finished(
        ec.Setup(cell=ec.Cell(da0=0.002, volume=150), vertices=92, stages=stages)
    )
    assert result.shape.converged and sweeps == 20 * hops
