import os
import tracemalloc

import numpy as np
import pytest
import pyvista
from vtkmodules import vtkIOLegacy, vtkIOXML

from energy import InputError
from energy.surface.geometry import area, volume
from runs.meshes.reading import read_mesh
from runs.meshes.units import size_warning


def assert_same(mesh, cell):
    np.testing.assert_array_equal(mesh.surface.positions, cell.positions)
    np.testing.assert_array_equal(mesh.surface.triangles, cell.triangles)


def test_a_clean_file_keeps_its_order_and_its_doubles(samples, read, cell):
    for name, content in samples.items():
        mesh = read(name, content)
        corners = mesh.surface.positions[mesh.surface.triangles]
        np.testing.assert_array_equal(corners, cell.positions[cell.triangles], name)
        if name != "a.stl":
            assert_same(mesh, cell)
            assert (mesh.notes, mesh.reference) == ((), None), name


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "padded": lambda text: text.replace("\n", " \t\n") + "\n\n",
    "code page": lambda text: text.replace("cell", "Zelle µ").encode("cp1252"),
}


@pytest.mark.parametrize("saved", SAVED_AS.values(), ids=SAVED_AS)
def test_text_reads_alike_however_it_was_saved(samples, read, saved):
    for name, content in samples.items():
        if b"\0" not in content:
            assert_same(read(name, saved(content.decode())), read(name, content).surface)


def test_the_case_of_a_name_does_not_matter(samples, read, cell):
    for name in ("a.off", "a_nodes.dat"):
        assert_same(read(name.upper(), samples[name]), cell)


def vtk_mesh(cell):
    """With arrays of many kinds before the reference, which the reader must step over."""
    mesh = pyvista.PolyData.from_regular_faces(cell.positions, cell.triangles)
    mesh.point_data["scalars"] = np.arange(14, dtype=np.int16)
    mesh.point_data["names"] = np.array(["a b", ""] * 7)
    mesh.point_data["named"] = cell.positions
    mesh.GetPointData().GetArray("named").SetComponentName(1, "second")
    mesh.GetPointData().GetArray("named").GetRange(-1)
    mesh.point_data["reference"] = 2 * cell.positions
    mesh.cell_data["reference"] = np.zeros((24, 3))
    mesh.field_data["title"] = ["long " * 30]
    return mesh


def write_with(writer, mesh, path):
    writer.SetInputData(mesh)
    writer.SetFileName(str(path))
    assert writer.Write()
    return read_mesh(path)


@pytest.mark.parametrize("grid", [False, True])
@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("file_type", [1, 2], ids=["text", "binary"])
def test_legacy_files_written_by_vtk(cell, tmp_path, grid, version, file_type):
    mesh = vtk_mesh(cell).cast_to_unstructured_grid() if grid else vtk_mesh(cell)
    writer = vtkIOLegacy.vtkUnstructuredGridWriter() if grid else vtkIOLegacy.vtkPolyDataWriter()
    writer.SetFileVersion(version)
    writer.SetFileType(file_type)
    found = write_with(writer, mesh, tmp_path / "a.vtk")
    np.testing.assert_allclose(found.surface.positions, cell.positions, rtol=1e-10)
    np.testing.assert_allclose(found.reference, 2 * cell.positions, rtol=1e-10)
    np.testing.assert_array_equal(found.surface.triangles, cell.triangles)


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA", "LZ4"])
@pytest.mark.parametrize("suffix", ["vtp", "vtu"])
def test_xml_files_written_by_vtk(cell, tmp_path, mode, compressor, suffix):
    mesh, writer = vtk_mesh(cell), vtkIOXML.vtkXMLPolyDataWriter()
    if suffix == "vtu":
        mesh, writer = mesh.cast_to_unstructured_grid(), vtkIOXML.vtkXMLUnstructuredGridWriter()
        writer.SetByteOrderToBigEndian()
        writer.SetHeaderTypeToUInt64()
    getattr(writer, "SetDataModeTo" + mode.replace("Raw", "Appended"))()
    getattr(writer, "SetCompressorTypeTo" + compressor)()
    writer.SetEncodeAppendedData(mode != "Raw")
    writer.SetBlockSize(128)
    found = write_with(writer, mesh, tmp_path / f"a.{suffix}")
    assert_same(found, cell)
    np.testing.assert_array_equal(found.reference, 2 * cell.positions)


