"""`--law` and `--terms`, through every command that takes a cell."""

import dataclasses
import json
import os
import subprocess
import sys

import pytest

import runs
from energy import Cell, InputError

SMALL = ["--da0", "0.2%", "--volume", 125, "--vertices", 92, "--sweeps", 400, "--no-picture"]
SPIKY = ["--da0", 0.022, "--area", 35, "--volume", 11.25, "--vertices", 1002, "--sweeps", 500]
SMALL, SPIKY = ([*flags, "--no-mesh-free"] for flags in (SMALL, SPIKY))
TRAP = """
from dataclasses import dataclass
from pathlib import Path

from energy import Term

Path(__file__).with_name("was run").touch()


@dataclass(frozen=True)
class Trap(Term):
    site = "vertex"
    stiffness: float = 0.05
    Z: float = 1.0

    def energy(self, vertex):
        return self.stiffness / 2 * (vertex.x**2 + vertex.y**2 + (vertex.z - self.Z) ** 2)
"""
LAW = """
from dataclasses import dataclass

from energy import Law


@dataclass(frozen=True)
class Twin(Law):
    stretch_ratio = 2.0
    b2: float = 0.75

    def energy(self, strain, k, mu):
        a, b = strain.area_strain, strain.shear_strain
        return k / 2 * (a**2 - 2 * a**3 + 8 * a**4) + mu * (b + 0.7 * a * b + self.b2 * b**2)
"""


@pytest.fixture
def trap(tmp_path):
    (tmp_path / "my trap.py").write_text(TRAP)
    return tmp_path / "my trap.py"


def height(folder):
    return runs.load_shape(folder).surface.positions[:, 2].mean()


def test_a_run_resumes_only_with_its_own_file(cli, trap, tmp_path, assert_same_run):
    whole, out = tmp_path / "whole", tmp_path / "run"
    flags = "simulate", *SMALL, "--seed", 1, "--terms", trap, "--ramp", "trap.Z=2", "--steps", 2
    done = cli(*flags, "--out", whole)
    assert done.status == 0, done.err
    assert height(whole) == pytest.approx(2, abs=0.01)
    assert [row["value"] for row in runs.load_run(whole).ramp()] == [1.5, 2]
    assert done.data["energy_kappa"]["trap"] > 0

    assert cli(*flags, "--out", out, "--max-time", 0).status == 75
    refused = cli("resume", out)
    assert refused.status == 2 and "--terms" in refused.err
    trap.write_text(TRAP.replace("/ 2 *", "/ 3 *"))
    assert "not the one that the run was made with" in cli("resume", out, "--terms", trap).err
    trap.write_text(TRAP.replace("= 0.05", "= 7  # the run keeps the value that it began with"))
    assert cli("resume", out, "--terms", trap).status == 0
    assert_same_run(out, whole)


def test_a_folder_never_runs_code(cli, trap, tmp_path):
    out, mark = tmp_path / "run", tmp_path / "was run"
    made = cli("simulate", *SMALL, "--terms", trap, "--out", out).data["energy_kappa"]
    assert cli("measure", out, "--terms", trap).data["energy_kappa"] == pytest.approx(made)
    mark.unlink()
    bare = cli("measure", out)
    assert bare.data["energy_kappa"]["trap"] is None and "--terms" in bare.err
    assert bare.data["energy_kappa"]["bending"] == pytest.approx(made["bending"])
    assert cli("render", out, "--out", tmp_path / "run.html").status == 0
    assert cli("resume", out).status == 0
    for source in (["--start", out], [out / "config.toml"]):
        assert "--terms" in cli("simulate", *source, "--out", tmp_path / "next").err

    (out / "summary.json").unlink()
    config = (out / "config.toml").read_text()
    for forged in (config, config.replace("format = 2", "")):
        (out / "config.toml").write_text(f"terms = {json.dumps(str(trap))}\n{forged}")
        assert cli("resume", out).status == 2
        assert cli("simulate", out / "config.toml", "--out", tmp_path / "next").status == 2
    assert not mark.exists() and not (tmp_path / "next").exists()


def test_a_sweep_varies_a_terms_parameter_on_its_workers(cli, trap, tmp_path):
    out, config = tmp_path / "sweep", tmp_path / "mine.toml"
    config.write_text(f'terms = "{trap.name}"\n[sweep.vary]\ntrap.Z = [-1, 3]\n')
    flags = "sweep", config, *SMALL, "--workers", 1, "--out", out
    assert cli(*flags, "--max-time", 0).status == 75
    assert "--terms" in cli("resume", out, "--workers", 1).err
    rows = cli("resume", out, "--terms", trap, "--workers", 1).data["rows"]
    assert [row["trap.Z"] for row in rows] == [-1, 3]
    assert [height(out / row["folder"]) for row in rows] == pytest.approx([-1, 3], abs=0.01)
    assert rows[0]["energy_trap_kappa"] == pytest.approx(rows[1]["energy_trap_kappa"], rel=0.01)
    assert cli("resume", out).status == cli(*flags).status == 0
    trap.write_text(TRAP.replace("/ 2 *", "/ 3 *"))
    assert "not the one" in cli(*flags, "--seeds", 2).err


