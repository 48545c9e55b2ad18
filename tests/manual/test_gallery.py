"""The gallery's scripts and the notebook, run just as they are stored."""

import ast
import math
import re
import runpy
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from necked import beads
from scipy.integrate import simpson
from shape_equation import guess, solve
from traitlets.config import Config

import echinocyte as ec

SCRIPTS = sorted((Path(__file__).parents[2] / "examples" / "gallery").glob("*.py"))


@pytest.fixture
def script(root, request, inked):
    """Runs the script that the test is named after, checks its picture, and gives its variables."""
    name = request.node.name.removeprefix("test_")
    variables = runpy.run_path(str(root / "examples/gallery" / f"{name}.py"), run_name="__main__")
    plt.close("all")
    assert list(Path("out").rglob("*.png")) == [Path(f"out/{name}.png")]
    assert inked(f"out/{name}.png") > (0.02 if "figure" in variables else 0.15)  # plots are sparse
    return SimpleNamespace(**variables)


def column(rows, key):
    assert {row["status"] for row in rows} == {"done"}
    return np.array([row[key] for row in rows])


@pytest.mark.slow
def test_first_echinocyte(script):
    assert script.result.converged
    assert script.result.shape_class.startswith("echinocyte")
    theory = ec.solve_spicule(script.cell)
    # Over seeds the count is 30 to 32, and R₀ is 2.4 to 2.7% above the theory's.
    assert script.result.n_spicules == pytest.approx(theory.n_spicules, abs=4)
    assert script.result.body_radius == pytest.approx(theory.body_radius, rel=0.035)
    # Without the mesh the lowest has 4070.77 κ, and 28 to 34 spicules lie within 2 κ of it.
    assert script.result.mesh_free.n_spicules == script.result.n_spicules
    assert 4070.75 < script.result.mesh_free.energy_kappa["total"] < 4073


def test_discocyte(script):
    """The sizes are those of Evans and Fung (1972), within the spread between their cells."""
    summary = script.result.summary()
    assert summary["converged"] and summary["shape_class"] == "discocyte"
    assert summary["diameter_um"] == pytest.approx(7.82, abs=0.62)
    assert summary["thickness_um"] == pytest.approx(2.58, abs=0.27)
    assert summary["centre_thickness_um"] == pytest.approx(0.81, abs=0.35)
    assert script.result.mesh_free.diameter_um == pytest.approx(summary["diameter_um"], rel=0.01)


@pytest.mark.slow
def test_stomatocyte(script):
    assert script.shape.converged
    assert script.measured.shape_class.startswith("stomatocyte")


@pytest.mark.slow
def test_strain_field(script):
    tips = script.fields["radius"] > np.quantile(script.fields["radius"], 0.95)
    assert script.shape.converged
    assert script.strain[tips].mean() > 0.1
    assert script.strain[script.on_body].mean() < -0.03


@pytest.mark.slow
def test_fluid_vesicle(script):
    assert script.result.converged and script.result.shape_class == "prolate"
    assert script.bending == pytest.approx(1.646, rel=0.005)  # Seifert, Berndl and Lipowsky (1991)


def test_theory_spicule(script):
    low, middle, high = script.spicules.values()
    assert middle.n_spicules == pytest.approx(41, rel=0.05)  # the paper's
    assert low.n_spicules < middle.n_spicules < high.n_spicules
    assert low.height > middle.height > high.height


def shortened(root, name, *changes):
    """The variables of a script that takes minutes, with some of its text replaced."""
    source = (root / "examples/gallery" / f"{name}.py").read_text("utf-8")
    for old, new in changes:
        assert source.count(old) == 1
        source = source.replace(old, new)
    Path("shortened.py").write_text(source, "utf-8")
    variables = runpy.run_path("shortened.py", run_name="__main__")
    plt.close("all")
    return SimpleNamespace(**variables)


@pytest.mark.validate
def test_shedding(root, inked):
    ends = ("0.0238, 22", "0.0235, 2"), ("0.018, 0.0235, 6", "0.0235, 0.0235, 1")
    script = shortened(
        root, "shedding", *ends, ("sweeps=3000", "sweeps=1500, vertices=1442, mesh_free=False")
    )
    (run,), (below, theory) = script.runs, script.theory
    assert run["converged"] and below["shed"]["area_um2"] == 0
    assert run["shed"]["area_um2"] == pytest.approx(theory["shed"]["area_um2"], rel=0.03)
    assert run["n_spicules"] == pytest.approx(theory["n_spicules"], rel=0.25)  # it is only annealed
    assert inked("out/shedding.png") > 0.01


