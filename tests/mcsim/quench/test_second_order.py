"""Newton's steps reach the minimum that first-order ones do, in far fewer steps."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import echinocyte as ec
from energy.grips import Grips
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.terms.loads import Pull
from mcsim.quench.descent import Descent
from mcsim.quench.mesh import MeshProblem
from mcsim.quench.second_order import Order, SecondOrder


@pytest.fixture(scope="module")
def disc():
    cell = ec.Cell(da0=0.002, volume=110)
    setup = ec.Setup(cell=cell, vertices=362, sweeps=300, reference="oblate:0.9", mesh_free=False)
    return ec.simulate(setup).shape


def balanced(descent, cell):
    assert descent.reach(np.array([cell.area, cell.volume]))
    for count, point in enumerate(islice(descent.steps(), 20_000)):
        if point.state.balance()[0] < 1e-5:
            return count, point.state
    raise AssertionError("It did not converge.")


@pytest.mark.parametrize("pulled", [False, True])
def test_a_stiff_skeleton_takes_a_fifth_of_the_steps(disc, pulled):
    stiff, x = (
        replace(disc, cell=replace(disc.cell, stretch_modulus=2500.0)),
        disc.surface.positions,
    )
    if pulled:
        sides = (np.sign(x[:, 0]) * (abs(x[:, 0]) > 0.9 * x[:, 0].max())).astype(np.int32)
        stiff = replace(stiff, grips=Grips(sides), loads=(Pull(1.0, sides / abs(sides).sum()),))
    (slow, first), (quick, second) = (
        balanced(kind(MeshProblem(Hamiltonian(stiff), 0.3), x, *damping), stiff.cell)
        for kind, damping in ((Descent, ()), (SecondOrder, (1.0,)))
    )
    assert second.objective == pytest.approx(first.objective, abs=1e-6)
    assert second.totals[:2] == pytest.approx([140, 110], rel=1e-10)
    assert quick < slow / 5


def test_steps_that_gain_less_are_put_off():
    near = Order().after(400, 1e-6, None)
    assert near.is_second(400, 2562) and not Order().after(400, 0.01, None).is_second(400, 2562)
    assert near.after(800, 1e-5, 0.1).is_second(800, 2562)
    assert not near.after(800, 1e-7, 0.1).is_second(1200, 2562)
