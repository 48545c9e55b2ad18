"""What a run was given is used, and what it says is true and is stored."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

import echinocyte as ec
from energy.laws.catalogue import LAWS
from mcsim.shapes.starts import reference_of
from mcsim.simulation.presets import PRESETS

SMALL = ["--da0", "0.002", "--volume", "125", "--protocol", "quench", "--no-picture", "--seed", 0]


def warnings_in(text):
    return [line.removeprefix("warning: ") for line in text.splitlines() if "warning: " in line]


def test_a_start_that_overstretches_the_chains_is_left_out():
    cell = ec.Cell(skeleton="wlc", da0=0.003)
    result = ec.simulate(
        ec.Setup(cell=cell, reference="oblate:0.93", vertices=362, sweeps=400, mesh_free=False)
    )
    assert result.shape.converged
    left_out = [line for line in result.warnings if "was left out" in line]
    assert left_out and not any("mend" in line or ".py" in line for line in left_out)


@pytest.mark.validate
@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("law", LAWS)
def test_every_law_runs_with_every_presets_reference(law, preset):
    cell = ec.Cell(**PRESETS[preset]["cell"])
    cell = replace(cell, skeleton=law, law_constants={}, da0=0.003)
    reference = PRESETS[preset].get("reference")
    result = ec.simulate(
        ec.Setup(cell=cell, reference=reference, vertices=162, sweeps=200, mesh_free=False)
    )
    assert result.shape.minimum and np.isfinite(result.shape.energies.total)
    assert result.shape.converged or any("did not converge" in line for line in result.warnings)


def test_a_shape_beyond_our_own_law_is_not_blamed_on_a_formula():
    ball = ec.sphere_mesh(42)
    rod = ec.Membrane(ball.moved(ball.positions * [1, 1, 9]), reference=ball.positions)
    with pytest.raises(ec.ComputationError, match=r"beyond what the model allows\.$"):
        ec.simulate(ec.Setup(cell=ec.Cell(skeleton="wlc"), start=rod, stages=[ec.Quench()]))


@pytest.mark.parametrize(("law", "advised"), [("lim", False), ("paper", True)])
def test_a_cell_is_not_advised_to_take_the_law_that_it_has(law, advised):
    cell = ec.Cell(skeleton=law, da0=0.03, volume=45, stretch_modulus=0.5)
    shape = ec.simulate(ec.Setup(cell=cell, vertices=92, stages=[ec.Quench()])).shape
    assert "folded" in shape.reason or "collapsed" in shape.reason
    assert ("lim" in shape.reason.replace("limit", "")) == advised


def test_a_refined_run_records_the_mesh_that_it_has(cli, tmp_path):
    coarse, fine, page = tmp_path / "coarse", tmp_path / "fine", tmp_path / "page.html"
    cli("simulate", *SMALL, "--mesh", "irregular", "--vertices", 92, "--out", coarse)
    assert cli("simulate", *SMALL, "--start", coarse, "--refine", 362, "--out", fine).status == 0
    assert ec.load_run(fine).config["mesh"] == "irregular"
    cli("render", fine, "--out", page)
    cells = page.read_text().replace("</th>", "|").replace("</td>", "|")
    rows = [row for row in cells.split("<tr") if ">vertices" in row]
    assert [("at the start" in row, "362|" in row) for row in rows] == [
        (False, True),
        (True, False),
    ]


def test_every_warning_on_the_terminal_is_stored_though_the_run_is_stopped(cli, tmp_path):
    config, out = tmp_path / "grid.toml", tmp_path / "run"
    config.write_text("[sweep]\nseeds = 2\n[[stage]]\nkind = 'quench'\nmax_iterations = 3\n")
    flags = ["--vertices", 42, "--no-picture", "--max-time", 0]
    first, second = cli("simulate", config, *flags, "--out", out), cli("resume", out)
    shown = warnings_in(first.err) + warnings_in(second.err)
    assert set(shown) == set(second.data["warnings"])
    assert "[sweep]" in " ".join(shown) and "did not converge" in " ".join(shown)


@pytest.mark.parametrize(
    ("own", "flags", "expected"),
    [
        (["--preset", "healthy"], [], ("lim", 2.8, "oblate:0.97")),
        (["--shear-modulus", 4], [], ("springs", 4.0, "sphere")),
        (["--preset", "healthy"], ["--skeleton", "springs"], ("springs", 2.8, "oblate:0.97")),
        (["--shear-modulus", 4], ["--preset", "lim2002"], ("lim", 2.5, "oblate:0.95")),
    ],
)
def test_a_fit_of_a_run_takes_its_model(cli, tmp_path, own, flags, expected):
    run, fit = tmp_path / "run", tmp_path / "fit"
    cli("simulate", *SMALL, *own, "--vertices", 162, "--out", run)
    cli("fit", run, *flags, "--out", fit, "--max-time", 0)
    stored = tomllib.loads((fit / "fit.toml").read_text())
    cell = stored["cell"]
    assert (cell["skeleton"], cell["shear_modulus"], stored["reference"]) == expected
    assert ("law_constants" in cell) == (own[1] == "healthy" and not flags)


def test_a_shape_brings_its_reference_to_a_fit():
    ball = ec.sphere_mesh(162)
    flat = ball.positions * [1, 1, 0.6]
    assert reference_of(ec.Membrane(ball)) is None
    assert reference_of(ec.Membrane(ball.moved(flat), reference=ball.positions)) == "sphere"
    assert reference_of(ec.Membrane(ball, reference=flat)).positions == pytest.approx(flat)
