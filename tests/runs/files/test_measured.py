"""Tables of measurements as people save them."""

import re
from random import Random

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
        ("force_v,axial_diameter_um\n0,7", "'v' is no unit of force_pn"),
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


PULL = [(20, 9.9), (50, 11.4)]


def pairs(rows, column="axial_diameter_um"):
    return [(row["force_pn"], row[column]) for row in rows if column in row]


def cautions(rows):
    return " ".join(rows[-1].get("cautions", ()))


@pytest.mark.parametrize(
    "data",
    [
        "# force_pn axial_diameter_um\n2.0e+01 9.9\n5.0e+01 11.4\n",
        "# force_pn axial_diameter_um\n20,9.9\n50,11.4\n",
        "# force_pn, axial_diameter_um\n20 9.9\n50 11.4\n",
        "#\tforce_pn\taxial_diameter_um\n20\t9.9\n50\t11.4\n",
        "% force (pN) axial diameter (um)\n20 9.9 % first\n50 11.4\n",
        "# Force and extension\n# force axial_diameter\n# pN um\n20 9.9\n50 11.4\n",
        "force [nN],axial diameter [nm]\n0.02,9900\n0.05,11400\n",
        "Force / N,Axial diameter / m\n2e-11,9.9e-6\n5e-11,1.14e-5\n",
        "Force in pN;Axial diameter in µm\n20;9,9\n50;11,4\n",
        '"Force..pN.","Axial.diameter..um."\n20,9.9\n50,11.4\n',
        '"Force\n(pN)","Axial diameter\n(µm)"\n20,9.9\n50,11.4\n',
        "Force,AxialDiameter\n20 pN,9.9 µm\n0.05 nN,11400 nm\n",
        "force_pn,axial_diameter_um\npN,µm\n20,9.9\n50,11.4\n",
        "force,axial diameter\n[nN],[nm]\n0.02,9900\n0.05,11400\n",
        "sep=,\ncell,force_pn,axial_diameter_um\nA,20,9.9\nB,50,11.4\n",
        "cell,force_pn,axial_diameter_um\n#1,20,9.9\n#2,50,11.4\n",
        "force_pn,axial_diameter_um\n20,9.9\n\nSecond\naxial_diameter_um,force_nN\n11.4,0.05\n",
        "force_pn,axial_diameter_um\n20,9.9\n# lunch, then more\n50,11.4\n",
        "force_pn,by,axial_diameter_um\n20,A\0B,9.9\n50,,11.4\n",
        "force_pn,unit,axial_diameter_um\n20,pN,9.9\n50,pN,11.4\n",
        "Force (pN),Diameter (µm),\n,axial,transverse\n20,9.9,6\n50,11.4,5\n",
        ",Axial diameter (µm),\nForce (pN),mean,SD\n20,9.9,0.1\n50,11.4,0.2\n",
        "kind,force_pn,axial_diameter_um\nmean,20,9.9\nmean,50,11.4\n",
        "force_pn,Axial diameter ± SD (µm)\n20,9.9 ± 0.1\n50,11.4+/-0.2\n",
        "Force (pN),Cell 1 axial (µm),Cell 2 axial (µm)\n20,9.9,\n50,,11.4\n",
    ],
)
def test_other_ways_of_writing_it_need_no_caution(tmp_path, data):
    rows = read(tmp_path, data)
    assert pairs(rows) == PULL and not cautions(rows)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("Total,70,21.3", "Line 4 is left out, as a summary"),
        ("mean,35,10.65\nSD,21,1.06", "Lines 4, 5 are left out, as a summary"),
        ("Mean ± SD,35,10.65", "as a summary"),
        (",Average,10.65", "as a summary"),
        ("Summary\nall,35,10.65", "Line 5 is left out, as a summary"),
        ("n,2,2\nSE,15,0.75", "Lines 4, 5 are left out, as a summary"),
        ("#C,80,12", "commented out"),
        ("3,NA,NA\n# force, extension\nC,80,", "the header above still holds"),
        ("C,NaN,12", "for want of a load"),
    ],
)
def test_rows_that_are_no_measurements_are_named(tmp_path, more, words):
    data = f"cell,force_pn,axial_diameter_um\nA,20,9.9\nB,50,11.4\n{more}\n"
    assert pairs(rows := read(tmp_path, data)) == PULL and words in cautions(rows)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("transvers_diameter_um", "did you mean transverse_diameter_um"),
        ("Thickness (px)", "'px' is no unit of thickness_um"),
        ("Thickness (10 nm)", "'10 nm' is no unit"),
        ("thickness_error_um", "not used: 'thickness_error_um'"),
        ("", "column 3"),
    ],
)
def test_numbers_that_are_not_used_are_named(tmp_path, name, words):
    rows = read(tmp_path, f"force_pn,axial_diameter_um,{name}\n20,9.9,1\n50,11.4,2\n")
    assert pairs(rows) == PULL and words in cautions(rows) and len(rows[0]) == 2


