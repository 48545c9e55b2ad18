from dataclasses import dataclass

import numba
import numpy as np
import pytest
from scipy import stats

from energy import Cell, Membrane, Term, sphere_mesh
from energy.compiled.lanes import WIDTH, address
from energy.compiled.vectors import dot
from energy.formulas.program import site_energy
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import with_area
from energy.terms.restraint import Restraint
from mcsim import Quench, Setup, simulate
from mcsim.sampling.decisions import decide
from mcsim.sampling.proposals import PATCH, SLACK, TOTALS, Moves
from mcsim.sampling.sampler import Sampler


def pancake(law):
    """A hot, flat cell whose two sides touch and whose rim folds."""
    cell = Cell(skeleton=law, c0=1.0, area=35.0, volume=4.0)
    ball = with_area(sphere_mesh(500, "irregular"), cell.area)
    hamiltonian = Hamiltonian(Membrane(ball, cell, ball.positions), 1.0, molten=law == "none")
    restraint = Restraint((35.0, 4.0), (20.0, 200.0), (1.0, -2.0))
    return hamiltonian, ball.positions * [1.3, 1.3, 0.06], restraint


@pytest.mark.parametrize("law", ["springs", "lim", "paper", "skalak", "wlc", "none"])
def test_accepted_changes_add_up_to_the_change_of_the_total(law):
    hamiltonian, positions, restraint = pancake(law)
    sampler, hot = Sampler(hamiltonian, positions), np.full(100, 0.7)
    positions = sampler.run(positions, restraint, hot[:10], 0.05, key=1).positions
    before = hamiltonian.evaluate(positions)
    outcome = sampler.run(positions, restraint, hot, 0.05, key=2)
    assert before.folds and before.contacts and 0.1 < outcome.acceptance < 0.9
    assert abs(outcome.state.objective - before.objective) > 1
    assert abs(outcome.drift) < 2e-3


def test_small_moves_are_accepted_for_vertices_of_every_valence():
    hamiltonian, positions, restraint = pancake("springs")
    outcome = Sampler(hamiltonian, positions).run(positions, restraint, np.full(3, 100.0), 1e-4, 1)
    assert set(hamiltonian.topology.valence) >= {5, 6, 7}
    assert np.linalg.norm(outcome.positions - positions, axis=1).min() > 1e-5


@pytest.mark.parametrize("law", ["springs", "none"])
def test_the_key_decides_the_result_and_the_thread_count_does_not(law):
    hamiltonian, positions, restraint = pancake(law)

    def run(threads, key):
        sampler = Sampler(hamiltonian, positions, threads)
        return sampler.run(positions, restraint, np.full(15, 0.5), 0.05, key).positions

    alone = run(1, 2**63 + 5)
    assert all(np.array_equal(run(threads, 2**63 + 5), alone) for threads in (1, 2, 3))
    assert not np.array_equal(run(1, 5), alone)


def test_lists_of_contacts_that_overflow_change_nothing():
    hamiltonian, positions, restraint = pancake("springs")
    roomy, cramped = Sampler(hamiltonian, positions), Sampler(hamiltonian, positions)
    roomy._capacity, cramped._capacity = 100_000, 1
    ends = [one.run(positions, restraint, np.full(9, 0.5), 0.05, 3) for one in (roomy, cramped)]
    assert np.array_equal(ends[0].positions, ends[1].positions) and cramped._capacity > 1


