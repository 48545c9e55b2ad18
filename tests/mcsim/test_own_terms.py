"""Any term, the program's or a user's, goes through the same checks and the same kernels."""

import itertools
import math
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from energy import Cell, ComputationError, InputError, Law, Membrane, Term, energies, sphere_mesh
from energy.hamiltonian.hamiltonian import Hamiltonian
from energy.laws.catalogue import LAWS
from energy.surface import geometry
from energy.terms.guards import Folding, MeshQuality, SelfAvoidance, ShortEdges
from energy.terms.restraint import Restraint
from mcsim import Anneal, Quench, Ramp, Setup, Simulation, check_term, measure, simulate
from mcsim.checking import rough_membrane
from mcsim.sampling.sampler import Sampler

ROUND = Cell(da0=0.002, volume=125)


@dataclass(frozen=True)
class Trap(Term):
    site = "vertex"
    stiffness: float = 1.0
    height: float = 0.0

    def energy(self, vertex):
        squared = vertex.x**2 + vertex.y**2 + (vertex.z - self.height) ** 2
        return self.stiffness / 2 * squared


class EveryFunction(Term):
    site = "vertex"

    def energy(self, vertex):
        x, y, z, c = vertex.x, vertex.y, vertex.z, vertex.curvature
        smooth = np.exp(-(c**2) / 50) + np.log(2 + np.sin(3 * x)) * np.cos(y) + np.tanh(z)
        angles = np.arctan2(y, x + 9) + np.arctan(z) + np.hypot(x, 1.5) + 2.0**x / (7.0 - z)
        pieces = np.maximum(z - 1, 0) ** 2.5 + abs(y) ** 3 + (x > 1) * (x - 1) ** 3
        return vertex.area * (smooth + angles + pieces) * (1 + vertex.rest_position[:, 0] / 9)


class StiffCap(Term):
    site = "face"

    def energy(self, face):
        modulus = np.where(face.rest_position[:, 0] > 1, 30.0, 1.0)
        return modulus * face.rest_area * (face.shear_strain + face.over_edges(np.square))


class Hinges(Term):
    site = "edge"

    def energy(self, edge):
        return edge.length * (1 - np.cos(edge.angle - 0.2))


class Osmosis(Term):
    site = "cell"

    def energy(self, whole):
        return -300 * np.log(whole.volume) + whole.area * whole.total_curvature / 100


class Sticky(Term):
    site = "pair"

    def energy(self, pair):
        return -((pair.diameter - pair.distance) ** 2)


@dataclass(frozen=True)
class Hardening(Law):
    power: float = 2.0

    def energy(self, strain, k, mu):
        return k / 2 * strain.area_strain**2 + mu * (
            strain.shear_strain + self.power * strain.shear_strain**2
        )


WITH_SKELETON = [*Cell(c0=1.0).physical_terms(skeleton=False), Folding(), SelfAvoidance()]
WITH_SKELETON += [law for name, law in LAWS.items() if name != "none"]
WITH_SKELETON += [EveryFunction(), StiffCap(), Sticky(), Hardening()]
IN_A_FLUID = [MeshQuality(1.0), ShortEdges(0.5), Trap(), Hinges(), Osmosis()]


@pytest.mark.validate
@pytest.mark.parametrize("term", WITH_SKELETON + IN_A_FLUID, ids=lambda term: term.name)
def test_all_that_is_derived_from_a_formula_fits_together(term):
    fluid = term in IN_A_FLUID
    errors = check_term(term, rough_membrane(Cell(skeleton="none")) if fluid else None)
    assert ("flips" in errors) == fluid
    assert ("rigid" in errors) != (term.name in ("trap", "every_function"))


def test_the_check_fails_a_term_that_the_sweep_would_skip():
    class Untrue(Hinges):
        only_at_folds = True

    with pytest.raises(ComputationError, match="untrue fails the check of its moves"):
        check_term(Untrue())
    with pytest.raises(InputError, match="exerts no force"):
        check_term(Trap(stiffness=0))


def test_a_formula_gives_what_numpy_gives():
    membrane = rough_membrane(Cell(terms=[EveryFunction()]))
    areas = geometry.vertex_areas(membrane.surface)

    class Vertices:
        x, y, z = membrane.surface.positions.T
        area, rest_position = areas, membrane.reference
        curvature = geometry.vertex_curvatures(membrane.surface) / areas

    expected = EveryFunction().energy(Vertices)
    assert energies(membrane).terms == {"every_function": pytest.approx(expected.sum(), 1e-12)}
    assert measure(membrane).fields["own_energy"] == pytest.approx(expected / areas)


def test_vertices_in_a_trap_have_boltzmanns_distribution(follows):
    ball, temperature, heights = sphere_mesh(42), 0.3, []
    energy = Hamiltonian(Membrane(ball, Cell(skeleton="none")), only=Trap(stiffness=5, height=1))
    sampler, x = Sampler(energy, ball.positions), ball.positions
    for key in range(40):
        x = sampler.run(x, Restraint((0.0, 0.0), (0.0, 0.0)), np.full(60, temperature), 0.3, key)
        heights += [*(x := x.positions)[:, 2]]
    by_vertex = np.reshape(heights, (40, -1))[2:].T.ravel()
    offsets = (by_vertex - 1) / math.sqrt(temperature / 5)
    assert follows(offsets, stats.norm()) and follows(offsets**2, stats.chi2(1))
    assert not follows((offsets / 1.2) ** 2, stats.chi2(1))  # a trap that is a fifth wider


