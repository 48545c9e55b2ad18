import numpy as np
import pytest
import pyvista

from energy import Cell, energies, sphere_mesh
from energy.surface.geometry import with_area
from runs.cli import main
from runs.files.tables import read_csv
from runs.meshes.writing import write_mesh

SPHERE = sphere_mesh(642)


@pytest.fixture
def knobbly(tmp_path):
    """A mesh of about unit radius with twelve knobs."""
    angle = np.arccos((SPHERE.positions @ sphere_mesh(12).positions.T).max(axis=1).clip(-1, 1))
    surface = SPHERE.moved(SPHERE.positions * (1 + 0.45 * np.exp(-((angle / 0.25) ** 2)))[:, None])
    write_mesh(tmp_path / "knobbly.off", surface)
    return tmp_path / "knobbly.off", surface


def test_coordinates_stand_as_they_are_and_the_mismatch_is_said(cli, tmp_path):
    write_mesh(tmp_path / "ball.stl", SPHERE)
    done = cli("measure", tmp_path / "ball.stl")
    assert done.status == 0
    assert done.data["shape_class"] == "sphere"
    assert done.data["area_um2"] == pytest.approx(4 * np.pi, rel=0.01)
    assert done.data["delta_a"] == pytest.approx(2 * 0.003, rel=0.01)
    assert done.data["energy_kappa"]["bending"] == pytest.approx(8 * np.pi, rel=0.01)
    assert done.data["energy_kappa"]["skeleton"] is None
    assert done.data["matches_cell"] is False
    assert done.data["cell"]["area"] == done.data["area_um2"]
    assert "--fit-area" in done.err
    assert "not the cell's 140" in done.err


def test_fit_area_scales_the_mesh_and_a_reference_gets_the_prestress(cli, knobbly, tmp_path):
    path, surface = knobbly
    write_mesh(tmp_path / "rest.obj", SPHERE)
    flags = ["--fit-area", "--area", "120", "--gamma", "1.1", "--skeleton", "lim"]
    data = cli("measure", path, *flags, "--reference", tmp_path / "rest.obj").data
    cell, rest = Cell(area=120, gamma=1.1, skeleton="lim"), with_area(SPHERE, 120 / 1.1)
    expected = energies(with_area(surface, 120), cell, rest.positions)
    assert data["n_spicules"] == 12
    assert data["energy_kappa"] == pytest.approx({**vars(expected), "total": expected.total})
    assert not any("spread evenly" in warning for warning in data["warnings"])


def test_a_named_reference_is_mapped_with_a_warning(cli, tmp_path):
    write_mesh(tmp_path / "ball.ply", SPHERE)
    flags = ["measure", tmp_path / "ball.ply", "--fit-area", "--reference"]
    at_rest, strained = cli(*flags, "sphere"), cli(*flags, "oblate:0.9")
    assert at_rest.data["energy_kappa"]["skeleton"] < 1
    assert strained.data["energy_kappa"]["skeleton"] > 10
    assert "spread evenly" in strained.err


def test_the_files_hold_the_fields_and_the_spicules(cli, knobbly, tmp_path):
    fields, spicules = tmp_path / "out" / "fields.vtp", tmp_path / "spicules.csv"
    flags = ["--fit-area", "--reference", "sphere", "--fields", fields, "--spicules", spicules]
    data = cli("measure", knobbly[0], *flags).data
    mesh, rows = pyvista.read(fields), read_csv(spicules)
    assert len(rows) == mesh["spicule"].max() == 12
    assert np.mean([row["height_um"] for row in rows]) == pytest.approx(data["spicule_height_um"])
    for row in rows:
        tip = mesh.find_closest_point([row[f"tip_{x}_um"] for x in "xyz"])
        assert mesh["spicule"][tip] == row["spicule"]
        assert mesh["mean_curvature"][tip] > 1
    assert cli("measure", fields).data["energy_kappa"] == pytest.approx(data["energy_kappa"])

    before = fields.read_bytes()
    refused = cli("measure", knobbly[0], "--fields", fields)
    assert (refused.status, fields.read_bytes()) == (2, before)
    assert cli("measure", knobbly[0], "--fields", fields, "--overwrite").status == 0
    assert fields.read_bytes() != before


def test_a_run_is_measured_as_its_own_cell(cli, small, tmp_path):
    run = cli("simulate", *small, "--gamma", "1.05", "--seed", "1", "--out", tmp_path / "run").data
    data = cli("measure", tmp_path / "run").data
    for key in ("energy_kappa", "shape_class", "body_radius_um", "pressure_pa", "c0_eff_per_um"):
        assert data[key] == pytest.approx(run[key])
    assert data["matches_cell"]
    assert data["residual_force_pa"] < 1e-3
    other = cli("measure", tmp_path / "run", "--gamma", "1.2").data
    assert other["energy_kappa"]["skeleton"] > data["energy_kappa"]["skeleton"]
    assert other["energy_kappa"]["bending"] == data["energy_kappa"]["bending"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--reference", "spere"], "oblate:0.95"),
        (["--reference", "oblate:7"], "reduced volume"),
        (["--fields", "fields.stl"], ".vtp"),
        (["--spicules", "table.xls"], ".csv"),
        (["--kappa", "-1"], "kappa"),
    ],
)
def test_bad_flags_are_refused(cli, knobbly, flags, message):
    done = cli("measure", knobbly[0], *flags)
    assert done.status == 2
    assert message in done.data["error"]


def test_the_text_says_what_the_total_lacks(knobbly, capsys):
    assert main(["measure", str(knobbly[0]), "--fit-area"]) == 0
    text = capsys.readouterr().out
    assert "12 with 5" in text
    assert "leaves out the skeleton" in text
