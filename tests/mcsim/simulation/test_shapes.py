import numpy as np
import pytest

from axisym import solve_spicule
from energy import Cell, Membrane, energies
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.surface import geometry
from energy.surface.intersections import self_intersections
from mcsim import Anneal, Find, Quench, Ramp, Refine, Search, Setup, simulate
from mcsim.measuring.measurement import measure


def on_the_mesh(**given):
    return simulate(Setup(**given, mesh_free=False))


def assert_sound(shape):
    assert shape.converged, shape.reason
    assert geometry.area(shape.surface) == pytest.approx(shape.cell.area, rel=1e-9)
    assert geometry.volume(shape.surface) == pytest.approx(shape.cell.volume, rel=1e-9)
    assert len(self_intersections(shape.surface)) == shape.folds == 0
    plain = energies(Membrane(shape.surface, shape.cell, shape.reference, sizes=shape.sizes))
    assert shape.energies.total == pytest.approx(plain.total, rel=1e-11)


@pytest.fixture(scope="module")
def echinocyte(small_echinocyte):
    return on_the_mesh(cell=small_echinocyte, vertices=1002, sweeps=3000).shape


def test_a_sphere_becomes_an_echinocyte(echinocyte):
    assert_sound(echinocyte)
    assert echinocyte.contacts == 0
    assert 7 <= measure(echinocyte.surface).n_spicules <= 20


def test_a_quench_ends_where_the_hessian_is_positive():
    """Even from the exact sphere, whose symmetric descent would end on a saddle."""
    shape = on_the_mesh(cell=Cell(da0=0.002, volume=125), vertices=92, stages=[Quench()]).shape
    assert_sound(shape)
    membrane = Hamiltonian(shape)
    x = shape.surface.positions
    state = membrane.evaluate(x)
    weights = [1, *state.balance()[1]]

    def gradient(positions):
        return weights @ membrane.evaluate(positions).gradients.reshape(3, -1)

    steps = 1e-6 * np.eye(x.size).reshape(-1, *x.shape)
    hessian = np.array([gradient(x + step) - gradient(x - step) for step in steps]) / 2e-6
    allowed = np.linalg.svd(state.gradients[1:].reshape(2, -1))[2][2:]
    curvatures = np.linalg.eigvalsh(allowed @ hessian @ allowed.T)
    assert np.abs(curvatures[:6]).max() < 1e-3 < curvatures[6]


def test_a_quench_of_the_bare_sphere_neither_folds_nor_crosses(small_echinocyte, echinocyte):
    shape = on_the_mesh(cell=small_echinocyte, vertices=1002, stages=[Quench()]).shape
    assert len(self_intersections(shape.surface)) == 0
    assert shape.energies.total > echinocyte.energies.total - 5
    assert not (shape.converged and shape.folds)


def test_needles_on_too_coarse_a_mesh_are_not_passed_off_as_a_result(lim_cell):
    stages = [Anneal(sweeps=2000), Quench(tolerance=0.1)]
    shape = on_the_mesh(cell=lim_cell(0.02), vertices=1002, stages=stages, adapt=False).shape
    assert not shape.converged
    assert "use more vertices" in shape.reason


def test_a_quench_that_is_cut_short_says_so(small_echinocyte):
    stages = [Anneal(sweeps=500), Quench(max_iterations=7)]
    shape = on_the_mesh(cell=small_echinocyte, vertices=1002, stages=stages).shape
    assert shape.minimum and not shape.converged
    assert "limit of 7 iterations" in shape.reason


def test_the_discocyte_has_the_energies_of_the_published_mesh(lim_cell):
    """That mesh (cselab/corpuscles) has bending 1.926·8π and skeleton 4.08, on this reference."""
    shape = on_the_mesh(cell=lim_cell(0.00143), reference="vesicle:0.953", sweeps=3000).shape
    assert_sound(shape)
    assert measure(shape.surface).shape_class == "discocyte"
    assert shape.energies.bending == pytest.approx(1.926 * 8 * np.pi, rel=0.03)
    assert shape.energies.skeleton == pytest.approx(4.08, rel=0.03)


def test_a_deep_cup_does_not_pass_through_itself():
    cell, stages = Cell(da0=-0.01), [Anneal(sweeps=1000), Quench(tolerance=0.3)]
    start, reference = Setup(cell=cell).starts().shape("deep cup", 2562)
    shape = on_the_mesh(cell=cell, start=start, start_reference=reference, stages=stages).shape
    assert_sound(shape)
    assert measure(shape.surface).shape_class.startswith("stomatocyte")


def test_the_two_dimples_of_an_empty_disc_rest_on_each_other():
    cell, stages = Cell(da0=0.002, volume=62), [Anneal(sweeps=500), Quench(tolerance=0.05)]
    start, reference = Setup(cell=cell, reference="oblate:0.6").starts().shape("disc", 1002)
    shape = on_the_mesh(
        cell=cell, start=start, start_reference=reference, stages=stages, adapt=False
    ).shape
    assert_sound(shape)
    assert shape.contacts > 0
    assert "only with the guards" in shape.reason


