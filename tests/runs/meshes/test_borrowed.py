"""The formats that meshio, trimesh and h5py read, and packed files."""

import gzip
import io
import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
import pyvista
from vtkmodules import vtkIOHDF

from energy import InputError
from energy.surface.geometry import volume
from runs.folder.frames.trajectory import Trajectory
from runs.meshes import files
from runs.meshes.reading import read_mesh


def assert_same(mesh, cell, rtol=1e-15):
    np.testing.assert_allclose(mesh.surface.positions, cell.positions, rtol=rtol)
    np.testing.assert_array_equal(mesh.surface.triangles, cell.triangles)


def test_any_format_may_be_packed(all_samples, read):
    for name, content in all_samples.items():
        if not name.endswith((".dat", ".gz")):
            assert_same(read(f"{name}.GZ", gzip.compress(content)), read(name, content).surface, 0)


def test_the_limit_on_bytes_holds_after_unpacking(all_samples, read, monkeypatch):
    monkeypatch.setattr(files, "MAX_FILE_BYTES", 100_000)
    padded = io.BytesIO(all_samples["trimesh.3mf"])
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(200_000))
    for name, content in (
        ("a.off.gz", gzip.compress(all_samples["a.off"] + b"\n" * 200_000)),
        ("a.3mf", padded.getvalue()),
    ):
        with pytest.raises(InputError, match="unpacks to over"):
            read(name, content)


def test_a_clean_file_imports_no_library_for_other_formats(samples, tmp_path):
    (tmp_path / "a.off").write_bytes(samples["a.off"])
    script = (
        "import sys; from runs.meshes.reading import read_mesh; read_mesh(sys.argv[1]); "
        "print({'trimesh', 'meshio', 'h5py', 'lz4'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a.off"], text=True)
    assert printed.strip() == "set()"


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mesh", {}),
        ("a.inp", {}),
        *(("a.xdmf", {"data_format": layout}) for layout in ("HDF", "XML", "Binary")),
    ],
)
def test_files_written_by_meshio(cell, tmp_path, capsys, name, options):
    blocks = [("line", [[0, 1]]), ("triangle", cell.triangles), ("tetra", [[0, 1, 2, 3]])]
    arrays = {"reference": 2 * cell.positions}
    meshio.Mesh(cell.positions, blocks, arrays).write(tmp_path / name, **options)
    capsys.readouterr()
    mesh = read_mesh(tmp_path / name)
    assert_same(mesh, cell)
    assert "left out" in mesh.notes[0] and capsys.readouterr() == ("", "")
    if name == "a.xdmf":
        np.testing.assert_array_equal(mesh.reference, 2 * cell.positions)


def test_an_abaqus_deck_in_several_blocks_and_files(samples, read, cell, tmp_path):
    rows = samples["a.inp"].decode().splitlines(keepends=True)
    (tmp_path / "more nodes.inp").write_text("*NODE, NSET=b\n" + "".join(rows[9:17]))
    (tmp_path / "faces.txt").write_text("".join(rows[19:]).replace("\n", ",\n"))
    deck = [
        *("*Part, name=cell\n", *rows[2:5], "** a remark among the nodes\n", *rows[5:9]),
        '*include, input="more nodes.inp"\n*element,\n type=s3r, input=faces.txt\n*End Part\n',
        "*Nset, nset=all, generate\n1, 999999999, 1\n*Node Output\nU\n",
    ]
    assert_same(read("a.inp", "".join(deck)), cell)


