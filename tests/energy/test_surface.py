import numpy as np
import pytest
import trimesh
from plain import area_difference, bending_energy
from scipy.spatial.distance import pdist

from energy import Cell, InputError, Surface, sphere_mesh
from energy.surface import geometry
from energy.surface.intersections import self_intersections
from energy.surface.proximity import Proximity

TETRAHEDRON = np.array([[0, 2, 1], [0, 1, 3], [1, 2, 3], [2, 0, 3]])


def test_area_and_volume_of_a_box_far_from_the_origin():
    box = trimesh.creation.box([1, 2, 3])
    surface = Surface.from_triangles(box.vertices + 1e4, box.faces)
    assert geometry.area(surface) == pytest.approx(22)
    assert geometry.volume(surface) == pytest.approx(6)
    assert geometry.vertex_curvatures(surface).sum() == pytest.approx(4 * 6 * np.pi / 2)


def test_the_spheres_bending_energy_converges_to_8_pi_at_second_order():
    errors = [bending_energy(sphere_mesh(n)) / (8 * np.pi) - 1 for n in (162, 642, 2562)]
    assert abs(errors[-1]) < 5e-4
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.05)


def test_the_spheres_area_difference_and_spontaneous_curvature():
    cell = Cell()
    sphere = geometry.with_area(sphere_mesh(), cell.area)
    assert area_difference(sphere, cell) == pytest.approx(2 * cell.distance / cell.radius, rel=1e-3)
    assert bending_energy(sphere, c0=2 / cell.radius) < 0.02


@pytest.mark.parametrize("count", [12, 13, 37, 100, 1001])
def test_irregular_meshes_are_well_shaped_at_any_size(count):
    sphere = sphere_mesh(count, "irregular", seed=count)
    angles = np.degrees(np.arctan2(1, geometry.opposite_cotangents(sphere)))
    assert (sphere.topology.n_vertices, sphere.topology.genus) == (count, 0)
    assert 33 < angles.min() < angles.max() < 105
    assert geometry.volume(sphere) > 0


def test_an_irregular_mesh_has_no_symmetry_and_follows_its_seed():
    one, same, other = (sphere_mesh(500, "irregular", seed) for seed in (1, 1, 2))
    assert np.array_equal(one.positions, same.positions)
    assert not np.allclose(one.positions, other.positions)
    assert len(np.unique(geometry.triangle_areas(one).round(12))) == len(one.triangles)


@pytest.mark.parametrize(
    ("triangles", "words"),
    [
        (sphere_mesh(12).triangles[1:], "open"),
        (np.vstack([TETRAHEDRON, [[0, 1, 4]]]), "non-manifold.*vertices 0 and 1"),
        (np.vstack([TETRAHEDRON, TETRAHEDRON + 3]), "non-manifold at vertex 3"),
        (np.vstack([TETRAHEDRON, TETRAHEDRON + 4]), "2 separate bodies"),
        (np.vstack([TETRAHEDRON[:3], [[0, 2, 3]]]), "opposite senses"),
        (TETRAHEDRON + 1, "Vertex 0 belongs to no triangle"),
    ],
)
def test_broken_meshes_are_refused_by_name_and_place(triangles, words):
    with pytest.raises(InputError, match=words):
        Surface.from_triangles(np.zeros((triangles.max() + 1, 3)), triangles)


def test_impossible_sphere_meshes_are_refused():
    with pytest.raises(InputError, match="nearest has 2562"):
        sphere_mesh(2500)
    with pytest.raises(InputError, match="at most 1,000,000"):
        sphere_mesh(10**9, "irregular")


@pytest.mark.parametrize("count", [5, 17, 300, 4200])
def test_the_search_finds_the_pairs_that_brute_force_finds(count):
    random = np.random.default_rng(count)
    centres, radii = random.uniform(size=(count, 3)), random.uniform(0, count ** (-1 / 3), count)
    i, j = np.triu_indices(count, 1)
    gaps = pdist(centres) - radii[i] - radii[j]
    found = [tuple(sorted(pair)) for pair in Proximity(centres).pairs(centres, radii).tolist()]
    surely, maybe = (set(zip(i[gaps < g], j[gaps < g], strict=True)) for g in (0, 1e-5))
    assert surely <= set(found) <= maybe
    assert len(found) == len(set(found))


def test_crossings_are_found_where_one_pole_passes_through_the_other(ball):
    assert len(self_intersections(ball)) == 0
    top, bottom = np.argmax(ball.positions[:, 2]), np.argmin(ball.positions[:, 2])
    target = ball.positions[ball.triangles[(ball.triangles == bottom).any(axis=1)][0]].mean(axis=0)
    for factor, crossed in ((0.999, False), (1.001, True)):
        positions = ball.positions.copy()
        positions[top] = factor * target
        pairs = self_intersections(ball.moved(positions))
        assert bool(len(pairs)) == crossed
        assert (ball.triangles[pairs] == top).any(axis=(1, 2)).all()


def test_flat_faces_do_not_cross_themselves():
    box = trimesh.creation.box().subdivide().subdivide()
    box.apply_transform(trimesh.transformations.euler_matrix(0.3, 0.7, 1.1))
    assert len(self_intersections(Surface.from_triangles(box.vertices, box.faces))) == 0
