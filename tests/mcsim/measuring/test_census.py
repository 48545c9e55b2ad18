import numpy as np
import pytest

from axisym import solve_spicule
from energy import Cell, InputError, Surface, sphere_mesh
from energy.surface import geometry
from mcsim.measuring.census import census
from mcsim.measuring.packing import packing


@pytest.fixture(scope="module")
def football():
    """The 12 corners and 20 face centres of an icosahedron."""
    corners = sphere_mesh(12)
    points = np.vstack([corners.positions, corners.positions[corners.triangles].mean(axis=1)])
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.fixture(scope="module")
def spiky(shapes):
    return shapes.studded(shapes.spiral(24), *shapes.bump(), vertices=4002, kind="irregular")


def test_a_cell_made_of_the_theorys_spicules_gives_the_theorys_dimensions(shapes, football):
    theory = solve_spicule(Cell(), n=36)
    found = census(shapes.studded(football, theory.r, theory.z, theory.body_radius, 10242))
    assert found.n_spicules == 32
    assert found.body_radius == pytest.approx(theory.body_radius, abs=0.01)
    for spicule in found.spicules:
        direction = football[np.argmax(football @ spicule.axis)]
        assert np.degrees(np.arccos(min(1, direction @ spicule.axis))) < 1.5
        tip = theory.height + np.sqrt(theory.body_radius**2 - theory.base_radius**2)
        assert spicule.tip == pytest.approx(tip * direction, abs=0.03)
        assert spicule.height == pytest.approx(theory.height, rel=0.03)
        assert spicule.base_width == pytest.approx(2 * theory.base_radius, rel=0.06)
        assert spicule.asymmetry < 0.01


@pytest.mark.parametrize("count", [1, 2, 7, 20, 45, 90])
def test_the_count_is_the_number_put_on(shapes, count):
    radius = min(0.8, 3.7 / np.sqrt(count))
    profile = shapes.bump(height=1.2 * radius, radius=radius)
    assert (
        census(shapes.studded(shapes.spiral(count), *profile, vertices=10242)).n_spicules == count
    )


