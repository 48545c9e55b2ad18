import math
from dataclasses import replace

import pytest

from energy import Cell, InputError
from energy.cell import BelievedCell, believed_cell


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
        ({"area": "140"}, "finite number"),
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
def test_a_lesser_slip_warns_at_the_line_that_made_it(values, words):
    with pytest.warns(UserWarning, match=words) as caught:
        cell = Cell(**values)
    assert [warning.filename for warning in caught] == [__file__]
    assert vars(cell) == vars(Cell()) | values


@pytest.mark.filterwarnings("error")
def test_a_small_cell_may_have_a_large_area_difference():
    small = Cell(da0=0.6, area=140 * 0.03**2, volume=90 * 0.03**3, shear_modulus=2.5 / 0.03**2)
    assert small.effective_c0 * small.radius == pytest.approx(Cell().effective_c0 * Cell().radius)


@pytest.mark.filterwarnings("error")
def test_a_believed_cell_is_a_cell_that_stays_believed():
    assert len({Cell(), BelievedCell()}) == 1
    assert replace(BelievedCell(), da0=1.8) == believed_cell(da0=1.8) != Cell()
    with pytest.raises(InputError, match=r"for 1\.8% give"):
        replace(believed_cell(da0=0.01), da0=1.8)