def test_long_strips_are_wound_alike(cell, tmp_path):
    strips = vtk_mesh(cell).strip()
    assert 0 < strips.n_strips < 12
    strips.save(tmp_path / "a.vtk")
    mesh = read_mesh(tmp_path / "a.vtk")
    assert volume(mesh.surface) == pytest.approx(volume(cell))
    assert mesh.notes == (f"Triangle strips unrolled: {strips.n_strips}.",)


def test_ply_strips_restart_at_minus_one(read):
    mesh = read(
        "a.ply",
        "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n"
        "property float z\nelement tristrips 1\nproperty list int int vertex_indices\nend_header\n"
        "0 0 0\n1 0 0\n0 1 0\n0 0 1\n9 0 2 1 3 -1 1 3 0 2\n",
    )
    assert volume(mesh.surface) == pytest.approx(1 / 6)
    assert mesh.notes == ("Triangle strips unrolled: 2.",)


def test_the_pieces_of_a_file_are_joined(read, samples, cell):
    before, piece, after = samples["a.vtp"].decode().replace("</Piece>", "<Piece").split("<Piece")
    mesh = pyvista.PolyData.from_regular_faces(cell.positions, cell.triangles)
    pieces = ""
    for half in np.split(mesh.regular_faces, 2):
        listed = " ".join(map(str, half.ravel()))
        pieces += (
            f"<Piece{piece.split('<Polys>')[0].replace('24', '12', 1)}<Polys>"
            f'<DataArray type="Int32" Name="connectivity">{listed}</DataArray>'
            f'<DataArray type="Int32" Name="offsets">{" ".join(map(str, range(3, 37, 3)))}'
            "</DataArray></Polys></Piece>"
        )
    assert volume(read("a.vtp", before + pieces + after).surface) == pytest.approx(volume(cell))


def test_binary_stl_may_start_like_a_text_one(read, all_samples, cell):
    for start in (b"solid cell", b"\xff\xfe"):
        mesh = read("a.stl", start.ljust(80) + all_samples["written.stl"][80:])
        assert area(mesh.surface) == pytest.approx(area(cell), rel=1e-5)


def test_a_vesicle_cut_by_its_periodic_box_is_put_together(read, cell):
    wrapped = (cell.positions - cell.positions.mean(axis=0)) % 50
    rows = [f"{i} {x} {y} {z}\n" for i, (x, y, z) in enumerate(wrapped)]
    faces = [f"{i} {a} {b} {c}\n" for i, (a, b, c) in enumerate(cell.triangles)]
    mesh = read("a.q", f"50 50 50\n14\n{''.join(rows)}24\n{''.join(faces)}")
    assert volume(mesh.surface) == pytest.approx(volume(cell))
    assert "periodic box" in mesh.notes[0]