def test_sixteen_moves_are_decided_as_if_one_by_one():
    """The springs are so stiff that a move's fate often hangs on those before it."""

    @numba.njit
    def decided(trial, moves, totals):
        spare, none = np.zeros(64, np.float32), np.full(WIDTH, -1, np.int32)
        records, offsets = np.zeros(8, np.float32), np.zeros(WIDTH, np.int32)
        lists = address(none), address(none), address(spare)
        given = address(records), lists, address(none), 0, address(offsets), address(trial)
        taken = decide(*given, moves, address(totals), address(spare))
        return taken, (spare, none, records, offsets)

    hamiltonian, _, restraint = pancake("springs")
    moves = Moves(*hamiltonian.restrained(restraint), False, 0.0, 0.1, 1e-6, (0, 0))
    random, fates = np.random.default_rng(0), []
    for _ in range(200):
        trial = np.zeros((PATCH // WIDTH, WIDTH), np.float32)
        more, slack = trial[TOTALS // WIDTH :], trial[SLACK // WIDTH]
        more[:], slack[:] = random.normal(0, 0.05, (3, WIDTH)), random.normal(0, 0.5, WIDTH)
        totals = np.array([35.0, 4.0, 40.0])
        (taken, _), now = decided(trial, moves, totals), np.array([35.0, 4.0, 40.0])
        for lane in range(WIDTH):
            after = now + more[:, lane]
            change = site_energy(moves.cell, after, ()) - site_energy(moves.cell, now, ())
            fates.append(change < slack[lane])
            assert taken >> lane & 1 == fates[-1]
            now = after if fates[-1] else now
        assert totals == pytest.approx(now, abs=1e-6)
    assert 0.2 < np.mean(fates) < 0.8


@pytest.fixture(scope="module")
def minimum():
    cell = Cell(da0=0.002, area=10.0, volume=2.5)
    setup = Setup(
        cell=cell,
        vertices=30,
        mesh="irregular",
        reference="oblate:0.9",
        stages=[Quench()],
        mesh_free=False,
    )
    return simulate(setup).shape


def energies_and_boltzmanns(shape, error=1.0, sweeps=60, samples=600):
    """Near a minimum, (E − E₀)/kT follows a gamma distribution of shape (3N − 6)/2."""
    temperature, positions = 1e-3, shape.surface.positions
    hamiltonian = Hamiltonian(shape)
    lowest = hamiltonian.evaluate(positions)
    forces = tuple(lowest.balance()[1])
    restraint = Restraint((shape.cell.area, shape.cell.volume), (50.0, 500.0), forces)
    sampler, excess = Sampler(hamiltonian, positions), []
    temperatures = np.full(sweeps, error * temperature)
    for call in range(samples * 60 // sweeps):
        outcome = sampler.run(positions, restraint, temperatures, 0.004, 7, call * sweeps)
        positions = outcome.positions
        if call * sweeps % 60 == 0:
            excess.append(
                outcome.state.objective + restraint.energy(outcome.state) - lowest.objective
            )
    return np.array(excess[10:]) / temperature, stats.gamma((3 * len(positions) - 6) / 2)


def test_the_energy_has_boltzmanns_distribution(minimum, follows):
    assert follows(*energies_and_boltzmanns(minimum))


def test_a_sampler_that_is_five_per_cent_too_warm_fails_that_test(minimum, follows):
    assert not follows(*energies_and_boltzmanns(minimum, error=1.05))


def test_so_does_one_that_updates_the_global_terms_only_between_sweeps(
    minimum, follows, monkeypatch
):
    @dataclass(frozen=True)
    class Stale(Term):
        site = "cell"
        slopes: tuple

        def energy(self, whole):
            return dot((whole.area, whole.volume, whole.total_curvature), self.slopes)

    def restrained(self, restraint):
        totals = self.evaluate(sampled[-1]).totals
        right = self.formula("cell", [*self.terms, restraint])
        slopes = right.numbers([right.slope(total) for total in right.given], totals)
        formulas = self.formulas | {"cell": self.formula("cell", [Stale(tuple(slopes))])}
        return [formula.constants for formula in formulas.values()]

    sampled, run = [], Sampler.run
    monkeypatch.setattr(Sampler, "run", lambda self, x, *a: sampled.append(x) or run(self, x, *a))
    monkeypatch.setattr(Hamiltonian, "restrained", restrained)
    assert not follows(*energies_and_boltzmanns(minimum, sweeps=1, samples=40))
