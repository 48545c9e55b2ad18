"""One minimum without its mesh, against the shooting, published energies and finer meshes."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import echinocyte as ec
from energy.smooth.grid import Grid
from energy.smooth.hamiltonian import SmoothHamiltonian
from energy.smooth.harmonics import at_degree, values_at
from energy.surface.symmetry import rotations
from mcsim.operations.minimise import Minimise
from mcsim.quench.descent import Descent
from mcsim.smooth.ladder import truncation_error
from mcsim.smooth.problem import SeriesProblem
from mcsim.smooth.symmetry import symmetric_part

DISC = ec.Cell(da0=0.003, volume=100, skeleton="lim", shear_modulus=0.3)  # stiffer, it is a cup


def quenched(cell, start="disc", vertices=362, **more):
    setup = ec.Setup(cell=cell, vertices=vertices, **more)
    surface, rest = setup.starts().shape(start, vertices)
    given = {"start": surface, "start_reference": rest, "reference": None}
    return ec.simulate(replace(setup, **given, stages=[ec.Quench()]), threads=1)


@pytest.fixture(scope="module")
def disc():
    return quenched(DISC)


def test_the_discocyte_is_that_of_the_shooting(disc):
    theory, found = ec.solve_discocyte(DISC).summary(), disc.mesh_free
    assert found.energy_kappa == pytest.approx(theory["energy_kappa"], rel=1e-4)
    for key in ("diameter_um", "pressure_pa", "tension_un_per_m", "delta_a"):
        assert found.summary()[key] == pytest.approx(theory[key], rel=1e-4, abs=2e-5)
        assert abs(found.summary()[key] - theory[key]) <= found.errors[key]
    miss = found.energy_kappa["total"] - theory["energy_kappa"]["total"]
    assert abs(miss) <= found.errors["energy_kappa"] < 2e-3
    assert abs(disc.energies.total - theory["energy_kappa"]["total"]) > 0.05  # the mesh's own


def test_another_mesh_a_turn_and_another_size_change_nothing(disc):
    turn = Rotation.from_rotvec([1, 2, 0.5])
    other = quenched(DISC, vertices=250, mesh="irregular", mesh_free=False).shape
    twice = dict(area=560, volume=800, da0=DISC.da0 / 2, shear_modulus=0.3 / 4)
    start = ec.Membrane(
        other.surface.moved(turn.apply(other.surface.positions)), DISC, other.reference
    )
    setup = ec.Setup(cell=replace(DISC, **twice), start=start, stages=[ec.Quench()])
    found = ec.simulate(setup).mesh_free
    assert found.energy_kappa["total"] == pytest.approx(
        disc.mesh_free.energy_kappa["total"], abs=1e-4
    )
    assert found.diameter_um == pytest.approx(2 * disc.mesh_free.diameter_um, rel=1e-4)
    assert found.pressure_pa == pytest.approx(disc.mesh_free.pressure_pa / 8, rel=1e-3)
    assert ec.measure(found.membrane()).area == pytest.approx(560, rel=1e-3)


# Seifert, Berndl and Lipowsky, Phys. Rev. A 44, 1182 (1991), Figures 8 and 11, read to about 1%.
@pytest.mark.parametrize(
    ("start", "c0_times_radius", "volume", "published"),
    [("rod", 0, 0.65, 1.831), ("disc", 0, 0.6, 1.957), ("rod", 2.4, 0.851, 0.1223)],
)
def test_vesicles_have_the_published_energies(start, c0_times_radius, volume, published):
    c0 = c0_times_radius / ec.Cell().radius
    cell = ec.Cell(skeleton="none", kappa_bar=0, da0=0, c0=c0, reduced_volume=volume)
    found = quenched(cell, start).mesh_free
    assert found.energy_kappa["total"] / (8 * np.pi) == pytest.approx(
        published, rel=0.01, abs=0.002
    )
    assert found.membrane().reference is None


def test_a_fluids_labels_do_not_run_away_from_a_coarse_mesh():
    cell, stages = (
        ec.Cell(da0=0.002, volume=120, skeleton="none"),
        [ec.Anneal(sweeps=100), ec.Quench()],
    )
    coarse, fine = (ec.simulate(ec.Setup(cell=cell, vertices=n, stages=stages)) for n in (92, 362))
    assert coarse.mesh_free.energy_kappa == pytest.approx(fine.mesh_free.energy_kappa, abs=1e-3)


@dataclass(frozen=True)
class Field(ec.Term):
    site = "vertex"

    def energy(self, vertex):
        return 0.05 * vertex.area * vertex.z**2


@dataclass(frozen=True)
class Band(ec.Term):
    site = "face"

    def energy(self, face):
        return 3.0 * face.rest_area * face.shear_strain * np.exp(-(face.rest_position[:, 2] ** 2))


@pytest.mark.validate
@pytest.mark.parametrize(
    ("changes", "reference"),
    [
        ({"gamma": 1.2}, "vesicle:0.9"),
        ({"inclusions": 0.1, "inclusion_c0": 3, "inclusion_coupling": 1.0}, "oblate:0.9"),
        ({"pattern": ec.Pattern(kappa=lambda at: 1 + at[:, 2] ** 2)}, "oblate:0.9"),
        ({"terms": [Field(), Band()]}, "oblate:0.9"),
    ],
    ids=["reference", "species", "pattern", "terms"],
)
def test_finer_meshes_tend_to_it(changes, reference):
    coarse = quenched(replace(DISC, **changes), vertices=642, reference=reference)
    setup = ec.Setup(
        cell=coarse.cell, start=coarse, stages=[ec.Quench(), *[ec.Refine(), ec.Quench()] * 2]
    )
    limit = ec.simulate(replace(setup, mesh_free=False), threads=1).continuum.limits[
        "energy_total_kappa"
    ]
    smooth = coarse.mesh_free.energy_kappa["total"]
    assert smooth == pytest.approx(limit.value, abs=limit.error)
    assert abs(smooth - limit.value) < abs(smooth - limit.meshes[0]) / 5


def test_a_saddle_is_left():
    class Descend(ec.Stage):
        """Unlike a quench, it stays on a saddle."""

        def run(self, run, shape):
            return run.do(Minimise(tolerance=0.02), shape)

    cell = ec.Cell(skeleton="none", kappa_bar=0, da0=0, reduced_volume=0.9)
    oblate, _ = ec.Setup(cell=cell).starts().shape("disc", 362)
    result = ec.simulate(ec.Setup(cell=cell, start=oblate, stages=[Descend()]))
    assert result.shape_class != "prolate"
    assert result.mesh_free.energy_kappa["total"] / (8 * np.pi) == pytest.approx(1.19, abs=0.003)
    assert ec.measure(result.mesh_free.membrane()).shape_class == "prolate"


@dataclass(frozen=True)
class Floor(ec.Term):
    site = "vertex"

    def energy(self, vertex):
        return vertex.area * (0.02 * vertex.z + 5 * np.minimum(vertex.z + 1, 0) ** 2)


@dataclass(frozen=True)
class Tether(ec.Term):
    site = "vertex"

    def energy(self, vertex):
        return 1e-4 * vertex.z**2


@dataclass(frozen=True)
class Hinge(ec.Term):
    site = "edge"

    def energy(self, edge):
        return 0.01 * edge.angle**2


@pytest.mark.parametrize(
    ("term", "reason"),
    [
        (Floor(), "a wall"),
        (Tether(), "not in proportion to each vertex's area"),
        (Hinge(), "edges"),
    ],
)
def test_what_has_no_continuum_is_named(term, reason):
    result = quenched(replace(DISC, terms=[term]), vertices=162)
    assert result.converged
    assert result.mesh_free is result.summary()["mesh_free"] is None
    assert any(reason in text and "--protocol refine" in text for text in result.warnings)


def test_a_handle_is_named():
    u, v = np.meshgrid(*(np.arange(n) * 2 * np.pi / n for n in (24, 12)), indexing="ij")
    ring = np.sqrt(2) + np.cos(v)
    points = np.stack([ring * np.cos(u), ring * np.sin(u), np.sin(v)], axis=-1).reshape(-1, 3)
    a = np.arange(288).reshape(24, 12)
    b, c, d = np.roll(a, -1, 0), np.roll(a, (-1, -1), (0, 1)), np.roll(a, -1, 1)
    torus = ec.Surface.from_triangles(points, np.stack([a, b, c, a, c, d], -1).reshape(-1, 3))
    cell = ec.Cell(da0=0.002, reduced_volume=0.7)
    result = ec.simulate(ec.Setup(cell=cell, reference=torus, stages=[ec.Quench()]))
    assert result.mesh_free is None
    assert any("handle" in text for text in result.warnings)


def test_a_saddle_that_the_mesh_could_not_leave_is_named(disc):
    class Stuck(ec.Stage):
        def run(self, run, shape):
            return replace((yield from run.do(ec.Quench(), shape)), unstable_modes=2)

    result = ec.simulate(ec.Setup(cell=DISC, start=disc, stages=[Stuck()]))
    assert result.mesh_free is None
    assert any("only a saddle" in text for text in result.warnings)


def test_it_can_be_left_out(disc):
    plain = quenched(DISC, mesh_free=False)
    assert plain.mesh_free is None
    assert not plain.warnings
    assert (plain.surface.positions == disc.surface.positions).all()


@pytest.mark.parametrize("errors", [lambda n: np.exp(-n / 12), lambda n: n**-3.0])
def test_the_truncations_error_covers_fast_and_slow_convergence(errors):
    left = errors(np.array([42.0, 64, 85, 106]))
    for count in (2, 3, 4):
        assert left[count - 1] < truncation_error(7 + left[:count]) < 10 * left[count - 1]


def test_the_symmetric_part_is_the_mean_over_the_rotations():
    series = np.random.default_rng(0).standard_normal((24**2, 3))
    u = ec.sphere_mesh(42, "irregular").positions
    mean = np.mean([values_at(series, u @ turn.T) @ turn for turn in rotations()], axis=0)
    assert values_at(symmetric_part(series), u) == pytest.approx(mean, abs=1e-10)


@pytest.mark.validate
def test_a_higher_degree_and_a_finer_grid_stay_within_an_echinocytes_errors():
    setup = ec.Setup(cell={"skeleton": "lim"}, symmetry="icosahedral", n=32)
    found = ec.simulate(setup, threads=1).mesh_free
    [lowest], degree = found.minima, found.degree + 22
    hamiltonian = SmoothHamiltonian(setup.cell, Grid(degree, 2.0), lowest.reference)
    descent = Descent(SeriesProblem(hamiltonian), at_degree(lowest.series, degree))
    assert descent.reach(np.array([140.0, 90.0]))
    for _ in zip(range(30), descent.steps(), strict=False):
        pass
    assert 0 < lowest.energies.total - descent.point.state.objective < lowest.error < 0.03
    assert -0.2 * descent.multipliers[1] == pytest.approx(
        found.pressure_pa, abs=found.errors["pressure_pa"]
    )
    globe = ec.sphere_mesh(40_962)
    fine = ec.measure(globe.moved(values_at(descent.point.unknowns, globe.positions)))
    assert fine.body_radius == pytest.approx(
        found.body_radius_um, abs=found.errors["body_radius_um"]
    )
    assert fine.outline.diameter == pytest.approx(
        found.diameter_um, abs=found.errors["diameter_um"]
    )
