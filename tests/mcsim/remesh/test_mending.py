"""Each fault is put into a surface whose area and volume are known, at three scales."""

from itertools import pairwise

import numpy as np
import pytest
import pyvista
import trimesh
from vtkmodules.vtkFiltersGeometry import vtkGeometryFilter

from energy import InputError, sphere_mesh
from energy.surface.geometry import (
    area,
    dihedral_angles,
    unit,
    vertex_areas,
    vertex_curvatures,
    volume,
)
from mcsim.remesh.mending.bodies import bodies
from mcsim.remesh.mending.pipeline import mend
from mcsim.remesh.mending.soup import Soup, first_alike

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

BALL, SPECK = sphere_mesh(642), sphere_mesh(42)
X, T = BALL.positions, BALL.triangles


@pytest.fixture(params=[1e-6, 1.0, 1e4])
def mended(request):
    """Mends pieces of (points, triangles) at some scale, and gives the surface at scale 1."""

    def mended(*pieces):
        soup = soup_of(*pieces)
        soup.points = request.param * soup.points
        surface, _ = mend(soup)
        return surface.moved(surface.positions / request.param), " ".join(soup.notes)

    return mended


def soup_of(*pieces):
    starts = np.cumsum([0, *(len(points) for points, _ in pieces)])
    points = np.vstack([points for points, _ in pieces]).astype(float)
    triangles = np.vstack([np.add(t, start) for (_, t), start in zip(pieces, starts, strict=False)])
    return Soup(points, triangles, np.arange(len(points)))


def small(radius, centre):
    return radius * SPECK.positions + centre, SPECK.triangles


def assert_is_the_ball(surface):
    assert len(surface.triangles) == len(T)
    np.testing.assert_allclose(surface.positions, X, atol=1e-12)
    np.testing.assert_allclose(vertex_curvatures(surface), vertex_curvatures(BALL), atol=1e-9)


@pytest.mark.parametrize(
    ("piece", "told"),
    [
        (small(0.1, [2, 0, 0]), "a speck outside"),
        (small(0.2, [0.3, 0, 0]), "a bubble inside"),
        ((small(0.1, [2, 0, 0])[0], SPECK.triangles[1:]), "a speck outside"),
        (([[3, 0, 0], [3, 0.1, 0], [3, 0, 0.1]], [[0, 1, 2]]), "a speck outside"),
    ],
)
def test_specks_and_bubbles_are_dropped(mended, piece, told):
    for pieces in ([piece, (X, T)], [(X, T[:, ::-1]), piece, small(0.01, [0, 5, 0])]):
        surface, notes = mended(*pieces)
        assert_is_the_ball(surface)
        assert f"dropped: {len(pieces) - 1}," in notes and told in notes


def test_what_hangs_by_a_vertex_or_an_edge_is_dropped(mended):
    a, b, _ = T[0]
    points = np.vstack([X, 1.1 * X[T[0]], 1.1 * X[T[900, :1]]])
    tetrahedron = np.array([a, 642, 643, 644])[[[0, 1, 2], [0, 2, 3], [0, 3, 1], [1, 3, 2]]]
    for extra in (tetrahedron, [[a, b, 644]], [[a, b, 644], [b, a, 644]]):
        assert_is_the_ball(mended((points, np.vstack([extra, T])))[0])


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ([small(0.3, [2, 0, 0])], "2 separate bodies.* outside it"),
        ([small(0.9, [0, 0, 0])], "2 separate bodies.* inside it"),
        ([small(0.15, [1, 0, 0])], "passes through the largest"),
        ([small(0.2, [2 + k, 0, 0]) for k in range(9)], "10 separate bodies"),
    ],
)
def test_bodies_that_may_matter_are_refused(mended, others, message):
    with pytest.raises(InputError, match=message):
        mended((X, T), *others)


def test_each_body_can_be_mended_by_itself():
    soup = soup_of((X / 2 + 3, T), (X, T[1:]))
    body, areas = bodies(soup)
    assert areas == pytest.approx([area(BALL), area(BALL) / 4], rel=1e-3)
    volumes = [volume(mend(soup.part(body == k))[0]) for k in (0, 1)]
    assert volumes == pytest.approx([volume(BALL), volume(BALL) / 8])


def test_missing_triangles_are_put_back_even_where_they_touch(mended):
    around = np.flatnonzero((T == 100).any(axis=1))
    facing = next(f for f in around if len(set(T[f]) & set(T[around[0]])) == 1)
    surface, notes = mended((X, np.delete(T, [around[0], facing, 1000, 1200], axis=0)))
    assert_is_the_ball(surface)
    assert "Small holes closed: 4," in notes


def test_the_holes_of_missing_vertices_are_closed(mended):
    surface, notes = mended((X, T[~np.isin(T, [50, 400]).any(axis=1)]))
    assert len(surface.positions) == 642 and "Small holes closed: 2," in notes
    np.testing.assert_allclose(np.linalg.norm(surface.positions, axis=1), 1, atol=1e-3)


