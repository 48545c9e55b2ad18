"""The mobile species, against the closed forms of its model."""

from dataclasses import replace

import numpy as np
import plain
import pytest
from scipy import optimize, special, stats

import echinocyte as ec
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.hamiltonian.hessian import hessian
from energy.surface import geometry
from energy.terms.restraint import Restraint
from mcsim.checking import rough_membrane
from mcsim.fluid.flips import flipper
from mcsim.sampling.exchange import exchange
from mcsim.sampling.sampler import Sampler
from mcsim.simulation.warnings import setup_warnings

SPECIES = dict(inclusions=0.15, inclusion_c0=6.0, inclusion_area=600.0)
SMALL = dict(da0=0.002, volume=110)


def modulus(cell):
    return 1.380649e-23 * 298.15 / cell.kappa / (cell.inclusion_area * 1e-6)


def strain(shape):
    if shape.reference is None:
        return 0.0
    rest = geometry.vertex_areas(shape.surface.moved(shape.reference))
    return geometry.vertex_areas(shape.surface) / rest - 1


def potential(shape, phi):
    cell, surface = shape.cell, shape.surface
    curvature = geometry.vertex_curvatures(surface) / geometry.vertex_areas(surface)
    bending = cell.inclusion_c0 * (curvature - cell.c0 - cell.inclusion_c0 * phi)
    coupling = cell.inclusion_coupling / cell.pascal
    return modulus(cell) * special.logit(phi) - bending + coupling * strain(shape)


def quenched(cell, *stages, **options):
    stages = [ec.Quench(), *stages]
    return ec.simulate(ec.Setup(cell=cell, vertices=362, stages=stages, mesh_free=False, **options))


@pytest.mark.parametrize(
    "values", [dict(inclusion_coupling=2.0), dict(skeleton="none"), dict(area=35.0, volume=13.0)]
)
def test_a_minimum_has_one_chemical_potential_and_the_whole_total(values):
    cell = ec.Cell(**SMALL | SPECIES | values)
    shape = quenched(cell, reference="oblate:0.9").shape
    phi = ec.measure(shape).fields["composition"]
    assert shape.converged and shape.unstable_modes == 0 and np.ptp(phi) > 0.005
    assert np.ptp(potential(shape, phi)) < 1e-9 * modulus(cell)
    assert phi @ geometry.vertex_areas(shape.surface) == pytest.approx(0.15 * cell.area, rel=1e-10)


@pytest.mark.parametrize("area", [1.0, 600.0, 3000.0])
def test_the_energy_and_its_derivatives(area):
    cell = ec.Cell(**SPECIES | dict(inclusion_area=area, inclusion_c0=2.0, inclusion_coupling=0.1))
    shape = rough_membrane(cell)
    energy, x = Hamiltonian(shape, touching=False), shape.surface.positions
    state, phi, areas = (
        energy.evaluate(x),
        energy.species.composition(energy.given.vertex),
        geometry.vertex_areas(shape.surface),
    )
    mixing = -special.entr(phi) - special.entr(1 - phi) + special.entr(0.15) + special.entr(0.85)
    expected = areas @ (modulus(cell) * mixing + 0.1 / cell.pascal * phi * strain(shape))
    assert state.energies.terms["inclusions"] == pytest.approx(expected, rel=1e-7)
    assert state.energies.bending == pytest.approx(plain.bending_energy(shape.surface, 2 * phi))

    way = np.random.default_rng(0).standard_normal(x.shape)
    ahead, behind = energy.evaluate(x + 1e-7 * way), energy.evaluate(x - 1e-7 * way)
    slope = (ahead.objective - behind.objective) / 2e-7
    assert np.vdot(state.gradients[0], way) == pytest.approx(slope, rel=1e-6)
    stiffening = (ahead.gradients[0] - behind.gradients[0]).ravel() / 2e-7
    missed = hessian(energy, x).times(way.ravel()) - stiffening
    assert np.linalg.norm(missed) < 1e-6 * np.linalg.norm(stiffening)


