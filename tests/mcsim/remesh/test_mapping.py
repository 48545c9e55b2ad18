import numpy as np
import pytest
from plain import strains
from scipy.spatial.transform import Rotation

from energy import InputError, Surface, sphere_mesh
from energy.surface.geometry import area, centred, triangle_areas, unit, with_area
from mcsim.remesh import sphere_map
from mcsim.remesh.mapping import map_reference

TURN = Rotation.from_rotvec([2.0, -1.1, 0.7]).as_matrix()


def shaped(form, vertices, seed=0):
    sphere = sphere_mesh(vertices, "irregular", seed)
    return sphere.moved(form(sphere.positions))


def test_the_same_triangles_however_listed_give_the_reference_itself(torus):
    random = np.random.default_rng(0)
    relisted = np.roll(random.permutation(torus.triangles), 1, axis=1)[:, ::-1]
    reference = Surface.from_triangles(torus.positions * [1, 2, -1], relisted)
    np.testing.assert_array_equal(map_reference(torus, reference), reference.positions)


@pytest.mark.parametrize("axes", [(3, 3, 3), (4, 4, 2.3)])
def test_a_map_onto_a_spheroid_has_no_fold_and_nearly_equal_areas(form, axes):
    start, reference = shaped(form, 1200), shaped(lambda u: u * axes, 700)
    mapped = start.moved(map_reference(start.moved(start.positions @ TURN + 7), reference))
    assert area(mapped) == pytest.approx(area(reference), rel=1e-12)
    radii = np.linalg.norm(mapped.positions / axes, axis=1)
    assert np.ptp(radii) < 1e-4
    assert np.linalg.det(mapped.positions[start.triangles]).min() > 0
    ratio = triangle_areas(with_area(mapped, area(start))) / triangle_areas(start)
    assert ratio.std() < 0.05
    assert 0.75 < ratio.min() < ratio.max() < 1.25


def test_a_disc_on_a_sphere_is_the_axisymmetric_equal_area_map(forms):
    """By Archimedes, the share of the area above a vertex is (1 − cos θ)/2."""
    sphere = sphere_mesh(1200, "irregular")
    start = sphere.moved(forms["disc"](sphere.positions))
    angle = np.linspace(0, np.pi, 2001)
    r, _, z = forms["disc"](np.column_stack([np.sin(angle), 0 * angle, np.cos(angle)])).T
    above = np.cumsum(r * np.hypot(np.gradient(r), np.gradient(z)))
    share = np.interp(np.arccos(sphere.positions[:, 2]), angle, above / above[-1])
    heights = unit(map_reference(start, sphere_mesh(162)))[:, 2]
    np.testing.assert_allclose(heights, 1 - 2 * share, atol=0.02)


@pytest.mark.parametrize("flip", [1, -1])
def test_a_cup_on_a_turned_copy_of_itself_is_nearly_free_of_strain(forms, flip):
    start, other = shaped(forms["cup"], 900), shaped(forms["cup"], 1100, seed=1)
    reference = other.moved(other.positions * [1, flip, flip] @ TURN - 4)
    stretch, shear = strains(start, map_reference(start, reference))
    assert np.abs(stretch).mean() < 0.01
    assert shear.mean() < 0.001


def test_the_thin_axes_are_aligned(forms):
    start = shaped(forms["disc"], 600)
    mapped = map_reference(start, shaped(lambda u: u * [4, 4, 2.3] @ TURN, 500))
    top = np.argmax(sphere_mesh(600, "irregular").positions[:, 2])
    assert abs(unit(centred(start.moved(mapped)).positions[top]) @ TURN[2]) > 0.98


def test_handles_and_folds_are_refused(torus, forms, monkeypatch):
    sphere = sphere_mesh(162)
    with pytest.raises(InputError, match="start shape has genus 1"):
        map_reference(torus, sphere)
    with pytest.raises(InputError, match="reference has genus 1"):
        map_reference(sphere, torus)
    monkeypatch.setattr(sphere_map, "_tutte", lambda surface, *_: unit(surface.positions))
    with pytest.raises(InputError, match="No fold-free map of the start shape"):
        map_reference(shaped(forms["cup"], 300), sphere)


def test_the_gradient_of_the_strain_against_finite_differences(forms):
    sphere = sphere_mesh(100, "irregular")
    strain = sphere_map._Strain(with_area(sphere.moved(forms["disc"](sphere.positions)), 12))
    nudge = 1e-6 * np.random.default_rng(0).standard_normal((100, 3))
    up, down = (strain(unit(sphere.positions + sign * nudge))[0] for sign in (1, -1))
    assert np.vdot(strain(sphere.positions)[1], nudge) == pytest.approx((up - down) / 2, rel=1e-5)