def test_tables_as_numpy_fortran_and_spreadsheets_write_them(read, samples, cell):
    from_one = "".join("{:.18e} {:.18e} {:.18e}\n".format(*row) for row in cell.triangles + 1)
    mesh = read("a_triangles.dat", from_one)
    assert_same(mesh, cell)
    assert "from 1" in mesh.notes[0]
    fortran = "".join("{:.17E} {:.17E} {:.17E}\n".format(*row) for row in cell.positions)
    assert_same(read("a_nodes.dat", fortran.replace("E", "D").rstrip()), cell)
    assert_same(read("a_nodes.dat", samples["a_nodes.dat"].replace(b" ", b",")), cell)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.off", b".", b",", "Line 5: .*decimal point"),
        ("a_nodes.dat", b".", b",", "Line 1: .*decimal points"),
        ("a.off", b"14 24", b"14 23", "follows the last item"),
        ("a.off", b"14 24", b"15 24", "Line 19: this vertex has 4 values"),
        ("a.off", b"OFF", b"<html>", "starts with 'OFF'"),
        ("a.obj", b"v 4", b"v 4_", "is not a number"),
        ("a.obj", b"f 1//", b"f 0//", "uses vertex 0, which is not among the vertices 1 to 14"),
        ("a.vtk", b"POLYDATA", b"STRUCTURED_POINTS", "is no surface"),
        ("a.vtu", b"5 5 ", b"22 5 ", "VTK type 22"),
        ("a.vtu", b"5 " * 24, b"10 " * 24, "solid cells only"),
        ("a.vtu", b"<VTKFile", b'<!DOCTYPE a [<!ENTITY b "c">]><VTKFile', "entities"),
        ("written.vtp", b"ZLib", b"Zstd", "save with zlib"),
        ("written.vtp", b"ZLib", b"LZ4", "does not unpack"),
        ("version2.msh", b"\n20 ", b"\n10 ", "Two vertices have the number 10"),
        ("version2.msh", b" 2 3 0 1 0", b" 9 3 0 1 0", "order 1"),
        ("version4.msh", b"4.1 0", b"4.0 0", "2.2 or 4.1"),
    ],
)
def test_a_faulty_file_is_refused_by_its_cause(read, all_samples, name, old, new, message):
    assert old in all_samples[name]
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(name, all_samples[name].replace(old, new))


@pytest.mark.parametrize(
    ("claimed", "message"),
    [(b"999999", "more than it holds|ends inside|cut short"), (b"1000001", "limit is 1,000,000")],
)
def test_a_header_cannot_claim_memory(read, all_samples, claimed, message):
    counts = {
        "a.off": b"\n%s 24",
        "big.ply": b"vertex %s",
        "a.vtk": b"POINTS %s",
        "a.vtu": b'Points="%s"',
        "written.vtp": b'Points="%s"',
        "binary2.msh": b"$Nodes\n%s",
        "a.tsi": b"vertex %s",
        "a.q": b"99\n%s",
        "a.mesh": b"Vertices\n%s",
        "a.xdmf": b'Dimensions="%s 3"',
    }
    read("a.mesh", all_samples["a.mesh"])  # meshio is imported before memory is traced
    tracemalloc.start()
    try:
        for name, count in counts.items():
            with pytest.raises(InputError, match=message):
                read(name, all_samples[name].replace(count % b"14", count % claimed))
        assert tracemalloc.get_traced_memory()[1] < 1_000_000
    finally:
        tracemalloc.stop()


def test_paths_that_hold_no_mesh(tmp_path):
    for name in ("empty.off", "huge.off"):
        (tmp_path / name).touch()
    os.truncate(tmp_path / "huge.off", 10**9 + 1)
    (tmp_path / "folder.off").mkdir()
    for name in ("a.xyz", "a.dat", "a_nodes.dat"):
        (tmp_path / name).write_text("1 2 3\n")
    for name, message in {
        "missing.off": "No such file",
        "empty.off": "is empty",
        "huge.off": "over 1 GB",
        "folder.off": "not a file",
        "a.xyz": "use one of .off",
        "a.dat": "pair of files",
        "a_nodes.dat": "put a_triangles.dat beside it",
    }.items():
        with pytest.raises(InputError, match=message):
            read_mesh(tmp_path / name)


@pytest.mark.parametrize(
    ("scale", "guess"),
    [
        (1e-6, "in metres"),
        (1e-3, "millimetres"),
        (1e3, "nanometres"),
        (0.3, "radius"),
        (9, "other"),
    ],
)
def test_a_size_that_suggests_other_units(cell, scale, guess):
    in_micrometres = cell.positions * np.sqrt(140 / area(cell))
    assert size_warning(cell.moved(0.6 * in_micrometres)) is None
    assert guess in size_warning(cell.moved(scale * in_micrometres))
    assert size_warning(cell.moved(scale * in_micrometres), 140 * scale**2) is None
