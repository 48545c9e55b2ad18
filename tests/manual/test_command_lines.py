"""The commands of the README and the tutorial, run in their order on smaller cells."""

import csv
import json
import re
import shlex
import tomllib
from pathlib import Path

import pytest

import runs
from runs.cli import COMMANDS, main

# Half the diameter. Closer leaflets keep so small a cell spiculated at the same Δa₀.
HALF = {"--area": "35", "--volume": "11.25", "--leaflet-distance": "2.45"}
SPIKY = HALF | {"--vertices": "812", "--sweeps": "1000"}
SMOOTH = {"--volume": "125", "--vertices": "162", "--sweeps": "400"}
# The flags that make each of the tutorial's runs small, by its folder.
SMALLER = {
    "out/first": SPIKY,
    "out/study": SPIKY | {"--seeds": "1", "--workers": "1", "--no-mesh-free": None},
    "out/disc": SPIKY,
    "out/crenated": SPIKY,
    "out/pulled": {"--vertices": "642", "--sweeps": "400"},
}


def run(words, flags):
    """Runs a command line with these flags in place of its own."""
    words = list(words)
    for flag, value in flags.items():
        place = words.index(flag) if flag in words else len(words)
        words[place : place + 2] = [flag] if value is None else [flag, value]
    assert main(words) == 0, shlex.join(words)


@pytest.mark.slow
def test_the_readme_installs_this_project_and_simulates(root, blocks, inked):
    first, second = (code.strip().split(" && ") for _, code, _ in blocks("README.md"))
    project = tomllib.loads((root / "pyproject.toml").read_text("utf-8"))["project"]
    assert first[:2] == ["python3 -m venv .venv", ".venv/bin/pip install ."]
    assert second[:2] == ["python3 -m venv .venv", '.venv/bin/pip install -e ".[test]"']
    assert second[2:] == [".venv/bin/pytest -n 2"]  # .ci/run runs this line
    assert {"pytest", "pytest-xdist"} <= set(project["optional-dependencies"]["test"])

    program, *words = shlex.split(first[2])
    assert project["scripts"][program.removeprefix(".venv/bin/")] == "runs.cli:main"
    run(words, SMOOTH | {"--da0": "0.002", "--seed": "1"})
    assert json.loads(Path("out/cell/summary.json").read_bytes())["converged"]
    assert inked("out/cell/shape.png") > 0.2


def test_the_readme_lists_every_command(root):
    listed = re.findall(r"^\| `(\w+)` \|", (root / "README.md").read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(COMMANDS)


@pytest.mark.slow
def test_the_stack_tutorial_does_what_it_says(root, blocks, inked):
    """The fit itself is tested elsewhere, so here it is stopped at once."""
    for language, code, _ in blocks("docs/stack-tutorial.md"):
        if language == "python":
            exec(code, {})
            continue
        _, *words = shlex.split(code.replace("\\\n", ""))
        if words[0] == "fit":
            assert main([*words, "--max-time", "0"]) == 75
        else:
            brief = {"--sweeps": "3000", "--protocol": "anneal", "--no-mesh-free": None}
            run(words, brief if words[0] == "simulate" else {})
    seen, true = csv.DictReader(Path("out/cells.csv").read_text("utf-8").splitlines())
    assert int(seen["n_spicules"]) == pytest.approx(int(true["n_spicules"]), abs=2)
    assert float(seen["area_um2"]) == pytest.approx(140, rel=0.06)
    for name in ("slices", "cells", "fit/slices"):
        assert inked(f"out/{name}.png") > 0.1


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(root, blocks, inked, capsys):
    for language, code, prose in blocks("docs/tutorial.md"):
        if language == "toml":
            Path(re.findall(r"`(\S+\.toml)`", prose)[-1]).write_text(code, "utf-8")
            continue
        assert language == "sh"
        for line in code.replace("\\\n", "").splitlines():
            program, *words = shlex.split(line)
            assert program == "echinocyte"
            run(
                words, SMALLER[words[-1]] if words[0] in ("simulate", "sweep", "experiment") else {}
            )

    text, printed = (root / "docs/tutorial.md").read_text("utf-8"), capsys.readouterr().out
    for cell in re.findall(r"^\| (`.*?`) \|", text, re.MULTILINE):
        for label in re.findall(r"`(.*?)`", cell):
            assert label in printed
    for path in map(Path, re.findall(r"(?<!--out )(?<=`)out/[^`]+", text)):
        assert path.exists()
    for name in ("shear", "gallery", "pair", "comparison/cells"):
        assert inked(f"out/{name}.png") > 0.1

    first, disc, crenated = (
        runs.load_run(f"out/{name}").summary for name in ("first", "disc", "crenated")
    )
    assert first["shape_class"].startswith("echinocyte")
    assert len(Path("out/spicules.csv").read_bytes().splitlines()) == 1 + first["n_spicules"]
    assert [row["da0"] for row in runs.load_sweep("out/study").rows] == pytest.approx(
        [0.017, 0.018]
    )
    assert disc["n_spicules"] == 0 < crenated["n_spicules"]
    smooth = first["mesh_free"]
    assert smooth["n_spicules"] == first["n_spicules"] and len(smooth["minima"]) > 2
    assert smooth["energy_kappa"]["total"] == pytest.approx(
        first["energy_kappa"]["total"], rel=0.002
    )
    assert smooth["errors"]["energy_kappa"] < 0.1 and "too_close" in smooth
