import math

import numpy as np
import pytest
from scipy import stats

import echinocyte as ec
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface import geometry
from energy.terms.restraint import Restraint
from mcsim.sampling import hybrid
from mcsim.sampling.hybrid import Hybrid
from mcsim.sampling.pace import Pace
from mcsim.sampling.sampler import Sampler


@pytest.fixture(scope="module")
def minimum():
    cell = ec.Cell(da0=0.002, area=10.0, volume=2.5)
    setup = ec.Setup(
        cell=cell,
        vertices=30,
        mesh="irregular",
        reference="oblate:0.9",
        stages=[ec.Quench()],
        mesh_free=False,
    )
    return ec.simulate(setup).shape


def energies_and_boltzmanns(shape, error=1.0, step=0.6, sweeps=0):
    """Near a minimum, (E − E₀)/kT follows a gamma distribution of half the number of modes."""
    temperature, x, random = 1e-3, shape.surface.positions, np.random.default_rng(0)
    energy = Hamiltonian(shape)
    lowest, mover, sampler = energy.evaluate(x), Hybrid(energy), Sampler(energy, x)
    targets = shape.cell.area, shape.cell.volume
    restraint = Restraint(targets, (50.0, 500.0), tuple(lowest.balance()[1]))
    excess = []
    for call in range(1500):
        x = mover.move(x, error * temperature, step, int(random.integers(2, 7)), random).positions
        if sweeps:
            x = sampler.run(x, restraint, np.full(sweeps, temperature), 0.004, call).positions
        state = energy.evaluate(x, gradient=False)
        excess.append(state.objective + restraint.energy(state) - lowest.objective)
    modes = 3 * len(x) - (6 if sweeps else 8)  # by themselves the moves keep area and volume
    return np.array(excess[50::5]) / temperature, stats.gamma(modes / 2)


@pytest.mark.parametrize("sweeps", [0, 10])
def test_the_energy_has_boltzmanns_distribution(minimum, follows, sweeps):
    assert follows(*energies_and_boltzmanns(minimum, sweeps=sweeps))


def test_moves_that_are_a_tenth_too_warm_fail_that_test(minimum, follows):
    assert not follows(*energies_and_boltzmanns(minimum, error=1.1))


def test_so_do_moves_that_skip_metropolis(minimum, follows, monkeypatch):
    assert follows(*energies_and_boltzmanns(minimum, step=1.2))
    monkeypatch.setattr(hybrid, "_KICKS", (1.0, 1.0))  # the leapfrog has an error worth removing
    assert follows(*energies_and_boltzmanns(minimum, step=1.2))
    monkeypatch.setattr(hybrid, "_total", lambda *given: 0.0)
    assert not follows(*energies_and_boltzmanns(minimum, step=1.2))


def test_the_integrator_is_of_second_order_and_keeps_area_and_volume(minimum):
    mover, x = Hybrid(Hamiltonian(minimum)), minimum.surface.positions
    moves = [mover.move(x, 1e-3, 2 / n, n, np.random.default_rng(1)) for n in (6, 12)]
    coarse, fine = (-math.log(move.chance) for move in moves)
    assert coarse / fine == pytest.approx(4, rel=0.1)
    moved = minimum.surface.moved(moves[1].positions)
    assert np.abs(moved.positions - x).max() > 0.005
    assert (geometry.area(moved), geometry.volume(moved)) == pytest.approx((10, 2.5), rel=1e-8)


def test_uneven_kicks_keep_the_energy_better_than_the_leapfrog(minimum, monkeypatch):
    def rejected():
        mover, x = Hybrid(Hamiltonian(minimum)), minimum.surface.positions
        moves = [mover.move(x, 1e-3, 0.5, 6, np.random.default_rng(k)) for k in range(20)]
        return sum(1 - move.chance for move in moves)

    ours = rejected()
    monkeypatch.setattr(hybrid, "_KICKS", (1.0, 1.0))
    assert rejected() > 3 * ours > 0


def test_the_means_are_those_of_sweeps_alone(monkeypatch):
    def averages(sweeps):
        stages = ec.Quench(), ec.Sample(sweeps=sweeps, temperature=0.1)
        cell = ec.Cell(da0=0.002, volume=135)  # near its reference, so it has only one minimum
        setup = ec.Setup(cell=cell, reference="oblate:0.88", vertices=92, stages=stages)
        return ec.simulate(setup).averages[0].values

    mixed = averages(24_000)
    monkeypatch.setattr("mcsim.stages.sample._SHORT_MOVES", None)
    alone = averages(80_000)
    for name in ("bending", "skeleton", "delta_a"):
        error = math.hypot(mixed[name].error, alone[name].error)
        assert mixed[name].mean == pytest.approx(alone[name].mean, abs=4 * error)  # p < 1e-4


@pytest.mark.parametrize("team", [0.6, 2.0])
def test_the_pace_follows_the_quicker_number_of_threads(team):
    def spent(pace, calls, seconds):
        total = 0.0
        for _ in range(calls):
            threads = pace.threads()
            pace.record(threads, seconds[threads])
            total += seconds[threads]
        return total / calls / min(seconds.values())

    pace = Pace(2)
    assert spent(pace, 100, {1: 1.0, 2: team}) < 1.06
    assert spent(pace, 1000, {1: 1.0, 2: 2.6 - team}) < 1.06
