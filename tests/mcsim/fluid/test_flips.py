from collections import Counter

import numpy as np
import pytest
from scipy import stats

from energy import Cell, Membrane, Surface, sphere_mesh
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface.geometry import with_area
from energy.terms.restraint import Restraint
from mcsim import Setup, simulate
from mcsim.fluid.flips import flip_edges, flipper

CELL = Cell(skeleton="none", da0=0.004, c0=0.3)
RESTRAINT = Restraint((140.0, 90.0), (0.01, 0.01), (0.1, -0.05))


def energy(surface):
    state = Hamiltonian(Membrane(surface, CELL), mesh_stiffness=0.5, molten=True).evaluate(
        surface.positions
    )
    return state.objective + RESTRAINT.energy(state)


def flips(surface, halves, allowances, triangles, twins):
    membrane = Hamiltonian(Membrane(surface, CELL), mesh_stiffness=0.5, molten=True)
    return map(
        flipper(membrane, surface.positions, RESTRAINT, triangles, twins), halves, allowances
    )


def name(triangles):
    return frozenset(tuple(np.roll(row, -np.argmin(row))) for row in triangles.tolist())


def test_the_costs_of_flips_add_up_to_the_change_of_the_total():
    random = np.random.default_rng(0)
    ball = with_area(sphere_mesh(162), 140)
    ball = ball.moved(ball.positions + 0.1 * random.standard_normal((162, 3)))
    triangles, twins = ball.triangles.copy(), ball.topology.twins.copy()
    halves = random.integers(960, size=(1, 3000))
    [(count, cost)] = flips(ball, halves, np.full((1, 3000), 8.0), triangles, twins)
    after = Surface.from_triangles(ball.positions, triangles)
    assert count > 300
    assert np.array_equal(twins, after.topology.twins)
    assert cost == pytest.approx(energy(after) - energy(ball), abs=1e-8)


@pytest.mark.parametrize(("error", "fits"), [(1.0, True), (1.3, False)])
def test_flips_visit_the_meshes_of_fixed_points_with_boltzmanns_weights(error, fits):
    random, temperature = np.random.default_rng(1), 0.3
    start = with_area(sphere_mesh(12), 140)
    start = start.moved(start.positions + 0.6 * random.standard_normal((12, 3)))
    triangles, twins = start.triangles.copy(), start.topology.twins.copy()
    halves = random.integers(len(twins), size=(8000, 150))
    allowances = error * temperature * random.standard_exponential(halves.shape)
    visits = Counter(name(triangles) for _ in flips(start, halves, allowances, triangles, twins))
    meshes, seen = zip(*visits.most_common(15), strict=True)
    levels = np.array([energy(Surface.from_triangles(start.positions, list(m))) for m in meshes])
    weights = np.exp((levels.min() - levels) / temperature)
    assert min(seen) > 30 and weights.min() < 0.3
    assert (stats.chisquare(seen, sum(seen) * weights / weights.sum()).pvalue > 1e-3) == fits


def test_at_zero_temperature_flips_only_lower_the_energy():
    ball = with_area(sphere_mesh(162), 140)
    stretched = ball.moved(ball.positions * [0.6, 0.6, 2.2])
    membrane = Hamiltonian(Membrane(ball, CELL), mesh_stiffness=0.5, molten=True)
    relaxed = flip_edges(membrane, stretched, RESTRAINT, 0.0, np.random.default_rng(0))
    assert energy(relaxed) < energy(stretched) - 1
    again = flip_edges(membrane.on(relaxed), relaxed, RESTRAINT, 0.0, np.random.default_rng(1))
    assert again is relaxed


def vesicle(reduced_volume):
    return Cell(
        skeleton="none", da0=0, kappa_bar=0, volume=reduced_volume * 90 / Cell().reduced_volume
    )


@pytest.mark.parametrize(
    ("reduced_volume", "vertices", "published"),
    [
        (0.7, 642, [1.646, 1.700]),
        pytest.param(0.6, 2562, [1.957, 2.068], marks=pytest.mark.validate),
        pytest.param(0.65, 2562, [1.830, 1.831], marks=pytest.mark.validate),
        pytest.param(0.8, 2562, [1.387], marks=pytest.mark.validate),
        pytest.param(0.9, 2562, [1.192], marks=pytest.mark.validate),
    ],
)
def test_prolates_and_oblates_have_seiferts_energies(reduced_volume, vertices, published):
    """Seifert, Berndl and Lipowsky, Phys. Rev. A 44, 1182 (1991), in units of 8πκ.

    Above a reduced volume of 0.75 the oblate is a saddle, so a run lists only the prolate.
    """
    cell = vesicle(reduced_volume)
    result = simulate(Setup(cell=cell, vertices=vertices, sweeps=vertices * 8, mesh_free=False))
    found = [shape.energies.bending / (8 * np.pi) for shape in (result.shape, *result.metastable)]
    within = 0.02 if vertices < 2562 else 0.01  # the mesh's error, and that of the published values
    assert len(found) >= len(published)
    for value in published:
        assert pytest.approx(value, rel=within) in found
    if len(published) == 1:
        assert max(found) == pytest.approx(published[0], rel=within)


def test_the_connectivity_after_flips_is_that_of_its_triangles():
    ball = with_area(sphere_mesh(162), 140)
    membrane = Hamiltonian(Membrane(ball, CELL), mesh_stiffness=0.5, molten=True)
    quick = flip_edges(membrane, ball, RESTRAINT, 1.0, np.random.default_rng(0)).topology
    checked = Surface.from_triangles(ball.positions, quick.triangles).topology
    assert quick is not ball.topology
    for name in ("twins", "edges", "edge_faces", "wings", "face_edges"):
        assert np.array_equal(getattr(quick, name), getattr(checked, name))