@pytest.mark.parametrize(("seed", "scale"), [(0, 1.0), (1, 1e-6), (2, 1e3)])
def test_turning_moving_and_scaling_change_nothing(shapes, spiky, seed, scale):
    before, after = census(spiky), census(shapes.displaced(spiky, seed, scale))
    assert after.n_spicules == before.n_spicules == 24
    assert np.array_equal(after.labels, before.labels)
    assert after.body_radius == pytest.approx(scale * before.body_radius, rel=1e-6)
    for one, other in zip(before.spicules, after.spicules, strict=True):
        assert other.height == pytest.approx(scale * one.height, rel=1e-5)
        assert other.base_width == pytest.approx(scale * one.base_width, rel=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_refinement_and_thermal_roughness_keep_the_count(shapes, spiky, seed):
    cases = [(spiky, 24), (shapes.disc(lobes=9), 9), (shapes.disc(), 0), (shapes.cup(110), 0)]
    for surface, count in cases:
        if seed == 0:
            surface = shapes.subdivided(surface)
            assert census(surface).n_spicules == count
        assert census(shapes.roughened(surface, seed)).n_spicules == count


def test_smooth_shapes_have_no_spicules(shapes):
    t = np.linspace(0, np.pi, 1000)
    dumbbell = shapes.revolved(np.sin(t) * (0.8 + 2.5 * np.cos(t) ** 2), 6 * np.cos(t))
    smooth = [
        *(shapes.spheroid(axes) for axes in ([3, 3, 3], [1, 1, 6], [4, 4, 1], [5, 3, 1])),
        *(shapes.cup(wrap) for wrap in (50, 90, 130, 160)),
        shapes.disc(400, "irregular"),
        shapes.torus(),
        dumbbell,
        sphere_mesh(12),
        Surface.from_triangles(
            np.r_[[[0, 0, 0]], np.eye(3)], [[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]
        ),
    ]
    for surface in smooth:
        found = census(surface)
        assert found.n_spicules == 0
        assert not found.labels.any()
    assert census(smooth[0]).body_radius == pytest.approx(3)


def test_spicules_on_a_torus_and_inside_a_cup_are_found(shapes):
    for body, sites in (
        (shapes.torus(150, 50), [[4, 0, 0], [-2, 0, 0], [0, 3, 1]]),
        (shapes.cup(100, 10242), [[0, 0, -1.8], [0, 0, -3.2]]),
    ):
        distance = np.linalg.norm(body.positions[:, None] - sites, axis=2).min(axis=1)
        rise = 0.8 * np.exp(-((distance / 0.4) ** 2))
        found = census(body.moved(body.positions + rise[:, None] * geometry.vertex_normals(body)))
        assert found.n_spicules == len(sites)


def test_a_knob_on_a_ridge_is_no_spicule(shapes):
    """A thin disc's rim is sharp, and sharper still at the ends of an oval."""
    for seed in range(4):
        disc = shapes.disc()
        oval = disc.moved(disc.positions * [1.15, 0.85, 0.7])
        assert census(shapes.roughened(oval, seed)).n_spicules == 0


def test_a_bald_dome_amid_clumped_spicules_is_none(shapes):
    belt = shapes.spiral(60)
    belt = belt[abs(belt[:, 2]) < 0.5]
    surface = shapes.studded(belt, *shapes.bump(radius=0.5), vertices=10242)
    height = surface.positions[:, 2:] / np.linalg.norm(surface.positions, axis=1, keepdims=True)
    domes = 1 + 0.4 * np.exp(-((np.arccos(abs(height)) / 0.5) ** 2))
    assert census(surface.moved(surface.positions * domes)).n_spicules == len(belt)


def test_labels_cover_each_spicule_down_to_its_base(spiky):
    found = census(spiky)
    radii = np.linalg.norm(spiky.positions, axis=1)
    assert found.labels[radii > 2.6].all()
    assert (found.labels[radii < 2.5 + 1e-9] > 0).mean() < 0.3
    for number, spicule in enumerate(found.spicules, 1):
        assert (
            found.labels[np.linalg.norm(spiky.positions - spicule.tip, axis=1).argmin()] == number
        )


def test_the_packing_of_a_football(shapes, football):
    surface = shapes.studded(football, *shapes.bump(radius=0.78), vertices=10242)
    packed = packing(surface, census(surface))
    assert np.bincount(packed.coordination).tolist() == [0, 0, 0, 0, 0, 12, 20]
    gap = np.linalg.norm(football[12:] - football[0], axis=1).min()
    plane = np.sqrt(2.5**2 - 0.78**2)
    assert packed.spacing == pytest.approx(gap * plane, rel=0.02)
    assert packed.tip_spacing == pytest.approx(gap * (plane + 0.9), rel=0.02)
    assert packed.bald_fraction == 0


def test_the_bald_fraction_is_the_area_left_empty(shapes):
    surface = shapes.studded(np.array([[0, 0, 1.0], [0, 0, -1]]), *shapes.bump(), vertices=10242)
    found = census(surface)
    radius = found.spicules[0].base_width / 2
    bald = np.cos(np.arcsin(radius / 2.5) + radius / 2 / 2.5)
    assert packing(surface, found).bald_fraction == pytest.approx(bald, abs=0.01)


def test_inward_and_degenerate_surfaces_are_refused():
    sphere = sphere_mesh(42)
    with pytest.raises(InputError, match="anticlockwise"):
        census(sphere.moved(-sphere.positions))
    points = sphere.positions.copy()
    points[sphere.triangles[0, 0]] = points[sphere.triangles[0, 1]]
    with pytest.raises(InputError, match="no area"):
        census(sphere.moved(points))
