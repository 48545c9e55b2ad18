"""Every operator and function in a formula means what it does in numpy, or is refused."""

from types import SimpleNamespace

import numpy as np
import pytest

from energy import Cell, ComputationError, InputError, Law, Term, energies
from energy.formulas.formula import Formula
from energy.formulas.symbols import inputs
from energy.surface import geometry
from mcsim import check_term
from mcsim.checking import rough_membrane

GIVEN = inputs("x", "y")
GRID = np.array([(x, y) for x in (-2, -0.5, 0, 1, 1.5) for y in (-2, -1, 0, 1, 3)], float)
MASK = np.arange(len(GRID)) % 3 == 0


def recorded(formula):
    found = Formula(GIVEN, {"term": lambda: formula(*GIVEN)}, (len(GRID),))
    return found.numbers(found.energies, GRID)[0]


def in_numpy(formula):
    with np.errstate(all="ignore"):
        return np.broadcast_to(np.asarray(formula(*GRID.T.copy()), float), len(GRID))


def term_of(formula, site="vertex"):
    return type("Own", (Term,), {"site": site, "energy": lambda self, v: formula(v)})()


def reusing_an_array(x, y):
    weights = np.ones(len(GRID))
    first = x * weights
    weights *= 3
    second = y * weights
    weights += 1
    return first + second


@pytest.mark.parametrize(
    "formula",
    [
        lambda x, y: np.where((x > 0) == (y > 0), 2.0, 5.0),
        lambda x, y: np.where((x > 0) != (y > 0), x, y),
        lambda x, y: (x == y) + 2 * (x != 1) + 4 * np.equal(0, y),
        lambda x, y: (x > 0) + (y > 0),  # True + True is True
        lambda x, y: (x > 0) * (y > 0) + (x > 1) + MASK + True,
        lambda x, y: sum([x > 0, y > 0]),
        lambda x, y: np.where(x > 0, True, y > 0) + np.maximum(x > 1, y > 1) + abs(y > 2),
        lambda x, y: (x > 0) ** 2 + np.square(y > 0) + (x > 1) ** 3,
        lambda x, y: ((x > 0) ^ (y > 0)) + 2 * ~(x > 0) + 4 * (MASK | (y < 0)),
        lambda x, y: (MASK.astype(int) & (x > 0)) + (y > 0),
        lambda x, y: np.where(x * 1e-200, 1, 2) + np.where(MASK, x, y) + np.logical_and(x, 2.0),
        lambda x, y: np.where(np.sqrt(x), 1, 2) + ~(np.sqrt(y) < 1),
        lambda x, y: np.maximum(0, np.sqrt(x)) + np.minimum(np.sqrt(y), 0.5),
        lambda x, y: np.maximum(y, np.sqrt(x)) + np.minimum(np.sqrt(y), x),
        lambda x, y: np.tanh(np.sqrt(x)) + np.hypot(y > 0, x > 0),
        lambda x, y: np.clip(x, None, 1) + np.clip(y, 0, None) + np.clip(x, a_min=y, a_max=2),
        lambda x, y: x**y,
        lambda x, y: x ** np.where(MASK, 2, 3) + (+y) ** -2 + (y / 2) ** np.inf,
        reusing_an_array,
    ],
)
def test_a_formula_means_what_it_does_in_numpy(formula):
    np.testing.assert_allclose(recorded(formula), in_numpy(formula), rtol=1e-3)


UFUNCS = {f for f in vars(np).values() if isinstance(f, np.ufunc) and f.nin <= 2}
OPERANDS = [
    lambda x, y: (x, y),
    lambda x, y: (x > 0, y > 0),
    lambda x, y: (y > 0, x),
    lambda x, y: (x, 2),
    lambda x, y: (x >= 1, True),
    lambda x, y: (MASK, y),
]


def test_every_ufunc_of_numpy_is_right_or_is_refused():
    taken = set()
    for function, operands in ((f, o) for f in UFUNCS for o in OPERANDS):

        def formula(x, y, function=function, operands=operands):
            return function(*operands(x, y)[-function.nin :]) + (x > 0)  # shows a wrong type too

        try:
            ours, theirs = recorded(formula), in_numpy(formula)
        except (InputError, TypeError):
            continue
        taken.add(function)
        # numpy's functions of a test have half precision.
        np.testing.assert_allclose(ours, theirs, rtol=2e-3, atol=1e-3, err_msg=function.__name__)
    assert {np.equal, np.add, np.invert, np.power, np.arctan2} <= taken


