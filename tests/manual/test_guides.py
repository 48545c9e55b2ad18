"""The three guides, run as they stand on fewer and smaller cells."""

import csv
import glob
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

import echinocyte as ec
from runs.cli import main

pytestmark = pytest.mark.slow

SMALL = ["--sweeps", "600", "--vertices", "642", "--workers", "1"]


@pytest.fixture
def follow(root, blocks):
    """Runs the lines that name a table or a script of one guide, with other rows in its table."""

    def run(name, rows, flags=SMALL):
        shutil.copytree(root / "examples/guides", "examples/guides")
        table = Path(f"examples/guides/{name}.csv")
        header = table.read_text("utf-8").splitlines()[0]
        table.write_text("\n".join([header, *rows]), "utf-8")
        for _, code, _ in blocks("docs/guides.md"):
            for line in code.replace("\\\n", "").splitlines() * (f"guides/{name}" in code):
                program, *words = shlex.split(line)
                if program == "python":
                    runpy.run_path(*words)
                elif words[0] == "sweep":
                    assert main([*words, *flags]) == 0
                else:
                    yield [path for word in words for path in sorted(glob.glob(word)) or [word]]

    return run


def test_the_patient_is_rounder_and_lyses_sooner(follow, inked):
    assert not list(follow("spherocytosis", ["control,139,96", "patient,108,90"]))
    control, patient = ec.load_sweep("out/samples").rows
    assert control["shape_class"] == "discocyte" and patient["sphericity"] > 0.85
    assert patient["lysis_mosm"] > control["lysis_mosm"] + 30
    assert inked("out/spherocytosis.png") > 0.02


def test_storage_draws_each_day(follow, inked):
    assert not list(follow("storage", ["0,0.45", "7,0.8"], SMALL[2:]))
    assert [row["shed_area_um2"] for row in ec.load_sweep("out/storage").rows] == [0, 0]
    assert inked("out/storage.png") > 0.1


def test_the_doses_reach_the_fit_and_its_figure(follow, inked):
    """The fit is tested elsewhere, so here it stops at once, and its table is written by hand."""
    for fit in follow("drug", ["0,140,94,0.4", "10,135,88,0.5"]):
        assert main([*fit, "--max-time", "0"]) == 75
        stacks = sorted(Path("out/stacks").glob("*/*.tif"))
        assert [stack.parent.name for stack in stacks] == ["0", "10"]
        with open("out/drug/results.csv", "w", newline="") as file:
            rows = [[stack, "discocyte", 0.004, "", 0.01] for stack in stacks]
            csv.writer(file).writerows(
                [["source", "shape_class", "da0", "da0_low", "da0_high"], *rows]
            )
    assert inked("out/drug.png") > 0.1