@pytest.mark.parametrize("kind", ["disc", "cup", "deep cup", "rod"])
@pytest.mark.parametrize("volume", [50, 90, 150])
def test_starts_have_the_cells_size_and_do_not_cross(kind, volume):
    start, reference = Setup(cell=Cell(volume=volume, gamma=1.2)).starts().shape(kind, 2562)
    assert geometry.volume(start) == pytest.approx(volume, rel=0.02)
    assert geometry.area(start.moved(reference)) == pytest.approx(140 / 1.2)
    assert len(self_intersections(start)) == 0


def test_the_vesicle_reference_has_seiferts_oblate_energy():
    start = Setup(reference="vesicle:0.8").starts().shape("sphere", 10242)[0]
    assert energies(start, Cell()).bending == pytest.approx(1.456 * 8 * np.pi, rel=0.01)


def test_refinement_keeps_the_spicules(echinocyte):
    given = {"start": echinocyte.surface, "start_reference": echinocyte.reference}
    stages = [Refine(), Quench(tolerance=0.05)]
    finer = on_the_mesh(cell=echinocyte.cell, **given, stages=stages).shape
    assert_sound(finer)
    assert finer.surface.topology.n_vertices == 4002
    assert measure(finer.surface).n_spicules == measure(echinocyte.surface).n_spicules
    assert finer.energies.total == pytest.approx(echinocyte.energies.total, rel=0.01)


def test_the_search_lists_distinct_minima_and_loses_none_it_started_with(small_echinocyte):
    stages = Anneal(sweeps=3000), Quench()  # the default recipe would find the lowest by itself
    echinocyte = on_the_mesh(cell=small_echinocyte, vertices=1002, stages=stages).shape
    given = {"start": echinocyte.surface, "start_reference": echinocyte.reference}
    result = on_the_mesh(cell=echinocyte.cell, **given, stages=[Search(hops=5, sweeps=500)])
    totals = [shape.energies.total for shape in (result.shape, *result.metastable)]
    assert len(totals) > 1 and totals == sorted(totals)
    assert totals[0] < echinocyte.energies.total + 0.05
    for shape in (result.shape, *result.metastable):
        assert_sound(shape)


def test_along_a_ramp_the_energy_changes_by_the_work_done():
    """dF/dΔa₀ = (πα·A/D²)(Δa₀ − Δa) at a minimum."""
    stages = [Find(), Ramp(parameter="da0", to=0.003, steps=4, sweeps=50)]
    cell = Cell(da0=0.001, volume=110)
    path = on_the_mesh(
        cell=cell, vertices=162, reference="oblate:0.9", sweeps=2000, stages=stages
    ).path
    values = [shape.cell.da0 for shape in path]
    assert values == pytest.approx([0.0015, 0.002, 0.0025, 0.003])
    slopes = [
        140
        / 0.003
        * cell.c0_eff(measure(s.surface, cell).summary()["delta_a"] - s.cell.da0 + 0.001)
        for s in path
    ]
    rise = path[-1].energies.total - path[0].energies.total
    assert rise == pytest.approx(np.trapezoid(slopes, values), rel=1e-3)


def test_a_ramp_of_prestress_ends_as_a_run_that_began_with_it():
    common = {"vertices": 162, "reference": "oblate:0.9", "sweeps": 1000}
    ramp = Ramp(parameter="gamma", to=1.15, steps=2, sweeps=50)
    ramped = on_the_mesh(cell=Cell(da0=0.002, volume=115), **common, stages=[Find(), ramp])
    direct = on_the_mesh(cell=Cell(da0=0.002, volume=115, gamma=1.15), **common)
    assert ramped.shape.energies.total == pytest.approx(direct.shape.energies.total, abs=1e-3)


@pytest.mark.validate
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_papers_cell_has_one_answer_whatever_the_seed_and_is_close_to_its_theory(seed):
    result = simulate(Setup(seed=seed))
    lowest = result.mesh_free
    assert lowest.n_spicules == result.n_spicules == 32 and not result.warnings
    assert lowest.energy_kappa["total"] == pytest.approx(4070.77, abs=0.02)
    assert lowest.body_radius_um == pytest.approx(2.516, abs=0.002)

    def like_the_theory(law):
        theory = solve_spicule(Cell(skeleton=law))
        expected = np.array([theory.n_spicules, theory.body_radius, theory.energies.total])
        found = lowest.n_spicules, lowest.body_radius_um, lowest.energy_kappa["total"]
        return (np.abs(found / expected - 1) < [0.1, 0.03, 0.005]).all()

    assert like_the_theory("springs") and not like_the_theory("lim")

    annealed = result.annealed or result.shape
    for shape in (result.shape, annealed):
        assert_sound(shape)
        seen = measure(shape)
        assert (seen.shape_class, shape.contacts, shape.unstable_modes) == ("echinocyte III", 0, 0)
        assert seen.summary()["bald_fraction"] < 0.03
        assert seen.body_radius == pytest.approx(lowest.body_radius_um, rel=0.015)  # a mesh's error

    # The annealed cell does depend on the seed, and on the processor. These are from 80 runs.
    usual, scatter = np.array([29.4, 2.517, 4065.5]), np.array([1.0, 0.0057, 1.3])
    found = seen.n_spicules, seen.body_radius, annealed.energies.total
    assert (np.abs(found - usual) <= 4 * scatter).all(), found
