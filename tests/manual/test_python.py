"""docs/python.md, and the scripts in examples/."""

import dataclasses
import importlib
import inspect
import math
import re
import runpy

import pytest

import mcsim

PACKAGES = ("energy", "mcsim", "axisym", "viz", "runs")


def test_the_snippets_run_as_written(blocks, inked):
    session = {"__name__": "__main__"}
    for language, code, _ in blocks("docs/python.md"):
        assert language == "python"
        exec(compile(code, "docs/python.md", "exec"), session)

    cell, measured = session["cell"], session["measured"]
    assert session["energies"](session["sphere"], cell).bending == pytest.approx(8 * math.pi, 0.01)
    assert measured.n_spicules == pytest.approx(session["spicule"].n_spicules, rel=0.35)
    assert session["bending"].mean == pytest.approx(measured.energies.bending, rel=0.2)
    assert session["comparison"].summary()["simulated"]["n_spicules"] == measured.n_spicules
    assert inked("strain.png") > 0.2
    assert inked("round.png") > 0.2
    assert session["run"].summary["converged"]
    assert [row["volume_um3"] for row in session["sweep"].rows] == pytest.approx([120, 125])


@pytest.mark.parametrize("name", PACKAGES)
def test_the_page_lists_exactly_the_exports_with_their_arguments(name, root):
    package = importlib.import_module(name)
    section = (root / "docs/python.md").read_text("utf-8").split(f"\n## {name}\n")[1]
    rows = re.findall(r"^\| `(\w+)(?:\((.*?)\))?` \|", section.split("\n## ")[0], re.MULTILINE)
    assert sorted(export for export, _ in rows) == sorted(package.__all__)
    for export, arguments in rows:
        if arguments:
            listed = re.findall(r"\w+", arguments)
            actual = list(inspect.signature(getattr(package, export)).parameters)
            assert listed == actual[: len(listed)], export


def test_the_page_lists_every_example(root):
    listed = re.findall(r"\(\.\./examples/(.*?)\)", (root / "docs/python.md").read_text("utf-8"))
    assert sorted(listed) == sorted(path.name for path in (root / "examples").glob("*.py"))
    assert all(f"test_{name.removesuffix('.py')}" in globals() for name in listed)


@pytest.fixture
def example(root, monkeypatch, capsys):
    """Runs a script with each simulated cell at half its size, and gives the lines it prints."""
    simulate = mcsim.simulate

    def run(name, leaflet_distance=2.45):  # closer leaflets keep so small a cell spiculated
        def smaller(setup):
            cell = setup.cell
            cell = dataclasses.replace(
                cell, area=cell.area / 4, volume=cell.volume / 8, leaflet_distance=leaflet_distance
            )
            stages = [
                dataclasses.replace(stage, sweeps=100) if isinstance(stage, mcsim.Ramp) else stage
                for stage in setup.stages
            ]
            return simulate(
                dataclasses.replace(setup, cell=cell, vertices=812, sweeps=1000, stages=stages)
            )

        monkeypatch.setattr(mcsim, "simulate", smaller)
        runpy.run_path(str(root / "examples" / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    return run


def test_theory_curve(example, inked):
    law, *counts = example("theory_curve.py")[0].split()
    assert law == "paper"
    assert float(counts[2]) == pytest.approx(41, rel=0.05)  # the paper's, at 1.8%
    assert inked("out/theory_curve.png") > 0.02


def test_cell_and_theory(example, inked):
    simulated, theory = (float(line.split()[1]) for line in example("cell_and_theory.py")[:2])
    assert simulated == pytest.approx(theory, rel=0.5)
    assert inked("out/cell_and_theory.png") > 0.1


def test_shape_sequence(example, inked):
    lines = example("shape_sequence.py", leaflet_distance=2.8)
    assert "stomatocyte" in lines[0]
    assert "echinocyte" in lines[2]
    assert inked("out/shape_sequence.png") > 0.1


def test_hysteresis(example):
    rows = [line.split() for line in example("hysteresis.py")[1:9]]
    assert [round(1000 * float(row[0])) for row in rows] == [16, 14, 12, 10, 12, 14, 16, 18]
    assert int(rows[3][1]) < int(rows[-1][1])
