"""Defects, patterns and a species from the command line, and in the files."""

import shutil

import numpy as np
import pytest
import pyvista

import echinocyte as ec
from energy.surface.geometry import unit, vertex_areas, with_area
from runs.meshes.writing import write_mesh

DEFECTS = "--defects", 4, "--defect-strength", "30%", "--defect-radius", "1200 nm"
SPECIES = "--inclusions", "10%", "--inclusion-c0", "0.005/nm", "--inclusion-area", 500
QUENCH = "--da0", 0.002, "--volume", 125, "--protocol", "quench", "--no-picture", "--seed", 0
QUENCH += ("--no-mesh-free",)


def arrays(folder):
    return pyvista.read(folder / "shape.vtp").point_data


def test_the_fields_are_in_the_files_pictures_movies_and_report(tmp_path, cli, small):
    run = tmp_path / "run"
    flags = [*small[:-3], "--sweeps", 400, *DEFECTS, *SPECIES]
    done = cli("simulate", *flags, "--out", run)
    assert done.status == 0 and done.data["cell"]["inclusion_c0"] == pytest.approx(5)
    known, shape = arrays(run), ec.load_shape(run)
    assert (known["shear_modulus"].min(), known["shear_modulus"].max()) == pytest.approx(
        (0.75, 2.5)
    )
    assert known["composition"] @ vertex_areas(shape.surface) == pytest.approx(14, rel=1e-9)
    assert cli("measure", run).data["energy_kappa"] == pytest.approx(done.data["energy_kappa"])
    assert cli("stability", run, "--modes", 2).data["unstable_modes"] == 0

    last = ec.load_run(run).trajectory()[-1]
    assert last.fields["composition"] == pytest.approx(known["composition"], rel=1e-5)
    reader = pyvista.get_reader(run / "trajectory.vtkhdf").reader
    reader.UpdateInformation()
    reader.SetStep(reader.GetNumberOfSteps() - 1)
    reader.Update()
    seen = pyvista.wrap(reader.GetOutput()).point_data
    assert np.array_equal(seen["composition"], last.fields["composition"])

    movie = "--field", "composition", "--frames", 3, "--size", 200
    assert cli("render", run, "--out", tmp_path / "a.gif", *movie).status == 0
    assert cli("render", run, "--out", tmp_path / "a.html").status == 0
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(words in page for words in ("Shear modulus", "most composition"))


def test_a_ramp_may_bring_the_species_in(tmp_path, cli):
    ramp = "--ramp", "inclusions=0.1", "--steps", 1, "--inclusion-c0", 5, "--vertices", 162
    assert cli("simulate", *QUENCH, *ramp, "--out", tmp_path).status == 0
    frames = ec.load_run(tmp_path).trajectory()
    assert not frames[0].fields and frames[-1].fields["composition"].mean() > 0.09


@pytest.mark.parametrize("source", ["", "shape.vtp"])
def test_defects_stay_through_a_start(tmp_path, cli, source):
    first = cli("simulate", *QUENCH, *DEFECTS, "--vertices", 162, "--out", tmp_path / "a")
    start = "--start", tmp_path / "a" / source
    again = cli("simulate", *QUENCH, *start, "--out", tmp_path / "b")
    assert again.data["energy_kappa"] == pytest.approx(first.data["energy_kappa"], abs=1e-3)
    assert arrays(tmp_path / "b")["shear_modulus"] == pytest.approx(
        arrays(tmp_path / "a")["shear_modulus"]
    )
    twice = cli("simulate", *QUENCH, *start, *DEFECTS, "--out", tmp_path / "c")
    assert twice.data["energy_kappa"] == pytest.approx(first.data["energy_kappa"], abs=1e-3)
    cli("simulate", *QUENCH, *start, "--defects", 0, "--out", tmp_path / "d")
    assert "shear_modulus" not in arrays(tmp_path / "d")
    measured = cli("measure", tmp_path / "a" / source, *QUENCH[:4]).data
    assert measured["energy_kappa"] == pytest.approx(first.data["energy_kappa"])


@pytest.fixture
def marked():
    ball = with_area(ec.sphere_mesh(162), 140)
    z = unit(ball.positions)[:, 2]
    return ball, {"shear_modulus": 3 + z, "c0": z**2}