def test_tiny_units_only_shift_the_spontaneous_curvature():
    shifted = quenched(ec.Cell(**SMALL, c0=0.9), reference="oblate:0.9").shape.energies.total
    gaps = [
        shifted - quenched(cell, reference="oblate:0.9").shape.energies.total
        for a in (1.0, 0.01)
        if (cell := ec.Cell(**SMALL | SPECIES | dict(inclusion_area=a)))
    ]
    assert 0 < gaps[0] < 0.01 and gaps[1] == pytest.approx(gaps[0] / 100, rel=0.05)


def test_the_bending_modulus_softens_as_the_closed_form_says():
    ball = geometry.with_area(ec.sphere_mesh(642), 140)
    bare = dict(skeleton="none", da0=0, kappa_bar=0, volume=150)
    own = geometry.vertex_curvatures(ball).sum() / 140
    mixed = ec.Cell(**bare | SPECIES | dict(inclusion_area=4000.0), c0=own - 0.9)
    soft, stiff = (
        ec.stability(ec.Membrane(ball, cell), 12).eigenvalues
        for cell in (mixed, ec.Cell(**bare, c0=own))
    )
    left = 1 / (1 + 36 * 0.15 * 0.85 / modulus(mixed))
    assert left < 0.6 and soft / stiff == pytest.approx(left, rel=0.01)


def test_no_inclusions_are_the_uniform_cell_to_the_bit():
    stages = ec.Anneal(sweeps=100), ec.Quench()
    none, uniform = (
        quenched(ec.Cell(**SMALL | more), *stages).shape
        for more in (SPECIES | dict(inclusions=0.0), {})
    )
    assert np.array_equal(none.surface.positions, uniform.surface.positions)
    assert none.energies == uniform.energies


def test_a_full_cover_is_a_shift_too():
    shape = rough_membrane(ec.Cell(**SPECIES | dict(inclusions=1.0)))
    assert ec.energies(shape).bending == pytest.approx(plain.bending_energy(shape.surface, 6.0))


@pytest.mark.validate
@pytest.mark.parametrize("area", [0.01, 600.0])
def test_moves_and_flips_book_the_change_of_the_total(area):
    cell = ec.Cell(**SPECIES | dict(inclusion_area=area), skeleton="none")
    ball, free = (
        geometry.with_area(ec.sphere_mesh(300, "irregular"), 140),
        Restraint((0, 0), (0, 0)),
    )

    def holding(surface, amounts=None):
        energy = Hamiltonian(ec.Membrane(surface, cell), 0.1, molten=True, hot=True)
        energy.sites(surface.positions)
        energy.species.hold(
            energy.species.relaxed(energy.given.vertex) if amounts is None else amounts, 0.1
        )
        return energy

    energy, x = holding(ball), ball.positions
    energy.species.hold(amounts := exchange(energy, x, 0.1, np.random.default_rng(0)), 0.1)
    assert abs(Sampler(energy, x).run(x, free, np.full(20, 0.1), 0.05, key=1).drift) < 2e-3
    triangles, twins = ball.triangles.copy(), ball.topology.twins.copy()
    attempt = flipper(energy, x, free, triangles, twins)
    flips, booked = attempt(np.arange(0, len(twins), 7), np.full(len(twins), 0.5))
    after = holding(ec.Surface.from_triangles(x, triangles), amounts).evaluate(x).objective
    assert flips and booked == pytest.approx(after - energy.evaluate(x).objective, abs=1e-8)


@pytest.fixture(scope="module")
def minimum():
    species = SPECIES | dict(inclusion_area=3000.0, inclusion_coupling=1.0)
    cell = ec.Cell(da0=0.002, area=10.0, volume=2.5, c0=-0.9, **species)
    setup = ec.Setup(
        cell=cell,
        vertices=30,
        mesh="irregular",
        reference="oblate:0.9",
        stages=[ec.Quench()],
        mesh_free=False,
    )
    return ec.simulate(setup).shape


