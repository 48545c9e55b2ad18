"""Shapes that are known by construction, through the simulated microscope and back."""

import numpy as np
import pytest
from scipy import ndimage

from energy import InputError, Surface
from energy.surface.geometry import area, centred, volume
from mcsim import Microscope, Stack, measure, segment
from mcsim.imaging.rough import smoothed

CELLS = {
    "stomatocyte II": lambda shapes: shapes.cup(110),
    "discocyte": lambda shapes: shapes.disc(),
    "echinocyte III": lambda shapes: shapes.studded(
        shapes.spiral(24), *shapes.bump(), vertices=10242
    ),
}


def balls(shape, *balls, voxel=0.2):
    """A mask of each ball (z, y, x, radius in µm), made without the program's own voxels."""
    places = voxel * np.moveaxis(np.indices(shape), 0, -1)
    return [np.linalg.norm(places - ball[:3], axis=-1) < ball[3] for ball in balls]


@pytest.mark.parametrize("stain", ["mask", "filled", "membrane"])
@pytest.mark.parametrize("name", CELLS)
def test_class_count_area_and_volume_survive_the_microscope(shapes, name, stain):
    true = measure(shapes.displaced(CELLS[name](shapes), len(name + stain)))
    [cell] = segment(Microscope(stain=stain, photons=40, dimming=0.08).image(true.surface))
    seen = measure(cell)
    assert (cell.observation.stain, seen.shape_class) == (stain, name)
    assert seen.n_spicules == true.n_spicules
    assert seen.volume == pytest.approx(true.volume, rel=0.02)
    assert seen.area == pytest.approx(true.area, rel=0.04)
    if stain != "mask":
        assert cell.observation.blur == pytest.approx([0.1, 0.1, 0.3], rel=0.15)


def test_a_surface_is_placed_to_a_tenth_of_a_voxel():
    [inside] = balls((50, 50, 50), (4.93, 5.11, 4.71, 3.0))
    [cell] = segment(Stack(ndimage.gaussian_filter(100.0 * inside, 1.5) + 7, 0.2))
    radii = np.linalg.norm(cell.surface.positions - [4.71, 5.11, 4.93], axis=1)
    assert np.sqrt(np.mean((radii - 3) ** 2)) < 0.02


def test_the_terraces_of_a_flat_lying_mask_are_gone_and_its_energy_is_withheld(shapes):
    [cell] = segment(Microscope(stain="mask").image(shapes.disc()))
    seen, summary = measure(cell), measure(cell).summary()
    assert seen.energies.bending == pytest.approx(48.5, rel=0.2)
    assert set(summary["energy_kappa"].values()) == {summary["c0_eff_per_um"]} == {None}
    assert not seen.warnings


def test_labels_that_touch_are_two_cells_and_specks_and_cavities_are_none():
    first, second, speck, cavity = balls(
        (40, 40, 75), (4, 4, 4, 3), (4, 4, 10, 3.1), (1, 1, 7, 0.6), (4, 4, 4, 1.2)
    )
    labels = np.where(second, 9, np.where(first & ~cavity, 4, 0)) + 4 * speck
    one, other = segment(Stack(labels, 0.2))
    assert [one.observation.label, other.observation.label] == [4, 9]
    assert volume(one.surface) == pytest.approx(36 * np.pi, rel=0.02)
    assert "cavities" in one.observation.warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_dim_cell_beside_a_bright_one_is_found_on_a_sloping_background(sign):
    bright, dim = balls((40, 40, 85), (4, 4, 4, 3), (4, 4, 12.5, 2.7))
    light = ndimage.gaussian_filter(200.0 * bright + 50 * dim, 1) + np.linspace(5, 12, 85)
    counts = np.random.default_rng(0).poisson(light)
    counts[3, 3, 40] = 4000  # a hot pixel
    cells = segment(Stack(5000 + sign * counts, 0.2))
    assert [volume(cell.surface) for cell in cells] == pytest.approx([113.1, 82.4], rel=0.03)


@pytest.mark.parametrize("stain", ["mask", "filled", "membrane"])
def test_a_cell_that_the_stack_cuts_is_flagged_and_has_no_class(shapes, stain):
    whole = Microscope(stain=stain).image(shapes.disc())
    [cell] = segment(Stack(whole.values[:, :, 25:], whole.voxel))
    assert measure(cell).shape_class == "other (cut by the edge)"
    assert "cut by the edge" in measure(cell).warnings[0]


