import numpy as np
import pytest
from scipy.spatial.distance import pdist

from energy import sphere_mesh
from mcsim.measuring.form.outline import outline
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


def horned(shapes):
    """A disc with a bite out of its rim."""
    disc = shapes.disc()
    x, y, _ = disc.positions.T
    bite = 1 - 0.75 * (x > 0) * np.exp(-((y / 2.2) ** 4))
    return disc.moved(disc.positions * np.column_stack([bite, np.ones((len(x), 2))]))


def lumpy(shapes):
    """Seven balls that overlap widely."""
    ball = shapes.spheroid(1, 10242)
    along = ball.positions @ shapes.spiral(7).T
    radii = (1.6 * along + np.sqrt(1.8**2 - 1.6**2 * (1 - along**2))) * np.linspace(0.85, 1.1, 7)
    return ball.moved(ball.positions * (radii**20).sum(axis=1)[:, None] ** (1 / 20))


def thorny(shapes):
    """Eight spicules of very unequal heights, on one side."""
    ball = shapes.spheroid(1, 10242)
    heights = [0.2, 0.6, 0.25, 0.5, 0.18, 0.7, 0.3, 0.45]
    thorns = np.exp(70 * (ball.positions @ shapes.spiral(20)[:8].T - 1)) @ heights
    return ball.moved(2.8 * ball.positions * (1 + thorns)[:, None])


def two_balls(shapes):
    t = np.linspace(0, 0.72 * np.pi, 500)
    r, z = 3 * np.sin(t), 3 * (np.cos(t) - np.cos(t[-1]))
    return shapes.revolved(np.r_[r, r[-2::-1]], np.r_[z, -z[-2::-1]], 10242)


def oval(shapes, length, width):
    disc = shapes.disc()
    return disc.moved(disc.positions * [length / 7.82, width / 7.82, 1])


CLASSES = {
    "sphere": lambda shapes: shapes.spheroid([3.3, 3.3, 3.3]),
    "prolate": lambda shapes: shapes.spheroid([2, 2, 6]),
    "other (spherocyte)": lambda shapes: shapes.spheroid([3.5, 3.5, 2.5]),
    "discocyte (spherocyte)": lambda shapes: shapes.spheroid([3.7, 3.7, 1.7]),
    "discocyte (elliptocyte)": lambda shapes: oval(shapes, 10.9, 6.2),
    "prolate (elliptocyte)": lambda shapes: shapes.spheroid([6.5, 2.3, 1.2]),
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
    "other (keratocyte)": horned,
    "other (multilobate)": lumpy,
    "other (acanthocyte)": thorny,
    "other (cluster)": two_balls,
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
    assert dumbbell.shape_class == "prolate (dumbbell)"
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


def test_the_score_rises_along_the_sequence_and_other_shapes_have_none(shapes):
    names = [name for name in CLASSES if name.endswith(("I", "discocyte"))]
    scores = {name: measure(CLASSES[name](shapes)).sde_score for name in names}
    stages = ["stomatocyte " + "I" * k for k in (3, 2, 1)] + ["discocyte"]
    stages += ["echinocyte " + "I" * k for k in (1, 2, 3)]
    for third, name in enumerate(stages, -3):
        assert scores[name] == pytest.approx(third / 3, abs=1 / 6 + 1e-9)
    assert measure(three_dimpled(shapes)).sde_score is None


def test_a_knizocyte_may_have_unequal_dimples_and_a_bump(shapes):
    ball = shapes.spheroid([3, 3, 4])
    x, y, z = (ball.positions / [3, 3, 4]).T
    turns = np.radians([0, 115, 245])
    dents = [0.6, 0.55, 0.35] @ np.exp(
        6 * (np.outer(np.cos(turns), x) + np.outer(np.sin(turns), y) - 1)
    )
    cell = measure(ball.moved(ball.positions * (1 - dents + 0.2 * np.exp(90 * (z - 1)))[:, None]))
    assert (cell.shape_class, cell.n_spicules) == ("other (knizocyte)", 1)


@pytest.mark.parametrize(("length", "remark"), [(8.7, ""), (9.8, " (elliptocyte)")])
def test_an_oval_disc_is_no_keratocyte(shapes, length, remark):
    summary = measure(shapes.displaced(oval(shapes, length, 6.25), 2)).summary()
    assert summary["shape_class"] == "discocyte" + remark
    assert summary["aspect_ratio"] == pytest.approx(length / 6.25, rel=0.003)
    assert abs(summary["sde_score"]) < 1 / 6


@pytest.mark.parametrize("apart", [70, 120, 180])
@pytest.mark.parametrize("depth", [0.25, 0.3])
def test_a_ball_with_two_dents_is_no_discocyte(shapes, apart, depth):
    ball, turn = shapes.spheroid(1), np.radians(apart)
    dents = np.exp(14 * (ball.positions @ [[1, np.cos(turn)], [0, np.sin(turn)], [0, 0]] - 1))
    dented = measure(ball.moved(3 * ball.positions * (1 - depth * dents.sum(axis=1))[:, None]))
    assert len(dented.outline.hollows) == 2
    assert dented.shape_class.startswith(("sphere", "other"))


@pytest.mark.parametrize("seed", range(5))
def test_the_diameter_of_a_round_disc_is_its_longest_chord(seed):
    ball = sphere_mesh(162)
    x = ball.positions * [1, 1, 0.4] * np.random.default_rng(seed).uniform(0.99, 1, (162, 1))
    assert outline(ball.moved(x)).diameter == pytest.approx(pdist(x).max(), rel=1e-9)
