"""Cells with icosahedral symmetry imposed, and what a refined run extrapolates."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import echinocyte as ec
from energy.surface.geometry import centred
from energy.surface.symmetry import Symmetry, rotations
from mcsim.diagnostics.clumping import clumping_of
from mcsim.measuring.continuum import continuum, limit
from mcsim.shapes.choices import even_choices
from mcsim.shapes.even import EVEN_COUNTS, even_places
from mcsim.shapes.regrow import regrow, spread

EVEN = {"cell": ec.Cell(skeleton="paper"), "symmetry": "icosahedral", "n": 32, "mesh_free": False}
SMALL = EVEN | {"cell": ec.Cell(skeleton="lim", da0=0.012), "n": 12, "vertices": 642}


@pytest.fixture(scope="module")
def even():
    return ec.simulate(ec.Setup(**EVEN))


def test_the_rotations_are_a_group_of_sixty():
    group = rotations()
    products = (group[:, None] @ group).reshape(-1, 9)
    assert KDTree(group.reshape(-1, 9)).query(products)[0].max() < 1e-12
    assert pdist(group.reshape(-1, 9)).min() > 1
    assert np.allclose(np.linalg.det(group), 1)


def test_the_average_is_the_mean_over_the_rotations():
    places = ec.sphere_mesh(362).positions
    field, mean = np.random.default_rng(0).standard_normal(places.shape), 0
    for rotation in rotations():
        mean = mean + field[KDTree(places).query(places @ rotation.T)[1]] @ rotation / 60
    assert Symmetry(places).average(field) == pytest.approx(mean, abs=1e-12)


@pytest.mark.parametrize("count", EVEN_COUNTS)
def test_places_are_symmetric_and_well_apart(count):
    places = even_places(count)
    turned = (rotations() @ places.T).transpose(0, 2, 1).reshape(-1, 3)
    assert len(places) == count and KDTree(places).query(turned)[0].max() < 1e-9
    assert pdist(places).min() > np.sqrt(8 * np.pi / (np.sqrt(3) * count)) / 2  # a flat packing's


def test_the_papers_cell_is_a_saddle_with_all_forces_in_balance(even):
    shape, measured = even.shape, ec.measure(even.shape)
    assert shape.converged and not shape.folds + shape.contacts and not even.warnings
    assert measured.n_spicules == 32 and measured.balance.residual < 1e-4
    assert shape.unstable_modes > 0 and even.continuum is None and clumping_of(shape) is None
    points = centred(shape.surface).positions
    assert KDTree(points).query(points @ rotations()[7].T)[0].max() < 1e-9


def test_a_cell_without_such_a_shape_says_so():
    shape = ec.simulate(ec.Setup(**SMALL | {"cell": ec.Cell(da0=0.002, volume=150), "n": 20})).shape
    assert not shape.converged and "no shape with 20 even spicules" in shape.reason


def test_a_stopped_run_ends_the_same_and_extrapolates():
    setup = ec.Setup(**SMALL, stages=[ec.Quench(), ec.Refine(), ec.Quench()])
    whole, run = ec.simulate(setup), ec.Simulation(setup)
    while next(run.steps(), None):
        run = ec.Simulation(setup, run.snapshot())
    resumed = run.result()
    assert np.array_equal(resumed.shape.surface.positions, whole.shape.surface.positions)
    assert resumed.continuum == whole.continuum
    assert whole.continuum.vertices == (642, 2562)
    assert whole.continuum.limits["energy_total_kappa"].meshes[-1] == pytest.approx(
        whole.shape.energies.total
    )


def test_a_ramp_keeps_the_symmetry():
    stages = [ec.Find(), ec.Ramp(parameter="da0", to=0.013, steps=2)]
    last = ec.simulate(ec.Setup(**SMALL, stages=stages)).path[-1]
    direct = ec.simulate(ec.Setup(**SMALL | {"cell": last.cell})).shape
    assert last.energies.total == pytest.approx(direct.energies.total, abs=1e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"n": 34}, "32 or 42"),
        ({"n": 200}, "is 132"),
        ({"n": None}, "go together"),
        ({"symmetry": None}, "go together"),
        ({"symmetry": "cubic"}, "icosahedral"),
        ({"cell": ec.Cell(skeleton="none")}, "fluid"),
        ({"mesh": "irregular"}, "irregular"),
        ({"reference": "oblate:0.95"}, "reference sphere"),
        ({"stages": [ec.Anneal()]}, "Heat"),
        ({"stages": [ec.Quench(), ec.Refine(vertices=5000)]}, "No icosahedral mesh"),
        ({"start": ec.sphere_mesh(162)}, "no skeleton of its own"),
    ],
)
def test_what_would_break_the_symmetry_is_refused(change, words):
    with pytest.raises(ec.InputError, match=words):
        ec.Setup(**EVEN | change)


def test_a_start_or_a_term_without_the_symmetry_is_refused():
    @dataclass(frozen=True)
    class Weight(ec.Term):
        site = "vertex"

        def energy(self, vertex):
            return vertex.area * vertex.z

    ball = ec.sphere_mesh(162)
    with pytest.raises(ec.InputError, match="shape lacks"):
        ec.Setup(
            **EVEN, start=ball.moved(ball.positions * [1, 1, 2]), start_reference=ball.positions
        )
    with pytest.raises(ec.InputError, match="breaks"):
        ec.simulate(ec.Setup(**SMALL | {"cell": ec.Cell(terms=[Weight()])}))


def test_the_limit_is_exact_for_errors_in_h2_and_h4():
    vertices = np.array([642, 1442, 10242])
    found = limit(vertices, list(5 + 300 / (vertices - 2) - 1e5 / (vertices - 2) ** 2))
    assert found.value == pytest.approx(5) and found.error > abs(found.meshes[-1] - 5)


def test_the_limit_of_a_spheres_bending_is_8_pi():
    balls = [ec.Membrane(ec.sphere_mesh(count)) for count in (42, 162, 642)]
    bending = continuum(balls).limits["energy_bending_kappa"]
    assert abs(bending.value - 8 * np.pi) < min(bending.error, abs(bending.meshes[-1] - 8 * np.pi))


def test_unlike_shapes_are_not_extrapolated(even):
    assert continuum([ec.Membrane(ec.sphere_mesh(162)), even.shape]) is None


def test_heat_after_refining_ends_the_series():
    stages = [ec.Quench(), ec.Refine(), ec.Anneal(sweeps=20), ec.Quench()]
    setup = ec.Setup(
        cell=ec.Cell(da0=0.002, volume=125), vertices=92, stages=stages, mesh_free=False
    )
    assert ec.simulate(setup).continuum is None


def test_spicules_on_one_side_are_called_clumped(even):
    places = spread(np.random.default_rng(0).standard_normal((48, 3)))
    lopsided = regrow(ec.sphere_mesh(2562), places[places[:, 2] > -0.1], even.shape.cell)
    assert "--symmetry icosahedral" in clumping_of(replace(even.shape, surface=lopsided))


def test_the_default_recipe_has_a_start_with_even_spicules():
    cell = ec.Cell(skeleton="paper", da0=0.0163)
    assert 32 in [choice.spicules for choice in even_choices(ec.Setup(cell=cell).starts())]


@pytest.mark.validate
def test_the_default_recipe_gives_the_spiculated_state_of_the_papers_law():
    cell = ec.Cell(skeleton="paper", da0=0.0165)
    found = ec.simulate(ec.Setup(cell=cell, mesh_free=False)).shape
    even = ec.simulate(ec.Setup(**EVEN | {"cell": cell})).shape
    assert found.energies.total < even.energies.total + 0.01