def test_a_hole_in_a_fine_mesh_leaves_the_bending_energy_of_a_sphere(mended):
    ball = sphere_mesh(10242)
    centres = ball.positions[ball.triangles].mean(axis=1)
    surface, _ = mended((ball.positions, ball.triangles[centres @ [0.6, 0, 0.8] < 0.986]))
    bending = (vertex_curvatures(surface) ** 2 / vertex_areas(surface)).sum() / 2
    assert bending == pytest.approx(8 * np.pi, rel=0.01)
    assert volume(surface) == pytest.approx(volume(ball), rel=2e-5)


def test_holes_among_uneven_triangles_are_closed_smoothly():
    random = np.random.default_rng(2)
    points = unit(random.standard_normal((3000, 3)))
    ball = trimesh.convex.convex_hull(points)
    for centre in points[:8]:
        kept = ball.faces[unit(ball.triangles_center) @ centre < 0.992]
        surface, _ = mend(soup_of((ball.vertices, kept)))
        np.testing.assert_allclose(np.linalg.norm(surface.positions, axis=1), 1, atol=1e-3)
        assert volume(surface) == pytest.approx(ball.volume, rel=1e-4)


def test_holes_that_may_hide_something_are_refused(mended):
    with pytest.raises(InputError, match="too large"):
        mended((X, T[(X[T, 2] < 0.9).all(axis=1)]))
    with pytest.raises(InputError, match="too much of the surface"):
        mended((X, np.delete(T, np.arange(0, len(T), 16), axis=0)))
    ring = np.setdiff1d(T[(T == 50).any(axis=1)], [50])
    stump = X.copy()
    stump[ring] += 0.4 * X[50]
    with pytest.raises(InputError, match="cut off"):
        mended((stump, T[(T != 50).all(axis=1)]))


@pytest.mark.parametrize("shares", [[0], [1e-7], [0.5], [0.2, 0.4, 0.4, 0.7, 1]])
@pytest.mark.parametrize("filled", [True, False], ids=["flat triangles", "a crack"])
def test_vertices_along_one_side_of_an_edge(mended, shares, filled):
    """At an end of the edge they make needles, and elsewhere caps, which lie in a stack."""
    a, b, c = T[0]
    chain = [a, *(642 + np.arange(len(shares))), b]
    points = np.vstack([X, X[a] + np.outer(shares, X[b] - X[a])])
    fan = [[p, q, c] for p, q in pairwise(chain)]
    flat = [[a, q, p] for p, q in pairwise(chain[1:])]
    surface, notes = mended((points, np.vstack([T[1:], fan, *([flat] if filled else [])])))
    assert (area(surface), volume(surface)) == pytest.approx((area(BALL), volume(BALL)), rel=1e-8)
    assert vertex_curvatures(surface).sum() == pytest.approx(vertex_curvatures(BALL).sum())
    assert np.abs(dihedral_angles(surface)).max() < 0.2
    assert "no area" in notes or not filled


def test_a_thin_triangle_that_has_an_area_stays():
    points = X.copy()
    points[T[0, 0]] += 0.998 * (X[T[0, 1]] - X[T[0, 0]])
    soup = soup_of((points, T))
    surface, _ = mend(soup)
    np.testing.assert_array_equal(surface.positions, points)
    np.testing.assert_array_equal(surface.triangles, T)
    assert soup.notes == []


def test_sheets_that_share_an_edge_are_parted(mended):
    """Two voxels meet in an edge, and the slabs above and below join them."""
    mask = np.ones((2, 2, 3), bool)
    mask[0, 1, 1] = mask[1, 0, 1] = False
    grid = pyvista.ImageData(dimensions=(3, 3, 4))
    faces = vtkGeometryFilter()
    faces.SetInputData(grid.extract_cells(np.flatnonzero(mask.ravel("F"))))
    faces.Update()
    skin = pyvista.wrap(faces.GetOutput()).triangulate()
    surface, notes = mended((skin.points, skin.regular_faces))
    assert (area(surface), volume(surface)) == pytest.approx((36, 10))
    assert surface.topology.genus == 1 and "Edges where two sheets touched" in notes


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("merged", [False, True])
def test_marching_cubes_at_a_level_that_noisy_voxels_equal(seed, merged):
    grid = pyvista.ImageData(dimensions=(25, 25, 25), origin=(-12, -12, -12))
    noise = 0.3 * seed * np.random.default_rng(seed).standard_normal(grid.n_points)
    grid["level"] = np.rint(2 * (9 - np.linalg.norm(grid.points, axis=1)) + noise)
    contour = grid.contour([0.0], method="flying_edges")
    points, triangles = np.array(contour.points, float), contour.regular_faces
    surface, _ = mend(soup_of((points, first_alike(points)[triangles] if merged else triangles)))
    assert volume(surface) == pytest.approx(contour.volume, rel=2e-3)
    assert trimesh.Trimesh(surface.positions, surface.triangles).area_faces.min() > 1e-3


def test_the_reference_follows_the_mending():
    soup = soup_of(small(0.1, [2, 0, 0]), (X, T[(T != 50).all(axis=1)]))
    soup.reference = soup.points * [1, 2, 3]
    surface, reference = mend(soup)
    np.testing.assert_allclose(reference, surface.positions * [1, 2, 3], atol=1e-9)
