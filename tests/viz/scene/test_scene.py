import numpy as np
import pytest
from matplotlib import colormaps
from scipy.spatial.transform import Rotation

from energy import sphere_mesh
from energy.surface.geometry import volume
from viz.scene.fields import Field, colour_scale, label_colours
from viz.scene.lighting import daylight
from viz.scene.smoothing import smoothed
from viz.scene.view import aim


def test_the_smooth_surface_passes_through_the_vertices(spiky):
    fine, carry = smoothed(spiky, 50_000)
    count = len(spiky.positions)
    assert len(fine.triangles) == 16 * len(spiky.triangles)
    assert fine.positions[:count] == pytest.approx(spiky.positions, abs=1e-9)
    assert (carry @ spiky.positions)[:count] == pytest.approx(spiky.positions)
    assert carry.min() >= 0 and carry.sum(axis=1) == pytest.approx(1)


def test_a_smoothed_polyhedron_is_nearer_its_sphere():
    coarse = sphere_mesh(162)
    fine, _ = smoothed(coarse, 6000)
    assert volume(coarse) < 0.97 * 4 * np.pi / 3
    assert np.linalg.norm(fine.positions, axis=1) == pytest.approx(1, abs=2e-3)


def test_only_hollows_are_shaded(ball, cup):
    assert daylight(ball).min() > 0.99
    light, top = daylight(cup), ball.positions[:, 2]
    assert light[top.argmax()] < 0.6 and light[top < 0].min() > 0.99


@pytest.mark.parametrize("seed", range(4))
def test_the_default_view_finds_the_axis_however_the_cell_lies(disc, cup, seed):
    turn = Rotation.random(random_state=seed)
    axis = turn.apply([0, 0, 1])
    camera, _ = aim(cup.moved(turn.apply(cup.positions) + 9))
    assert camera.rotation @ axis == pytest.approx([0, np.cos(0.873), np.sin(0.873)], abs=0.03)
    assert np.linalg.det(camera.rotation) == pytest.approx(1)
    lying = disc.moved(turn.apply(disc.positions))
    assert abs(aim(lying, "top")[0].rotation[2] @ axis) == pytest.approx(1, abs=1e-3)
    assert abs(aim(lying, "side")[0].rotation[1] @ axis) == pytest.approx(1, abs=1e-3)
    assert aim(lying, cutaway=True)[1] @ axis == pytest.approx(0, abs=0.02)


def test_zero_is_neutral_for_a_field_of_both_signs():
    scale = colour_scale([Field(np.linspace(-1, 3, 1001), "Q", "Pa")])
    assert scale.title == "Q (Pa)" and scale.passed == "both"
    assert (scale.low, scale.high) == pytest.approx((-0.98, 2.98))
    assert scale.colours(np.zeros(1))[0] == pytest.approx(colormaps["coolwarm"](0.5)[:3], abs=0.01)


@pytest.mark.parametrize("values", [[0.0, 0.0], [-2.0, -2.0], [np.nan, np.nan], [1.0, np.inf]])
def test_a_field_without_a_range_still_has_a_scale(values):
    scale = colour_scale([Field(np.array(values), "x")])
    assert scale.low < scale.high and np.isfinite(scale.colours(np.array(values))).all()


def test_regions_that_touch_differ_in_colour(ball):
    labels = (ball.positions @ sphere_mesh(42).positions.T).argmax(axis=1)
    colours = label_colours(labels, ball.topology)
    tail, head = ball.topology.edges.T
    assert ((colours[tail] != colours[head]).any(axis=1) == (labels[tail] != labels[head])).all()
    assert (np.ptp(colours, axis=1) == 0).tolist() == (labels == 0).tolist()
