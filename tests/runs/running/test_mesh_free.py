"""The answer without the mesh, from the flags to the files, the report and the pictures."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import runs
from energy import InputError
from energy.surface.geometry import area
from mcsim import measure
from runs.cli import main
from runs.cli.reports.mesh_free import minima_text, with_error
from runs.console.signals import StopRequest
from runs.files.tables import read_csv
from runs.folder.mesh_free import minima_rows
from runs.meshes.reading import read_mesh

# A fine mesh tends to the series only with an isotropic law, which springs are not.
CELL = ["--da0", 0.002, "--volume", 125, "--skeleton", "lim"]
DISC = [*CELL, "--vertices", 162, "--protocol", "anneal", "--sweeps", 300, "--no-picture"]
# A cell of half the size has few spicules, and so a short walk.
SPICULATED = ["--da0", 0.024, "--area", 35, "--volume", 11.25, "--skeleton", "lim"]
SPICULATED += ["--vertices", 1002, "--sweeps", 600, "--no-picture"]
FORMATS = Path(__file__).parents[1] / "formats"


def command(*words):
    return main([str(word) for word in words])


def simulated(tmp_path_factory, flags):
    folder = tmp_path_factory.mktemp("mesh_free")
    assert command("simulate", *flags, "--seed", 1, "--out", folder) == 0
    return runs.load_run(folder)


@pytest.fixture(scope="module")
def disc(tmp_path_factory):
    return simulated(tmp_path_factory, DISC)


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    return simulated(tmp_path_factory, SPICULATED)


@pytest.fixture
def assert_same_files(assert_same_run, contents):
    def results(folder):
        files = {path.relative_to(folder): data for path, data in contents(folder).items()}
        return {path: data for path, data in files.items() if path.suffix in (".vtp", ".csv")}

    def check(folder, expected):
        assert_same_run(folder, expected)
        assert results(folder) == results(expected)

    return check


def test_the_smooth_surface_is_stored_and_brings_the_runs_cell(disc, cli, tmp_path):
    found, file = disc.mesh_free, disc.path / disc.mesh_free["file"]
    assert [row["file"] for row in found["minima"]] == [found["file"]]
    assert disc.summary["annealed"] is disc.annealed is None
    assert not list(disc.path.glob("minima*"))
    measured = cli("measure", file).data
    assert measured["cell"] == disc.summary["cell"] and measured["vertices"] > 10_000
    assert measured["energy_kappa"] == pytest.approx(found["energy_kappa"], abs=0.05)
    assert measured["diameter_um"] == pytest.approx(found["diameter_um"], abs=0.005)
    assert np.array_equal(runs.load_shape(file).reference, disc.smooth_shape.reference)
    cli("simulate", "--start", file, "--max-time", 0, "--out", tmp_path / "on")
    assert runs.load_run(tmp_path / "on").cell.as_dict() == disc.summary["cell"]
    assert runs.load_shape(shutil.copy(file, tmp_path)).cell is None


def test_a_fluids_smooth_surface_has_no_reference(tmp_path):
    config = {"cell": {"skeleton": "none", "da0": 0.002, "reduced_volume": 0.95}, "seed": 1}
    run = runs.run(config | {"vertices": 162, "sweeps": 200, "picture": False}, out=tmp_path)
    assert read_mesh(tmp_path / run.mesh_free["file"]).reference is None
    total = measure(run.smooth_shape).energies.total
    assert total == pytest.approx(run.mesh_free["energy_kappa"]["total"], abs=0.05)


def test_it_can_be_left_out_and_a_flag_overrides_the_config(disc, cli, tmp_path):
    folder = shutil.copytree(disc.path, tmp_path / "run")
    words = "simulate", disc.path / "config.toml", "--overwrite"
    plain = cli(*words, "--no-mesh-free", "--out", folder).data
    assert plain["mesh_free"] is None and not (folder / "mesh_free.vtp").exists()
    assert plain["energy_kappa"] == disc.summary["energy_kappa"] and not plain["warnings"]
    assert "relax" not in {row["phase"] for row in runs.load_run(folder).trace()}
    for flags, wanted in (([], False), (["--mesh-free"], True)):
        out = tmp_path / str(wanted)
        cli("simulate", folder / "config.toml", *flags, "--max-time", 0, "--out", out)
        assert runs.load_run(out).config["mesh_free"] is wanted
    with pytest.raises(InputError, match="mesh_free is 'often'"):
        runs.run({"mesh_free": "often"}, out=tmp_path / "bad")


def test_the_report_leads_with_its_numbers(disc, capsys):
    assert command("resume", disc.path) == 0
    text = capsys.readouterr().out
    value, error = map(float, re.search(r"energy F +(\S+) ± (\S+) κ", text).groups())
    assert abs(value - disc.mesh_free["energy_kappa"]["total"]) < error / 10
    assert error == pytest.approx(disc.mesh_free["errors"]["energy_kappa"], rel=0.1, abs=1e-6)
    assert text.index("±") < text.index(f"{disc.summary['energy_kappa']['total']:.2f} κ")


def test_an_error_is_rounded_up():
    assert with_error(2.51630, 0.001941) == "2.5163 ± 0.0020"
    assert with_error(4072.47, 13.1) == "4072 ± 14"
    assert with_error(0.5, 1e-9) == "0.500000 ± 0.000001"


def test_the_counts_that_are_too_close_to_call_are_named():
    minima = [
        {"n_spicules": n, "energy_kappa": f, "error_kappa": 0.01, "degree": 64, "file": f"{n}.vtp"}
        for n, f in ((34, 1.0), (35, 1.05), (32, 1.1), (33, 1.5))
    ]
    found = {"n_spicules": 34, "too_close": [32, 35], "minima": minima}
    rows = [(row["n_spicules"], row["standing"][:3]) for row in minima_rows(found)]
    assert rows == [(32, "too"), (33, "hig"), (34, "low"), (35, "too")]
    text = minima_text({"mesh_free": found, "annealed": {"n_spicules": 30, "file": "a.vtp"}})
    assert "34 spicules, but 32 and 35 are too close to call" in text[-2]
    assert text[-1] == "The annealed cell has 30 spicules, and is in a.vtp."


def test_a_run_that_is_stopped_at_every_step_ends_the_same(disc, cli, tmp_path, assert_same_files):
    status = cli("simulate", *DISC, "--seed", 1, "--max-time", 0, "--out", tmp_path).status
    phases = []
    while status == 75:
        phases.append(runs.load_run(tmp_path).trace()[-1]["phase"])
        status = cli("resume", tmp_path, "--max-time", 0).status
    assert status == 0 and phases.count("relax") > 2
    assert_same_files(tmp_path, disc.path)


@pytest.mark.parametrize("name", ["format-3", "sweep-format-3"])
def test_a_config_of_an_earlier_release_repeats_without_it(name, cli, tmp_path):
    stored = next((FORMATS / name).glob("*.toml"))
    assert "mesh_free" not in tomllib.loads(stored.read_text("utf-8"))
    cli(
        "sweep" if "sweep" in name else "simulate",
        stored,
        "--max-time",
        0,
        "--out",
        tmp_path / "new",
    )
    again = tomllib.loads((tmp_path / "new" / stored.name).read_text("utf-8"))
    assert again["mesh_free"] is False


@pytest.mark.slow
def test_a_sweep_has_its_columns(disc, cli, tmp_path):
    words = "sweep", *DISC, "--seed", 1, "--workers", 1, "--vary", "mesh_free=true,false"
    assert cli(*words, "--out", tmp_path).status == 0
    smooth, meshed = read_csv(tmp_path / "results.csv")
    found = disc.mesh_free
    assert smooth["mesh_free_energy_total_kappa"] == found["energy_kappa"]["total"]
    assert smooth["mesh_free_diameter_um_error"] == found["errors"]["diameter_um"]
    assert meshed["mesh_free_energy_total_kappa"] is None
    assert meshed["energy_total_kappa"] == smooth["energy_total_kappa"]
    stored = tmp_path / smooth["folder"] / found["file"]
    assert stored.read_bytes() == (disc.path / found["file"]).read_bytes()


@pytest.mark.slow
def test_a_walk_leaves_each_count_and_the_annealed_cell(walked, cli, tmp_path):
    found, table = walked.mesh_free, read_csv(walked.path / "minima.csv")
    assert [row["n_spicules"] for row in table] == sorted(walked.minima) and len(table) > 3
    assert min(table, key=lambda row: row["energy_kappa"])["file"] == found["file"]
    for row in (table[0], table[-1]):
        measured = measure(runs.load_shape(walked.path / row["file"]))
        assert measured.n_spicules == row["n_spicules"] and measured.matches_cell
        assert measured.energies.total == pytest.approx(row["energy_kappa"], abs=2)
    annealed = walked.summary["annealed"]
    measured = cli("measure", walked.path / annealed["file"]).data
    assert measured["energy_kappa"]["total"] == pytest.approx(annealed["energy_total_kappa"])
    assert area(walked.annealed.surface) == pytest.approx(35)

    folder = shutil.copytree(walked.path, tmp_path / "run")
    assert not list(folder.glob("*.png"))
    config = (folder / "config.toml").read_text("utf-8")
    (folder / "config.toml").write_text(config.replace("picture = false", "picture = true"))
    (folder / "shape.png").touch()
    assert cli("resume", folder).status == 0
    with Image.open(folder / "minima.png") as image:
        assert np.ptp(np.asarray(image.convert("RGB")), axis=2).max() > 100  # it has colour
    cli("simulate", *DISC, "--max-time", 0, "--overwrite", "--out", folder)
    assert not [*folder.glob("minima*"), *folder.glob("*.vtp")]


@pytest.mark.slow
def test_a_stopped_walk_ends_the_same(walked, tmp_path, monkeypatch, assert_same_files):
    """It stops at every fifth step without the mesh."""

    def due(_):
        phases = [row["phase"] for row in read_csv(tmp_path / "trace.csv")]
        return phases[-1] == "relax" and phases.count("relax") % 5 == 0

    monkeypatch.setattr(StopRequest, "__bool__", due)
    statuses = [command("simulate", *SPICULATED, "--seed", 1, "--out", tmp_path)]
    while statuses[-1] == 75:
        statuses.append(command("resume", tmp_path))
    assert statuses[-1] == 0 and len(statuses) > 4
    assert_same_files(tmp_path, walked.path)


@pytest.mark.slow
def test_compare_says_which_numbers_it_takes(walked, cli, tmp_path):
    smooth = cli("compare", walked.path).data
    meshed = cli("compare", walked.path, "--no-mesh-free").data
    for key in ("body_radius_um", "spicule_height_um", "pressure_pa"):
        assert smooth["simulated"][key] == walked.mesh_free[key]
        assert smooth["simulated"]["errors"][key] == walked.mesh_free["errors"][key]
        assert meshed["simulated"][key] == pytest.approx(walked.summary[key], rel=1e-4)
    assert smooth["shapes"][0]["mesh_free"] and not meshed["shapes"][0]["mesh_free"]
    assert smooth["profile_rms_um"] != meshed["profile_rms_um"]
    mixed = runs.compare(walked, measure(walked.annealed))
    assert any("mix" in line for line in mixed.warnings)
    assert mixed.summary()["simulated"]["errors"] is None


@pytest.mark.slow
def test_the_page_has_the_smooth_surface_the_counts_and_the_annealed_cell(walked, tmp_path):
    def page(*flags):
        assert command("render", walked.path, *flags, "--out", tmp_path / "page.html") == 0
        text = (tmp_path / "page.html").read_text("utf-8")
        return text, json.loads(re.search(r'id="cells">(.*?)</script>', text)[1])

    text, data = page()
    smooth, meshed, annealed = data["cells"]
    assert annealed["label"].startswith("annealed")
    assert len(annealed["tips"]) == walked.summary["annealed"]["n_spicules"]
    assert f"<td>{walked.mesh_free['body_radius_um']:.5g}</td>" in text
    assert all(row["file"] in text for row in walked.mesh_free["minima"])
    stress = [look["name"] for look in data["looks"]].index("Skeleton shear stress")
    assert meshed["colours"][stress] and not smooth["colours"][stress]
    text, data = page("--no-mesh-free")
    assert len(data["cells"]) == 2 and "mesh_free.vtp" not in text


def test_render_takes_the_mesh_for_what_only_it_has(disc, tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr("viz.save_row", lambda c, file, *_, **__: drawn.extend(c) or file.touch())
    choices = [], ["--field", "area_strain"], ["--field", "tension"], ["--wireframe"]
    for flags in (*choices, ["--no-mesh-free"]):
        assert command("render", disc.path, *flags, "--out", tmp_path / "cell.png") == 0
    fine = len(disc.smooth_shape.surface.positions)
    assert [len(cell.surface.positions) for cell in drawn] == [fine, fine, 162, 162, 162]
