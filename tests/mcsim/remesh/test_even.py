"""Starts from marching cubes, whose level lies just beside the values of many voxels."""

import numpy as np
import pytest
import pyvista
import trimesh

from energy import Cell, Surface, sphere_mesh
from energy.surface.geometry import area, volume, with_area
from mcsim import Quench, Setup, simulate
from mcsim.remesh.even import even_mesh, poor_triangles
from mcsim.remesh.mending.pipeline import mend
from mcsim.remesh.mending.soup import Soup
from mcsim.simulation.warnings import setup_warnings

AXES = np.array([4.0, 4.0, 2.0])


def contour(depth, spacing):
    grid = pyvista.ImageData(dimensions=(25,) * 3, spacing=(spacing,) * 3, origin=(-5.1,) * 3)
    grid["level"] = np.rint(40 * depth(np.array(grid.points)))
    found = grid.contour([0.02], method="flying_edges")
    points = np.array(found.points, float)
    return mend(Soup(points, found.regular_faces, np.arange(len(points))))[0]


@pytest.fixture(scope="module")
def slivers():
    return contour(lambda x: 1 - np.linalg.norm(x / AXES, axis=1), 0.5)


@pytest.fixture(scope="module")
def ring():
    return contour(lambda x: 1 - np.hypot(np.hypot(*x.T[:2]) - 3, x[:, 2]) / 1.5, 0.45)


@pytest.mark.parametrize(("name", "genus"), [("slivers", 0), ("ring", 1)])
def test_the_even_mesh_has_good_triangles_on_the_old_surface(request, name, genus):
    old = request.getfixturevalue(name)
    new = even_mesh(old).surface
    before, after = (trimesh.Trimesh(s.positions, s.triangles, process=False) for s in (old, new))
    assert np.degrees(before.face_angles.min()) < 3 and np.degrees(after.face_angles.min()) > 25
    assert (len(new.positions), new.topology.genus) == (len(old.positions), genus)
    assert trimesh.proximity.closest_point_naive(before, new.positions[::20])[1].max() < 1e-9
    assert (area(new), volume(new)) == pytest.approx((area(old), volume(old)), rel=0.02)


def test_triangles_with_no_area_at_all_are_replaced():
    globe = sphere_mesh(642)
    points = globe.positions.copy()
    points[globe.triangles[0]] = points[globe.triangles[0, 0]]
    a, b, c = globe.triangles[700]
    points[a] = (points[b] + points[c]) / 2
    new = even_mesh(globe.moved(points)).surface
    assert not poor_triangles(new).any()
    assert volume(new) == pytest.approx(volume(globe), rel=0.01)


def test_similar_meshes_give_similar_even_ones(slivers):
    one, other = (even_mesh(slivers.moved(k * slivers.positions)).surface for k in (1, 3e-4))
    np.testing.assert_array_equal(one.triangles, other.triangles)
    np.testing.assert_allclose(3e-4 * one.positions, other.positions, atol=1e-12)


def test_a_poor_start_reaches_the_minimum_of_a_good_one(slivers):
    globe = sphere_mesh(len(slivers.positions), "irregular")
    cell, stages = Cell(da0=0.0, volume=125.0), (Quench(max_iterations=2000),)
    good, poor = (
        simulate(Setup(cell=cell, start=start, stages=stages, mesh_free=False), threads=1)
        for start in (globe.moved(AXES * globe.positions), slivers)
    )
    assert poor.shape.converged
    assert poor.shape.energies.total == pytest.approx(good.shape.energies.total, rel=3e-3)
    assert not good.warnings and "the start is remeshed" in poor.warnings[0]


def test_good_meshes_are_untouched(form):
    globe = sphere_mesh(642)
    start = globe.moved(form(globe.positions))
    assert not poor_triangles(start).any()
    assert Setup(start=start).starts().given == (start, None, None, None)


def test_a_start_with_stress_free_positions_keeps_its_vertices(slivers):
    setup = Setup(start=slivers, start_reference=slivers.positions)
    start, _ = setup.starts().shape("given", setup.first_vertices)
    assert start.topology is slivers.topology
    assert "may stall" in setup_warnings(setup)[0]


def test_a_reference_with_the_same_triangles_follows_the_start(slivers):
    relaxed = Surface(slivers.positions * [1, 1, 2], slivers.topology)
    setup = Setup(start=slivers, reference=relaxed)
    start, reference = setup.starts().shape("given", setup.first_vertices)
    expected = with_area(start.moved(start.positions * [1, 1, 2]), area(start.moved(reference)))
    assert not poor_triangles(start).any()
    assert np.ptp(reference - expected.positions, axis=0).max() < 1e-9


def test_a_poor_reference_that_is_the_runs_mesh_is_made_even(slivers):
    setup = Setup(reference=slivers)
    start, reference = setup.starts().shape("given", setup.first_vertices)
    assert not poor_triangles(start.moved(reference)).any()
    assert "the reference is remeshed" in setup_warnings(setup)[0]
