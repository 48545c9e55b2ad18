"""Each load against finite differences, closed forms and the work that it does."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import echinocyte as ec
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.hamiltonian.hessian import hessian
from energy.surface import geometry
from energy.terms.loads import Attraction, Pull, Slit, Substrate
from energy.terms.pipette import Centring, Suction, Tube
from energy.terms.tweezers import Catch
from mcsim.experiments.loading import energy_of
from mcsim.experiments.placing import laid_flat
from mcsim.quench.descent import Descent
from mcsim.quench.mesh import MeshProblem
from mcsim.recipe.scaled import similar_cell
from mcsim.remesh.local import outlined

CELL = ec.Cell(da0=0.003, volume=105, skeleton="lim")
FLUID = ec.Cell(skeleton="none", da0=0, kappa_bar=0)
FULL = FLUID.volume / FLUID.reduced_volume


@functools.cache
def disc():
    setup = ec.Setup(cell=CELL, vertices=642, reference="oblate:0.9", sweeps=2000, mesh_free=False)
    return ec.simulate(setup).shape


def run(*stages, cell=CELL, **more):
    mesh = {"start": disc(), "vertices": 642, "mesh_free": False} | more
    return ec.simulate(ec.Setup(cell=cell, stages=stages, **mesh))


def columns(result, *names):
    return [np.array([row[name] for row in result.rows]) for name in names]


@pytest.mark.parametrize(
    "load",
    [
        Pull(30.0, np.linspace(-1, 1, 162)),
        Slit(50.0, 5.0),
        Substrate(50.0),
        Attraction(2.0, 1.5),
        Tube(50.0, 2.0, 0.6),
        Suction(20.0, 2.0, 0.5),
        Centring(np.linspace(0, 5, 162), 1.5),
        Catch(np.linspace(0, 5, 162), 2.0),
    ],
    ids=lambda load: load.name,
)
def test_its_slopes_and_second_derivatives_are_those_of_its_energy(load):
    random, ball = np.random.default_rng(0), ec.sphere_mesh(162)
    x = 3.3 * ball.positions + random.normal(0, 0.03, (162, 3)) + [0.1, 0.2, -1]
    way = random.normal(size=x.shape)
    loaded = Hamiltonian(ec.Membrane(ball.moved(x), CELL, x, loads=(load,)))
    free = Hamiltonian(ec.Membrane(ball.moved(x), CELL, x))

    def own(step):
        one, other = (h.evaluate(x + step * way) for h in (loaded, free))
        return one.objective - other.objective, one.gradients[0] - other.gradients[0]

    (low, pull_low), (_, pull), (high, pull_high) = map(own, (-1e-6, 0, 1e-6))
    assert np.abs(pull).max() > 0.1
    assert (high - low) / 2e-6 == pytest.approx(np.sum(pull * way), rel=1e-5)
    curved = hessian(loaded, x).times(way.ravel()) - hessian(free, x).times(way.ravel())
    assert curved == pytest.approx((pull_high - pull_low).ravel() / 2e-6, abs=1e-3)


def test_suction_acts_on_the_volume_within_the_pipette():
    """A sphere that is wholly inside moves along the pipette with no work done."""
    ball = ec.sphere_mesh(642)
    for height in (5, 9):
        inside = ec.Membrane(ball.moved(0.5 * ball.positions + [0, 0, height]), CELL)
        done = energy_of(Suction(3.0, 1.0, 0.25), inside)
        assert done == pytest.approx(-3 * geometry.volume(inside.surface), rel=1e-3)
    beside = ec.Membrane(ball.moved(0.5 * ball.positions + [3, 0, 2]), CELL)
    assert energy_of(Suction(3.0, 1.0, 0.25), beside) == 0


@pytest.mark.parametrize(
    ("stage", "force", "way"),
    [
        (ec.Tweezers(forces=40 * np.linspace(0, 1, 9) ** 2), "force_pn", "extension_um"),
        (ec.Pipette(pressures=np.linspace(1, 5, 7), radius=1.3), "pressure_pa", "aspirated_um3"),
        (ec.Osmotic(osmolarities=[380, 360, 340, 320, 300]), "pressure_pa", "volume_um3"),
        (ec.Plates(gaps=np.linspace(2.55, 2.3, 6)), "force_pn", "gap_um"),
        (
            ec.Adhesion(strengths=np.geomspace(0.3, 1, 6), reach=0.4),
            "strength_uj_per_m2",
            "contact_area_um2",
        ),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_the_work_done_is_the_change_of_energy(stage, force, way):
    result = run(stage)
    f, x, energy = columns(result, force, way, "energy_kappa")
    steps, fine = np.arange(len(f)), np.linspace(0, len(f) - 1, 1000)
    work = np.trapezoid(CubicSpline(steps, f)(fine), CubicSpline(steps, x)(fine)) / CELL.pascal
    # The skin of a pipette's wall takes up 3% of the work here, and `energy_kappa` leaves it out.
    assert (-work if stage.kind == "plates" else work) == pytest.approx(
        energy[-1] - energy[0], rel=0.03 if stage.kind == "pipette" else 0.01
    )
    for row, shape in zip(result.rows, result.row_shapes, strict=True):
        assert row["status"] == "done"
        assert geometry.area(shape.surface) == pytest.approx(CELL.area, rel=1e-9)
        assert ec.energies(shape).total == pytest.approx(row["energy_kappa"], rel=1e-9)
    assert result.shape.energies.total == pytest.approx(disc().energies.total, abs=1e-4)


def test_no_vertex_passes_a_wall_even_under_a_sudden_load():
    stages = (
        ec.Plates(gaps=[2.25]),
        ec.Adhesion(strengths=[1]),
        ec.Pipette(pressures=[12], radius=1),
    )
    pressed, stuck, sucked = (shape.surface.positions for shape in run(*stages).row_shapes)
    assert 2.24 < np.ptp(pressed[:, 2]) <= 2.25
    assert 0 <= stuck[:, 2].min() < 0.002
    r = np.hypot(sucked[:, 0], sucked[:, 1])[sucked[:, 2] > 0.5]
    assert not ((r > 1) & (r < 2)).any() and r[r < 2].max() > 0.98


def test_the_beads_are_rigid_and_an_elastic_cell_comes_back():
    result = run(ec.Tweezers(forces=[0, 15, 40], contact_diameter=2.4, back=True))
    assert [row["leg"] for row in result.rows] == ["there"] * 3 + ["back"] * 2
    (axial,) = columns(result, "axial_diameter_um")
    assert axial[:2] == pytest.approx(axial[:2:-1], abs=0.01)
    slack, _, taut, *_ = (shape.surface for shape in result.row_shapes)
    moves = taut.positions - slack.positions
    for pole in (np.argmin(slack.positions[:, 0]), np.argmax(slack.positions[:, 0])):
        patch = np.abs(moves - moves[pole]).max(axis=1) < 1e-6
        held = geometry.triangle_areas(slack)[patch[slack.triangles].all(axis=1)].sum()
        assert held == pytest.approx(np.pi * 1.2**2, rel=0.08)
        assert moves[pole, 1:] == pytest.approx([0, 0], abs=1e-9)


def test_a_cell_of_another_size_gives_the_similar_rows():
    large = similar_cell(CELL, 1 / 4)
    small, big = (
        run(
            ec.Tweezers(forces=[20 / s], contact_diameter=2.0 * s),
            ec.Plates(gaps=[2.4 * s]),
            ec.Adhesion(strengths=[0.5 / s**2]),
            ec.Pipette(pressures=[3 / s**3], radius=1.3 * s),
            cell=cell,
        ).rows
        for s, cell in ((1, CELL), (4, large))
    )
    for one, other in zip(small, big, strict=True):
        assert other["energy_kappa"] == pytest.approx(one["energy_kappa"], rel=1e-3)
    assert big[1]["force_pn"] == pytest.approx(small[1]["force_pn"] / 4, rel=0.01)


def test_swelling_follows_boyle_and_van_t_hoff_up_to_the_sphere():
    sphere = 300 * 0.6 / (FULL / CELL.volume - 0.4)
    result = run(ec.Osmotic(osmolarities=[400, 1.01 * sphere, 0.99 * sphere, 0, 300]))
    shrunk, swollen, burst, water, again = result.rows
    assert shrunk["volume_um3"] == pytest.approx(105 * (0.4 + 0.6 * 300 / 400))
    assert swollen["diameter_um"] == pytest.approx(2 * CELL.radius, rel=0.06)
    assert burst["status"] == water["status"] == "lysed" and "diameter_um" not in burst
    assert again["volume_um3"] == pytest.approx(105)
    assert any("lyses" in warning for warning in result.warnings)


def test_a_wide_pipette_swallows_the_cell_and_a_narrow_one_is_too_fine_for_an_even_mesh():
    result = run(ec.Pipette(pressures=[0.05, 20], radius=3.0, entry=False))
    assert [row["status"] for row in result.rows] == ["done", "drawn in"]
    assert "length_um" not in result.rows[1]
    (warning,) = run(ec.Pipette(pressures=[3], radius=1), adapt=False).warnings[-1:]
    assert "too coarse for the pipette" in warning


def test_a_vesicle_leaves_the_substrate_with_the_curvature_of_seifert_and_lipowsky():
    ball, cell = ec.sphere_mesh(2562), replace(FLUID, volume=0.85 * FULL)
    start, stages = ball.moved(ball.positions * [1, 1, 0.45]), [ec.Adhesion(strengths=[0.15, 0.3])]
    result = ec.simulate(ec.Setup(cell=cell, start=start, stages=stages, mesh_free=False))
    for row, shape in zip(result.rows, result.row_shapes, strict=True):
        curvature = geometry.vertex_curvatures(shape.surface) / geometry.vertex_areas(shape.surface)
        z = shape.surface.positions[:, 2]
        expected = np.sqrt(2 * row["strength_uj_per_m2"] / cell.pascal)
        assert curvature[(z > 0.02) & (z < 0.1)].mean() == pytest.approx(expected, rel=0.1)


def test_a_swollen_cell_in_a_pipette_is_held_by_the_tension_of_laplace():
    """Outside it is a sphere of radius R_c, and Σ = ΔP·R/2(1 − R/R_c)."""
    cell, radius = replace(CELL, volume=0.95 * FULL), 1.2
    pipette = ec.Pipette(pressures=[10, 100], radius=radius)
    shape = run(pipette, cell=cell).row_shapes[-1]
    x = shape.surface.positions
    body = x[:, 2] < -1
    *centre, rest = np.linalg.lstsq(np.c_[2 * x[body], np.ones(body.sum())], (x[body] ** 2).sum(1))[
        0
    ]
    outer = np.sqrt(rest + np.dot(centre, centre))
    assert np.linalg.norm(x[body] - centre, axis=1) == pytest.approx(outer, rel=0.01)
    held = ec.Membrane(shape.surface, cell, shape.reference)
    _, of_area, of_volume = Hamiltonian(held).evaluate(x).gradients[:, body].reshape(3, -1)
    tip = x[:, 2] > x[:, 2].max() - radius / 2
    *_, pull, push = Hamiltonian(held).evaluate(x).gradients[:, tip].reshape(3, -1)
    tension = 100 * radius / (2 * (1 - radius / outer))
    pressure = tension * (of_area @ of_volume) / (of_volume @ of_volume)
    assert tension * (pull @ push) / (push @ push) == pytest.approx(pressure + 100, rel=0.05)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: [ec.Flicker(sweeps=5)], "at least 100"),
        (lambda: [ec.Plates(data=[{"gap_um": 2, "force_pn": 1}] * 150_001)], "300,000 values"),
        (lambda: [ec.Tweezers()], "needs forces"),
        (lambda: [ec.Tweezers(forces=[-5])], "at least 0"),
        (lambda: [ec.Tweezers(forces=[0, 2e-11])], "give them in pN"),
        (lambda: [ec.Tweezers(forces=[5], contact_diameter=2000)], "contact_diameter"),
        (lambda: [ec.Pipette(pressures=[5], radius=500)], "radius is 500"),
        (lambda: [ec.Plates(gaps=[2e-6])], "give them in µm"),
        (lambda: [ec.Adhesion(strengths=[1e-6])], "give them in µJ/m²"),
        (lambda: [ec.Osmotic(osmolarities=[0.3])], "about 300"),
        (lambda: [ec.Flicker(temperature=300)], "give kT"),
        (lambda: [ec.Flicker(modes=[2.5])], "whole number"),
        (lambda: [ec.Plates(gaps=[2]), ec.Calibrate(parameters=["kappa"])], "0 measured values"),
        (lambda: [ec.Calibrate(parameters=["kappa"]), ec.Plates(gaps=[2])], "comes last"),
    ],
)
def test_what_cannot_be_meant_is_refused(make, words):
    with pytest.raises(ec.InputError, match=words):
        ec.Setup(cell=CELL, stages=make())


def test_a_turned_disc_is_laid_flat(shapes):
    flat = laid_flat(shapes.displaced(shapes.disc(642), seed=3))
    assert np.ptp(flat.positions, axis=0) == pytest.approx([7.82, 7.82, 2.57], abs=0.03)
    assert geometry.volume(flat) > 0


def test_an_outlined_patch_has_its_true_area():
    ball = ec.sphere_mesh(642)
    slid, _, within = outlined(ball, ball.positions, 0.7 - ball.positions[:, 2])
    cap = geometry.triangle_areas(slid)[within[slid.triangles].all(axis=1)].sum()
    assert cap == pytest.approx(2 * np.pi * 0.3, rel=0.015)


def test_the_quick_test_of_a_minimum_agrees_with_the_lowest_eigenvalue():
    held = []

    class Watched(ec.Tweezers, abstract=True):
        def read(self, value, shape):
            held.append(shape)
            return super().read(value, shape)

    run(Watched(forces=[30]))
    [shape] = held
    lowest = ec.stability(shape, 1).eigenvalues[0]
    descent = Descent(MeshProblem(Hamiltonian(shape), 0.3), shape.surface.positions)
    areas = descent.point.state.vertices[:, 1:]
    for seed in range(5):
        assert descent.probe(-0.7 * lowest, areas, np.random.default_rng(seed)).minimum
        assert descent.probe(-1.05 * lowest, areas, np.random.default_rng(seed)).way_down.any()
