import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from energy import InputError
from energy.cell import NUMBERS
from energy.units.quantities import parse_count, parse_quantity, parse_seconds

KT = 1.380649e-23 * 298.15


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("da0", "1.8%", 0.018),
        ("da0", "−0,358 %", -0.00358),
        ("da0", "1,788%", 0.01788),
        ("da0", "0,018", 0.018),
        ("volume", "90 fL", 90.0),
        ("volume", "90FL", 90.0),
        ("volume", "0.09 pL", 90.0),
        ("volume", "90 µm³", 90.0),
        ("area", "140 μm^2", 140.0),
        ("area", "140 UM2", 140.0),
        ("area", "1.4e-10 m**2", 140.0),
        ("c0", "-2 µm⁻¹", -2.0),
        ("c0", "0.002/nm", 2.0),
        ("kappa", "2e-12 erg", 2e-19),
        ("kappa", "200 pN·nm", 2e-19),
        ("kappa", "2E-19 j", 2e-19),
        ("leaflet_distance", "30 Å", 3.0),
        ("leaflet_distance", "3 NM", 3.0),
        ("shear_modulus", "2,5 pN/µm", 2.5),
        ("shear_modulus", "2.5e-3 dyn/cm", 2.5),
        ("shear_modulus", "0.0025 mN / m", 2.5),
    ],
)
def test_a_value_with_its_unit_is_the_bare_number_exactly(name, text, expected):
    assert parse_quantity(name, text, NUMBERS[name].unit) == expected


SPELLINGS = {
    ("kappa", 2e-19): "2e-19 Nm; 2e-19 N m; 2e-19 N.m; 2e-19 N-m; 2e-19 NM; 2e-16 Nmm; 200 pNnm; "
    "200 PN NM; 200 pnnm; 0.2 pN·µm; 0.2pNµm; 2e-12 dyn cm; 2e-12 dyne-cm; 2e-12 dyncm; "
    "2e-12 ergs; 200 ZJ; 2x10^-19; 2 × 10⁻¹⁹ J; 2*10**-19 Nm; 2·10^(−19) J; 2,0x10-19 J",
    ("kappa", 1e-19): "10^-19 J; 10⁻¹² erg",
    ("shear_modulus", 2.5): "2.5e-6 N m^-1; 2.5e-6 Nm⁻¹; 2.5 µNm-1; 2.5e-3 mNm^-1; 2.5e-3 MN/M; "
    "2.5e-3 mn/m; 2.5e-3 erg/cm²; 2.5e-3 dynes per cm; 2.5 µJ/m2; 2.5e-6 Jm-2; 2.5 PN/µM; "
    "2.5 Pa µm; 2.5e-3 MPa nm; 2.5×10⁻⁶ N/m",
    ("c0", 5.0): "5 per µm; 5x10^6 m^(-1); 5 1/µm; 5 /micron",
    ("volume", 90.0): "90 µ³; 0.09 PL; 9e-11 ML; 90 cubic microns",
    ("da0", -0.018): "-1.8 percent; -1.8x10^-2",
}


@pytest.mark.parametrize(("name", "expected"), SPELLINGS)
def test_units_and_powers_of_ten_as_papers_print_them(name, expected):
    texts = SPELLINGS[name, expected].split("; ")
    read = {text: parse_quantity(name, text, NUMBERS[name].unit) for text in texts}
    assert read == dict.fromkeys(texts, expected)


@pytest.mark.parametrize(
    ("name", "text", "per_mole"),
    [
        ("kappa", "120 kJ/mol", 120e3),
        ("kappa", "120 KJ mol-1", 120e3),
        ("kappa", "30 kcal/mol", 30 * 4184),
        ("shear_modulus", "2 J/(mol nm²)", 2e24),
    ],
)
def test_a_molar_energy_is_that_of_one_molecule(name, text, per_mole):
    assert parse_quantity(name, text, NUMBERS[name].unit) * 6.02214076e23 == pytest.approx(per_mole)


@pytest.mark.parametrize("text", ["50 kT", "50kBT", "50 KT", "50 k_BT", "50 k_B T", "50 kB·T"])
def test_kt_is_thermal_energy_not_kilotesla(text):
    assert parse_quantity("kappa", text, NUMBERS["kappa"].unit) / KT == pytest.approx(50)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("volume", "90 µm²", "um\\^3"),
        ("volume", "90%", "um\\^3"),
        ("da0", "1.8 nm", "percentage"),
        ("kappa", "2e-19 nm", "number in J"),
        ("kappa", "2e-19 mN", "number in J"),
        ("kappa", "2x1019", "number in J"),
        ("kappa", "2x10^-19.5", "number in J"),
        ("kappa", "1250 MeV", "millielectron_volt or megaelectron_volt"),
        ("leaflet_distance", "3 Nm", "number in nm"),
        ("leaflet_distance", "3e-6 Mm", "millimeter or megameter"),
        ("shear_modulus", "2.5e-6 nm^-1", "number in uN/m"),
        ("shear_modulus", "0.0025 MN/m", "millinewton / meter or meganewton / meter"),
        ("volume", "0.09 Pl", "picoliter or petaliter"),
        ("area", "1,400", "two ways"),
        ("area", "1.400,5", "two ways"),
        ("area", "nan", "finite"),
        ("area", "1e999", "finite"),
        ("area", 10**400, "finite"),
        ("area", float("inf"), "finite"),
        ("area", True, "finite"),
        ("area", [140], "finite"),
        ("area", "9**9**9**9", "um\\^2"),
    ],
)
def test_a_wrong_value_is_refused_with_its_cause(name, value, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(name, value, NUMBERS[name].unit)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.text("0123456789 .,e-+%/^*µumnNJkTfL²⁻¹_", max_size=12), st.sampled_from(list(NUMBERS)))
def test_any_text_is_a_number_or_an_input_error(text, name):
    try:
        assert isinstance(parse_quantity(name, "1" + text, NUMBERS[name].unit), float)
    except InputError as error:
        assert name in str(error)


def test_counts():
    assert {parse_count("n", v) for v in ("20000", "20,000", "20 000", "2e4", 2e4)} == {20_000}
    for wrong in ("20.000", "2.5", "many", True, "1e999"):
        with pytest.raises(InputError, match="whole number"):
            parse_count("n", wrong)


def test_times():
    assert {parse_seconds("t", v) for v in (5400, "90min", "1.5 h", "01:30:00")} == {5400}
    assert parse_seconds("t", "1-12:00:00") == 36 * 3600
    with pytest.raises(InputError, match="min"):
        parse_seconds("t", "5 m")


def test_bare_numbers_and_percentages_do_without_pint():
    script = (
        "import sys; from runs.cli.flags.shared import CellFlags;"
        "print(CellFlags(da0='2%', area='150').resolve().da0, 'pint' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"0.02", b"False"]
