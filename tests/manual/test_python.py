"""docs/python.md, and the scripts in examples/."""

import csv
import dataclasses
import doctest
import importlib
import re
import runpy
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import echinocyte
import mcsim
from energy.surface.geometry import vertex_areas

PACKAGES = ("energy", "mcsim", "axisym", "viz", "runs")


@pytest.mark.slow
def test_the_snippets_run_as_written(blocks, inked):
    session = {"__name__": "__main__"}
    for language, code, _ in blocks("docs/python.md"):
        assert language == "python"
        exec(compile(code, "docs/python.md", "exec"), session)

    result, cell, swollen = session["result"], session["cell"], session["swollen"]
    assert result.converged and result.shape_class == "discocyte"
    assert (result.cell.area, result.cell.da0) == pytest.approx((135, 0.003))
    assert (cell.da0, cell.reduced_volume) == pytest.approx((0.018, 0.6))
    assert cell.kappa == pytest.approx(50 * 1.380649e-23 * 298.15, abs=1e-23)
    assert inked("strain.png") > 0.2
    for run in (session["run"], echinocyte.load_run("out/healthy")):
        assert run.summary["diameter_um"] == result.diameter_um
    assert [row["volume_um3"] for row in session["sweep"].rows] == pytest.approx([120, 125])
    *discs, last = (echinocyte.measure(shape) for shape in swollen.path)
    assert {disc.shape_class for disc in discs} == {"discocyte"} != {last.shape_class}
    assert swollen.volume_um3 == pytest.approx(94 + 10 * len(swollen.path))


@pytest.mark.parametrize("name", PACKAGES)
def test_the_page_lists_exactly_the_exports(name, root):
    page = (root / "docs/python.md").read_text("utf-8")
    rows = re.findall(rf"^\| `{name}` \|(.*)", page, re.MULTILINE)
    listed = re.findall(r"`(\w+)`", "".join(rows))
    assert sorted(listed) == sorted(importlib.import_module(name).__all__)


def test_one_import_gives_every_export():
    exports = {n: getattr(p, n) for p in map(importlib.import_module, PACKAGES) for n in p.__all__}
    assert {name: getattr(echinocyte, name) for name in echinocyte.__all__} == exports
    assert len(exports) == len(echinocyte.__all__)


