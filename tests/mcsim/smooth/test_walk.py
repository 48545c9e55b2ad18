"""The walk over the counts: where it goes, that seeds and meshes agree, and that it resumes."""

from types import SimpleNamespace

import numpy as np
import pytest

import echinocyte as ec
from mcsim.stages.walk import _next_count

# A quarter of the paper's area, so that a dozen spicules cover it.
SMALL = dict(skeleton="lim", area=45, reduced_volume=0.6, leaflet_distance=2.4)


def walked(energy, first):
    grown = {}
    while count := _next_count(grown, [first]):
        grown[count] = SimpleNamespace(spicules=count, energy=energy(count))
    return grown


@pytest.mark.parametrize("first", [20, 34, 50])
def test_the_walk_goes_on_past_a_dip_until_f_has_risen_on_both_sides(first):
    def energy(n):
        return 0.04 * (n - 36) ** 2 - 0.6 * (n == 32) + 1.2 * (n == 37)

    counts = sorted(walked(energy, first))
    assert counts == list(range(counts[0], counts[-1] + 1))
    assert min(map(energy, counts[:2] + counts[-2:])) >= 1 > energy(36)
    assert {32, 36, 38} <= set(counts)


def test_a_count_that_packs_closely_is_tried_beyond_the_rise():
    assert 72 in walked(lambda n: 0.2 * (n - 66) ** 2, 66)


@pytest.fixture(scope="module")
def stepped():
    """A whole run, with a snapshot at each step of its part without the mesh."""
    setup = ec.Setup(cell=SMALL, vertices=1002, sweeps=1500, seed=1)
    simulation = ec.Simulation(setup, threads=1)
    states = [
        simulation.snapshot() for step in simulation.steps() if "without the mesh" in step.label
    ]
    return setup, states, simulation.result()


@pytest.mark.validate
def test_another_seed_on_another_mesh_gives_the_same_answer(stepped):
    one = stepped[2].mesh_free
    result = ec.simulate(
        ec.Setup(cell=SMALL, vertices=1200, mesh="irregular", sweeps=1500, seed=2), 1
    )
    other = result.mesh_free
    assert one.n_spicules == other.n_spicules == result.n_spicules >= 8
    assert one.energy_kappa["total"] == pytest.approx(other.energy_kappa["total"], abs=0.01)
    assert one.body_radius_um == pytest.approx(other.body_radius_um, abs=0.002)
    totals = [minimum.energies.total for minimum in one.minima]
    assert totals == sorted(totals)
    assert len({minimum.n_spicules for minimum in one.minima}) == len(totals) > 2


@pytest.mark.validate
def test_a_walk_resumes_to_the_same_bits(stepped):
    setup, states, whole = stepped
    for state in states[len(states) // 3 :: len(states) // 3]:
        simulation = ec.Simulation(setup, state, threads=1)
        for _ in simulation.steps():
            pass
        again = simulation.result()
        assert again.summary() == whole.summary()
        assert np.array_equal(again.mesh_free.minima[0].series, whole.mesh_free.minima[0].series)