def adding_to_an_array(x, y):
    total = np.zeros(len(GRID))
    total += x
    return total


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (lambda x, y: np.multiply.outer(x, y), "np.multiply.outer would mix"),
        (lambda x, y: np.add.accumulate(x), "np.add.accumulate would mix"),
        (lambda x, y: x - np.mean(x), "np.mean is not among"),
        (lambda x, y: np.sqrt(x, where=MASK), "takes no where"),
        (lambda x, y: x > 0 & y > 0, "each in brackets"),
        (lambda x, y: (x > 0) & 2, "each in brackets"),
        (lambda x, y: 0 < x < 1, "cannot test the shape"),
        (lambda x, y: x in (y, 1), "cannot test the shape"),
        (lambda x, y: x % 2, "unsupported operand"),
        (lambda x, y: x * np.ma.masked_array(MASK, MASK), "MaskedArray stands"),
        (adding_to_an_array, "not a \\+= b"),
    ],
)
def test_what_a_record_cannot_hold_is_refused(formula, words):
    with pytest.raises(InputError, match=words):
        recorded(formula)


def under_two_names(v):
    height = same = v.z
    same += 1
    return v.area * height


@pytest.mark.parametrize(
    "formula",
    [
        under_two_names,
        lambda v: np.sum([v.x, v.y]),
        lambda v: v.area * (v.z - np.array(v.z).mean()) ** 2,
        lambda v: v.z * np.random.default_rng().random(),
    ],
)
def test_what_symbols_cannot_see_is_found_on_plain_arrays(formula):
    with pytest.raises(InputError, match="other values on plain arrays"):
        energies(rough_membrane(Cell(terms=[term_of(formula)])))
    with pytest.raises(InputError, match="other values on plain arrays"):
        check_term(term_of(formula))


def test_a_law_is_held_against_plain_arrays_too():
    class Summed(Law):
        def energy(self, strain, k, mu):
            return np.sum([k / 2 * strain.area_strain**2, mu * strain.shear_strain])

    with pytest.raises(InputError, match="other values on plain arrays"):
        energies(rough_membrane(Cell(skeleton=Summed())))


def test_the_compiled_kernels_take_tests_and_signed_powers():
    def formula(v):
        alike = np.where((v.x > 0) == (v.y > 0), v.area, 0 * v.area) * (v.x * v.y) ** 3
        switched = (True & ~(v.z < 0)) * v.z**3
        return alike + switched + v.x ** np.where(v.rest_position[:, 2] > 0, 2, 3)

    membrane = rough_membrane(Cell(terms=[term_of(formula)]))
    plain = dict(zip("xyz", membrane.surface.positions.T, strict=True))
    plain |= {"area": geometry.vertex_areas(membrane.surface), "rest_position": membrane.reference}
    assert energies(membrane).terms["own"] == pytest.approx(formula(SimpleNamespace(**plain)).sum())
    assert check_term(term_of(formula))["numpy"] < 1e-12


@pytest.mark.slow
def test_the_check_names_a_formula_that_numpy_cannot_run():
    with pytest.raises(ComputationError, match=r"fails on plain arrays.*boolean"):
        check_term(term_of(lambda v: -(v.z > 0) * v.z**3))


def test_a_sum_of_500_parts_has_its_value_and_its_slope():
    centres = np.linspace(-3, 3, 500)

    def formula(x, y):
        return sum(0.5 * np.exp(-((x - centre) ** 2) / 0.3) * y for centre in centres)

    found = Formula(GIVEN, {"term": lambda: formula(*GIVEN)})
    value, slope = found.numbers([*found.energies, found.slope(GIVEN[0])], GRID)
    np.testing.assert_allclose(value, in_numpy(formula))
    ahead, behind = (formula(GRID[:, 0] + h, GRID[:, 1]) for h in (1e-5, -1e-5))
    np.testing.assert_allclose(slope, (ahead - behind) / 2e-5, atol=1e-6)