@pytest.mark.validate
@pytest.mark.parametrize("s", [1.0, 20.0])
def test_a_trap_holds_a_cell_of_any_size_at_its_centre(s):
    sizes = {"area": 140 * s**2, "volume": 125 * s**3, "shear_modulus": 2.5 / s**2}
    trap = Trap(stiffness=0.01 / s**2, height=2 * s)
    cell = replace(ROUND, **sizes, da0=0.002 / s, terms=[trap])
    shape = simulate(Setup(cell=cell, vertices=162, stages=[Anneal(sweeps=300), Quench()])).shape
    assert shape.converged
    assert shape.surface.positions.mean(axis=0) / s == pytest.approx([0, 0, 2], abs=0.01)
    squares = ((shape.surface.positions - [0, 0, 2 * s]) ** 2).sum()
    assert shape.energies.terms["trap"] == pytest.approx(trap.stiffness / 2 * squares)
    assert shape.energies.as_dict() == pytest.approx(energies(shape).as_dict())
    again = Simulation(Setup(cell=cell, start=shape, stages=[Quench(max_iterations=1)]))
    assert next(again.steps()).surface.positions == pytest.approx(
        shape.surface.positions, abs=0.01 * s
    )


def test_a_ramp_of_a_terms_parameter_survives_restarts():
    ramp = Ramp(parameter="trap.height", to=1.0, steps=2, sweeps=40)
    cell = replace(ROUND, terms=[Trap(stiffness=0.05)])
    setup = Setup(cell=cell, vertices=92, stages=[Quench(), ramp], mesh_free=False)
    broken = Simulation(setup)
    while list(itertools.islice(broken.steps(), 5)):
        broken = Simulation(pickle.loads(pickle.dumps(setup)), broken.snapshot())
    path = broken.result().path
    assert [shape.cell.terms for shape in path] == [(Trap(0.05, 0.5),), (Trap(0.05, 1.0),)]
    assert [shape.surface.positions[:, 2].mean() for shape in path] == pytest.approx([0.5, 1], 0.01)
    assert path[-1].energies == simulate(setup).shape.energies


def test_a_law_of_ones_own_is_the_law_that_it_copies_in_3d_and_in_theory():
    from axisym import solve_spicule

    constants = {"a3": 0, "a4": 0, "b1": 0, "b2": 1.5}
    lim = Cell(skeleton="lim", law_constants=constants, stretch_modulus=7.5)
    own = Cell(skeleton=Hardening()).changed("law.power", 1.5)
    assert energies(rough_membrane(own)).skeleton == pytest.approx(
        energies(rough_membrane(lim)).skeleton
    )
    assert solve_spicule(own).n_spicules == pytest.approx(solve_spicule(lim).n_spicules, 1e-4)
    with pytest.raises(InputError, match="no place for the term trap"):
        solve_spicule(Cell(terms=[Trap()]))


def test_a_stored_cell_opens_without_its_code_and_cannot_be_run():
    cell = Cell(skeleton=Hardening(), terms=[Trap(2.0)], law_constants={"power": 3.0})
    stored = Cell(**cell.as_dict())
    assert stored.as_dict() == cell.as_dict() and stored.stretch == cell.stretch
    found = measure(rough_membrane(stored))
    assert (found.energies.skeleton, found.energies.terms, found.balance) == (
        None,
        {"trap": None},
        None,
    )
    assert any("--terms" in warning for warning in found.warnings)
    with pytest.raises(InputError, match="never runs code"):
        Simulation(Setup(cell=stored))


def term_of(formula):
    return type("Faulty", (Term,), {"site": "vertex", "energy": lambda self, v: formula(v)})()


@pytest.mark.parametrize(
    ("formula", "error", "words", "line"),
    [
        (lambda v: math.exp(v.z), InputError, "numpy's functions", "math.exp"),
        (lambda v: v.z if v.z > 0 else 0, InputError, "np.where", "else 0"),
        (lambda v: v.heigth, InputError, "heigth", "v.heigth"),
        (lambda v: np.sinh(v.z), InputError, "np.sinh is not among", "np.sinh"),
        (lambda v: None, InputError, "NoneType", "formula(v)"),
        (lambda v: v.z * np.ones(3), InputError, "no value a site", "formula(v)"),
        (lambda v: np.log(v.z), ComputationError, "no finite value", "np.log"),
        (lambda v: np.sqrt(np.maximum(v.z, 0)), ComputationError, "no finite slope", "np.sqrt"),
    ],
)
def test_a_faulty_formula_is_refused_with_its_term_and_its_line(formula, error, words, line):
    with pytest.raises(error, match=words) as raised:
        Simulation(Setup(cell=replace(ROUND, terms=[term_of(formula)]), vertices=42))
    first, place = str(raised.value).splitlines()
    assert first.startswith("The term faulty")
    assert place.startswith(f"{__file__}, line ") and line in place


def test_a_formula_that_gives_out_during_a_quench_is_named():
    falling = term_of(lambda v: 20 * v.area * v.z + (v.z + 4) ** 1.5)
    with pytest.raises(ComputationError, match="faulty has no finite"):
        simulate(Setup(cell=replace(ROUND, terms=[falling]), vertices=42, stages=[Quench()]))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"terms": [Trap]}, "an instance"),
        ({"terms": Trap()}, "a list of terms"),
        ({"terms": [Trap(), Trap(2.0)]}, "Two terms are called trap"),
        ({"terms": [type("Lost", (Term,), {})()]}, "The site of lost"),
        ({"skeleton": "lim", "law_constants": {"b3": 1}}, "choose one of a3, a4, b1, b2"),
        ({"skeleton": "paper", "law_constants": {"b2": 1}}, "no constants"),
        ({"skeleton": "wlc", "law_constants": {"x0": 2.2}}, "share of the full length"),
    ],
)
def test_wrong_terms_and_constants_are_refused(values, words):
    with pytest.raises(InputError, match=words):
        Cell(**values)
