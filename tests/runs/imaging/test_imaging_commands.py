"""Stacks and many cells on the command line."""

import csv
import json

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import stats

import runs
from energy import Cell, Surface
from energy.surface.geometry import area, volume
from mcsim import Microscope, Setup, simulate
from mcsim.fitting import fit
from runs.meshes.writing import write_mesh

VOXEL = ["--voxel", "0.1,0.1,0.3"]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save_stack(name, surface, stain="mask"):
    tifffile.imwrite(name, Microscope(stain=stain).image(surface).values)


def test_one_stack_gives_a_meshs_keys_and_its_slices(cli, shapes):
    save_stack("disc.tif", shapes.disc(), "filled")
    write_mesh("disc.ply", shapes.disc())
    seen = cli("measure", "disc.tif", *VOXEL, "--slices", "slices.png").data
    true = cli("measure", "disc.ply").data
    assert set(seen) == set(true) | {"observation"}
    for key in ("diameter_um", "thickness_um", "area_um2", "volume_um3", "delta_a"):
        assert seen[key] == pytest.approx(true[key], rel=0.02)
    red, _, blue = np.asarray(Image.open("slices.png").convert("RGB"), int).T
    assert np.count_nonzero(red - blue > 100) > 2000


def test_many_files_and_bodies_make_one_table_and_a_bad_file_is_a_row(cli, shapes, tmp_path):
    (folder := tmp_path / "cells").mkdir()
    disc, cup = shapes.disc(642), shapes.cup(60, 642)
    points = np.vstack([disc.positions, cup.positions + 20])
    faces = [f"3 {a} {b} {c}" for a, b, c in np.vstack([disc.triangles, cup.triangles + 642])]
    lines = ["OFF", "1284 2560 0", *(f"{x} {y} {z}" for x, y, z in points), *faces, ""]
    (folder / "pair.off").write_text("\n".join(lines))
    save_stack(folder / "stack.tif", cup)
    (tmp_path / "=bad.tif").write_text("no picture")
    done = cli("measure", "=bad.tif", "cells", *VOXEL, "--table", "t.csv", "--sheet", "s.png")
    cells = done.data["cells"]
    assert done.status == 1
    assert [cell["body"] for cell in cells] == [None, 1, 2, 1]
    assert [cell.get("volume_um3") for cell in cells[1:]] == pytest.approx(
        [volume(disc), volume(cup), volume(cup)], rel=0.01
    )
    with open("t.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["source"], "no TIFF" in rows[0]["error"]) == ("'=bad.tif", True)
    assert [row["shape_class"] for row in rows] == ["", "discocyte", *["stomatocyte I"] * 2]
    assert np.mean(np.asarray(Image.open("s.png").convert("L")) < 240) > 0.1

    assert "--body" in cli("convert", "cells/pair.off", "--out", "one.ply").err
    assert cli("convert", "cells/pair.off", "--body", "2", "--out", "one.ply").status == 0
    assert area(runs.load_shape("one.ply").surface) == pytest.approx(area(cup))
    assert cli("measure", "cells", "--fields", "f.vtp").status == 2
    assert cli("measure", "one.ply", "--table", "t.csv").status == 2


@pytest.mark.slow
def test_a_stack_serves_as_a_start_and_in_a_picture(cli, shapes, tmp_path):
    (tmp_path / "slices").mkdir()
    for k, plane in enumerate(Microscope(stain="mask").image(shapes.spheroid([3, 3, 4])).values):
        Image.fromarray(255 * plane).save(f"slices/{k}.png")
    assert cli("render", "slices", *VOXEL, "--out", "cell.html").status == 0
    cell = ["--skeleton", "none", "--volume", "150", "--da0", "0.002"]
    words = ["simulate", "--start", "slices", *VOXEL, *cell, "--max-time", "0", "--out", "run"]
    assert cli(*words).status == 75
    assert volume(runs.load_shape("run/start.vtp").surface) == pytest.approx(48 * np.pi, rel=0.01)
    assert "voxel" not in (tmp_path / "run/config.toml").read_text("utf-8")


@pytest.mark.slow
def test_a_stored_run_keeps_its_rough_start(cli, shapes):
    disc = shapes.disc()
    noise = np.random.default_rng(0).normal(0, 0.03, disc.positions.shape)
    write_mesh("rough.ply", disc.moved(disc.positions + noise))
    words = ["--start", "rough.ply", "--smooth", "0", "--max-time", "0", "--out", "run"]
    assert cli("simulate", *words).status == 75
    again = cli("simulate", "run/config.toml", "--max-time", "0", "--out", "again")
    assert "smoothed" not in again.err
    assert len(runs.load_shape("again/start.vtp", smooth=0).surface.positions) == 2562
    assert "is rough" in cli("measure", "rough.ply").err
    assert "Ripples" in cli("measure", "rough.ply", "--smooth", "0").err


def test_no_da0_fits_a_shape_off_the_sequence(cli, shapes):
    write_mesh("rod.ply", shapes.spheroid([2, 2, 6]))
    done = cli("fit", "rod.ply", "--out", "fit")
    assert (done.status, done.data["da0"], done.data["da0_interval"]) == (0, None, [None, None])
    assert "prolate" in done.data["reason"]
    assert cli("resume", "fit").data == done.data
    assert "holds a fit" in cli("fit", "rod.ply", "--out", "fit").err
    assert "leave out --da0" in cli("fit", "rod.ply", "--da0", "0.01", "--out", "other").err


@pytest.mark.validate
def test_a_fit_finds_a_small_echinocytes_da0_and_resumes_to_the_same(cli, tmp_path, monkeypatch):
    """The cell has half the diameter, and each run is made coarse and short."""
    monkeypatch.setattr(fit, "Setup", lambda **given: Setup(vertices=812, sweeps=2500, **given))
    monkeypatch.setattr(fit, "resolving_vertices", lambda _: 812)
    monkeypatch.setattr(fit, "_SPICULATED", 6)
    cell = Cell(area=35, volume=11.25, leaflet_distance=2.45, da0=0.0185)
    true = simulate(
        Setup(cell=cell, vertices=812, sweeps=2500, seed=77, mesh_free=False)
    ).shape.surface
    write_mesh("cell.ply", Surface.from_triangles(true.positions + 5, true.triangles))
    words = ["fit", "cell.ply", "--leaflet-distance", "2.45", "--out", "fit"]
    assert cli(*words, "--max-time", "0").status == 75
    done = cli("resume", "fit").data
    # So coarse a fit's 95% interval is about 0.003 wide, so its standard error is about 0.0006.
    assert done["da0"] == pytest.approx(0.0185, abs=4 * 0.0006)

    # That width scatters widely, since it rests on a few trials. So it is set beside the textbook's
    # prediction interval for those very trials, to which the mesh adds 1% of Δa.
    near = [t for t in done["trials"] if t["delta_a"] and abs(t["da0"] - done["da0"]) < 0.002]
    da0, delta_a = np.transpose([(trial["da0"], trial["delta_a"]) for trial in near])
    line = stats.linregress(da0, delta_a)
    scatter = line.stderr * da0.std() * np.sqrt(len(near) + 1)
    reach = np.hypot(stats.t.isf(0.025, len(near) - 2) * scatter, 0.0196 * delta_a.mean())
    for side, end in zip((-1, 1), done["da0_interval"], strict=True):
        if end is None:  # it lies too far beyond the trials
            assert reach / line.slope > 0.001
        else:  # an uncertain slope only widens it
            assert 0.8 < side * (end - done["da0"]) * line.slope / reach < 2.5
    assert done["cell"]["area"] == pytest.approx(35)
    fitted = runs.load_shape("fit/fitted.vtp").surface
    assert fitted.positions.mean(axis=0) == pytest.approx([5, 5, 5], abs=0.2)
    assert len(list((tmp_path / "fit").glob("*.png"))) == 4

    summary, table = tmp_path / "fit/summary.json", tmp_path / "fit/trials.csv"
    expected = json.loads(summary.read_bytes())
    summary.unlink()
    table.write_bytes(b"".join(table.read_bytes().splitlines(keepends=True)[:-2]))
    assert cli("resume", "fit").status == 0
    assert json.loads(summary.read_bytes()) == expected
