"""Measurements in workbooks, and the limits on every kind of table."""

import datetime
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from energy import InputError
from runs.values.experiments import parse_experiment_value

HEADER, SHEET = ["Force (nN)", "Axial diameter (µm)"], "xl/worksheets/sheet1.xml"
ROWS = [{"force_pn": 20, "axial_diameter_um": 9.9}, {"force_pn": 50, "axial_diameter_um": 11.4}]


def workbook(path, merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path


def edited(path, part, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts[part]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml.replace(old, new) if name == part else xml)
    return path


def read(path):
    return parse_experiment_value("data", str(path))


def test_a_sheet_with_a_title_merged_headings_dates_and_a_mean(tmp_path):
    day = datetime.date(2024, 3, 1)
    rows = [["Pulls"], [], [None, "Day", "Force (nN)", "Axial diameter (µm)"]]
    rows += [
        [None, None, None, "mean", "SD"],
        [None, day, 0.02, 9.9, 0.5],
        [None, day, "0.05", 11.4],
    ]
    rows += [[None, "Average", "=AVERAGE(C5:C6)", "=AVERAGE(D5:D6)"]]
    first, second, noted = read(workbook(tmp_path / "a.xlsx", ["D3:E3", "C3:C4"], Pulls=rows))
    assert [first, second] == [ROWS[0] | {"axial_diameter_error_um": 0.5}, ROWS[1]]
    assert "Line 7 is left out, as a summary" in " ".join(noted["cautions"])


def test_one_of_several_sheets_is_named(tmp_path):
    sheets = {"Notes": [["By AB"]], "Mon": [HEADER, [0.02, 9.9]], "Tue": [HEADER, [0.05, 11.4]]}
    path = workbook(tmp_path / "a.xlsx", **sheets)
    with pytest.raises(InputError, match=r"sheets Mon, Tue; name one, as .*a\.xlsx:Mon"):
        read(path)
    with pytest.raises(InputError, match="no sheet 'Wed'; it has Notes, Mon, Tue"):
        read(f"{path}:Wed")
    assert read(f"{path}:tue") == ROWS[1:]
    del sheets["Tue"]
    row, noted = read(workbook(path, **sheets))
    assert row == ROWS[0] and "not used: 'Notes'" in noted["cautions"][0]


@pytest.mark.parametrize("stored", [b"", b"0", b"11.4"])
def test_a_formula_needs_its_value(tmp_path, stored):
    path = workbook(tmp_path / "a.xlsx", A=[HEADER, [0.02, 9.9], [0.05, "=B2+1.5"]])
    edited(path, SHEET, b"</f><v></v>", b"</f><v>" + stored + b"</v>")
    if stored == b"11.4":
        assert read(path) == ROWS
    else:
        with pytest.raises(InputError, match=r"line 3: .*'=B2\+1.5'; the formula has no stored"):
            read(path)


@pytest.mark.parametrize(
    ("value", "words"), [(datetime.date(2024, 9, 9), "a date"), ("#DIV/0!", "DIV"), (True, "True")]
)
def test_a_cell_that_is_no_number_is_refused(tmp_path, value, words):
    with pytest.raises(InputError, match=f"line 2: axial_diameter_um .*{words}"):
        read(workbook(tmp_path / "a.xlsx", A=[HEADER, [0.02, value]]))


def test_a_wrong_stated_size_hides_no_row(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[HEADER, [0.02, 9.9], [0.05, 11.4]])
    assert read(edited(path, SHEET, b'ref="A1:B3"', b'ref="A1:A1"')) == ROWS


CAPPED = """
import resource, sys, openpyxl, pint
from energy import InputError
from runs.values.experiments import parse_experiment_value

with open("/proc/self/statm") as file:
    room = int(file.read().split()[0]) * resource.getpagesize() + 300_000_000
resource.setrlimit(resource.RLIMIT_AS, (room, room))
for path in sys.argv[1:]:
    try:
        print("read", len(parse_experiment_value("data", path)))
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_what_is_too_large_is_refused_under_a_cap_on_memory(tmp_path):
    def book(name, new, part=SHEET, end=b"</sheetData>"):
        return edited(workbook(tmp_path / name, A=[HEADER, [1, 2]]), part, end, new + end)

    def text(name, rest):
        (tmp_path / name).write_text("force_pn,axial_diameter_um\n" + rest)
        return tmp_path / name

    far = b"".join(b'<row r="%d"><c r="XFD%d"><v>1</v></c></row>' % (k, k) for k in range(3, 9999))
    cases = {
        book("padded.xlsx", b" " * 50_000_000): "too large",
        book("wide.xlsx", b"<row>" + b"<c/>" * 2_000_000 + b"</row>"): "too large",
        book("far.xlsx", far): "too large",
        book("low.xlsx", b'<row r="2000000000"><c><v>1</v></c></row>'): "too large",
        book("styled.xlsx", b"<font/>" * 10**6, "xl/styles.xml", b"</fonts>"): "too large",
        book("broken.xlsx", b"<row"): "cannot be read as an .xlsx workbook",
        text("large.csv", "1,2\n" * 5_000_001): "over 20 MB",
        text("long.csv", "1,2\n" * 4_000_000): "over 200,000 lines",
        text("wide.csv", "1," * 9_000_000): "over 20,000 characters",
        text("commas.csv", ("1," * 9000 + "\n") * 1000): "more values than the header",
    }
    done = subprocess.run([sys.executable, "-c", CAPPED, *cases], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for message, words in zip(done.stdout.splitlines(), cases.values(), strict=True):
        assert words in message
