"""The modes against finite differences, closed forms and published results."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import linalg
from threadpoolctl import threadpool_limits

from energy import Cell, InputError, Membrane, Term, sphere_mesh
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import unit
from mcsim import Anneal, Quench, Setup, simulate, stability, unstable_modes
from mcsim.recipe.scaled import similar_cell


@dataclass(frozen=True)
class Plates(Term):
    site = "vertex"

    def energy(self, vertex):
        return 0.5 * vertex.area * vertex.z**2


def quenched(cell, vertices=92, **more):
    stages = [Quench(tolerance=1e-7)]
    return simulate(
        Setup(cell=cell, vertices=vertices, stages=stages, mesh_free=False, **more)
    ).shape


def dense_eigenvalues(membrane, free=range(6)):
    """From central differences of the gradient, with the rigid motions `free` taken out."""
    hamiltonian, x = Hamiltonian(membrane), membrane.surface.positions
    state = hamiltonian.evaluate(x)
    areas, ways = state.vertices[:, 1], np.eye(x.size)
    if membrane.reference is None:
        ways = linalg.block_diag(*unit(state.gradients[2]))
    ways = ways / np.sqrt(areas.repeat(3))
    slopes = state.gradients.reshape(3, -1) @ ways.T
    weights = np.append(1, -np.linalg.lstsq(slopes[1:].T, slopes[0])[0])

    def gradient(move):
        return weights @ hamiltonian.evaluate(x + move.reshape(-1, 3)).gradients.reshape(3, -1)

    matrix = np.array([gradient(1e-6 * w) - gradient(-1e-6 * w) for w in ways]) @ ways.T / 2e-6
    rigid = [*(np.tile(e, (len(x), 1)) for e in np.eye(3)), *(np.cross(e, x) for e in np.eye(3))]
    barred = [ways @ (rigid[k] * areas[:, None]).ravel() for k in free]
    allowed = linalg.null_space(np.vstack([slopes[1:], *barred]))
    return np.linalg.eigvalsh(allowed.T @ matrix @ allowed)


@pytest.fixture(scope="module")
def disc():
    return quenched(Cell(da0=0.002, volume=120), reference="oblate:0.9")


def test_a_minimum_against_finite_differences(disc):
    expected = dense_eigenvalues(disc)
    for modes in (8, len(expected)):  # by iteration, and in full
        found = stability(disc, modes)
        assert found.eigenvalues == pytest.approx(expected[:modes], rel=1e-6, abs=1e-6)
    assert found.unstable_modes == unstable_modes(disc) == disc.unstable_modes == 0


def test_a_saddle_with_families_of_equal_modes_against_finite_differences():
    cell = Cell(da0=0.008, volume=120, shear_modulus=0.3)
    saddle = quenched(cell, 362, symmetry="icosahedral", n=12)
    expected, found = dense_eigenvalues(saddle), stability(saddle, 3)
    assert found.eigenvalues == pytest.approx(expected[:3], abs=1e-6)
    assert found.unstable_modes == saddle.unstable_modes == (expected < 0).sum() > 3
    assert stability(saddle, 20).eigenvalues == pytest.approx(expected[:20], abs=1e-6)


def test_a_term_that_holds_the_cell_leaves_only_its_own_symmetries_out():
    held = quenched(Cell(da0=0.002, volume=120, terms=[Plates()]))
    expected = dense_eigenvalues(held, free=(0, 1, 5))
    assert stability(held, 8).eigenvalues == pytest.approx(expected[:8], abs=1e-6)


def test_a_mode_changes_the_energy_by_its_eigenvalue(disc):
    found, hamiltonian, x = stability(disc, 6), Hamiltonian(disc), disc.surface.positions
    forces = hamiltonian.evaluate(x).balance()[1]
    states = [hamiltonian.evaluate(x + s * found.displacements[5]) for s in (-1e-3, 0, 1e-3)]
    values = [state.objective + forces @ state.totals[:2] for state in states]
    assert np.diff(values, 2) / 1e-6 == pytest.approx(found.eigenvalues[5] * 140, rel=1e-3)


@pytest.mark.parametrize("c0", [0.0, -1.0, 4.0])
def test_the_sphere_has_its_closed_form(c0):
    """(l − 1)(l + 2)(l(l + 1) − C₀R) at P = 0, with 2l + 1 modes for each l from 2 on."""
    cell = Cell(skeleton="none", da0=0, kappa_bar=0, c0=c0)
    degrees = np.repeat([2, 3, 4], [5, 7, 9])
    expected = (degrees - 1) * (degrees + 2) * (degrees * (degrees + 1) - c0)
    found = stability(Membrane(sphere_mesh(2562), cell), 21)
    assert found.eigenvalues == pytest.approx(expected, rel=0.015)


def test_the_fluid_oblate_gives_way_to_two_elliptical_modes_near_three_quarters():
    """The value usually quoted is about 0.75."""
    globe, lowest, volumes = sphere_mesh(642), [], (0.72, 0.78)
    start = globe.moved(globe.positions * [4.2, 4.2, 1.5])
    for volume, count in zip(volumes, (0, 2), strict=True):
        cell = Cell(skeleton="none", da0=0, kappa_bar=0)
        cell = replace(cell, volume=volume * 4 / 3 * math.pi * cell.radius**3)
        found = stability(first_quench(cell, start), 3)
        assert found.unstable_modes == count
        lowest.append(found.eigenvalues[:2].mean())
    assert np.interp(0, lowest[::-1], volumes[::-1]) == pytest.approx(0.75, abs=0.01)


def first_quench(cell, start):
    """The shape of a run that never leaves a saddle."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mcsim.stages.quench._MOST_SADDLES", 0)
        return simulate(Setup(cell=cell, start=start, stages=[Quench()], mesh_free=False)).shape


@pytest.mark.parametrize("scale", [0.01, 300.0])
def test_eigenvalues_fall_as_the_fourth_power_of_the_size(disc, scale):
    surface, cell = (
        disc.surface.moved(disc.surface.positions / scale),
        similar_cell(disc.cell, scale),
    )
    found = stability(Membrane(surface, cell, disc.reference / scale))
    assert found.eigenvalues == pytest.approx(stability(disc).eigenvalues * scale**4, rel=1e-6)


def test_the_threads_of_blas_change_no_bit(disc):
    with threadpool_limits(4):
        many = stability(disc)
    assert np.array_equal(many.displacements, stability(disc).displacements)


def test_a_shape_out_of_balance_gets_no_count(disc):
    warm = simulate(Setup(cell=disc.cell, start=disc, stages=[Anneal(sweeps=50, hold=1.0)])).shape
    assert warm.unstable_modes is None
    for shape in (warm, Membrane(warm.surface, warm.cell, warm.reference)):
        assert unstable_modes(shape) is None
        with pytest.raises(InputError, match="stationary"):
            stability(shape)


def test_bad_requests(disc):
    for membrane, modes, cause in [
        (disc, 0, "modes"),
        (disc, 269, "at most 268"),
        (disc.surface, 1, "Membrane"),
        (Membrane(disc.surface, disc.cell), 1, "stress-free"),
    ]:
        with pytest.raises(InputError, match=cause):
            stability(membrane, modes)
