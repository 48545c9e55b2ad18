import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import pyvista
from PIL import Image

import runs
from energy import Cell, Surface, energies, sphere_mesh
from mcsim import Anneal, Quench, Setup, Simulation, simulate
from runs.cli import main
from runs.cli.reports.run import run_report
from runs.folder.reading import Run
from runs.meshes.writing import write_mesh

CELL = ["--da0", "0.002", "--volume", "125"]
BRIEF = [*CELL, "--vertices", "162", "--sweeps", "400", "--seed", "2", "--no-picture"]


def test_the_folder_holds_what_the_library_computes(undisturbed):
    cell = Cell(da0=0.002, volume=125.0)
    setup = Setup(cell=cell, seed=1, vertices=162, sweeps=10000, stages=(Anneal(), Quench()))
    mesh = pyvista.read(undisturbed / "shape.vtp")
    summary = json.loads((undisturbed / "summary.json").read_text())
    np.testing.assert_array_equal(mesh.points, simulate(setup).shape.surface.positions)
    assert {"reference", "mean_curvature", "shear_strain", "spicule"} <= set(mesh.point_data)
    assert (mesh.area, mesh.volume) == pytest.approx((140, 125), rel=1e-5)
    assert (summary["area_um2"], summary["volume_um3"]) == pytest.approx((mesh.area, mesh.volume))
    surface = Surface.from_triangles(mesh.points, mesh.regular_faces)
    total = energies(surface, cell, np.array(mesh["reference"])).total
    assert summary["energy_kappa"]["total"] == pytest.approx(total)
    assert runs.load_run(undisturbed).trace()[-1]["total"] == pytest.approx(total, rel=1e-4)
    assert (summary["converged"], summary["seed"]) == (True, 1)


def test_the_stored_config_repeats_a_run_whose_meshes_have_gone(cli, tmp_path, assert_same_run):
    sphere = sphere_mesh(162)
    unit = sphere.positions / np.linalg.norm(sphere.positions, axis=1)[:, None]
    meshes = tmp_path / "meshes"
    write_mesh(meshes / "start.off", sphere.moved(unit * [4, 4, 1.7]))
    write_mesh(meshes / "rest.obj", sphere.moved(unit * [3.6, 3.6, 2.8]))
    (meshes / "a.toml").write_text('start = "start.off"\nreference = "rest.obj"\nsweeps = 300')
    words = ["--da0", 0.002, "--protocol", "anneal", "--no-picture", "--max-time", 0]
    assert cli("simulate", meshes / "a.toml", *words, "--out", tmp_path / "a").status == 75
    shutil.rmtree(meshes)
    moved = (tmp_path / "a").rename(tmp_path / "moved")
    assert runs.resume(moved).finished
    assert runs.run(moved / "config.toml", out=tmp_path / "b").finished
    assert_same_run(tmp_path / "b", moved)


def test_results_are_replaced_only_when_told(cli, undisturbed, tmp_path, contents):
    folder = shutil.copytree(undisturbed, tmp_path / "run")
    (folder / "notes.txt").write_text("mine")
    before = contents(folder)
    words = ["simulate", *BRIEF, "--protocol", "anneal", "--out", folder]
    assert "--overwrite" in cli(*words).err
    assert cli(*words, "--overwrite", "--area", 50).status == 2
    assert contents(folder) == before
    assert cli(*words, "--overwrite").data["seed"] == 2
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_picture_that_fails_loses_nothing_and_is_drawn_on_resuming(cli, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("viz.stills.save_still", lambda *_: 1 / 0)
        outcome = cli("simulate", *BRIEF[:-1], "--protocol", "anneal", "--out", tmp_path)
    assert (outcome.status, "could not be drawn" in outcome.err) == (0, True)
    assert cli("resume", tmp_path).data == outcome.data
    red, green, _ = np.asarray(Image.open(tmp_path / "shape.png").convert("RGB"), float).T
    assert np.mean(red > green + 40) > 0.1


def test_a_run_that_does_not_converge_says_so_and_keeps_its_shape(cli, tmp_path):
    (tmp_path / "a.toml").write_text('[[stage]]\nkind = "quench"\nmax_iterations = 2')
    outcome = cli("simulate", tmp_path / "a.toml", *BRIEF, "--out", tmp_path / "run")
    assert (outcome.status, outcome.data["converged"]) == (1, False)
    assert "did not converge" in outcome.err
    assert runs.load_shape(tmp_path / "run").surface.topology.n_vertices == 162


def test_a_loop_has_its_table_and_shapes_and_keeps_the_starts_cell(cli, undisturbed, tmp_path):
    words = ["--protocol", "hysteresis", "--ramp", "volume=115fL", "--steps", 2, "--no-picture"]
    outcome = cli("simulate", "--start", undisturbed, *words, "--seed", 1, "--out", tmp_path)
    assert outcome.data["cell"]["da0"] == 0.002
    rows = runs.load_run(tmp_path).ramp()
    assert [(row["leg"], row["value"]) for row in rows] == [(1, 120), (1, 115), (2, 120), (2, 125)]
    for row in rows:
        assert pyvista.read(tmp_path / row["file"]).volume == pytest.approx(row["value"], rel=1e-5)


def test_thermal_averages_are_reported_and_are_no_failure(undisturbed, tmp_path, capsys):
    words = ["--start", undisturbed, "--sample", 1000, "--seed", 1, "--no-picture"]
    assert main(["simulate", *map(str, words), "--out", str(tmp_path)]) == 0
    assert "a thermal snapshot" in capsys.readouterr().out
    (averages,) = runs.load_run(tmp_path).summary["averages"]
    minimum = runs.load_run(undisturbed).summary["energy_kappa"]["total"]
    equipartition = 3 * 162 / 2 * Cell().room_temperature
    assert averages["values"]["total"]["mean"] - minimum == pytest.approx(equipartition, rel=0.2)


def test_metastable_minima_are_stored_and_listed(cli, tmp_path, monkeypatch, capsys):
    cell = Cell(da0=0.002, volume=115.0)
    other = simulate(Setup(cell=cell, vertices=162, stages=(Anneal(sweeps=400), Quench()))).shape
    result = Simulation.result
    monkeypatch.setattr(Simulation, "result", lambda s: replace(result(s), metastable=(other,)))
    (row,) = cli("simulate", *BRIEF, "--protocol", "anneal", "--out", tmp_path).data["metastable"]
    stored = runs.load_shape(tmp_path / row["file"])
    total = energies(stored.surface, cell, stored.reference).total
    assert row["energy_total_kappa"] == pytest.approx(total)
    assert (row["cell"]["volume"], row["above_kappa"]) == (115, None)  # another cell's energy
    assert main(["resume", str(tmp_path)]) == 0
    (line,) = [line for line in capsys.readouterr().out.splitlines() if row["file"] in line]
    assert f"{total:.2f}" in line
    assert row["shape_class"] in line


@pytest.mark.parametrize(
    ("cell", "shown"),
    [({}, True), ({"skeleton": "paper"}, True), ({"da0": 0.02}, False), ({"gamma": 0.9}, False)],
)
def test_the_papers_numbers_stand_beside_the_papers_cell_only(cell, shown, undisturbed, capsys):
    summary = runs.load_run(undisturbed).summary | {"cell": cell}
    run_report(Run(undisturbed, {}, summary)).show()
    text = capsys.readouterr().out
    assert ("simulation: 34" in text, "simulation: 2.5 µm" in text) == (shown, shown)