@pytest.mark.parametrize("name", echinocyte.__all__)
def test_each_public_name_has_an_example_that_runs(name, monkeypatch):
    if name == "show_window":  # the window has tests of its own, on a virtual screen
        monkeypatch.setattr("viz.drawing.opengl.screen_works", lambda: True)
        monkeypatch.setattr("viz.window.viewer.Viewer", mock.Mock())
    test = doctest.DocTestParser().get_doctest(getattr(echinocyte, name).__doc__, {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert outcome.attempted > 1 and not outcome.failed


def test_the_page_on_terms_runs_as_written(blocks):
    session = {}
    for language, code, _ in blocks("docs/terms.md"):
        if language == "python":
            exec(compile(code, "docs/terms.md", "exec"), session)
    assert session["errors"]["slopes"] < 1e-6
    assert session["shape"].converged and session["shape"].energies.terms["plates"] > 0
    assert np.ptp(session["shape"].surface.positions[:, 2]) == pytest.approx(3, abs=0.1)


@pytest.mark.slow
def test_the_page_on_patterns_runs_as_written(blocks, inked):
    session = {}
    for language, code, _ in blocks("docs/nonuniform.md"):
        if language == "python":
            exec(compile(code, "docs/nonuniform.md", "exec"), session)
    moduli = echinocyte.measure(session["run"].shape).fields["shear_modulus"]
    assert (moduli.min(), moduli.max()) == pytest.approx((1.0, 2.5), rel=1e-3)
    assert inked("out/belt/shape.png") > 0.2


def test_the_gallery_lists_every_example(root):
    page = (root / "docs/gallery.md").read_text("utf-8")
    listed = re.findall(r"\(\.\./examples/(\w+\.py)\)", page)
    assert sorted(listed) == sorted(path.name for path in (root / "examples").glob("*.py"))
    tests = "".join(path.read_text("utf-8") for path in (root / "tests").rglob("test_*.py"))
    assert [name for name in listed if name not in tests] == []


@pytest.fixture
def example(root, monkeypatch, capsys):
    """Runs a script with each simulated cell at half its size, and gives the lines it prints."""
    simulate = mcsim.simulate

    # Closer leaflets keep so small a cell spiculated.
    def run(name, leaflet_distance=2.45, vertices=812):
        def smaller(setup):
            cell = setup.cell
            cell = dataclasses.replace(
                cell, area=cell.area / 4, volume=cell.volume / 8, leaflet_distance=leaflet_distance
            )
            stages = [
                dataclasses.replace(stage, sweeps=100) if isinstance(stage, mcsim.Ramp) else stage
                for stage in setup.stages
            ]
            run.result = simulate(
                dataclasses.replace(setup, cell=cell, vertices=vertices, sweeps=1000, stages=stages)
            )
            return run.result

        monkeypatch.setattr(mcsim, "simulate", smaller)
        monkeypatch.setattr(echinocyte, "simulate", smaller)
        runpy.run_path(str(root / "examples" / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return run


def test_theory_curve(example, inked):
    law, *counts = example("theory_curve.py")[0].split()
    assert law == "paper"
    assert float(counts[2]) == pytest.approx(41, rel=0.05)  # the paper's, at 1.8%
    assert inked("out/theory_curve.png") > 0.02


@pytest.mark.validate
def test_cell_and_theory(root, inked, capsys):
    """At its full size. The paper's own simulation has 34 spicules too."""
    session = runpy.run_path(str(root / "examples/cell_and_theory.py"), run_name="__main__")
    lowest, theory = session["lowest"], session["theory"]
    assert lowest.n_spicules == session["result"].n_spicules == 34
    assert lowest.energy_kappa["total"] == pytest.approx(4052.91, abs=0.02)
    assert lowest.body_radius_um == pytest.approx(2.542, abs=0.002)
    assert lowest.energy_kappa["total"] == pytest.approx(theory.energies.total, rel=0.005)
    ours, theirs, doubt = capsys.readouterr().out.splitlines()
    assert "34 spicules, R₀ = 2.54" in ours and f"{theory.n_spicules:.1f} spicules" in theirs
    assert "32" in doubt
    assert inked("out/cell_and_theory.png") > 0.1


@pytest.mark.slow
def test_shape_sequence(example, inked):
    lines = example("shape_sequence.py", leaflet_distance=2.8)
    assert "stomatocyte" in lines[0]
    assert "echinocyte" in lines[2]
    assert inked("out/shape_sequence.png") > 0.1


@pytest.mark.slow
def test_hysteresis(example):
    rows = [line.split() for line in example("hysteresis.py")[1:9]]
    assert [round(1000 * float(row[0])) for row in rows] == [16, 14, 12, 10, 12, 14, 16, 18]
    assert int(rows[3][1]) < int(rows[-1][1])


@pytest.mark.validate
def test_new_law(example, inked):
    """One formula serves the mesh, the series and the theory, and all three agree.

    This law's tips are so sharp that on 812 vertices most seeds end with needles.
    """
    ours, theirs = example("new_law.py", vertices=1442)[:2]
    result, lowest = example.result, example.result.mesh_free
    theory = echinocyte.solve_spicule(result.cell)
    assert result.converged and result.cell.parameter("law.rate") == 4
    assert f"{lowest.n_spicules} spicules" in ours and f"{theory.n_spicules:.1f} spicules" in theirs
    assert lowest.n_spicules == pytest.approx(theory.n_spicules, abs=2)
    assert lowest.energy_kappa["total"] == pytest.approx(theory.energies.total, rel=0.01)
    assert lowest.energy_kappa["total"] == pytest.approx(result.shape.energies.total, rel=0.002)
    meshes = [lowest.minima[0].membrane(fineness) for fineness in (1, 2)]
    fineness = [1 / len(mesh.surface.positions) for mesh in meshes]
    _, limit = np.polyfit(fineness, [echinocyte.energies(mesh).skeleton for mesh in meshes], 1)
    assert lowest.energy_kappa["skeleton"] == pytest.approx(limit, rel=0.003)
    assert inked("out/new_law.png") > 0.1


@pytest.mark.slow
def test_gravity(root, inked):
    session = runpy.run_path(str(root / "examples" / "gravity.py"), run_name="__main__")
    shape, (gravity,) = session["shape"], session["cell"].terms
    heights = shape.surface.positions[:, 2]
    sunk = np.maximum(gravity.floor - heights, 0) @ vertex_areas(shape.surface)
    assert shape.converged
    assert 2 * 500 * sunk * shape.cell.pascal == pytest.approx(gravity.weight, rel=1e-3)  # pN
    assert np.ptp(heights) < 0.8 * np.ptp(shape.surface.positions[:, 0])
    assert inked("out/gravity.png") > 0.1


@pytest.mark.validate
def test_sorting_species(root, inked):
    """The study on cells of half the size, with fewer points."""
    main = runpy.run_path(str(root / "examples/sorting_species.py"))["main"]

    def simulate(setup, threads):
        cell = dataclasses.replace(setup.cell, area=35, volume=11.25, leaflet_distance=2.45)
        return mcsim.simulate(dataclasses.replace(setup, cell=cell), threads)

    settings = dict(FRACTIONS=[0.1], MESHES=[812], SEEDS=[0, 1], HALVINGS=2, SWEEPS=1000)
    main.__globals__.update(settings, ProcessPoolExecutor=lambda: ThreadPoolExecutor(1))
    with mock.patch.object(echinocyte, "simulate", simulate):
        main()
    rows = list(csv.DictReader(Path("out/sorting_species.csv").read_text().splitlines()))
    assert len(rows) == 2
    assert all(float(row["tip_enrichment"]) > 1 > float(row["neck_enrichment"]) for row in rows)
    assert inked("out/sorting_species.png") > 0.01
