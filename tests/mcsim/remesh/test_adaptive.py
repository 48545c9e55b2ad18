"""Remeshing to wanted lengths, and what it carries along."""

from dataclasses import replace

import numpy as np
import plain
import pytest
from necked import beads, turned

from energy import Cell, Membrane, energies, sphere_mesh
from energy.grips import Grips
from energy.surface import geometry
from energy.surface.topology import Topology
from energy.terms.tether import Trap
from mcsim.remesh.adaptive import misfit, remeshed
from mcsim.remesh.sizing import Resolution, graded, vertices_needed

FLUID = Cell(skeleton="none")


def towards(membrane, wanted, times=4, **details):
    random = np.random.default_rng(0)
    for _ in range(times):
        membrane = remeshed(membrane, wanted(membrane), random, **details)
    return membrane


def test_curvedness_is_that_of_a_sphere_and_of_a_torus(shapes):
    ball = sphere_mesh(700, "irregular")
    assert geometry.curvedness(ball.moved(2 * ball.positions)) == pytest.approx(0.5**0.5, rel=1e-9)
    ring = shapes.torus()
    across, z = np.hypot(*ring.positions.T[:2]), ring.positions[:, 2]
    middle, tube = (across.max() + across.min()) / 2, z.max()
    exact = np.hypot(1 / tube, (across - middle) / (tube * across))
    assert geometry.curvedness(ring) == pytest.approx(exact, rel=0.03)


def test_edges_take_the_wanted_lengths_and_stay_on_the_sphere():
    def wanted(membrane):
        return 0.07 * 3 ** membrane.surface.positions[:, 2]

    new = towards(Membrane(sphere_mesh(642), FLUID), wanted)
    assert Topology(new.surface.triangles).genus == 0  # which also checks that it is a manifold
    assert misfit(new.surface, wanted(new)) < 1.4
    assert len(new.sizes) == pytest.approx(vertices_needed(new.surface, wanted(new)), rel=0.25)
    assert np.linalg.norm(new.surface.positions, axis=1) == pytest.approx(1, abs=5e-5)


def test_a_mesh_that_fits_is_left_exactly_as_it_is():
    ball = sphere_mesh(642)
    new = towards(Membrane(ball, FLUID), lambda _: geometry.mean_edges(ball), times=1)
    assert np.array_equal(new.surface.positions, ball.positions)
    assert np.array_equal(new.surface.triangles, ball.triangles)


def test_the_sizes_follow_a_neck_and_grow_gently_away_from_it():
    surface = turned(beads(3, 0.01, 1))
    sizes = Resolution(longest=0.5, angle=0.4, grading=0.2).sizes(Membrane(surface, FLUID))
    assert sizes.min() == pytest.approx(0.4 * 0.01 / 2**0.5, rel=0.15)
    assert sizes.max() == 0.5
    rises = np.ptp(sizes[surface.topology.edges], axis=1) / geometry.edge_lengths(surface)
    assert rises.max() <= 0.2 + 1e-12


def test_grading_from_one_point_is_a_cone():
    ball = sphere_mesh(2562)
    sizes = graded(ball, np.where(np.arange(2562) == 0, 0.01, 9.0), 0.5)
    arcs = np.arccos((ball.positions @ ball.positions[0]).clip(-1, 1))
    assert np.all((0.499 * arcs <= sizes - 0.01 + 1e-7) & (sizes - 0.01 <= 0.65 * arcs + 1e-7))


def test_edges_are_shorter_where_two_sheets_face_each_other():
    ball = sphere_mesh(2562)
    x = ball.positions * [3, 3, 1]
    x[:, 2] *= 0.05 + (x[:, 0] ** 2 + x[:, 1] ** 2) ** 2 / 50
    sizes = Resolution(longest=0.2, angle=9.0).sizes(Membrane(ball.moved(x), FLUID))
    across = np.hypot(*x.T[:2])
    assert sizes[across < 0.5] == pytest.approx(0.2 / 3)
    assert sizes[(across > 2.3) & (across < 2.6)] == pytest.approx(0.2)


@pytest.mark.parametrize("dimple", [0, 0.5], ids=["ellipsoid", "any other shape"])
def test_the_material_does_not_drift(dimple):
    """The shape is a stretch of the stress-free one, whose equation stays known."""

    def flattening(x):
        return 0.7 * (1 - dimple * np.exp(-2 * (x[:, 0] ** 2 + x[:, 1] ** 2)))

    ball, random = sphere_mesh(1002), np.random.default_rng(1)
    x = ball.positions.copy()
    x[:, 2] *= flattening(x)
    anchor, cell = ball.moved(x), Cell(skeleton="lim")
    first = new = Membrane(ball.moved(x * [1.3, 1, 0.9]), cell, x)
    for _ in range(12):
        sizes = 0.1 * 1.5 ** np.sin(2 * new.reference @ random.standard_normal(3))
        new = remeshed(new, sizes, random, anchor)
    rest = new.reference
    assert not np.isin(rest[:, 0], x[:, 0]).any()
    assert np.hypot(np.hypot(*rest.T[:2]), rest[:, 2] / flattening(rest)) == pytest.approx(
        1, abs=4e-3
    )
    assert geometry.area(new.stress_free()) == pytest.approx(geometry.area(anchor), rel=1e-12)
    assert energies(new).skeleton == pytest.approx(energies(first).skeleton, rel=0.02)


def test_marked_vertices_stay_with_their_loads_and_a_patch_can_be_refined():
    ball = sphere_mesh(162)
    sides = np.round(ball.positions[:, 0] / 1.6).astype(np.int32)
    trap = Trap(3.0 * (sides > 0), 1.0, 1.0)
    held = Membrane(ball, Cell(), ball.positions, marks=sides, grips=Grips(sides), loads=(trap,))
    for size in (0.1, 0.8):
        new = towards(held, lambda m, size=size: np.full(len(m.marks), size))
        x, springs = new.surface.positions, new.loads[0].springs
        assert x[springs == 3] == pytest.approx(ball.positions[sides > 0], abs=1e-12)
        assert np.array_equal(new.grips.sides, new.marks)
        assert (x[:, 0] * new.marks)[new.marks != 0].min() > 0.8
        assert (np.count_nonzero(new.marks) > np.count_nonzero(sides)) == (size < 0.2)


def test_springs_on_an_adapted_mesh_are_averaged_over_directions():
    """Against a mean over a thousand directions, from each triangle's principal stretches."""
    ball, cell = sphere_mesh(162), Cell()
    surface = ball.moved(ball.positions * [1.6, 1, 0.7])
    membrane = Membrane(surface, cell, ball.positions)
    one, two = (stretch[:, None] for stretch in plain.stretches(surface, ball.positions))
    angles = np.linspace(0, np.pi, 1000, endpoint=False)
    e, a = np.hypot(one * np.cos(angles), two * np.sin(angles)) - 1, (one * two - 1)[:, 0]
    k, mu = cell.stretch, cell.shear
    density = 4 * mu * (e**2 + 2 * e**4).mean(axis=1) + (k / 2 - mu) * a**2
    exact = (density + k / 2 * (8 * a**4 - 2 * a**3)) @ geometry.triangle_areas(ball)
    adapted = replace(membrane, sizes=geometry.mean_edges(surface))
    assert energies(adapted).skeleton == pytest.approx(exact, rel=1e-7)
    assert energies(membrane).skeleton != pytest.approx(exact, rel=1e-5)
