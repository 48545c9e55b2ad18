"""What a membrane carries besides its surface."""

import numpy as np
import pytest

import echinocyte as ec
from energy.grips import Grips
from energy.hamiltonian.hamiltonian import Hamiltonian


def test_a_fluid_is_not_a_skeleton_whose_reference_is_unknown(ball):
    fluid, bare = ec.Membrane(ball, ec.Cell(skeleton="none")), ec.Membrane(ball)
    known = ec.Membrane(ball, reference=2 * ball.positions)
    assert [one.fluid for one in (fluid, bare, known)] == [True, False, False]
    assert [one.reference_unknown for one in (fluid, bare, known)] == [False, True, False]
    assert ec.energies(fluid).skeleton == 0 and ec.energies(bare).skeleton is None
    assert np.array_equal(known.stress_free().positions, 2 * ball.positions)
    for membrane, cause in (fluid, "A fluid has no"), (bare, "is unknown"):
        with pytest.raises(ec.InputError, match=cause):
            membrane.stress_free()


@pytest.mark.parametrize("axis", range(3))
def test_gripped_forces_do_the_work_of_the_moves_that_the_grips_allow(ball, axis):
    x, random = ball.positions, np.random.default_rng(axis)
    sides = (np.sign(x[:, axis]) * (abs(x[:, axis]) > 2.8)).astype(np.int32)
    free, held = (
        Hamiltonian(ec.Membrane(ball, reference=0.9 * x, grips=grips)).evaluate(x).gradients
        for grips in (None, Grips(sides, axis))
    )
    allowed, barred = random.standard_normal((2, *x.shape))
    barred[sides == 0] = 0
    for side in (-1, 1):
        allowed[sides == side] = random.standard_normal() * np.eye(3)[axis]
        barred[sides == side, axis] -= barred[sides == side, axis].mean()
    assert np.tensordot(held, allowed) == pytest.approx(np.tensordot(free, allowed))
    assert abs(np.tensordot(held, barred)).max() < 1e-12 < abs(np.tensordot(free, barred)).min()
