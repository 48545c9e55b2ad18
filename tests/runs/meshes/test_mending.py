import itertools

import numpy as np
import pytest
import trimesh

from energy import InputError, sphere_mesh
from energy.surface.geometry import area, volume
from runs.meshes.writing import write_mesh

CUBE = np.array(list(itertools.product([0.0, 1.0], repeat=3)))
QUADS = [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]


@pytest.mark.parametrize("wrong", [[0], [3, 7, 20], range(1, 24), range(24)])
def test_triangles_are_wound_outward(cell, read_faces, wrong):
    triangles = cell.triangles.copy()
    triangles[wrong] = triangles[wrong][:, [0, 2, 1]]
    mesh = read_faces(cell.positions, triangles)
    np.testing.assert_array_equal(mesh.surface.triangles, cell.triangles)
    (note,) = mesh.notes
    assert ("All normals" if len(wrong) == 24 else f"{len(wrong)} of 24") in note


@pytest.mark.parametrize("rounding", [0, 1e-6])
def test_separate_triangles_are_welded(cell, read_faces, rounding):
    corners = cell.positions[cell.triangles].reshape(-1, 3)
    corners += rounding * np.random.default_rng(0).standard_normal(corners.shape)
    mesh = read_faces(corners, np.arange(72).reshape(-1, 3))
    assert mesh.notes == ("Duplicate vertices merged: 58.",)
    assert volume(mesh.surface) == pytest.approx(volume(cell), rel=1e-5)


def test_sheets_that_touch_are_not_welded(cell, read_faces):
    points = cell.positions.copy()
    one, other = np.argwhere(~(cell.topology.adjacency @ cell.topology.adjacency).toarray())[0]
    points[one] = points[other]
    mesh = read_faces(points, cell.triangles)
    np.testing.assert_array_equal(mesh.surface.positions, points)


def test_what_adds_nothing_is_dropped(cell, read_faces):
    points = np.vstack([[9, 9, 9], cell.positions, [8, 8, 8]])
    mesh = read_faces(points, [*(cell.triangles + 1), cell.triangles[5, ::-1] + 1, [1, 2, 2]])
    np.testing.assert_array_equal(mesh.surface.positions, cell.positions)
    np.testing.assert_array_equal(mesh.surface.triangles, cell.triangles)
    assert mesh.notes == (
        "Unused vertices dropped: 2.",
        "Triangles that use one vertex twice, dropped: 1.",
        "Triangles listed twice, dropped: 1.",
    )


def test_the_reference_follows_the_vertices_that_stay(read):
    points = "5 5 5\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n"
    mesh = read(
        "a.vtk",
        f"# vtk DataFile Version 2.0\ntitle\nASCII\nDATASET POLYDATA\nPOINTS 5 double\n{points}"
        "TRIANGLE_STRIPS 1 7\n6 1 2 3 4 1 2\n"
        f"POINT_DATA 5\nVECTORS reference double\n{points.replace('1', '2')}",
    )
    assert volume(mesh.surface) == pytest.approx(1 / 6)
    np.testing.assert_array_equal(mesh.reference, 2 * mesh.surface.positions)


def test_quads_are_cut(read_faces):
    mesh = read_faces(CUBE, QUADS)
    assert (area(mesh.surface), volume(mesh.surface)) == pytest.approx((6, 1))
    assert mesh.notes == ("Faces with more than three sides, cut into triangles: 6.",)


@pytest.mark.parametrize(
    ("outline", "size"),
    [
        ([(0, 0), (4, -1), (3, 0), (4, 1)], 3),
        ([(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)], 3),
    ],
)
def test_concave_faces_are_cut_without_overlap(read_faces, outline, size):
    n = len(outline)
    points = [(x, y, z) for z in (0, 1) for x, y in outline]
    walls = [[k, (k + 1) % n, (k + 1) % n + n, k + n] for k in range(n)]
    mesh = read_faces(points, [list(range(n))[::-1], list(range(n, 2 * n)), *walls])
    perimeter = np.linalg.norm(np.diff([*outline, outline[0]], axis=0), axis=1).sum()
    assert area(mesh.surface) == pytest.approx(2 * size + perimeter)


def test_a_torus_is_read_and_a_klein_bottle_is_not(read_faces):
    u, v = np.meshgrid(*[np.arange(6) * np.pi / 3] * 2, indexing="ij")
    points = np.stack([(3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)], -1)

    def tube(last_ring):
        rings = np.vstack([np.arange(36).reshape(6, 6), last_ring])
        a, b, c, d = rings[:-1], rings[1:], np.roll(rings[1:], -1, 1), np.roll(rings[:-1], -1, 1)
        return read_faces(points.reshape(-1, 3), np.stack([a, b, c, a, c, d], -1).reshape(-1, 3))

    assert tube(np.arange(6)).surface.topology.genus == 1
    with pytest.raises(InputError, match="one-sided"):
        tube(np.arange(6)[::-1])


