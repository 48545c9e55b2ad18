"""Tables of measurements as people save them."""

import pytest

from energy import InputError
from runs.values.experiments import parse_experiment_value

ROWS = [
    {"force_pn": 0.0, "axial_diameter_um": 7.738},
    {"force_pn": 15.987, "axial_diameter_um": 9.16},
]


def read(tmp_path, data):
    (tmp_path / "d.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
    return parse_experiment_value("data", "d.csv", tmp_path)


@pytest.mark.parametrize(
    "data",
    [
        "force_pn,axial_diameter_um\n0,7.738\n15.987,9.16",
        "Cell 3, Tuesday\r\n\r\nFORCE_PN;Axial_Diameter_um;\r\n0;7,738;\r\n15,987;9,16;\r\n;;\r\n",
        "sep=;\nForce (pN);Axial diameter [µm];by\n0;7,738;AB\n15,987;9,16;\n".encode("cp1252"),
        "force_pn\taxial_diameter_um\r0\t7,738\r15,987\t9,16\r".encode("utf-16"),
        '\ufeff"force_pn","axial_diameter_um"\n"0","7,738"\n"15,987","9,16"\nSource: our own\n',
        "Force,Axial diameter\npN,μm\n0,7.738\n# a remark, 3\n1.5987E+01, 9.16\n",
        "# force_pn axial_diameter_um\n0   7.738\n15.987 9.16\n".replace("# ", ""),
        "force_pn,axial_diameter_um,thickness_um\n0,7.738,NA\n15.987,9.16,\n",
    ],
)
def test_it_is_read(tmp_path, data):
    assert read(tmp_path, data) == ROWS


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("", "no header"),
        ("force_nn,axial_diameter_um\n0,7", "no header that names force_pn"),
        ("force_pn,axial_diameter_um\n", "no rows"),
        ("force_pn,axial_diameter_um\n0,7,738", "line 2, has more values"),
        ("force_pn,axial_diameter_um\n0,7.7\n5,9 or 10", "line 3: axial_diameter_um is '9 or 10'"),
        ("force_pn,axial_diameter_um\n0,1e999", "give a plain number"),
        ("force_pn;axial_diameter_um\n1.000;7,5", "two ways"),
        ('force_pn,axial_diameter_um\n"1,000",7', "two ways"),
        ("force_pn,thickness_um,Thickness (µm)\n0,1,2", "twice"),
        (b"PK\x03\x04", "save the table as CSV"),
    ],
)
def test_what_is_unclear_is_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)


@pytest.mark.parametrize(
    ("key", "text", "values"),
    [
        ("forces", "0:0.1nN:0.05nN", [0, 50, 100]),
        ("pressures", "1mmH2O,0.01 kPa", [9.80665, 10]),
        ("osmolarities", "0.3 Osm; 217 mOsm/kg", [300, 217]),
        ("strengths", "1e-6 J/m², 0.002 mN/m", [1, 2]),
        ("gaps", "2.6:2.4:-0.1", [2.6, 2.5, 2.4]),
    ],
)
def test_lists_take_units_and_ranges(key, text, values):
    assert parse_experiment_value(key, text) == pytest.approx(values)