def test_an_xdmf_series_gives_its_last_step(samples, read, cell):
    text = samples["a.xdmf"].decode()
    last = text[text.index("<Grid") : text.index("</Domain>")]
    series = f'<Grid CollectionType="Temporal">{last.replace("4", "5")}{last}</Grid>'
    mesh = read("a.xdmf", text.replace(last, series))
    assert_same(mesh, cell)
    assert mesh.notes == ("The file has 2 time steps; the last was read.",)
    with pytest.raises(InputError, match="2 grids"):
        read("a.xdmf", text.replace(last, series.replace("Temporal", "Spatial")))


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.mesh", b".", b",", "decimal point"),
        ("a.mesh", b"Triangles 24", b"Triangles 23", "claims 23 Triangles"),
        ("a.mesh", b"Triangles", b"Tetrahedra", "solid cells only"),
        ("a.mesh", b"Triangles", b"TrianglesP2", "Second-order"),
        ("a.mesh", b"MeshVersionFormatted", b"MFEM mesh", "starts with"),
        ("a.inp", b".", b",", "decimal points"),
        ("a.inp", b"M3D3", b"STRI65", "linear triangles"),
        ("a.inp", b"M3D3", b"C3D4", "solid cells only"),
        ("a.inp", b"*Node\n10,", b"*Node\n11,", "uses node 10,"),
        ("a.inp", b"*Node", b"*Node, system=C", "other coordinates"),
        ("a.inp", b"*Node", b"*Instance\n*Instance\n*Node", "several parts or instances"),
        ("a.inp", b"*Node", b"*Include, input=a.inp\n*Node", "includes itself"),
        ("a.inp", b"*Node", b"*Include, input=b.inp\n*Node", "'b.inp', which is missing"),
        ("a.inp", b"*Node", b"*Include, input=../b.inp\n*Node", "outside its folder"),
        ("a.xdmf", b'"Triangle"', b'"Hexagon"', "'Hexagon' are not read"),
        ("a.xdmf", b'"24 3"', b'"25 3"', "does not hold the 75 numbers"),
        ("trimesh.glb", b"glTF", b"gltf", "does not start as"),
        ("packed.ply.gz", b"\x1f\x8b", b"pl", "not packed by gzip"),
    ],
)
def test_a_faulty_file_is_refused_by_its_cause(read, all_samples, name, old, new, message):
    assert old in all_samples[name]
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(name, all_samples[name].replace(old, new))


def glb_with(content, **entries):
    length = int.from_bytes(content[12:16], "little")
    text = json.dumps(json.loads(content[20 : 20 + length]) | entries).encode()
    body = struct.pack("<I4s", len(text), b"JSON") + text + content[20 + length :]
    return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


@pytest.mark.parametrize(("scale", "told"), [(1, "taken as µm"), (1e-6, "converted to µm")])
def test_a_glb_scene_places_its_mesh(all_samples, read, cell, scale, told):
    nodes = [
        {"children": [1], "scale": [scale, 2 * scale, -scale]},
        {"mesh": 0, "translation": [1, 2, 3]},
    ]
    content = glb_with(all_samples["trimesh.glb"], nodes=nodes, scenes=[{"nodes": [0]}])
    mesh = read("a.glb", content)
    expected = (cell.positions + np.array([1, 2, 3])) * [1, 2, -1]
    np.testing.assert_allclose(mesh.surface.positions, expected, atol=1e-5)
    (note,) = mesh.notes
    assert told in note


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"extensionsRequired": ["KHR_draco_mesh_compression"]}, "without compression"),
        ({"buffers": [{"uri": "other.bin"}]}, "points to 'other.bin'"),
        ({"nodes": [{"mesh": 0, "weights": [0.5]}]}, "morph targets"),
        ({"nodes": [{"mesh": 0, "children": [0]}]}, "contains itself"),
        ({"accessors": [{"count": 10**10, "type": "VEC3"}]}, "over 1 GB"),
    ],
)
def test_a_glb_whose_shape_would_be_misread_is_refused(all_samples, read, entries, message):
    with pytest.raises(InputError, match=message):
        read("a.glb", glb_with(all_samples["trimesh.glb"], scenes=[{"nodes": [0]}], **entries))