@pytest.mark.validate
def test_whole_sequence(root, inked):
    two = "-2.7, -0.9, -0.2, 0.45, 1.72, 1.8, 2.1, 2.92", "0.45, 2.92"
    script = shortened(root, "whole_sequence", two, ("sweeps=3000", "sweeps=1500"))
    assert [label.split()[0] for label in script.labels] == ["discocyte", "sphero-echinocyte"]
    disc, ball = script.results
    assert disc.area_um2 == pytest.approx(135) == ball.area_um2 + ball.shed["area_um2"]
    assert ball.c0_eff_per_um == pytest.approx(4 / 0.3, rel=1e-3)
    assert inked("out/whole_sequence.png") > 0.1


@pytest.mark.slow
def test_soft_modes(script):
    assert ec.measure(script.shape).shape_class == "discocyte"
    assert script.found.unstable_modes == 0
    assert script.found.kinds == ["stable"] * 6


@pytest.mark.slow
def test_thermal_averages(script):
    modes = 3 * len(script.rest.surface.positions) - 8
    assert script.excess == pytest.approx(modes * script.temperatures / 2, rel=0.05)


@pytest.mark.slow
def test_tweezers(script, root):
    """Every row lies within the error bars of Mills et al. (2004)."""
    table = root / "examples/data/tweezers.csv"
    measured = np.genfromtxt(table, delimiter=",", names=True, skip_header=2)
    forces = column(script.rows, "force_pn")
    for name in ("axial_diameter", "transverse_diameter"):
        low, high = (
            np.interp(forces, measured["force_pn"], measured[f"{name}_{end}_um"])
            for end in ("low", "high")
        )
        sizes = column(script.rows, f"{name}_um")
        assert np.all((low < sizes) & (sizes < high))


@pytest.mark.slow
def test_pipette(script):
    """A long tongue is a cylinder under a hemisphere, with a little more in the pipette's lip."""
    lengths, radius = column(script.rows, "length_um"), script.radius
    assert np.all(np.diff(lengths) > 0) and lengths[-1] > 2 * radius
    capped = math.pi * radius**2 * (lengths[-1] - radius / 3)
    assert capped < script.rows[-1]["aspirated_um3"] < 1.3 * capped


@pytest.mark.validate
def test_tether(script):
    forces = column(script.rows, "force_pn") / script.plateau
    assert forces.max() > 1.05 and forces[-1] == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_osmotic_swelling(script):
    """The volume follows Boyle and van 't Hoff's law."""
    osmolarities = column(script.rows, "osmolarity_mosm")
    volumes = [ec.measure(shape.surface).summary()["volume_um3"] for shape in script.shapes]
    assert volumes == pytest.approx(94 * (0.4 + 0.6 * 300 / osmolarities), rel=1e-3)
    assert np.all(np.diff(column(script.rows, "centre_thickness_um")) > 0)
    assert np.all(np.diff(column(script.rows, "diameter_um")) < 0)


@pytest.mark.slow
def test_microscope_stack(script):
    true, seen = (ec.measure(membrane).summary() for membrane in (script.shape, script.seen))
    assert true["n_spicules"] > 15
    assert seen["n_spicules"] == pytest.approx(true["n_spicules"], abs=3)
    assert seen["volume_um3"] == pytest.approx(true["volume_um3"], rel=0.05)


@pytest.mark.slow
def test_defects(script):
    assert script.shape.converged
    on_defects = script.summary["spicules_on_defects"]
    assert on_defects > 2.5 * script.summary["spicules_on_defects_by_chance"] > 0


@pytest.mark.slow
def test_sorting_by_curvature(script):
    assert script.shape.converged
    assert script.summary["tip_enrichment"] > 1.1
    assert script.summary["neck_enrichment"] < 0.98


def test_own_term(script):
    free, held = (np.hypot(*shape.surface.positions.T[1:]).max() for shape in script.shapes)
    assert all(shape.converged for shape in script.shapes)
    assert held == pytest.approx(script.Capillary().radius, rel=0.03)
    assert free > 1.4 * held