@pytest.mark.slow
def test_a_law_from_a_file_serves_every_command(cli, tmp_path):
    (law := tmp_path / "law.py").write_text(LAW)
    own, lim = ["--terms", law, "--law", "b2=1.5"], ["--skeleton", "lim", "--law", "b2=1.5"]
    theories = [cli("spicule", *flags).data["n_spicules"] for flags in (own, lim, lim[:2])]
    assert theories[0] == pytest.approx(theories[1], rel=1e-4) != theories[2]

    out = tmp_path / "sweep"
    grid = "--vary", "law.b2=1.5", "--seed", 0, "--workers", 1, "--no-picture"
    (row,) = cli("sweep", *SPIKY, *own[:2], *grid, "--out", out).data["rows"]
    run = out / row["folder"]
    measured = cli("measure", run, *lim).data["energy_kappa"]
    assert measured["skeleton"] == pytest.approx(row["energy_skeleton_kappa"], rel=1e-9)
    assert "--terms" in cli("compare", run).err
    compared = cli("compare", run, *own[:2]).data
    assert compared["axisymmetric"]["n_spicules"] == pytest.approx(row["theory_n_spicules"])
    assert compared["cell"]["law_constants"] == {"b2": 1.5}


@pytest.mark.validate
@pytest.mark.parametrize(
    "flags", [["skalak", "--stretch-modulus", 50], ["wlc", "--law", "x0=0.416"]], ids=lambda f: f[0]
)
def test_the_new_laws_are_simulated_measured_and_compared(cli, tmp_path, flags):
    out = tmp_path / "run"
    made = cli("simulate", *SPIKY, "--skeleton", *flags, "--seed", 0, "--no-picture", "--out", out)
    assert made.status == 0, made.err
    assert cli("measure", out).data["energy_kappa"] == pytest.approx(made.data["energy_kappa"])
    theory = cli("compare", out).data["axisymmetric"]
    assert made.data["energy_kappa"]["total"] == pytest.approx(
        theory["energy_kappa"]["total"], 0.03
    )
    other = cli("measure", out, "--skeleton", "paper")  # another law leaves the constants behind
    assert "law_constants" not in other.data["cell"]


def test_a_skeleton_that_collapses_is_named_as_the_cause(cli, tmp_path):
    flags = "--skeleton", "skalak", "--stretch-modulus", 2.5, "--protocol", "anneal", "--seed", 0
    outcome = cli("simulate", *SPIKY, *flags, "--no-picture", "--out", tmp_path / "run")
    assert outcome.status == 1 and "the skeleton has collapsed" in outcome.data["reason"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--law", "b2"], "as b2=1.5"),
        (["--law", "b2=1.5"], "choose one of a3, a4, e4"),
        (["--skeleton", "wlc", "--law", "x0=1"], "share of the full length"),
        (["--skeleton", "skalac"], "Did you mean 'skalak'"),
        (["--terms", "absent.py"], "give a Python file"),
        (["--ramp", "wall.height=1"], "first part of wall.height"),
    ],
)
def test_wrong_laws_and_terms_are_refused(cli, tmp_path, flags, words):
    outcome = cli("simulate", *flags, "--out", tmp_path / "run")
    assert outcome.status == 2 and words in outcome.err and not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = (", "line 1: SyntaxError"),
        ("import os\nos.nothing", "line 2: AttributeError"),
        ("x = 1", "defines no Term"),
        (TRAP.replace("vertex.y", "vertex.why"), "line 17: return self.stiffness"),
    ],
)
@pytest.mark.parametrize("command", ["simulate", "sweep"])
def test_a_faulty_file_is_refused_by_its_line(cli, trap, tmp_path, command, text, words):
    trap.write_text(text)
    outcome = cli(command, *SMALL, "--terms", trap, "--out", tmp_path / "run")
    assert outcome.status == 2 and words in outcome.err and not (tmp_path / "run").exists()


def test_a_cells_fields_still_serve_as_a_config(tmp_path):
    cell = Cell(da0=0.002, volume=125, skeleton="lim", law_constants={"b1": 0.5})
    config = {
        "cell": dataclasses.asdict(cell),
        "vertices": 42,
        "protocol": "quench",
        "picture": False,
    }
    run = runs.run(config, out=tmp_path / "run")
    assert run.cell == cell == Cell(**run.summary["cell"])
    with pytest.raises(InputError, match="a list of terms"):
        runs.run({"cell": {"terms": "code.py"}}, out=tmp_path / "other")


@pytest.mark.slow
def test_a_term_is_compiled_once_until_its_formula_changes(trap, tmp_path):
    script = (
        "import runpy, sys, numba.core.event as event; from energy import *;"
        "cell = Cell(terms=[runpy.run_path(sys.argv[1])['Trap']()]);"
        "recorder = event.RecordingListener(); event.register('numba:compile', recorder);"
        "energies(sphere_mesh(12), cell); print(len(recorder.buffer))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def compilations(text):
        trap.write_text(text)
        command = [sys.executable, "-c", script, trap]
        return int(subprocess.check_output(command, env=environment))

    assert compilations(TRAP) > 0 == compilations(TRAP) == compilations(TRAP.replace("0.05", "3"))
    assert compilations(TRAP.replace("vertex.x**2", "vertex.x**4")) > 0