def threemf(cell, unit, stretch, inner=1, apart=False):
    """The cell, stretched along x as a component and moved along z as an item."""
    vertices = "".join('<vertex x="{}" y="{}" z="{}"/>'.format(*p) for p in cell.positions)
    faces = "".join('<triangle v1="{}" v2="{}" v3="{}"/>'.format(*t) for t in cell.triangles)
    mesh = (
        f'<object id="1"><mesh><vertices>{vertices}</vertices><triangles>{faces}</triangles>'
        "</mesh></object>"
    )
    start = (
        f'<model {unit} xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02" '
        'xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06"><resources>'
    )
    path = 'p:path="/3D/Objects/cell.model"' if apart else ""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(
            "3D/3dmodel.model",
            f'{start}{"" if apart else mesh}<object id="2"><components><component {path} '
            f'objectid="{inner}" transform="{stretch} 0 0 0 1 0 0 0 1 0 0 0"/></components>'
            '</object></resources><build><item objectid="2" transform="1 0 0 0 1 0 0 0 1 0 0 0.5"/>'
            "</build></model>",
        )
        if apart:
            archive.writestr("3D/Objects/cell.model", f"{start}{mesh}</resources><build/></model>")
    return content.getvalue()


@pytest.mark.parametrize("apart", [False, True])
@pytest.mark.parametrize(
    ("unit", "size", "factor"),
    [('unit="micron"', 1, 1), ("", 1e-3, 1e3), ('unit="millimeter"', 1, 1)],
)
def test_a_3mf_has_transforms_and_a_unit(cell, read, unit, size, factor, apart):
    mesh = read("a.3mf", threemf(cell.moved(size * cell.positions), unit, 2, apart=apart))
    expected = cell.positions * [2, 1, 1] + [0, 0, 0.5 * factor]
    np.testing.assert_allclose(mesh.surface.positions, expected)
    assert len(mesh.notes) == ("micron" not in unit)


@pytest.mark.parametrize(("inner", "message"), [(2, "contains itself"), (7, "that it lacks")])
def test_a_3mf_with_a_faulty_scene(cell, read, inner, message):
    with pytest.raises(InputError, match=message):
        read("a.3mf", threemf(cell, "", 1, inner))


@pytest.fixture
def write_vtkhdf(cell, tmp_path):
    def write(grid=False, halves=False):
        mesh = pyvista.PolyData.from_regular_faces(cell.positions, cell.triangles)
        mesh.point_data["reference"] = 2 * cell.positions
        mesh = mesh.cast_to_unstructured_grid() if grid else mesh
        if halves:
            parts = [mesh.extract_cells(range(k, k + 12)) for k in (0, 12)]
            mesh = pyvista.PartitionedDataSet(parts)
        writer = vtkIOHDF.vtkHDFWriter()
        writer.SetInputData(mesh)
        writer.SetChunkSize(16)
        writer.SetFileName(str(tmp_path / "a.vtkhdf"))
        assert writer.Write()
        return tmp_path / "a.vtkhdf"

    return write


@pytest.mark.parametrize("grid", [False, True])
def test_vtkhdf_written_by_vtk(cell, write_vtkhdf, read, grid):
    path = write_vtkhdf(grid)
    mesh = read_mesh(path)
    assert_same(mesh, cell)
    np.testing.assert_array_equal(mesh.reference, 2 * cell.positions)
    with pytest.raises(InputError, match="HDF5 data are damaged or cut short"):
        read("cut.vtkhdf", path.read_bytes()[:-100])


def test_the_partitions_of_a_vtkhdf_are_joined(cell, write_vtkhdf):
    mesh = read_mesh(write_vtkhdf(halves=True))
    assert volume(mesh.surface) == pytest.approx(volume(cell))


def test_a_trajectory_gives_its_last_frame():
    path = Path(__file__).parents[1] / "formats" / "format-1" / "trajectory.vtkhdf"
    assert_same(read_mesh(path), Trajectory(path)[-1].surface)


def test_hdf5_cannot_claim_memory_or_other_files(write_vtkhdf):
    path = write_vtkhdf()
    with h5py.File(path, "r+") as file:
        del file["VTKHDF/Points"]
        file["VTKHDF/Points"] = h5py.SoftLink("/VTKHDF/PointData/reference")
    with pytest.raises(InputError, match="link to data elsewhere"):
        read_mesh(path)
    with h5py.File(path, "r+") as file:
        file["VTKHDF/NumberOfPoints"][0] = 10**9
    with pytest.raises(InputError, match="limit is 1,000,000"):
        read_mesh(path)