def test_probe(script):
    """The force's work is the change of the energy."""
    first, *_, last = script.result.path
    stored = script.cell.pascal * (last.energies.total - first.energies.total)
    assert all(shape.converged for shape in script.result.path) and script.forces[-1] > 1
    assert simpson(script.forces[::-1], x=script.heights[::-1]) == pytest.approx(stored, rel=0.02)


@pytest.mark.validate
def test_budding_diagram(script):
    """The last vesicle, on its coarse mesh, is that of the axisymmetric shape equation."""
    assert list(script.points) == ["prolate", "other (pear)", "other (budded)"]
    for volume in (0.74, 0.78, 0.82, 0.86):
        ranges = [[y for x, y in places if x == volume] for places in script.points.values()]
        assert np.all(np.diff(np.concatenate(ranges)) > 0)
    model = {"alpha": 4, "da0": 1.42}
    exact = solve(guess(beads(0.93, 0.02, 0.33), 3.5), 0.86, **model)
    total = script.shape.energies.total / (8 * np.pi)
    assert total == pytest.approx(exact.energy(**model), rel=0.02)


@pytest.mark.slow
def test_own_stage(script):
    """Each step lowers Δa₀, and so in equilibrium the shape's own area difference."""
    measured = [ec.measure(shape).summary() for shape in script.result.path]
    *discs, cup = (summary["shape_class"] for summary in measured)
    assert set(discs) == {"discocyte"} and cup.startswith("stomatocyte")
    assert all(shape.converged for shape in script.result.path)
    assert np.all(np.diff([summary["delta_a"] for summary in measured]) < 0)


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_each_script_is_short_and_tested_and_on_the_page(path, root):
    source, name = path.read_text("utf-8"), path.stem
    assert len(source.splitlines()) <= 35
    assert f"test_{name}" in globals()
    imported = set(re.findall(r"^(?:import|from) (\w+)", source, re.MULTILINE))
    assert imported - sys.stdlib_module_names <= {"echinocyte", "matplotlib", "numpy"}

    title = ast.get_docstring(ast.parse(source)).splitlines()[0]
    page = (root / "docs/gallery.md").read_text("utf-8")
    assert f"[{title}](../examples/gallery/{name}.py)" in page
    assert f"(images/gallery/{name}.png)" in page
    assert (root / f"docs/images/gallery/{name}.png").stat().st_size < 60_000


def test_a_picture_can_be_refreshed(root, inked):
    shutil.copytree(root / "examples/gallery", "examples/gallery")
    Path("docs/images/gallery").mkdir(parents=True)
    refresh = shutil.copy(root / "docs/images/gallery/refresh.py", "docs/images/gallery")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [refresh, "soft_modes"])
        runpy.run_path(refresh, run_name="__main__")
    picture = Path("docs/images/gallery/soft_modes.png")
    assert inked(picture) > 0.15 and picture.stat().st_size < 60_000


@pytest.mark.slow
def test_the_notebook_runs(root, tmp_path, monkeypatch, inked):
    notebook = nbformat.read(root / "examples/first_steps.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in cells)

    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.delenv("MPLBACKEND", raising=False)  # the kernel then shows plots inline
    # The kernel's sockets are files in the test's folder. Windows has no such files.
    transport, ip = ("tcp", "127.0.0.1") if sys.platform == "win32" else ("ipc", "kernel")
    config = Config(KernelManager={"transport": transport, "ip": ip})
    NotebookClient(notebook, config=config, timeout=600).execute()

    outputs = [output for cell in cells for output in cell.outputs]
    shown = [output.data for output in outputs if "data" in output]
    assert sum("image/png" in data for data in shown) == 3
    assert sum("<iframe" in data.get("text/html", "") for data in shown) == 1
    assert inked("out/first_steps/disc.png") > 0.15
    assert inked("out/first_steps/shear.png") > 0.15

    printed = "".join(output.get("text", "") for output in outputs)
    assert printed.count("True because") == 2
    assert "class is discocyte" in printed and "class is echinocyte" in printed
    theory, simulated = re.search(
        r"has (\d+) spicules, and the 3D cell has (\d+)", printed
    ).groups()
    assert int(simulated) == pytest.approx(int(theory), rel=0.4)
