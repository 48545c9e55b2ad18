from dataclasses import astuple, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from energy import Cell, energies, sphere_mesh
from energy.skeleton.strain import rest_metric, strains
from energy.surface import geometry
from energy.terms.guards import avoidance_energy, folding_energy
from energy.terms.membrane import Membrane

LAWS = ["springs", "lim", "paper"]


@pytest.mark.parametrize("law", [*LAWS, "none"])
def test_the_kernel_agrees_with_numpy(law, ball, crumpled):
    cell = Cell(skeleton=law, c0=1.5)
    membrane = Membrane(cell, ball.topology, ball.positions, molten=law == "none")
    state = membrane.evaluate(crumpled.positions)
    assert state.folds and state.contacts
    assert astuple(state.energies) == pytest.approx(
        astuple(energies(crumpled, cell, ball.positions)), rel=1e-12
    )
    avoidance = avoidance_energy(crumpled, membrane.radii, membrane.hops)
    assert state.guards == pytest.approx(folding_energy(crumpled) + avoidance, rel=1e-12)
    assert state.area == pytest.approx(geometry.area(crumpled), rel=1e-12)
    assert state.volume == pytest.approx(geometry.volume(crumpled), rel=1e-12)


@pytest.mark.parametrize("law", [*LAWS, "none"])
@pytest.mark.parametrize("guarded", [False, True])
def test_gradients_agree_with_finite_differences(law, guarded, ball, crumpled):
    membrane = Membrane(Cell(skeleton=law, c0=1.5), ball.topology, ball.positions, 0.3)
    random = np.random.default_rng(1)
    rough = ball.positions * [1.2, 1, 0.8] + 0.03 * random.standard_normal(ball.positions.shape)
    positions = crumpled.positions if guarded else rough
    state = membrane.evaluate(positions)
    for _ in range(4):
        way = random.standard_normal(positions.shape)
        ahead, behind = (membrane.evaluate(positions + h * way) for h in (1e-7, -1e-7))
        for name, gradient in zip(("objective", "area", "volume"), state.gradients, strict=True):
            slope = (getattr(ahead, name) - getattr(behind, name)) / 2e-7
            assert (gradient * way).sum() == pytest.approx(
                slope, abs=1e-6 * np.linalg.norm(gradient)
            )


def test_there_is_no_net_force_or_torque(ball, crumpled):
    state = Membrane(Cell(), ball.topology, ball.positions).evaluate(crumpled.positions)
    for gradient in state.gradients:
        scale = 1e-12 * np.abs(gradient).sum()
        assert np.abs(gradient.sum(axis=0)).max() < scale
        assert np.abs(np.cross(crumpled.positions, gradient).sum(axis=0)).max() < 10 * scale


def test_strains_are_those_of_the_principal_stretches():
    face = sphere_mesh(20, "irregular")
    normal = geometry.area_vectors(face)[0]
    face = face.moved(
        Rotation.align_vectors([[0, 0, 1]], [normal])[0].apply(np.array(face.positions))
    )
    a, b = strains(face.moved(face.positions * [1.7, 0.6, 1]), rest_metric(face))
    assert (a[0], b[0]) == pytest.approx((1.7 * 0.6 - 1, (1.7 / 0.6 + 0.6 / 1.7) / 2 - 1))


@pytest.mark.parametrize("law", LAWS)
def test_each_law_is_its_published_formula_under_a_large_dilation(law, ball):
    cell, stretch = Cell(skeleton=law), 1.3
    k, mu, a, strain = cell.stretch, cell.shear, stretch**2 - 1, stretch - 1
    hardening = k / 2 * (-2 * a**3 + 8 * a**4)
    density = {
        "paper": k / 2 * a**2,
        "lim": k / 2 * a**2 + hardening,
        "springs": 4 * mu * strain**2 * (1 + 2 * strain**2) + (k - 2 * mu) / 2 * a**2 + hardening,
    }[law]
    found = energies(ball.moved(stretch * ball.positions), cell, ball.positions).skeleton
    assert found == pytest.approx(140 * density)


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    ("count", "kind", "springs_error"),
    [(12, "icosahedral", 1e-4), (2562, "icosahedral", 0.01), (2562, "irregular", 0.01)],
)
def test_small_strains_give_back_k_and_mu(law, count, kind, springs_error):
    """On a sphere, a traceless strain S has ⟨(ε₁ + ε₂)²⟩ = 2S:S/15 and ⟨(ε₁ − ε₂)²⟩ = 4S:S/5."""
    cell, sphere, small = Cell(skeleton=law, stretch_modulus=9.0), sphere_mesh(count, kind), 1e-4

    def density(strain):
        moved = sphere.moved(sphere.positions * (1 + small * np.array(strain)))
        return energies(moved, cell, sphere.positions).skeleton / geometry.area(sphere) / small**2

    k = (density([1, 1, 1]) + density([-1, -1, -1])) / 4
    sheared = (density([1, -1, 0]) + density([-1, 1, 0])) / 2
    mu = (sheared - k / 2 * 4 / 15) / (4 / 5)
    assert k == pytest.approx(cell.stretch, rel=1e-5)
    assert mu == pytest.approx(cell.shear, rel=springs_error if law == "springs" else 1e-3)


@pytest.fixture
def two_shapes(ball):
    return [geometry.with_area(ball.moved(ball.positions * [1, 1.2, z]), 140) for z in (0.5, 0.8)]


def rise(shapes, cell, reference):
    first, second = (energies(shape, cell, reference).total for shape in shapes)
    return second - first


def test_c0_acts_as_a_shift_of_da0(two_shapes, ball):
    cell = Cell(da0=0.003, c0=4.0)
    plain = Cell(da0=cell.effective_da0)
    assert rise(two_shapes, cell, ball.positions) == pytest.approx(
        rise(two_shapes, plain, ball.positions), rel=1e-10
    )


def test_prestress_acts_as_rescaled_moduli(two_shapes, ball):
    """Eqs. 10 and 11 of the paper: K → γK and μ → μ/γ."""
    cell, gamma = Cell(skeleton="paper"), 1.2
    rescaled = replace(cell, stretch_modulus=7.5 * gamma, shear_modulus=2.5 / gamma)
    assert rise(two_shapes, cell, ball.positions / np.sqrt(gamma)) == pytest.approx(
        rise(two_shapes, rescaled, ball.positions), rel=1e-10
    )
