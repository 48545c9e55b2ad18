"""Maps and outlines of shapes whose thickness and rim have closed forms."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from energy import InputError, sphere_mesh
from mcsim import measure_heights, measure_outlines
from mcsim.imaging.flat.view import thickness_map

PIXEL = 0.15
Y, X = PIXEL * np.mgrid[:240, :300]
AREA, VOLUME = 134.1, 94.1  # of the discocyte of Evans and Fung (1972)
RADIANS = 2 * np.pi * 0.06 / 0.633  # for each µm


def disc(x, y, stretch=1.0, bumps=0):
    across, up = (X - x) / stretch, (Y - y) * stretch
    r2 = (across**2 + up**2) / (3.91 + 0.25 * np.sin(bumps * np.arctan2(up, across))) ** 2
    return np.sqrt(np.maximum(1 - r2, 0)) * (0.81 + 7.83 * r2 - 4.39 * r2**2)


def ball(x, y, radius=2.8):
    return 2 * np.sqrt(np.maximum(radius**2 - (X - x) ** 2 - (Y - y) ** 2, 0))


def imaged(thickness, noise=0.05):
    background = 3 + 0.2 * X - 0.1 * Y + 0.002 * (X - 10) ** 2 + 0.3 * np.sin(X / 15 + Y / 20)
    grain = np.random.default_rng(0).normal(0, noise, X.shape)
    return ndimage.gaussian_filter(thickness, 0.15 / PIXEL) + background + grain


def at(cells, x, y):
    return min(cells, key=lambda cell: np.linalg.norm(cell.rim.centre - (x, y)))


def warned(cell, words):
    return any(words in line for line in cell.warnings)


def test_a_tilted_ellipsoid_is_seen_with_its_chords():
    sphere, radii = sphere_mesh(2562), np.array([4, 3, 1.5])
    turn = Rotation.from_euler("xz", [0.6, 0.4]).as_matrix()
    points = sphere.positions / np.linalg.norm(sphere.positions[0]) * radii @ turn.T
    seen = thickness_map(sphere.moved(points), 0.1)
    y, x = 0.1 * (np.indices(seen.shape) - (np.array(seen.shape)[:, None, None] - 1) / 2)
    q = turn @ np.diag(radii**-2.0) @ turn.T
    b, c = q[0, 2] * x + q[1, 2] * y, q[0, 0] * x * x + 2 * q[0, 1] * x * y + q[1, 1] * y * y - 1
    chords = 2 * np.sqrt(np.maximum(b * b - q[2, 2] * c, 0)) / q[2, 2]
    assert np.abs(seen - chords)[chords > 1].max() < 0.05
    assert seen.sum() * 0.01 == pytest.approx(4 / 3 * np.pi * radii.prod(), rel=0.005)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_cell_of_a_field_gets_its_numbers_and_its_class(sign):
    cup = ball(35, 26, 3.3) - 0.75 * ball(35, 26, 2.6)
    field = disc(8, 9) + ball(21, 8) + disc(35, 9, stretch=1.35) + disc(9, 26, bumps=9) + cup
    cells = measure_heights(sign * imaged(field), PIXEL)
    assert len(cells) == 5
    assert all(warned(cell, "sign was reversed") == (sign < 0) for cell in cells)
    plain = at(cells, 8, 9).summary()
    assert plain["shape_class"] == "discocyte" and abs(plain["sde_score"]) < 0.05
    assert plain["centre_um"] == pytest.approx([8, 9], abs=0.03)
    assert plain["volume_um3"] == pytest.approx(VOLUME, rel=0.01)
    assert plain["area_um2"] == pytest.approx(AREA, rel=0.03)
    assert plain["diameter_um"] == pytest.approx(7.82, rel=0.02)
    assert plain["observation"]["noise_um"] == pytest.approx(0.05, rel=0.1)
    round_one, long, crenated = at(cells, 21, 8), at(cells, 35, 9), at(cells, 9, 26)
    assert round_one.shape_class == "other (spherocyte)"
    assert round_one.area == pytest.approx(4 * np.pi * 2.8**2, rel=0.03)
    assert long.shape_class == "discocyte (elliptocyte)"
    assert long.rim.aspect_ratio == pytest.approx(1.35**2, rel=0.03)
    assert (crenated.shape_class, len(crenated.rim.spicules)) == ("echinocyte I", 9)
    hollow = at(cells, 35, 26)
    assert hollow.shape_class == "stomatocyte" and hollow.sde_score < -1 / 6
    assert hollow.volume == pytest.approx(4 / 3 * np.pi * (3.3**3 - 0.75 * 2.6**3), rel=0.01)
    assert hollow.area is crenated.area is hollow.summary()["sphericity"] is None


def test_cells_that_touch_overlap_or_are_cut_are_told():
    field = disc(8, 9) + disc(15.7, 9) + disc(30, 9) + disc(35, 9) + disc(2, 26)
    field += disc(20, 26) + disc(22.5, 26)
    cells = measure_heights(imaged(field), PIXEL)
    for x in (8, 15.7):
        assert at(cells, x, 9).volume == pytest.approx(VOLUME, rel=0.02)
        assert warned(at(cells, x, 9), "touches another")
    for place in ((30, 9), (35, 9), (21, 26)):
        assert (at(cells, *place).shape_class, at(cells, *place).volume) == (
            "other (cluster)",
            None,
        )
    cut = at(cells, 2, 26).summary()
    assert cut["shape_class"] == "other (cut by the edge)"
    assert cut["volume_um3"] is cut["diameter_um"] is None


def test_a_wrapped_phase_is_unwrapped_or_refused():
    wrapped = np.angle(np.exp(1j * RADIANS * imaged(disc(15, 15))))
    [cell] = measure_heights(wrapped, PIXEL, wavelength=633, index_step=0.06)
    assert cell.volume == pytest.approx(VOLUME, rel=0.01) and warned(cell, "was wrapped")
    with pytest.raises(InputError, match="wrapped phase"):
        measure_heights(wrapped, PIXEL)


def test_a_cell_that_was_unwrapped_wrongly_gets_no_volume():
    field = imaged(disc(8, 9) + disc(20, 9) + disc(32, 20))
    field[np.hypot(X - 32, Y - 20) < 1.5] -= 2 * np.pi / RADIANS
    cells = measure_heights(field, PIXEL)
    assert at(cells, 32, 20).volume is None
    assert at(cells, 8, 9).volume == pytest.approx(VOLUME, rel=0.01)


def test_hot_and_missing_pixels_lose_no_cell():
    field = imaged(disc(15, 15))
    field[[20, 200, 210, 100], [250, 30, 270, 102]] = 500
    field[100, 110] = field[:5] = np.nan
    [cell] = measure_heights(field, PIXEL)
    assert cell.volume == pytest.approx(VOLUME, rel=0.01) and warned(cell, "had no value")


def test_a_crowded_field_is_levelled_and_shows_which_cells_are_stacked():
    field = sum(disc(x, y) for x in np.arange(5, 42, 8.7) for y in np.arange(5, 33, 8.7))
    cells = measure_heights(imaged(field + disc(5, 5)), PIXEL)
    cells.remove(stacked := at(cells, 5, 5))
    assert stacked.shape_class == "other (cluster)"
    assert [cell.volume for cell in cells] == pytest.approx([VOLUME] * 19, rel=0.03)


@pytest.mark.parametrize("kind", ["mask", "inverted", "labels"])
def test_outlines_give_size_elongation_and_spicules(kind):
    bodies = disc(8, 9), disc(15.7, 9), disc(35, 9, 1.35), disc(9, 26, bumps=11), ball(25, 26)
    labels = np.max([(body > 0) * 100 * k for k, body in enumerate(bodies, 1)], axis=0)
    picture = {"mask": labels > 0, "inverted": 255 * (labels == 0), "labels": labels}[kind]
    cells = measure_outlines(picture, PIXEL)
    plain, long, crenated = (at(cells, *place).summary() for place in ((8, 9), (35, 9), (9, 26)))
    assert len(cells) == 5 and warned(at(cells, 8, 9), "touches another")
    assert (plain["shape_class"], plain["rim_spicules"]) == ("discocyte or stomatocyte", 0)
    assert plain["projected_area_um2"] == pytest.approx(np.pi * 3.91**2, rel=0.01)
    assert plain["perimeter_um"] == pytest.approx(2 * np.pi * 3.91, rel=0.02)
    assert plain["volume_um3"] is plain["area_um2"] is plain["sde_score"] is None
    assert long["shape_class"] == "discocyte (elliptocyte)"
    assert long["aspect_ratio"] == pytest.approx(1.35**2, rel=0.02)
    assert long["observation"]["label"] == (300 if kind == "labels" else None)
    assert (crenated["shape_class"], crenated["rim_spicules"]) == ("echinocyte", 11)
    assert crenated["rim_spicule_height_um"] == pytest.approx(0.5, abs=0.06)
    assert at(cells, 25, 26).shape_class == "other (small and round)"


def test_a_picture_of_the_wrong_kind_is_refused():
    photograph = np.round(20 * imaged(disc(15, 15))).astype(int)
    for function, values, words in [
        (measure_outlines, photograph - photograph.min(), "Segment it"),
        (measure_outlines, np.round(50 * disc(15, 15)), "Segment it"),
        (measure_outlines, 0 * X, "no cell"),
        (measure_heights, disc(15, 15) > 0, "--outlines"),
        (measure_heights, imaged(0 * X), "stands out"),
        (measure_heights, np.zeros((5, 50, 50)), "shape"),
    ]:
        with pytest.raises(InputError, match=words):
            function(values, PIXEL)


def test_a_phase_that_is_taken_for_a_thickness_is_doubted():
    thickness = imaged(sum(disc(x, y) for x in (9, 22, 35) for y in (10, 25)))
    assert not any(warned(cell, "median volume") for cell in measure_heights(thickness, PIXEL))
    cells = measure_heights(RADIANS * thickness, PIXEL)
    assert len(cells) == 6 and all(warned(cell, "median volume") for cell in cells)


def test_a_spherocyte_may_be_a_cup():
    cells = measure_heights(imaged(ball(10, 10) + disc(30, 20)), PIXEL)
    assert warned(at(cells, 10, 10), "deep cup") and not warned(at(cells, 30, 20), "deep cup")
