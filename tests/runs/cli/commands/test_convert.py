import json

import numpy as np
import pytest

from energy import sphere_mesh
from energy.surface.geometry import area
from runs.cli import main
from runs.meshes.reading import read_mesh
from runs.meshes.writing import write_mesh

SPHERE = sphere_mesh(42)


@pytest.fixture
def convert(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_mesh("in.vtp", SPHERE, {"reference": 0.9 * SPHERE.positions})

    def convert(flags):
        status = main(["convert", "in.vtp", "--json", *flags.split()])
        out, err = capsys.readouterr()
        return status, json.loads(out), err

    return convert


def test_the_numbers_stay_and_losses_and_odd_sizes_are_told(convert):
    status, data, err = convert("--out out.off")
    assert (status, data["vertices"], data["has_reference"]) == (0, 42, False)
    np.testing.assert_array_equal(read_mesh("out.off").surface.positions, SPHERE.positions)
    assert "--fit-area" in err
    assert "no place for the stress-free positions" in err


@pytest.mark.parametrize(
    ("flags", "count"), [("", 42), ("--refine split", 162), ("--refine 100", 100)]
)
def test_scaling_and_refining_keep_the_prestress(convert, flags, count):
    status, data, err = convert(f"--out out.ply --fit-area --area 1.2e8nm^2 {flags}")
    mesh = read_mesh("out.ply")
    assert (status, err, len(mesh.reference)) == (0, "", count)
    assert data["area_um2"] == area(mesh.surface) == pytest.approx(120)
    assert area(mesh.surface.moved(mesh.reference)) == pytest.approx(0.81 * 120)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out in.vtp --refine split", "--overwrite"),
        ("--out out.png", "use .vtp"),
        ("--out out.off --area 100", "add --fit-area"),
        ("--out out.off --fit-area --area -1", "above 0"),
        ("--out out.off --refine 3", "at least 12"),
    ],
)
def test_a_bad_request_changes_no_file(convert, tmp_path, flags, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, err = convert(flags)
    assert status == 2
    assert message in err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_file_is_replaced_when_asked(convert):
    assert convert("--out in.vtp --refine split --overwrite")[0] == 0
    assert len(read_mesh("in.vtp").reference) == 162