def energies_and_boltzmanns(shape, warmth=1.0):
    """Near a minimum, (E − E₀)/kT has a gamma distribution: 3N − 6 modes, and N − 1 amounts."""
    temperature, x, random = 1e-3, shape.surface.positions, np.random.default_rng(3)
    energy = Hamiltonian(shape, hot=True)
    energy.sites(x)
    energy.species.hold(amounts := energy.species.relaxed(energy.given.vertex), 0.0)
    lowest, total = energy.evaluate(x), amounts.sum()
    targets = shape.cell.area, shape.cell.volume
    restraint = Restraint(targets, (50.0, 500.0), tuple(lowest.balance()[1]))
    sampler, excess = Sampler(energy, x), []
    for call in range(4200):
        energy.species.hold(amounts, temperature)
        energy.species.hold(
            amounts := exchange(energy, x, warmth * temperature, random), temperature
        )
        outcome = sampler.run(x, restraint, np.full(30, temperature), 0.004, 7, 30 * call)
        x = outcome.positions
        excess.append(outcome.state.energies.total + restraint.energy(outcome.state))
    assert amounts.sum() == pytest.approx(total, rel=1e-12)
    energies = (np.array(excess[30::3]) - lowest.objective) / temperature
    return energies, stats.gamma((4 * len(x) - 7) / 2)


@pytest.mark.validate
def test_shape_and_species_together_have_boltzmanns_distribution(minimum, follows):
    assert follows(*energies_and_boltzmanns(minimum))


@pytest.mark.validate
def test_trades_that_are_a_fifth_too_warm_fail_that_test(minimum, follows):
    assert not follows(*energies_and_boltzmanns(minimum, warmth=1.2))


def misses_of_the_lattice_gas(counting):
    """Each vertex's mean fraction less that of molecules on its Aᵢ/a₀ sites, in standard errors."""
    cell = ec.Cell(inclusions=0.15, inclusion_area=1e5, inclusion_coupling=0.1)
    ball = geometry.with_area(ec.sphere_mesh(42), 140)
    x = ball.positions * (1 + 0.4 * ball.positions[:, 2:] / cell.radius)
    shape = ec.Membrane(geometry.with_area(ball.moved(x), 140), cell, ball.positions)
    energy, x, random = (
        Hamiltonian(shape, hot=True),
        shape.surface.positions,
        np.random.default_rng(1),
    )
    energy.sites(x)
    amounts, temperature, fractions = (
        energy.species.relaxed(energy.given.vertex),
        cell.room_temperature,
        [],
    )
    for _ in range(6000):
        energy.species.hold(amounts, counting * temperature)
        amounts = exchange(energy, x, temperature, random)
        fractions.append(energy.species.composition(energy.given.vertex))
    costs = 0.1 / cell.pascal * strain(shape) / modulus(cell)
    areas = geometry.vertex_areas(shape.surface)
    level = optimize.brentq(lambda mu: areas @ special.expit(mu - costs) - 0.15 * 140, -20, 20)
    blocks = np.reshape(fractions, (30, -1, len(x))).mean(axis=1)
    misses = (blocks.mean(axis=0) - special.expit(level - costs)) / stats.sem(blocks)
    return np.sqrt(np.mean(misses**2))


def test_the_amounts_are_those_of_a_lattice_gas_only_with_their_multiplicity():
    assert misses_of_the_lattice_gas(counting=1) < 1.5
    assert misses_of_the_lattice_gas(counting=0) > 3


