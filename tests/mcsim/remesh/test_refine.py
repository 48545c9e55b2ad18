import numpy as np
import pytest
from plain import bending_energy, strains
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from energy import Cell, InputError, energies, sphere_mesh
from energy.surface.geometry import area, centred, unit, volume, with_area
from mcsim.remesh import refine as refine_module
from mcsim.remesh.refine import refine
from mcsim.remesh.spherical import interpolate, locate

TURN = Rotation.from_rotvec([0.3, -1.1, 0.7]).as_matrix()
KINDS = ["icosahedral", "irregular"]


@pytest.mark.parametrize("vertices", [None, 4002, 3000])
@pytest.mark.parametrize("kind", KINDS)
def test_the_refined_shape_has_the_energy_of_the_true_one(form, kind, vertices):
    sphere = sphere_mesh(1442, kind)
    coarse, rest = sphere.moved(form(sphere.positions)), 3.3 * sphere.positions
    fine, fine_rest = refine(coarse, rest, vertices)
    assert len(fine.positions) == (vertices or 5762)
    assert area(fine) == pytest.approx(area(coarse), rel=1e-12)
    true = with_area(fine.moved(form(unit(fine_rest))), area(coarse))
    found, expected = (energies(s, Cell(skeleton="paper"), fine_rest) for s in (fine, true))
    assert found.bending == pytest.approx(expected.bending, rel=0.02)
    assert found.skeleton == pytest.approx(expected.skeleton, rel=0.01)
    assert volume(fine) == pytest.approx(volume(true), rel=0.002)


@pytest.mark.parametrize("vertices", [None, 3000])
@pytest.mark.parametrize("name", ["disc", "cup"])
def test_a_shape_with_no_reference_keeps_its_bending_and_volume(forms, name, vertices):
    sphere, finest = sphere_mesh(1000, "irregular"), sphere_mesh(10242)
    fine, reference = refine(sphere.moved(forms[name](sphere.positions)), None, vertices)
    true = with_area(finest.moved(forms[name](finest.positions)), area(fine))
    assert reference is None
    assert bending_energy(fine) == pytest.approx(bending_energy(true), rel=0.05)
    assert volume(fine) == pytest.approx(volume(true), rel=0.005)


def test_splitting_a_torus_approaches_its_closed_forms(torus):
    fine, _ = refine(torus)
    assert fine.topology.genus == 1
    assert bending_energy(fine) == pytest.approx(4 * np.pi**2, rel=0.02)
    exact = 2 * np.pi**2 * np.sqrt(2) * (area(torus) / (4 * np.pi**2 * np.sqrt(2))) ** 1.5
    assert abs(volume(fine) - exact) < abs(volume(torus) - exact) / 2


@pytest.mark.parametrize("vertices", [None, 1002, 777])
@pytest.mark.parametrize("axes", [(3, 3, 3), (4, 4, 2.3), (4, 4, -2.3)])
def test_a_spheroidal_reference_stays_on_its_spheroid(forms, axes, vertices):
    sphere, centre = sphere_mesh(362), np.array([5.0, -2.0, 1.0])
    rest = sphere.moved(sphere.positions * axes @ TURN + centre)
    fine, reference = refine(
        sphere.moved(forms["disc"](sphere.positions)), rest.positions, vertices
    )
    assert area(fine.moved(reference)) == pytest.approx(area(rest), rel=1e-12)
    u = (reference - centre) @ TURN.T / axes
    fit = np.linalg.lstsq(np.column_stack([u, np.ones(len(u))]), (u**2).sum(axis=1))[0]
    assert np.linalg.norm(u - fit[:3] / 2, axis=1).std() < 1e-12
    np.testing.assert_allclose(fit, [0, 0, 0, 1], atol=0.02)


@pytest.mark.parametrize("vertices", [None, 2000])
def test_a_uniform_stretch_carries_over_on_any_reference(forms, vertices):
    sphere = sphere_mesh(500, "irregular")
    rest = forms["cup"](sphere.positions)
    fine, reference = refine(sphere.moved(1.1 * rest @ TURN), rest, vertices)
    stretch, shear = strains(fine, reference)
    np.testing.assert_allclose(stretch, 0.21, atol=1e-6)
    np.testing.assert_allclose(shear, 0, atol=1e-6)


def test_five_fold_vertices_stay_where_they_were(forms):
    sphere = sphere_mesh(362)
    rest = sphere.positions @ TURN
    fine, reference = refine(sphere.moved(forms["disc"](rest)), rest, 1002)
    assert np.bincount(fine.topology.valence)[5:].tolist() == [12, 990]
    old, new = rest[sphere.topology.valence == 5], unit(reference[fine.topology.valence == 5])
    assert KDTree(old).query(new)[0].max() < 1e-9
    irregular = sphere_mesh(362, "irregular")
    assert refine(irregular, irregular.positions, 1002)[0].topology.valence.max() > 6


def test_splitting_keeps_the_old_vertices_first(forms):
    sphere = sphere_mesh(642)
    coarse = centred(sphere.moved(forms["cup"](sphere.positions)))
    np.testing.assert_allclose(refine(coarse)[0].positions[:642], coarse.positions, atol=0.03)


def test_what_cannot_be_refined_is_refused(torus, monkeypatch):
    with pytest.raises(InputError, match="genus 1"):
        refine(torus, None, 2562)
    with pytest.raises(InputError, match="at most 1,000,000"):
        refine(sphere_mesh(42), None, 10**6 + 1)
    sphere = sphere_mesh(642)
    with pytest.raises(InputError, match="folds on this shape"):
        refine(sphere.moved(sphere.positions * [1, 1, 0.1]), None, 14)
    monkeypatch.setattr(refine_module, "MAX_VERTICES", 100)
    with pytest.raises(InputError, match="162 vertices"):
        refine(sphere_mesh(42))


def test_points_are_located_on_a_very_uneven_mesh():
    sphere = sphere_mesh(300, "irregular")
    sphere = sphere.moved(unit(sphere.positions * [1, 30, 0.2]))
    directions = np.vstack([sphere_mesh(642).positions, sphere.positions])
    faces, weights = locate(sphere, directions)
    found = np.einsum("pc,pck->pk", weights, sphere.positions[sphere.triangles[faces]])
    assert weights.min() > -1e-8
    np.testing.assert_allclose(unit(found), directions, atol=1e-9)


def test_interpolation_is_exact_for_quadratics_and_otherwise_better_than_third_order():
    def values(u):
        return np.column_stack([1 + u[:, 0] + u[:, 1] * u[:, 2], np.sin(4 * u[:, 0] + u[:, 2])])

    directions = sphere_mesh(500, "irregular", seed=1).positions
    errors = [
        np.abs(interpolate(s, values(s.positions), directions) - values(directions)).mean(axis=0)
        for s in (sphere_mesh(400, "irregular"), sphere_mesh(1600, "irregular"))
    ]
    assert errors[0][0] < 1e-10
    assert errors[1][1] < errors[0][1] / 8