def test_a_row_that_is_struck_out_among_numbered_cells_is_no_cell(tmp_path):
    rows = read(tmp_path, "cell,force_pn,axial_diameter_um\n1,20,9.9\n#2,30,99\n3,50,11.4\n")
    assert pairs(rows) == PULL and "Line 3 is left out, as commented out" in cautions(rows)


def test_a_blank_among_aligned_columns_stays_in_its_column(tmp_path):
    lines = [("force_pn", "axial_diameter_um", "thickness_um"), (20, 9.9, 2.6), (50, "", 2.4)]
    for side in "<>":
        rows = read(tmp_path, "\n".join("".join(f"{c:{side}20}" for c in row) for row in lines))
        assert rows[1] == {"force_pn": 50, "thickness_um": 2.4}


@pytest.mark.parametrize(
    ("data", "row"),
    [
        ("mode,mean_square_um2,mean_square_error_um2\n3,2,1", {"mode": 3, "error_um2": 1}),
        ("Mode,Mean square (nm²),SEM\n3,2e6,1e6", {"mean_square_um2": 2, "error_um2": 1}),
        ("Suction (mmH2O),Length (nm)\n1,500", {"pressure_pa": 9.80665, "length_um": 0.5}),
        ("Osmolality (Osm/kg),Volume (fL)\n0.3,90", {"osmolarity_mosm": 300, "volume_um3": 90}),
        ("gap_nm,force_nN,force_sd_nN\n2000,1,0.1", {"gap_um": 2, "force_error_pn": 100}),
        ("Strength (mJ/m²),height_um\n0.001,2", {"strength_uj_per_m2": 1}),
        ("force_pn,axial_um,SD,transverse_um,SD\n1,9,2,6,1", {"transverse_diameter_error_um": 1}),
    ],
)
def test_every_experiment_takes_units_and_errors(tmp_path, data, row):
    (found,) = read(tmp_path, data)
    assert row.items() <= found.items()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ("force_pn,axial_diameter_um\nnN,nm\n1,2", "two units, pn in its name and nN"),
        ("force_pn,axial_diameter_um\nV,px\n1,2", "'V' is no unit of force_pn"),
        ("force_pn,axial_diameter_um\n1,2\nnN,nm\n1,2", "line 3, has 'nN,nm' among the rows"),
        ("force_pn,axial_diameter_um\n1,2\n\ntime,volts\n1,2", "line 4, has 'time,volts'"),
        ("force_pn axial_diameter_um thickness_um\n20 9.9 2\n50 2.4", "which is missing"),
        ("force_pn,axial_diameter_um\n20,9.9\n,9.8", "line 3, has no force_pn"),
        ("# force_pn axial_diameter_um\n1 2\n# force_pn width_um\n1 2", "line 3, has '# force_pn"),
        ("force_pn,axial_diameter_um\n1,2\nTransverse\n1,2", "line 3, has 'Transverse'"),
        ("force_pn,unit,axial_diameter_um\n1,nN,2", "'nN' in a column of its own"),
        ("force_pn;Axial diameter (nm)\n1;7.738,5", "no separator of thousands"),
        ("cell,force_pn,axial_diameter_um\n#A,1,2", "no rows.* Line 2 is left out, as commented"),
        ("force_pn,axial_diameter_um\n20,10²", "is '10\\^2'"),
        ("force_pn;axial_diameter_um\n20;09. Sep", "a date"),
        ("force_pn,20,50\naxial_diameter_um,9.9,11.4", "runs across"),
        (b"\xd0\xcf\x11\xe0", "old .xls workbook.*save the table as CSV or .xlsx"),
    ],
)
def test_what_could_shift_or_scale_a_value_is_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, data)


