import numpy as np
import pytest

from mcsim.measuring.measurement import measure


def budded(shapes):
    """Three spheres of radius 0.6, each on a neck of radius about 0.15."""
    head, neck = np.linspace(0, 0.86 * np.pi, 200), np.linspace(0.86 * np.pi, 0.2, 100)[1:]
    curve = 0.6 * (np.sin(head) + 1j * np.cos(head))
    turn = np.sin(neck) + 1j * np.cos(neck)
    curve = np.r_[curve, curve[-1] * 1.35 - 0.21 * turn]
    curve = np.r_[curve, curve[-1] + np.linspace(0, 1, 50)[1:] * (0.9 - 0.25j)]
    return shapes.studded(shapes.spiral(3), curve.real, curve.imag - curve.imag[-1], vertices=10242)


def flattened(shapes):
    body = shapes.spheroid([4, 4, 1.5], 10242)
    sites = shapes.spiral(14) * [4, 4, 1.5]
    distance = np.linalg.norm(body.positions[:, None] - sites, axis=2).min(axis=1)
    normals = body.positions / np.square([4, 4, 1.5])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return body.moved(body.positions + 0.9 * np.exp(-((distance / 0.45) ** 2))[:, None] * normals)


def three_dimpled(shapes):
    sphere = shapes.spheroid(3.3)
    x, y, _ = sphere.positions.T / 3.3
    dent = 1 - 0.55 * np.exp(6 * (np.hypot(x, y) * np.cos(np.arctan2(y, x) % 2.0944 - 1.0472) - 1))
    return sphere.moved(sphere.positions * dent[:, None])


CLASSES = {
    "sphere": lambda shapes: shapes.spheroid([3.3, 3.3, 3.3]),
    "prolate": lambda shapes: shapes.spheroid([2, 2, 6]),
    "other (oblate)": lambda shapes: shapes.spheroid([3.5, 3.5, 2.5]),
    "discocyte": lambda shapes: shapes.disc(),
    "stomatocyte I": lambda shapes: shapes.cup(60),
    "stomatocyte II": lambda shapes: shapes.cup(110),
    "stomatocyte III": lambda shapes: shapes.cup(155),
    "echinocyte I": lambda shapes: shapes.disc(lobes=9),
    "echinocyte II": flattened,
    "echinocyte III": lambda shapes: shapes.studded(shapes.spiral(24), *shapes.bump()),
    "other (few spicules)": lambda shapes: shapes.studded(shapes.spiral(3), *shapes.bump()),
    "other (budded)": budded,
    "other (knizocyte)": three_dimpled,
    "other (genus 1)": lambda shapes: shapes.torus(),
}


@pytest.mark.parametrize("name", CLASSES)
def test_each_class_in_any_pose_and_at_room_temperature(shapes, name):
    surface = CLASSES[name](shapes)
    assert measure(surface).shape_class == name
    assert measure(shapes.displaced(shapes.roughened(surface, 1), 1, 1e3)).shape_class == name


def test_a_dumbbells_waist_is_no_cup(shapes):
    t = np.linspace(0, np.pi, 1000)
    dumbbell = measure(shapes.revolved(np.sin(t) * (0.6 + 3 * np.cos(t) ** 2), 6 * np.cos(t)))
    assert dumbbell.shape_class == "prolate"
    assert not dumbbell.outline.hollows


@pytest.mark.parametrize("vertices", [2562, 10242])
def test_the_dimensions_of_the_evans_fung_discocyte(shapes, vertices):
    summary = measure(shapes.displaced(shapes.disc(vertices), 3)).summary()
    x = np.linspace(0, 1, 1000) ** 2
    thickness = np.max(np.sqrt(1 - x) * (0.81 + 7.83 * x - 4.39 * x**2))
    assert summary["diameter_um"] == pytest.approx(7.82, abs=0.01)
    assert summary["thickness_um"] == pytest.approx(thickness, abs=0.01)
    assert summary["centre_thickness_um"] == pytest.approx(0.81, abs=0.01)
    sphere_area = (36 * np.pi * 94.09**2) ** (1 / 3)
    assert summary["sphericity"] == pytest.approx(sphere_area / 134.09, rel=0.003)


def test_the_dimensions_of_a_hemispherical_bowl(shapes):
    summary = measure(shapes.displaced(shapes.cup(90, 10242), 4)).summary()
    assert summary["diameter_um"] == pytest.approx(6.4, abs=0.01)
    assert summary["thickness_um"] == pytest.approx(3.9, abs=0.01)
    assert summary["centre_thickness_um"] == pytest.approx(1.4, abs=0.01)
    assert summary["cup_closure"] == pytest.approx(0.5, abs=0.05)


def test_a_dumbbell_with_a_closed_neck_is_budded(shapes):
    t = np.linspace(0, np.pi, 1000)
    dumbbell = shapes.revolved(np.sin(t) * (0.15 + 4 * np.cos(t) ** 2), 6 * np.cos(t))
    assert measure(dumbbell).shape_class == "other (budded)"
