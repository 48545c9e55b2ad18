"""Defects and patterns: moduli and a C₀ that vary over the stress-free shape."""

import numpy as np
import plain
import pytest
from scipy.sparse.csgraph import connected_components

import echinocyte as ec
from energy.patterns.defects import defect_directions
from energy.surface import geometry
from mcsim.checking import rough_membrane

SMALL = dict(da0=0.002, volume=125)


def fields(cell, vertices=2562, kind="icosahedral", seed=0):
    ball = geometry.with_area(ec.sphere_mesh(vertices, kind, seed), cell.area)
    return ball, ec.measure(ball, cell, ball.positions).fields


@pytest.mark.parametrize("law", ["springs", "lim", "wlc"])
def test_the_energy_is_that_of_the_local_moduli(law):
    pattern = ec.Pattern(
        shear_modulus=lambda at: 1 + 0.3 * at[:, 0],
        stretch_modulus=lambda at: 1 + 0.2 * at[:, 1],
        kappa=lambda at: 1 + 0.5 * at[:, 2],
        c0=lambda at: 2 * at[:, 0] * at[:, 1],
    )
    cell = ec.Cell(skeleton=law, c0=0.5, pattern=pattern, defects=6, defect_c0=-1.0)
    shape = rough_membrane(cell)
    measured, surface = ec.measure(shape.surface, cell, shape.reference), shape.surface
    known, rest = measured.fields, surface.moved(shape.reference)
    k, mu = (
        known[name][surface.triangles].mean(axis=1) / cell.pascal
        for name in ("stretch_modulus", "shear_modulus")
    )
    edges = (geometry.edge_lengths(surface) / geometry.edge_lengths(rest))[rest.topology.face_edges]
    stretches = plain.stretches(surface, shape.reference)
    by_mu = plain.density(law, 0.0, 1.0, *stretches, edges)  # each law is linear in its moduli
    w = mu * by_mu + k * (plain.density(law, 1.0, 1.0, *stretches, edges) - by_mu)
    assert measured.energies.skeleton == pytest.approx(geometry.triangle_areas(rest) @ w)
    areas = geometry.vertex_areas(surface)
    excess = geometry.vertex_curvatures(surface) / areas - known["c0"]
    assert measured.energies.bending == pytest.approx(areas @ (known["kappa"] * excess**2) / 4e-19)


def test_a_function_is_reproduced_on_any_mesh():
    cell = ec.Cell(pattern=ec.Pattern(shear_modulus=lambda at: 2 + at[:, 0] * at[:, 2]))
    ball, known = fields(cell, 700, "irregular")
    x, _, z = geometry.unit(ball.positions).T
    assert known["shear_modulus"] == pytest.approx(2.5 * (2 + x * z), abs=3e-3)


@pytest.mark.parametrize("kind", ["icosahedral", "irregular"])
def test_there_are_so_many_spots_of_that_strength_and_size(kind):
    ball, known = fields(ec.Cell(defects=15, defect_strength=0.3, defect_seed=4), 10242, kind)
    moduli = known["shear_modulus"]
    assert (moduli.min(), moduli.max()) == pytest.approx((0.75, 2.5))
    inside = moduli < (0.75 + 2.5) / 2
    assert connected_components(ball.topology.adjacency[inside][:, inside])[0] == 15
    assert geometry.vertex_areas(ball) @ inside == pytest.approx(15 * np.pi * 0.5**2, rel=0.04)


def test_the_spots_are_those_of_the_defect_seed_and_spread_evenly_over_many():
    assert not np.allclose(defect_directions(5, 0), defect_directions(5, 1))
    many = np.concatenate([defect_directions(20, seed) for seed in range(100)])
    assert many.T @ many / len(many) == pytest.approx(np.eye(3) / 3, abs=0.02)


@pytest.mark.parametrize("scale", [1, 2])
def test_they_stay_with_the_skeleton_whatever_the_seed_the_mesh_and_the_size(scale):
    sizes = dict(area=140 * scale**2, volume=125 * scale**3, defect_radius=1.2 * scale)
    cell = ec.Cell(da0=0.002 / scale, shear_modulus=2.5 / scale**2, defects=4, **sizes)
    stages = [ec.Anneal(sweeps=100), ec.Refine(), ec.Quench()]
    mesh = dict(vertices=200, mesh="irregular", mesh_free=False)
    for seed in (1, 2):
        shape = ec.simulate(ec.Setup(cell=cell, seed=seed, stages=stages, **mesh)).shape
        measured, rest = ec.measure(shape), shape.reference / scale
        centres = defect_directions(4, 0) * ec.Cell().radius
        away = np.linalg.norm(rest[:, None] - centres, axis=2).min(axis=1)
        factors = measured.fields["shear_modulus"] / cell.shear_modulus
        assert factors[away < 0.8] == pytest.approx(0.5) and (factors[away > 1.6] == 1).all()
        assert shape.converged and measured.energies.total == pytest.approx(shape.energies.total)


def test_defects_of_strength_one_are_the_uniform_cell_to_the_bit():
    mesh = dict(vertices=162, sweeps=300, mesh_free=False)
    one, uniform = (
        ec.simulate(ec.Setup(cell=ec.Cell(**SMALL | more), **mesh)).shape
        for more in (dict(defects=9, defect_strength=1), {})
    )
    assert np.array_equal(one.surface.positions, uniform.surface.positions)


def test_spicules_on_defects_are_counted_beside_chance(shapes):
    places = defect_directions(12, 0)
    surface = shapes.studded(places[:8], *shapes.bump(), vertices=10242)
    cell = ec.Cell(area=geometry.area(surface), volume=geometry.volume(surface), defects=12)
    rest = geometry.with_area(ec.sphere_mesh(10242), cell.area).positions
    on, off = (ec.measure(surface, cell, sign * rest).material for sign in (1, [-1, -1, 1]))
    assert on["spicules_on_defects"] == 8 and off["spicules_on_defects"] < 4
    chance = 8 * 12 * np.pi * 0.5**2 / cell.area
    assert on["spicules_on_defects_by_chance"] == pytest.approx(chance, rel=0.04)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ec.Cell(defects=3, defect_strength=-0.5), "above 0"),
        (lambda: ec.Cell(defects=-1), "at least 0"),
        (lambda: ec.Cell(defects=3, defect_radius=500), "radius"),
        (lambda: ec.Cell(defects=3, skeleton="none"), "no skeleton"),
        (lambda: ec.Cell(pattern=np.ones), "give a Pattern"),
        (lambda: ec.Pattern(), "empty"),
        (lambda: ec.Pattern(kappa=lambda at: at[:, 0]), "must be positive"),
        (lambda: ec.Pattern(c0=lambda at: at), "one number for each"),
        (lambda: ec.Setup(cell=ec.Cell(defects=3), symmetry="icosahedral", n=32), "Defects"),
    ],
)
def test_bad_values_are_refused(make, words):
    with pytest.raises(ec.InputError, match=words):
        make()
