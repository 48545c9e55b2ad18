import numpy as np
import pytest
import pyvista
from PIL import Image

import runs
from runs.cli import main
from runs.files.tables import read_csv

CONFIG = {"cell": {"da0": 0.002, "volume": 135}, "vertices": 92, "seed": 1, "picture": False}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    ramp = {"kind": "ramp", "parameter": "volume", "to": 134, "steps": 1, "sweeps": 10}
    stages = [{"kind": "quench"}, ramp]
    return runs.run(CONFIG | {"stage": stages}, out=tmp_path_factory.mktemp("runs") / "disc").path


def test_the_command_the_summary_and_the_table_agree(folder, cli, capsys):
    data, run = cli("stability", folder).data, runs.load_run(folder)
    assert data["unstable_modes"] == run.summary["unstable_modes"] == 0
    assert [row["unstable_modes"] for row in run.ramp()] == [0]
    assert len(data["eigenvalues"]) == 10 and data["eigenvalues"] == sorted(data["eigenvalues"])
    assert main(["stability", str(folder)]) == 0
    assert "is a minimum" in capsys.readouterr().out


def test_the_files_hold_the_modes(folder, cli, tmp_path):
    for name in ("m.npz", "m.csv", "m.vtp", "m.png", "m.gif"):
        outcome = cli("stability", folder, "--modes", 2, "--out", tmp_path / name)
        assert outcome.status == 0, outcome.err
    arrays, values = np.load(tmp_path / "m.npz"), outcome.data["eigenvalues"]
    assert arrays["eigenvalues"].tolist() == values
    assert [row["eigenvalue"] for row in read_csv(tmp_path / "m.csv")] == pytest.approx(values)
    assert np.array_equal(pyvista.read(tmp_path / "m.vtp")["mode_2"], arrays["displacements"][1])
    with Image.open(tmp_path / "m.png") as sheet, Image.open(tmp_path / "m.gif") as movie:
        red, _, blue = np.asarray(sheet.convert("RGB"), int).T
        assert (red > blue + 30).mean() > 0.01 and (blue > red + 30).mean() > 0.01
        assert movie.n_frames > 20
    again = "stability", folder, "--out", tmp_path / "m.csv"
    assert "--overwrite" in cli(*again).data["error"]
    assert cli(*again, "--overwrite").status == 0 and len(read_csv(tmp_path / "m.csv")) == 10


def test_bad_input_names_its_cause(folder, cli, tmp_path):
    warm = runs.run(CONFIG | {"stage": [{"kind": "anneal", "sweeps": 20}]}, out=tmp_path / "warm")
    assert warm.summary["unstable_modes"] is None
    for words, cause in [
        ([warm.path], "not quenched"),
        ([tmp_path / "nowhere"], "is not a folder"),
        ([folder, "--modes", 0], "--modes"),
        ([folder, "--modes", "many"], "--modes"),
        ([folder, "--modes", 999], "at most 268"),
        ([folder, "--out", tmp_path / "m.doc"], "no known format"),
        ([folder, "--out", tmp_path], "is a folder"),
    ]:
        outcome = cli("stability", *words)
        assert outcome.status == 2 and cause in outcome.data["error"]


@pytest.mark.slow
def test_a_term_of_your_own_needs_its_file(cli, tmp_path):
    (terms := tmp_path / "plates.py").write_text(
        "from echinocyte import Term\n"
        "class Plates(Term):\n"
        "    site = 'vertex'\n"
        "    def energy(self, vertex):\n"
        "        return 0.5 * vertex.area * vertex.z**2\n"
    )
    flags = "--da0", "0.002", "--volume", 120, "--vertices", 92, "--protocol", "quench"
    made = cli("simulate", *flags, "--no-picture", "--terms", terms, "--out", tmp_path / "run")
    assert made.data["unstable_modes"] == 0
    assert "--terms" in cli("stability", tmp_path / "run").data["error"]
    assert cli("stability", tmp_path / "run", "--terms", terms).data["unstable_modes"] == 0
