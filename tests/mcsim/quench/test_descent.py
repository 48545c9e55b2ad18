"""The minimiser on problems that are no mesh, and have a closed form."""

from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from mcsim.quench.descent import Descent, Problem


def state(objective, totals, *gradients):
    return SimpleNamespace(
        objective=objective, totals=np.array(totals), gradients=np.array(gradients)
    )


class Entropy(Problem):
    """Σ p·ln p at a fixed Σp and Σpε, which has no value where a p is negative."""

    levels = np.arange(1.0, 21.0)

    def evaluate(self, p):
        with np.errstate(invalid="ignore"):
            logs = np.log(p)
        return state(p @ logs, [p.sum(), p @ self.levels], logs + 1, np.ones_like(p), self.levels)

    def preconditioner(self, point):
        return lambda forces: point.unknowns * forces


class Springs(Problem):
    """½Σ k·x² at a fixed Σx² and x₀, with stiffnesses as unequal as those of bending modes."""

    stiffness = np.arange(1.0, 41.0) ** 4

    def __init__(self, preconditioned=True):
        self.compliance = 1 / self.stiffness if preconditioned else 1 / self.stiffness.max()

    def evaluate(self, x):
        forces = self.stiffness * x
        return state(x @ forces / 2, [x @ x, x[0]], forces, 2 * x, np.eye(len(x))[0])

    def preconditioner(self, point):
        return lambda forces: self.compliance * forces


def descended(problem, start, targets, steps):
    descent = Descent(problem, start)
    assert descent.reach(np.array(targets))
    for point in islice(descent.steps(), steps):
        assert point.state.totals == pytest.approx(targets, rel=1e-10)
    return descent


def test_the_most_entropy_at_one_energy_is_boltzmanns():
    expected = np.exp(-0.3 * Entropy.levels)
    expected /= expected.sum()
    descent = descended(Entropy(), np.full(20, 0.05), [1, expected @ Entropy.levels], 200)
    assert descent.point.unknowns == pytest.approx(expected, rel=1e-6)


def springs_after(steps, decay, preconditioned=True):
    amplitudes = np.arange(2.0, 41.0) ** -decay
    start = np.append(0.6, 0.8 * amplitudes / np.linalg.norm(amplitudes))
    return descended(Springs(preconditioned), start, [1, 0.6], steps).point


@pytest.mark.parametrize("decay", [0, 2])
def test_all_that_is_free_goes_into_the_softest_spring(decay):
    end = springs_after(3000, decay)
    assert end.state.objective == pytest.approx((0.36 + 16 * 0.64) / 2, rel=1e-9)
    assert abs(end.unknowns) == pytest.approx(np.pad([0.6, 0.8], (0, 38)), abs=1e-5)


def test_the_preconditioner_saves_steps_from_a_smooth_start():
    quick, slow = (springs_after(30, 2, on).state.objective - 5.3 for on in (True, False))
    assert quick < 1e-6 and slow > 1


@pytest.mark.parametrize(("spring", "minimum"), [(1, True), (2, False)])
def test_the_probe_tells_the_minimum_from_a_saddle(spring, minimum):
    x = 0.6 * np.eye(40)[0] + 0.8 * np.eye(40)[spring]
    probe = Descent(Springs(), x).probe(0.0, np.ones(40), np.random.default_rng(0))
    assert probe.minimum == minimum
    if not minimum:
        assert probe.way_down**2 @ (Springs.stiffness - Springs.stiffness[spring]) < 0
