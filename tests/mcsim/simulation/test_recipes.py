"""What the default run and a search try, and what they leave out."""

import pytest

import echinocyte as ec
from mcsim.operations.thermal import Heat

SPIKY = ec.Cell(area=35, volume=11.25, leaflet_distance=2.45)


def finished(**given):
    simulation = ec.Simulation(ec.Setup(**given, mesh_free=False))
    sweeps = [step.row["sweep"] for step in simulation.steps()][-1]
    return simulation.result(), sweeps


def test_even_spicules_save_no_annealing():
    result, done = finished(cell=SPIKY, vertices=812, sweeps=1000)
    assert result.shape.converged and done == 1000 + 150  # from a sphere, and briefly from a disc


def test_even_spicules_stand_in_for_attempts_that_fail_and_are_doubted(monkeypatch):
    def failing(*_):
        raise ec.ComputationError("Too hot.")

    monkeypatch.setattr(Heat, "run", failing)
    result = ec.simulate(ec.Setup(cell=SPIKY, vertices=812, mesh_free=False))
    assert result.shape.origin == "from 12 even spicules"
    assert "The attempt from a disc was left out. Too hot." in result.warnings
    assert any("--mesh irregular" in warning for warning in result.warnings)
    with pytest.raises(ec.ComputationError, match="Too hot"):
        ec.simulate(ec.Setup(cell=ec.Cell(da0=0.002), vertices=42))


@pytest.mark.parametrize(
    ("search", "hops"), [({}, 15), ({"patience": 2}, 2), ({"hops": 17}, 17), ({"hops": 1}, 1)]
)
def test_a_search_that_finds_nothing_lower_ends_unless_its_hops_were_given(search, hops):
    stages = ec.Quench(), ec.Search(sweeps=20, **search)
    result, sweeps = finished(cell=ec.Cell(da0=0.002, volume=150), vertices=92, stages=stages)
    assert result.shape.converged and sweeps == 20 * hops