@pytest.mark.parametrize("suffix", [".vtp", ".vtu", ".vtk", ".ply"])
@pytest.mark.parametrize("flag", ["--reference", "--start", "--pattern"])
def test_the_point_arrays_of_a_mesh_become_the_cells(tmp_path, cli, marked, suffix, flag):
    write_mesh(mesh := tmp_path / f"marked{suffix}", *marked)
    done = cli("simulate", *QUENCH, flag, mesh, "--vertices", 162, "--out", tmp_path / "run")
    assert done.status == 0, done.err
    for name, values in marked[1].items():
        assert arrays(tmp_path / "run")[name] == pytest.approx(values, abs=1e-6)


def test_they_follow_a_refinement_and_a_conversion(tmp_path, cli, marked):
    write_mesh(tmp_path / "a.vtp", *marked)
    cli("convert", tmp_path / "a.vtp", "--refine", "split", "--out", tmp_path / "b.vtp")
    flags = "--reference", tmp_path / "b.vtp", "--refine", 1442
    assert cli("simulate", *QUENCH, *flags, "--out", tmp_path / "run").status == 0
    known = arrays(tmp_path / "run")
    assert known["shear_modulus"] == pytest.approx(3 + unit(known["reference"])[:, 2], abs=0.04)


def test_a_negative_modulus_in_a_mesh_is_refused_by_its_place(tmp_path, cli, marked):
    marked[1]["shear_modulus"][7] = -1
    write_mesh(mesh := tmp_path / "marked.vtp", *marked)
    refused = cli("simulate", *QUENCH, "--start", mesh, "--out", tmp_path / "run")
    assert refused.status == 2 and "vertex 7" in refused.err and not (tmp_path / "run").exists()
    flags = "--start", mesh, "--pattern", "none"
    assert cli("simulate", *QUENCH, *flags, "--out", tmp_path / "run").status == 0


@pytest.mark.slow
def test_a_function_resumes_and_repeats_without_its_code(tmp_path, cli, assert_same_run):
    pattern = ec.Pattern(
        ec.sphere_mesh(642), kappa=lambda at: 1.5 + at[:, 0], c0=lambda at: at[:, 1]
    )
    cell = dict(da0=0.002, volume=125, inclusions=0.1, inclusion_c0=5, pattern=pattern)
    config = dict(cell=cell, vertices=162, protocol="anneal", sweeps=600, seed=3, picture=False)
    whole = ec.run(config, out=tmp_path / "whole")
    assert not ec.run(config, out=tmp_path / "part", max_time=0).finished
    assert "kappa" in ec.load_run(tmp_path / "part").trajectory()[0].fields
    moved = shutil.move(tmp_path / "part", tmp_path / "moved")
    assert cli("resume", moved).status == 0
    assert_same_run(moved, whole.path)
    assert_same_run(ec.run(moved / "config.toml", out=tmp_path / "again").path, whole.path)
    assert ec.load_run(moved).cell.pattern == pattern
    (moved / "pattern.npz").write_bytes(b"PK")
    assert "damaged" in cli("measure", moved).err


@pytest.mark.slow
def test_a_sweep_varies_them_and_keeps_its_pattern(tmp_path, cli, marked):
    write_mesh(mesh := tmp_path / "marked.vtp", *marked)
    flags = (
        *QUENCH,
        "--pattern",
        mesh,
        "--vertices",
        162,
        "--workers",
        1,
        "--out",
        tmp_path / "grid",
    )
    assert cli("sweep", *flags, "--vary", "defects=0,3").status == 0
    assert cli("sweep", *flags, "--vary", "defects=0,3,5").status == 0
    rows = ec.load_sweep(tmp_path / "grid").rows
    assert [row["spicules_on_defects"] for row in rows] == [None, 0, 0]
    assert arrays(tmp_path / "grid" / rows[0]["folder"])["c0"] == pytest.approx(marked[1]["c0"])
    write_mesh(mesh, marked[0], marked[1] | {"c0": marked[1]["c0"] ** 2})
    assert cli("sweep", *flags, "--vary", "defects=0,3,5").status == 2


def test_the_theory_refuses_from_the_command_line(cli):
    refused = cli("spicule", *SPECIES)
    assert refused.status == 2 and "does not cover" in refused.err
