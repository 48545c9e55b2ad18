"""examples/lowest_shapes.py, on a cell of half the size."""

import csv
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import echinocyte as ec


@pytest.fixture
def study(root):
    return runpy.run_path(str(root / "examples/lowest_shapes.py"))["main"].__globals__


def test_the_lowest_is_taken_over_seeds_and_never_from_a_mesh_alone(study):
    found = [("even", "999.9"), ("flat", "1000.1"), ("mesh only", "990"), ("clumped", "999.8")]
    runs = [{"law": "lim", "da0": "0.02", "kind": kind, "energy": f} for kind, f in found]
    study.update(SEEDS={0.02: 4})
    assert study["lowest"](runs, "lim") == runs[-1:]


@pytest.mark.validate
def test_the_study_fills_its_tables_once(study, inked, capsys):
    def cell(**values):  # closer leaflets keep so small a cell spiculated
        return ec.Cell(area=35, volume=11.25, leaflet_distance=2.45, **values)

    def setup(**values):
        return ec.Setup(vertices=812, sweeps=1000, **values)

    smaller = SimpleNamespace(**vars(ec) | {"Cell": cell, "Setup": setup})
    study.update(ec=smaller, LAWS={"lim": 0.018}, SEEDS={0.018: 1, 0.02: 1}, CURVE=[0.018])
    study["main"]()
    table = Path("out/lowest_shapes.csv").read_text("utf-8")
    (row,) = csv.DictReader(table.splitlines())
    theory = ec.solve_spicule(cell(da0=0.018, skeleton="lim"), geometry="tiled")
    assert row["kind"] == "even" and float(row["energy"]) < float(row["disc_energy"])
    assert float(row["body_radius_um"]) == pytest.approx(theory.body_radius, rel=0.03)
    assert float(row["n_spicules"]) == pytest.approx(theory.n_spicules, rel=0.15)
    excess = theory.body_radius / float(row["body_radius_um"]) - 1
    assert capsys.readouterr().out.split()[-2] == f"{excess:+.1%}"
    assert inked("out/lowest_shapes.png") > 0.01

    smaller.simulate = smaller.solve_spicule = None  # a second call computes nothing
    study["main"]()
    assert Path("out/lowest_shapes.csv").read_text("utf-8") == table
