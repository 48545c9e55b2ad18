import inspect
import math
import pickle
from dataclasses import replace

import pytest

from energy import Cell, InputError
from energy.cell import computed_cell


def test_derived_values_are_the_papers():
    cell = Cell()
    assert cell.elastic_length == pytest.approx(0.28, abs=0.005)
    assert cell.reduced_volume == pytest.approx(0.6, abs=0.03)
    assert 1 / cell.room_temperature == pytest.approx(50, rel=0.05)
    assert Cell(da0=0.01).effective_c0 == pytest.approx(6.7, abs=0.06)


def test_working_units():
    cell = Cell(kappa=1e-19, shear_modulus=4.0, leaflet_distance=2.0, kappa_bar=0.5e-19)
    assert (cell.shear, cell.stretch, cell.distance) == pytest.approx((40, 120, 0.002))
    assert (cell.alpha, cell.pascal) == pytest.approx((0.5, 0.1))
    assert Cell(skeleton="lim").stretch == pytest.approx(25)


def test_c0_and_da0_convert_both_ways():
    mixed = Cell(da0=0.004, c0=5.0)
    assert Cell(da0=mixed.effective_da0).effective_c0 == pytest.approx(mixed.effective_c0)
    assert Cell(da0=0, c0=mixed.effective_c0).effective_da0 == pytest.approx(mixed.effective_da0)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"volume": 200}, "encloses at most 155"),
        ({"shear_modulus": -1}, "shear_modulus"),
        ({"stretch_modulus": -1}, "stretch_modulus"),
        ({"da0": math.nan}, "finite"),
        ({"area": math.inf}, "finite"),
        ({"area": "wide"}, "finite number"),
        ({"area": "140 fL"}, "give a number in um"),
        ({"da0": "1.8"}, "give 0.018"),
        ({"volume": 90, "reduced_volume": 0.6}, "keep one"),
        ({"reduced_volume": 1.1}, "at most 1"),
        ({"defects": "2.5"}, "whole number"),
        ({"da0": 1.8}, "give 0.018"),
        ({"shear_modulus": 2.5e-6}, "give it in µN/m"),
        ({"leaflet_distance": 0.003}, "give it in nm"),
        ({"kappa": 50}, "50 kT"),
        ({"skeleton": "spring"}, "Did you mean 'springs'"),
    ],
)
def test_bad_values_are_refused_by_name(values, words):
    with pytest.raises(InputError, match=words):
        Cell(**values)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"da0": 0.143}, "for 0.143% give 0.00143"),
        ({"kappa_bar": 0.637}, "for 0.637 times kappa give 1.274e-19"),
        ({"c0": -5e6}, "m⁻¹ give -5"),
    ],
)
def test_a_lesser_mistake_warns_at_the_line_that_made_it(values, words):
    with pytest.warns(UserWarning, match=words) as caught:
        cell = Cell(**values)
    assert [warning.filename for warning in caught] == [__file__]
    assert vars(cell) == vars(Cell()) | values


@pytest.mark.filterwarnings("error")
def test_a_small_cell_may_have_a_large_area_difference():
    small = Cell(da0=0.6, area=140 * 0.03**2, volume=90 * 0.03**3, shear_modulus=2.5 / 0.03**2)
    assert small.effective_c0 * small.radius == pytest.approx(Cell().effective_c0 * Cell().radius)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "cell",
    [
        lambda: Cell(da0="180%"),
        lambda: computed_cell(da0=1.8),
        lambda: Cell(da0=1.8, check_units=False),
    ],
)
def test_an_odd_value_that_is_meant_lasts_through_copies(cell):
    copy = replace(pickle.loads(pickle.dumps(cell())), volume=100).changed("gamma", 1.1)
    assert (copy.da0, copy.volume) == (1.8, 100)
    assert len({Cell(), replace(cell(), da0=0.018)}) == 1
    assert cell().as_dict() == Cell().as_dict() | {"da0": 1.8}


def test_a_usual_cell_goes_on_checking_its_copies():
    for cell in (Cell(da0="1%"), computed_cell(da0=0.01)):
        with pytest.raises(InputError, match=r"for 1\.8% give"):
            replace(cell, da0=1.8)


def test_a_cell_takes_what_the_flags_take():
    cell = Cell(da0="1.8%", kappa="50 kT", reduced_volume=0.6, defects="1,000", skeleton="LIM")
    assert (cell.da0, cell.defects, cell.skeleton) == (0.018, 1000, "lim")
    assert cell.kappa == pytest.approx(50 * 1.380649e-23 * 298.15, rel=1e-12, abs=0)
    assert cell.volume == pytest.approx(0.6 * 140**1.5 / (6 * math.sqrt(math.pi)))
    assert cell == Cell(**vars(cell)) == pickle.loads(pickle.dumps(cell))
    assert replace(cell, area=150).volume == cell.volume
    assert replace(cell, volume="0.1 pL").volume == 100
    assert replace(cell, reduced_volume="70%").reduced_volume == pytest.approx(0.7)
    assert Cell(stretch_modulus="auto") == Cell()
    assert Cell(skeleton="lim", law_constants={"b2": "1,5"}).law_constants == {"b2": 1.5}


def test_a_cell_shows_its_arguments_and_refuses_others():
    assert inspect.signature(Cell).parameters["area"].default == 140
    assert "kappa: The bending modulus κ. In J." in Cell.__doc__
    with pytest.raises(TypeError, match="kapa"):
        Cell(kapa=1e-19)
