"""`measure --heights` and `--outlines`, on the files that laboratories have."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from runs.cli import main
from runs.files.tables import read_csv

Y, X = 0.2 * np.mgrid[:70, :130]
BALLS = [2 * np.sqrt(np.maximum(2.8**2 - (X - x) ** 2 - (Y - 6) ** 2, 0)) for x in (6, 18)]
VOLUME = 4 / 3 * np.pi * 2.8**3
PHASE = "--heights", "--wavelength", "0.532um", "--index-step", "0.05"


@pytest.fixture(autouse=True)
def pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    phase = np.float32((sum(BALLS) + 0.1 * X) * 2 * np.pi * 0.05 / 0.532)
    tifffile.imwrite("phase.tif", phase, imagej=True, resolution=(5, 5), metadata={"unit": "um"})
    Image.fromarray(np.uint16(300 * (BALLS[0] > 0) + 7 * (BALLS[1] > 0))).save("labels.png")
    np.save("movie.npy", np.stack([BALLS[0], BALLS[1]]))


def test_a_phase_reaches_the_table_and_the_sheet(cli):
    done = cli("measure", "phase.tif", *PHASE, "--table", "t.csv", "--sheet", "s.svg")
    rows = read_csv(Path("t.csv"))
    assert done.status == 0 and done.data["cells"][1]["centre_um"] == pytest.approx([18, 6], 0.01)
    assert [row["volume_um3"] for row in rows] == pytest.approx([VOLUME] * 2, rel=0.01)
    assert [row["centre_x_um"] for row in rows] == pytest.approx([6, 18], abs=0.02)
    assert all("cup looks like a disc" in row["warnings"] for row in rows)
    assert "other (spherocyte)" in Path("s.svg").read_text("utf-8")


def test_the_terminal_has_a_shared_warning_once(capsys):
    assert main(["measure", "labels.png", "--outlines", "--voxel", "200,200 nm"]) == 0
    out, err = capsys.readouterr()
    assert out.count("small and round") == 2 and err.count("shows no depth") == 1
    assert main(["measure", "phase.tif", *PHASE, "--body", "2"]) == 0
    assert "greatest thickness" in capsys.readouterr().out


def test_one_plane_and_one_body_can_be_chosen(cli):
    later = cli("measure", "movie.npy", "--heights", "--voxel", "0.2", "--time", "2").data
    assert later["centre_um"] == pytest.approx([18, 6], abs=0.02)
    second = cli("measure", "labels.png", "--outlines", "--voxel", "0.2", "--body", "2").data
    assert second["observation"]["label"] == 300


def test_a_folder_is_many_pictures_and_a_bad_one_is_a_row(cli):
    Path("day").mkdir()
    for k in range(4):
        Image.fromarray(BALLS[0] > 0).save(f"day/field{k}.png")
    Path("day/field4.png").write_bytes(b"damaged")
    Path("day/notes.txt").write_text("")
    done = cli("measure", "day", "--outlines", "--voxel", "0.2")
    assert done.status == 1 and "notes.txt" in done.data["warnings"][0]
    assert ["error" in cell for cell in done.data["cells"]] == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("measure phase.tif", "--heights if it is a map of thickness or phase, or with --outlines"),
        ("measure labels.png", "--outlines"),
        ("convert labels.png --out cell.ply", "`echinocyte measure` takes it"),
        ("render phase.tif --heights", "--heights"),
        ("measure labels.png --outlines", "give --voxel"),
        ("measure labels.png --outlines --voxel 0.1,0.2", "squares"),
        ("measure labels.png --outlines --heights", "one of them"),
        ("measure movie.npy --heights --voxel 0.2", "not one picture"),
        ("measure phase.tif --heights --wavelength 532", "--index-step"),
        ("measure phase.tif --heights --wavelength 0.532 --index-step 0.05", "in nm"),
        ("measure phase.tif --heights --wavelength 532 --index-step 1.39", "less the medium's"),
        ("measure phase.tif --heights --z-scale 0.8 --da0 0.01", "leave out --da0, --z-scale"),
        ("measure phase.tif --heights --channel 2", "1 channel"),
        ("measure phase.tif --heights --body 3", "the last is 2"),
        ("measure absent.tif --heights", "No such file"),
    ],
)
def test_what_is_unclear_is_refused(line, words, capsys):
    assert main(line.split()) == 2
    assert words in capsys.readouterr().err