@pytest.mark.validate
@pytest.mark.parametrize("skeleton", ["springs", "none"])
def test_a_sampled_run_keeps_its_species_and_resumes_to_the_bit(skeleton):
    cell = ec.Cell(**SMALL | SPECIES, skeleton=skeleton)
    setup = ec.Setup(cell=cell, vertices=162, stages=[ec.Quench(), ec.Sample(sweeps=600)])
    whole, part = ec.simulate(setup), ec.Simulation(setup)
    for step in part.steps():
        if step.row["sweep"] > 330:
            break
    rest = ec.Simulation(setup, part.snapshot())
    frames = [step for step in rest.steps() if step.frame]
    assert np.array_equal(rest.result().shape.surface.positions, whole.shape.surface.positions)
    assert rest.result().averages == whole.averages
    assert whole.averages[0].values["inclusions"].mean > 0
    for frame in frames:
        mean = np.average(frame.fields["composition"], weights=geometry.vertex_areas(frame.surface))
        assert mean == pytest.approx(0.15, rel=1e-12)


def test_the_species_follows_a_cell_under_load():
    cell = ec.Cell(**SMALL | SPECIES, inclusion_coupling=2.0)
    result = quenched(cell, ec.Tweezers(forces=[0, 30]), reference="oblate:0.9")
    resting, pulled = (ec.measure(shape).fields["composition"] for shape in result.row_shapes)
    assert [row["status"] for row in result.rows] == ["done", "done"]
    assert np.ptp(pulled) > 1.5 * np.ptp(resting)
    assert np.ptp(potential(result.row_shapes[1], pulled)) < 1e-9 * modulus(cell)


def test_the_enrichment_of_known_spicules(shapes):
    surface = shapes.studded(shapes.spiral(12), *shapes.bump(), vertices=10242)
    cell = ec.Cell(area=geometry.area(surface), volume=geometry.volume(surface), **SPECIES)
    measured = ec.measure(surface, replace(cell, inclusion_area=100.0))
    found = measured.summary()
    assert found["most_composition"] / 0.15 > found["tip_enrichment"] > 1.02
    assert found["least_composition"] / 0.15 < found["neck_enrichment"] < 1
    mirrored = ec.measure(surface, replace(cell, inclusion_area=100.0, inclusion_c0=-6.0)).material
    assert 1 - mirrored["tip_enrichment"] == pytest.approx(found["tip_enrichment"] - 1, rel=0.2)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (dict(inclusions=1.2), "between 0 and 1"),
        (dict(inclusions=-0.1), "between 0 and 1"),
        (dict(inclusions=0.1, inclusion_area=0), "inclusion_area"),
        (dict(inclusions=0.1, inclusion_coupling=1, skeleton="none"), "no skeleton"),
        (dict(inclusions=0.3, inclusion_coupling=100, inclusion_area=1000), "demix"),
    ],
)
def test_an_impossible_species_is_refused(values, words):
    with pytest.raises(ec.InputError, match=words):
        ec.Setup(cell=ec.Cell(**values))


def test_demixing_by_curvature_is_warned_of_before_and_after_a_run():
    cell = ec.Cell(da0=0.008, c0=-4.0, inclusions=0.1, inclusion_c0=40.0, inclusion_area=3000.0)
    stages = [ec.Anneal(sweeps=400, temperature=0.05), ec.Quench(max_iterations=200)]
    setup = ec.Setup(cell=cell, vertices=362, stages=stages)
    assert any("would demix" in warning for warning in setup_warnings(setup))
    assert any("have demixed" in warning for warning in ec.simulate(setup).warnings)
    assert not setup_warnings(ec.Setup(cell=ec.Cell(**SMALL | SPECIES)))


@pytest.mark.parametrize("solve", [ec.solve_spicule, ec.solve_discocyte])
@pytest.mark.parametrize("values", [SPECIES, dict(defects=5)])
def test_the_theory_says_that_it_does_not_cover_such_a_cell(solve, values):
    with pytest.raises(ec.InputError, match="does not cover"):
        solve(ec.Cell(**values))
