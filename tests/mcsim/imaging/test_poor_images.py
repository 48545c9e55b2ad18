"""Noise, faulty pixels, uneven dye, bright neighbours and coarse slices."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage

from energy.cell import Cell
from energy.membrane import Membrane, Observation
from mcsim import Microscope, Stack, measure, segment
from mcsim.fitting.trials import trial_of
from mcsim.imaging.noise import despiked
from mcsim.imaging.segmentation import cells_in

VOXEL, BLUR = (0.15, 0.15, 0.3), (0.12, 0.12, 0.3)
DISC_VOLUME = 94.1


def light_of(surface, stain="filled", voxel=VOXEL):
    """From 0 to 1, without noise."""
    ideal = Microscope(stain=stain, voxel=voxel, blur=BLUR, photons=None, background=0)
    return ideal.image(surface).values


def counted(photons, voxel=VOXEL):
    return Stack(np.random.default_rng(0).poisson(photons), voxel)


def at_ratio(ratio, light):
    """On a background three times as bright as the cell."""
    return counted(4 * ratio**2 * (light + 3))


@pytest.mark.validate
@pytest.mark.parametrize(
    ("name", "stain", "make"),
    [
        ("discocyte", "filled", lambda shapes: shapes.disc()),
        ("stomatocyte II", "membrane", lambda shapes: shapes.cup(110)),
        ("echinocyte I", "membrane", lambda shapes: shapes.disc(lobes=9)),
        ("echinocyte III", "filled", lambda s: s.studded(s.spiral(24), *s.bump(), vertices=10242)),
    ],
)
def test_noise_neither_makes_nor_hides_spicules(shapes, name, stain, make):
    true = measure(make(shapes))
    [cell] = segment(at_ratio(5, light_of(true.surface, stain)))
    assert (measure(cell).shape_class, measure(cell).n_spicules) == (name, true.n_spicules)
    assert cell.observation.signal_to_noise == pytest.approx(5, rel=0.2)


def test_a_very_noisy_image_gets_a_warning(shapes):
    [cell] = segment(at_ratio(3, light_of(shapes.disc())))
    assert "noisy" in measure(cell).warnings[0]


def test_a_filter_does_not_hide_the_noise(shapes):
    noisy = at_ratio(5, light_of(shapes.disc())).values
    [cell] = segment(Stack(ndimage.gaussian_filter(1.0 * noisy, (0, 1, 1)), VOXEL))
    assert measure(cell).shape_class == "discocyte"
    assert cell.observation.signal_to_noise < 8  # neighbouring voxels alone would say 30


def test_a_spicule_counts_only_above_the_noise_and_a_close_call_is_told(shapes):
    lobed = shapes.disc(lobes=9)
    quiet, close, loud = (
        measure(Membrane(lobed, observation=Observation(curvature_noise=noise)))
        for noise in (0.05, 0.38, 1.0)
    )
    assert (quiet.n_spicules, quiet.warnings, loud.n_spicules) == (9, [], 0)
    assert "could also be" in close.warnings[0]


def test_a_noisy_cup_at_the_border_of_two_stages_names_the_other(shapes):
    seen = measure(Membrane(shapes.cup(90), observation=Observation(curvature_noise=0.5)))
    [other] = {"stomatocyte I", "stomatocyte II"} - {seen.shape_class}
    assert seen.warnings[0].endswith(f"could also be {other}.")


@pytest.mark.parametrize("stain", ["filled", "membrane"])
@pytest.mark.parametrize(
    ("where", "value"),
    [
        (np.s_[5:15:2, 30, 20], 65535),
        (np.s_[:, 30, 45], 4095),
        (np.s_[:, 20:22, 30:32], 4095),
        (np.s_[:, 8], 9000),
        (np.s_[:, 30, 30], 0),
    ],
    ids=["voxels", "pixel", "cluster", "line", "dead"],
)
def test_faulty_pixels_are_mended_and_no_others(shapes, stain, where, value):
    light = 150 * light_of(shapes.disc(), stain) + 5
    clean = counted(light).values + 1000
    faulty = clean.copy()
    faulty[where] = value
    mended, count = despiked(faulty.T)
    assert count == faulty[where].size and despiked(clean.T)[1] == 0
    assert np.abs(mended.T - clean).mean(where=faulty != clean) < 20
    [found], notes = cells_in(Stack(faulty, VOXEL), None, None)
    assert found.patch.stain == stain and "Hot or dead" in notes[0]


def test_a_bright_speck_in_a_cell_does_not_hide_it(shapes):
    light = light_of(shapes.disc())
    speck = np.zeros(light.shape)
    speck[len(light) // 2, 33, 15] = 300
    [cell] = segment(counted(150 * (light + ndimage.gaussian_filter(speck, 1)) + 5))
    assert measure(cell).volume == pytest.approx(DISC_VOLUME, rel=0.02)
    assert "Spots" in cell.observation.warnings[0]


def pair(light, gap):
    """Two discs in a row, of 2,000 photons and of 100."""
    shift = round((7.82 + gap) / VOXEL[0])
    left, right = (np.pad(light, ((0, 0), (0, 0), pads)) for pads in ((0, shift), (shift, 0)))
    return counted(2000 * left + 100 * right + 5)


@pytest.mark.parametrize("stain", ["filled", "membrane"])
def test_a_neighbour_twenty_times_as_bright_hides_no_cell(shapes, stain):
    cells = segment(pair(light_of(shapes.disc(), stain), 0.6))
    assert [measure(cell).volume for cell in cells] == pytest.approx([DISC_VOLUME] * 2, rel=0.02)


def test_a_dim_cell_that_touches_a_bright_one_is_found_and_flagged(shapes):
    bright, dim = cells_in(pair(light_of(shapes.disc()), 0), None, None)[0]
    assert [bright.volume, dim.volume] == pytest.approx([DISC_VOLUME] * 2, rel=0.15)
    assert dim.touching


@pytest.mark.parametrize("reach", [1, 2, 4])
def test_haze_is_no_second_cell(shapes, reach):
    light = np.pad(light_of(shapes.disc()), ((15, 15), (30, 30), (30, 30)))
    haze = ndimage.gaussian_filter(light, reach / np.array([0.15, 0.3, 0.3]))
    [found] = cells_in(counted(2000 * (light + haze) + 5), None, None)[0]
    assert not found.touching


def test_a_polarised_dye_does_not_split_a_vesicle():
    z, y, x = np.ix_(*(np.arange(-6.5, 6.5, side) for side in (0.4, 0.2, 0.2)))
    radius = np.sqrt(x**2 + y**2 + z**2)
    shell = np.exp(-(((radius - 5) / 0.15) ** 2)) * (1 + 3 * (x / radius) ** 2)
    [cell] = segment(
        counted(60 * ndimage.gaussian_filter(shell, (1, 0.5, 0.5)) + 3, (0.2, 0.2, 0.4))
    )
    assert measure(cell).shape_class == "sphere"
    assert measure(cell).volume == pytest.approx(523.6, rel=0.02)


def test_a_filled_cell_that_fades_to_one_side_is_whole(shapes):
    light = light_of(shapes.disc())
    [cell] = segment(counted(200 * light * np.linspace(0.12, 1.12, light.shape[2]) + 5))
    assert measure(cell).shape_class == "discocyte"
    assert measure(cell).volume == pytest.approx(DISC_VOLUME, rel=0.02)


@pytest.mark.parametrize(("step", "flagged"), [(2.0, True), (1.0, True), (0.5, False)])
def test_a_cell_in_too_few_slices_is_flagged(shapes, step, flagged):
    [cell] = segment(Microscope(stain="mask", voxel=(0.3, 0.3, step)).image(shapes.disc()))
    assert any("Too few slices" in line for line in cell.observation.warnings) == flagged


def test_a_fits_trials_are_as_noisy_as_the_observed_cell(shapes):
    [cell] = segment(at_ratio(5, light_of(shapes.disc())))
    shape = SimpleNamespace(surface=shapes.disc(), cell=Cell(), converged=True)
    trial = trial_of(shape, cell.observation, seed=1)
    assert trial.shape_class == "discocyte"
    assert trial.misfit == pytest.approx(cell.observation.misfit, rel=0.2)