TWO_CUBES = [*QUADS, *(np.array(QUADS) + 8)]


@pytest.mark.parametrize(
    ("points", "faces", "message"),
    [
        (CUBE, QUADS[1:], r"open: a hole .* vertex \d \(0, ., .\) to vertex \d \(0, .*4 in all"),
        ([*CUBE, *CUBE + 5], TWO_CUBES, "2 separate bodies"),
        ([*CUBE, [-1, -1, 0]], [*QUADS, [0, 1, 8]], r"non-manifold.* vertex 0 \(0, 0, 0\)"),
        (
            [*CUBE, *CUBE + 1],
            [*QUADS, *(np.array(QUADS) + 8 - (np.array(QUADS) == 0))],
            "2 separate bodies",
        ),
        (
            [[0, 0, 0], [1, 0, 0], [0, 1, 0], [1, 1, 0]],
            [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]],
            "flat",
        ),
        ([*CUBE[:7], [1, np.nan, 1]], QUADS, "not finite.* vertex 7"),
        (CUBE, [[0, 1, 2, 3], *QUADS[1:]], "too crooked"),
        (CUBE, [], "no faces"),
    ],
)
def test_faults_with_no_single_remedy_are_refused_by_place(read_faces, points, faces, message):
    with pytest.raises(InputError, match=message):
        read_faces(points, faces)


def test_a_pinch_is_parted_and_named_by_the_number_in_the_file(cell, read_faces):
    within_two = (cell.topology.adjacency @ cell.topology.adjacency).toarray()
    one, other = np.argwhere(~within_two)[-1]
    assert other < one
    pinched = np.where(cell.triangles == other, one, cell.triangles)
    surface, _, notes, _ = read_faces(cell.positions, pinched)
    np.testing.assert_array_equal(surface.positions[surface.triangles], cell.positions[pinched])
    assert f"now parted: 1, the first at vertex {one} (" in notes[-1]


@pytest.mark.parametrize("rounding", [0, 1e-7])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e4])
def test_a_globe_whose_poles_are_rings_of_nearly_equal_vertices(read_faces, rounding, scale):
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, 9), np.linspace(0, 2 * np.pi, 13))
    r, z = np.sin(polar), np.cos(polar)
    points = np.stack([r * np.cos(azimuth), r * np.sin(azimuth), z], -1).reshape(-1, 3)
    points += rounding * np.random.default_rng(1).standard_normal(points.shape)
    grid = np.arange(len(points)).reshape(polar.shape)
    quads = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], -1)
    surface = read_faces(scale * points, quads.reshape(-1, 4)).surface
    # A stack of frustums, each between two dodecagons of area 3r².
    r, z = r[0], z[0]
    exact = (-np.diff(z) * (r[:-1] ** 2 + r[:-1] * r[1:] + r[1:] ** 2)).sum()
    assert volume(surface) == pytest.approx(exact * scale**3, rel=1e-5, abs=0)
    assert len(surface.positions) == 7 * 12 + 2


def test_a_face_with_corners_along_its_sides(read_faces):
    """Each fan of the top has a triangle with no area, and the walls lack the extra corners."""
    top = [1, 8, 5, 9, 7, 10, 3]
    middles = (CUBE[[1, 5, 7]] + CUBE[[5, 7, 3]]) / 2
    surface = read_faces([*CUBE, *middles], [*QUADS[:5], top]).surface
    assert (area(surface), volume(surface)) == pytest.approx((6, 1))


@pytest.mark.parametrize("suffix", [".obj", ".off", ".stl"])
def test_a_fine_mesh_that_is_cut_short_is_not_closed_in_silence(read, tmp_path, suffix):
    ball = sphere_mesh(642)
    if suffix == ".stl":
        text = trimesh.Trimesh(ball.positions, ball.triangles).export(file_type="stl_ascii")
    else:
        write_mesh(tmp_path / f"whole{suffix}", ball)
        text = (tmp_path / f"whole{suffix}").read_text()
    for lost in (*range(2, 40, 3), 300, 301, len(text) // 10, len(text) // 3):
        kept = text[:-lost]
        try:
            mesh = read(f"a{suffix}", kept)
        except InputError:
            continue
        assert volume(mesh.surface) == pytest.approx(volume(ball), rel=1e-3)
        assert any("holes closed" in note for note in mesh.notes) == (suffix == ".obj")


def test_a_collapsed_reference_is_refused(cell, read, tmp_path):
    write_mesh(tmp_path / "b.vtp", cell, {"reference": 0 * cell.positions})
    with pytest.raises(InputError, match="'reference' has a zero-area triangle"):
        read("a.vtp", (tmp_path / "b.vtp").read_bytes())