def test_a_membrane_close_to_the_stacks_ends_is_whole(shapes):
    whole = Microscope(stain="membrane").image(shapes.disc())
    [cell] = segment(Stack(whole.values[5:-5], whole.voxel))
    assert not cell.observation.cut
    assert volume(cell.surface) == pytest.approx(94.1, rel=0.02)


def test_a_saturated_image_gets_a_warning(shapes):
    bright = Microscope(photons=600).image(shapes.disc())
    [cell] = segment(Stack(np.minimum(bright.values, 255), bright.voxel))
    assert "saturated" in cell.observation.warnings[0]


def test_a_cell_that_is_too_deep_points_to_the_depth_scale(shapes):
    disc = shapes.disc()
    stack = Microscope(stain="mask").image(disc.moved(disc.positions[:, [1, 2, 0]]))
    [cell] = segment(Stack(stack.values, (0.1, 0.1, 0.42)))
    assert "likely cause is the depth scale" in cell.observation.warnings[0]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.zeros((20, 40, 40)), "No cell"),
        (np.random.default_rng(0).poisson(20, (30, 80, 80)), "No cell"),
        (np.full((20, 40, 40), np.nan), "NaN"),
    ],
)
def test_a_stack_without_a_cell_is_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        segment(Stack(values, 0.1))


def staircase(surface, voxel):
    from skimage.measure import marching_cubes

    mask = Microscope(stain="mask", voxel=voxel).image(surface).values.T
    points, triangles, *_ = marching_cubes(mask, 0.5, spacing=voxel, gradient_direction="ascent")
    return Surface.from_triangles(points, triangles)


@pytest.mark.parametrize("kind", ["staircase", "turned staircase", "noise", "metres"])
def test_a_rough_mesh_is_smoothed_at_its_own_volume(shapes, kind):
    disc, scale = shapes.disc(), 1e-6 if kind == "metres" else 1
    rough = staircase(disc, (0.2, 0.2, 0.4))
    if kind == "noise":
        rough = disc.moved(disc.positions + np.random.default_rng(0).normal(0, 0.04, (2562, 3)))
    rough = shapes.displaced(rough, 2) if kind.startswith("turned") else rough
    cell, [note] = smoothed(rough := rough.moved(scale * rough.positions))
    assert "rough" in note
    assert volume(cell.surface) == pytest.approx(volume(rough), rel=1e-6)
    assert area(cell.surface) / scale**2 == pytest.approx(134.1, rel=0.025)
    assert measure(cell).shape_class == "discocyte"
    assert smoothed(rough, 0)[0].surface is rough


def test_a_staircase_keeps_its_spicules(shapes):
    cell, _ = smoothed(staircase(CELLS["echinocyte III"](shapes), (0.1, 0.1, 0.3)))
    assert measure(cell).n_spicules == 24


def test_clean_coarse_and_thermal_meshes_are_left_alone(shapes):
    spiky = shapes.studded(shapes.spiral(24), *shapes.bump(), vertices=642)
    for surface in (shapes.disc(), spiky, shapes.torus(), shapes.roughened(shapes.disc(), 0)):
        cell, notes = smoothed(surface)
        assert (cell.surface, cell.observation, notes) == (surface, None, [])
    asked = smoothed(centred(shapes.disc()), 0.3)[0]
    assert asked.observation.smoothing == pytest.approx(0.3)


def test_thin_spicules_are_not_smoothed_away_where_the_body_is_unevenly_filled(shapes):
    thin = shapes.studded(shapes.spiral(30), *shapes.bump(0.9, 0.5), vertices=10242)
    stack = Microscope(blur=(0.2, 0.2, 0.55), photons=None).image(thin)
    random = np.random.default_rng(0)
    patches = ndimage.gaussian_filter(random.normal(size=stack.values.shape), 4)
    counts = random.poisson(60 * stack.values * np.exp(0.2 * patches / patches.std()))
    seen = measure(segment(Stack(counts, stack.voxel))[0])
    assert seen.shape_class == "echinocyte III" and abs(seen.n_spicules - 30) <= 2