def written(random, table, separator):
    """One of the ways to write a table, and whether its writer left something unclear."""
    choose, chance = random.choice, lambda share: random.random() < share
    units = {"force": {"pN": 1, "nN": 1e-3, "N": 1e-12}}
    units |= {name: {"um": 1, "µm": 1, "nm": 1e3} for name in ("axial diameter", "thickness")}
    order = random.sample(list(units), 3)
    unit = {name: choose(list(units[name])) for name in order}
    style = choose(["{n}_{u}", "{n} ({u})", "{n} [{u}]", "{n} / {u}", "{n} in {u}", "{n}"])
    snake = "_" in style or (separator == " " and style == "{n}")
    case = choose([str.lower, str.upper, str.capitalize])
    lines = [[style.format(n=case(n.replace(" ", "_") if snake else n), u=unit[n]) for n in order]]
    lines += [[unit[name] for name in order]] * (style == "{n}")
    heading, form = len(lines), choose([".12g", ".11e"])
    mark, blank = choose(".,"), choose(["", "NA", "nan", "-"])
    for row in table:
        values = [row.get(name) and row[name] * units[name][unit[name]] for name in order]
        lines.append([f"{v:{form}}".replace(".", mark) if v else blank for v in values])
    if chance(0.4):
        pool = choose([["#1", "#2", "A", "c7"], ["1", "12", "A"]])
        labels = ["cell", "-"][:heading] + [choose(pool) for _ in table]
        lines = [[label, *line] for label, line in zip(labels, lines, strict=True)]
        lines += [[choose(["Total", "mean", "SD"]), "1", "2", "3"]] * chance(0.5)
    if chance(0.3):
        lines[heading + 2 : heading + 2] = [[], *lines[:heading]]
    if quoted := separator.strip(" ") and chance(0.3):
        lines = [[f'"{cell}"' for cell in line] for line in lines]
    if separator == "  ":
        side = choose("<>")
        lines = [[f"{cell:{side}26}" for cell in line] for line in lines]
    texts = [separator.join(line) for line in lines]
    if separator != "  " and not quoted and chance(0.3):
        texts[0] = choose(["# ", "#", "% "]) + texts[0]
    texts = choose([[], ["Pulls of Tuesday", ""], [f"sep={separator[0]}"], ["# 3 cells"]]) + texts
    text = choose(["\n", "\r\n", "\r"]).join(texts + choose([[], [""], ["", "Unpublished"]]))
    unclear = (mark == "," and separator[0] == "," and not quoted) or (separator, blank) == (
        " ",
        "",
    )
    return text.encode(choose(["utf-8", "utf-8-sig", "utf-16", "cp1252"])), unclear


@pytest.mark.parametrize("separator", [",", ", ", ";", "\t", "|", " ", "  "])
def test_a_table_in_any_writing_gives_its_values_or_the_cause(tmp_path, separator):
    random, names = Random(separator), {"force": "force_pn", "thickness": "thickness_um"}
    names["axial diameter"] = "axial_diameter_um"
    for _ in range(300):
        table = [{name: random.randrange(101, 9999, 2) / 100 for name in names} for _ in range(4)]
        del random.choice(table)[random.choice(["thickness", "axial diameter"])]
        data, unclear = written(random, table, separator)
        try:
            rows = [row for row in read(tmp_path, data) if "cautions" not in row]
        except InputError as error:
            assert unclear, (data, error)
            assert re.search(r"line \d+, has .*(decimal commas|which is missing)", str(error)), data
        else:
            assert rows == [{names[n]: v for n, v in row.items()} for row in table], data
