import subprocess
import sys

import numpy as np
import pytest
import pyvista
import trimesh

from energy import InputError
from runs.meshes import writing
from runs.meshes.reading import read_mesh
from runs.meshes.writing import ARRAY_SUFFIXES, WRITE_SUFFIXES, write_mesh


@pytest.mark.parametrize("suffix", WRITE_SUFFIXES)
def test_a_library_reads_what_is_written(cell, tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write_mesh(path, cell, {"reference": cell.positions, "label": np.arange(14)})
    if suffix.startswith(".vt"):
        mesh = pyvista.read(path).cast_to_unstructured_grid()
        corners = mesh.points[mesh.cells_dict[pyvista.CellType.TRIANGLE]]
        np.testing.assert_array_equal(mesh["reference"], cell.positions)
        np.testing.assert_array_equal(mesh["label"], np.arange(14), strict=True)
    else:
        corners = trimesh.load_mesh(path, process=False).triangles
    tolerance = 1e-7 if suffix == ".stl" else 0
    np.testing.assert_allclose(corners, cell.positions[cell.triangles], rtol=tolerance)


@pytest.mark.parametrize("suffix", [suffix for suffix in WRITE_SUFFIXES if suffix != ".stl"])
def test_reading_back_is_exact_and_writing_again_gives_the_same_bytes(cell, tmp_path, suffix):
    first, second = tmp_path / f"a{suffix}", tmp_path / "new" / f"b{suffix.upper()}"
    write_mesh(first, cell, {"reference": cell.positions / 3})
    mesh = read_mesh(first)
    np.testing.assert_array_equal(mesh.surface.positions, cell.positions)
    np.testing.assert_array_equal(mesh.surface.triangles, cell.triangles)
    assert (mesh.reference is not None) == (suffix in ARRAY_SUFFIXES)
    write_mesh(
        second, mesh.surface, {} if mesh.reference is None else {"reference": mesh.reference}
    )
    assert first.read_bytes() == second.read_bytes()


def test_a_failed_write_leaves_the_old_file(cell, tmp_path, monkeypatch):
    def fails_halfway(surface):
        yield b"OFF\n"
        raise OSError(28, "No space left")

    path = tmp_path / "a.off"
    path.write_text("old")
    monkeypatch.setitem(writing._SHAPE_ONLY, ".off", fails_halfway)
    with pytest.raises(OSError, match="No space"):
        write_mesh(path, cell)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "arrays", "message"),
    [
        ("a.msh", {}, "use .vtp"),
        ("a.vtp", {"short": np.zeros(3)}, "each of the 14 vertices"),
        ("a.vtp", {'"><b': np.zeros(14)}, "cannot be named"),
    ],
)
def test_bad_requests_write_nothing(cell, tmp_path, name, arrays, message):
    with pytest.raises(InputError, match=message):
        write_mesh(tmp_path / name, cell, arrays)
    assert not list(tmp_path.iterdir())


def test_no_graphics_library_is_imported():
    code = "import sys, runs.meshes.writing, runs.meshes.reading; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pyvista", "vtkmodules", "trimesh", "matplotlib"} & set(modules)
