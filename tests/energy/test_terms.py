from dataclasses import astuple, replace

import numpy as np
import plain
import pytest

from energy import Cell, Membrane, Surface, energies, sphere_mesh
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface import geometry

LAWS = ["springs", "lim", "paper", "skalak", "wlc"]


@pytest.mark.parametrize("law", [*LAWS, "none"])
def test_the_kernel_agrees_with_numpy(law, ball, crumpled):
    cell = Cell(skeleton=law, c0=1.5)
    hamiltonian = Hamiltonian(Membrane(ball, cell, ball.positions), molten=law == "none")
    state = hamiltonian.evaluate(crumpled.positions)
    assert state.folds and state.contacts
    expected = (
        plain.bending_energy(crumpled, cell.c0),
        plain.area_difference_energy(crumpled, cell),
        plain.skeleton_energy(crumpled, cell, ball.positions),
    )
    assert astuple(state.energies) == pytest.approx(expected, rel=1e-12)
    assert energies(crumpled, cell, ball.positions) == state.energies
    avoidance = plain.avoidance_energy(crumpled, hamiltonian.radii, hamiltonian.rings)
    assert state.guards == pytest.approx(plain.folding_energy(crumpled) + avoidance, rel=1e-12)
    assert state.area == pytest.approx(geometry.area(crumpled), rel=1e-12)
    assert state.volume == pytest.approx(geometry.volume(crumpled), rel=1e-12)


@pytest.mark.parametrize("law", [*LAWS, "none"])
@pytest.mark.parametrize("guarded", [False, True])
def test_gradients_agree_with_finite_differences(law, guarded, ball, crumpled):
    hamiltonian = Hamiltonian(Membrane(ball, Cell(skeleton=law, c0=1.5), ball.positions), 0.3)
    random = np.random.default_rng(1)
    rough = ball.positions * [1.2, 1, 0.8] + 0.03 * random.standard_normal(ball.positions.shape)
    positions = crumpled.positions if guarded else rough
    state = hamiltonian.evaluate(positions)
    for _ in range(4):
        way = random.standard_normal(positions.shape)
        ahead, behind = (hamiltonian.evaluate(positions + h * way) for h in (1e-7, -1e-7))
        for name, gradient in zip(("objective", "area", "volume"), state.gradients, strict=True):
            slope = (getattr(ahead, name) - getattr(behind, name)) / 2e-7
            assert (gradient * way).sum() == pytest.approx(
                slope, abs=1e-6 * np.linalg.norm(gradient)
            )


def test_there_is_no_net_force_or_torque(ball, crumpled):
    state = Hamiltonian(Membrane(ball, Cell(), ball.positions)).evaluate(crumpled.positions)
    for gradient in state.gradients:
        scale = 1e-12 * np.abs(gradient).sum()
        assert np.abs(gradient.sum(axis=0)).max() < scale
        assert np.abs(np.cross(crumpled.positions, gradient).sum(axis=0)).max() < 10 * scale


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(("one", "two"), [(1.3, 1.3), (1.6, 1 / 1.6), (1.7, 0.8)])
def test_each_law_is_its_published_formula_under_dilation_and_shear(law, one, two):
    """Two flat faces back to back strain evenly."""
    angles = np.pi / 3 * np.arange(6)
    points = [*zip(np.cos(angles), np.sin(angles), 0 * angles, strict=True), (0, 0, 0), (0, 0, 0)]
    fans = [[(k, (k + 1) % 6, 6), ((k + 1) % 6, k, 7)] for k in range(6)]
    sheet, cell = Surface.from_triangles(points, np.reshape(fans, (-1, 3))), Cell(skeleton=law)
    edges = np.hypot(one * np.cos(angles), two * np.sin(angles))
    expected = plain.density(law, cell.stretch, cell.shear, one, two, edges)
    found = energies(sheet.moved(sheet.positions * [one, two, 1]), cell, sheet.positions).skeleton
    assert found == pytest.approx(geometry.area(sheet) * expected, rel=1e-12)


def test_a_chain_cannot_be_longer_than_its_full_length(ball):
    cell = Cell(skeleton="wlc", law_constants={"x0": 0.4})
    taut, torn = (
        energies(ball.moved(s * ball.positions), cell, ball.positions) for s in (2.49, 2.51)
    )
    assert taut.skeleton < torn.skeleton == np.inf


def test_the_cell_gives_the_series_of_its_law():
    assert Cell(skeleton="lim").law == pytest.approx((12.5, -25, 100, 12.5, 8.75, 9.375, 0, 0))
    assert Cell().law == pytest.approx((6.25, -37.5, 150, 0, 0, 0, 50, 100))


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
    assert mu == pytest.approx(cell.shear, rel=springs_error if law in ("springs", "wlc") else 1e-3)


@pytest.fixture
def two_shapes(ball):
    return [geometry.with_area(ball.moved(ball.positions * [1, 1.2, z]), 140) for z in (0.5, 0.8)]


def rise(shapes, cell, reference):
    first, second = (energies(shape, cell, reference).total for shape in shapes)
    return second - first


def test_c0_acts_as_a_shift_of_da0(two_shapes, ball):
    cell = Cell(da0=0.003, c0=4.0)
    shifted = Cell(da0=cell.effective_da0)
    assert rise(two_shapes, cell, ball.positions) == pytest.approx(
        rise(two_shapes, shifted, ball.positions), rel=1e-10
    )


def test_prestress_acts_as_rescaled_moduli(two_shapes, ball):
    """Eqs. 10 and 11 of the paper: K → γK and μ → μ/γ."""
    cell, gamma = Cell(skeleton="paper"), 1.2
    rescaled = replace(cell, stretch_modulus=7.5 * gamma, shear_modulus=2.5 / gamma)
    assert rise(two_shapes, cell, ball.positions / np.sqrt(gamma)) == pytest.approx(
        rise(two_shapes, rescaled, ball.positions), rel=1e-10
    )
