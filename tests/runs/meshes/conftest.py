"""One small closed surface, written out by hand in every format."""

import gzip
import struct

import numpy as np
import pytest
import trimesh

from energy import sphere_mesh
from runs.meshes.reading import read_mesh
from runs.meshes.writing import WRITE_SUFFIXES, write_mesh


@pytest.fixture(scope="session")
def cell():
    sphere = sphere_mesh(14, "irregular")
    return sphere.moved(sphere.positions * [3.9, 3.1, 1.7] + [40.1, -7.3, 0.2])


def lines(rows, pattern):
    return "".join(
        pattern.format(*row, i=i, n=i + 1) + "\n" for i, row in enumerate(np.array(rows).tolist())
    )


@pytest.fixture(scope="session")
def samples(cell):
    """File name → content, with the habits of the programs that write each format."""
    x, t = cell.positions, cell.triangles
    n, f = len(x), len(t)
    xyz, counted = lines(x, "{} {} {}"), lines(t, "3 {} {} {}")
    numbered = lines(x, "{i} {} {} {} 0"), lines(t, "{i} {} {} {} 0")
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex {} {} {}\n" * 3 + "endloop\nendfacet"
    ply_vertex = f"element vertex {n}\n" + lines([["x"], ["y"], ["z"]], "property double {}")
    ply_face = f"element face {f}\nproperty list uchar uint vertex_indices\n"

    def xml_array(kind, name, text):
        return f'<DataArray type="{kind}" {name} Format="ascii">\n{text}</DataArray>\n'

    xml_points = "<Points>" + xml_array("Float32", 'NumberOfComponents="3"', xyz) + "</Points>"
    xml_types = xml_array("Int32", 'Name="types"', "5 " * f)
    xml_cells = xml_array("Int32", 'Name="connectivity"', lines(t, "{} {} {}")) + xml_array(
        "Int32", 'Name="offsets"', " ".join(map(str, range(3, 3 * f + 1, 3)))
    )
    texts = {
        "a.off": f"OFF\n# a cell\n{n} {f} 0\n\n{xyz}{counted}",
        "colours.off": f"COFF {n} {f} 0\n{lines(x, '{} {} {} 9 9 9 1')}{lines(t, '3 {} {} {} 7')}",
        "a.obj": f"# a cell\no cell\n{lines(x, 'v {} {} {}')}vn 0 0 1\n"
        + lines(t + 1, "f {}//1 {}//1 {}//1"),
        "backwards.obj": lines(x, "v {} {} {}") + lines(t - n, "f {} {} \\\n {}"),
        "faces_first.ply": f"ply\nformat ascii 1.0\n{ply_face}{ply_vertex}end_header\n"
        f"{counted}{xyz}",
        "a.stl": f"solid cell\n{lines(x[t].reshape(-1, 9), facet)}endsolid cell\n",
        "a.vtk": "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\n"
        f"POINTS {n} float\n{xyz}POLYGONS {f} {4 * f}\n{counted}",
        "a.vtp": '<?xml version="1.0"?>\n<VTKFile type="PolyData"><PolyData>'
        f'<Piece NumberOfPoints="{n}" NumberOfPolys="{f}">{xml_points}<Polys>{xml_cells}</Polys>'
        "</Piece></PolyData></VTKFile>\n",
        "a.vtu": '<VTKFile type="UnstructuredGrid" byte_order="BigEndian"><UnstructuredGrid>'
        f'<Piece NumberOfPoints="{n}" NumberOfCells="{f}">{xml_points}<Cells>{xml_cells}'
        f"{xml_types}</Cells></Piece></UnstructuredGrid>"
        "</VTKFile>\n",
        "version2.msh": f"$MeshFormat\n2 0 8\n$EndMeshFormat\n$Nodes\n{n}\n"
        f"{lines(x, '{n}0 {} {} {}')}$EndNodes\n$Elements\n{f}\n"
        f"{lines(t + 1, '{n} 2 3 0 1 0 {}0 {}0 {}0')}$EndElements\n",
        "version4.msh": "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 0 0\n$EndEntities\n"
        f"$Nodes\n1 {n} 1 {n}\n2 1 0 {n}\n{lines(x, '{n}')}{xyz}$EndNodes\n"
        f"$Elements\n1 {f} 1 {f}\n2 1 2 {f}\n{lines(t + 1, '{n} {} {} {}')}$EndElements\n",
        "a.tsi": f"version 1.1\nbox 99 99 99\nvertex {n}\n{numbered[0]}triangle {f}\n{numbered[1]}"
        "inclusion 1\n0 1 3 0 1\n",
        "a.q": f"99 99 99\n{n}\n{numbered[0]}{f}\n{numbered[1]}",
        "a.mesh": f"MeshVersionFormatted 1\n# a cell\nDimension\n3\nVertices\n{n}\n"
        f"{lines(x, '{} {} {} 1')}Triangles {f}\n{lines(t + 1, '{} {} {} 0')}Ridges\n0\nEnd\n",
        "a.inp": f"*Heading\ncell\n*Node\n{lines(x, '{n}0, {}, {}, {}')}** a cell\n"
        f"*Element, type=M3D3\n{lines(t + 1, '{n}, {}0, {}0, {}0')}",
        "a.xdmf": '<?xml version="1.0"?>\n<Xdmf Version="2.0"><Domain><Grid Name="cell">\n'
        f'<Topology TopologyType="Triangle"><DataItem Dimensions="{f} 3" DataType="Int">\n'
        f"{lines(t, '{} {} {}')}</DataItem></Topology>\n"
        f'<Geometry><DataItem Dimensions="{n} 3" Format="XML">\n{xyz}</DataItem></Geometry>\n'
        "</Grid></Domain></Xdmf>\n",
        "a_nodes.dat": xyz,
        "a_triangles.dat": lines(t, "{} {} {}"),
    }
    files = {name: text.encode() for name, text in texts.items()}
    for order, name in (("<", "little"), (">", "big")):
        header = (
            f"ply\nformat binary_{name}_endian 1.0\n{ply_face}element bare 36\n"
            f"element ragged 2\nproperty list uchar short items\n{ply_vertex}end_header\n"
        )
        files[f"{name}.ply"] = (
            header.encode()
            + b"".join(struct.pack(order + "B3I", 3, *row) for row in t)
            + struct.pack(order + "BhB2h", 1, 7, 2, 8, 9)
            + x.astype(order + "f8").tobytes()
        )
    start = b"$MeshFormat\n%s 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n"
    files["binary2.msh"] = (
        start % b"2.2"
        + b"%d\n" % n
        + b"".join(struct.pack("<i3d", i + 1, *row) for i, row in enumerate(x))
        + b"\n$EndNodes\n$Elements\n%d\n" % f
        + struct.pack("<3i", 2, f, 1)
        + b"".join(struct.pack("<5i", i + 1, 0, *row) for i, row in enumerate(t + 1))
        + b"\n$EndElements\n"
    )
    files["binary4.msh"] = (
        start % b"4.1"
        + struct.pack(f"<4Q3iQ{n}Q", 1, n, 1, n, 2, 1, 0, n, *range(1, n + 1))
        + x.astype("<f8").tobytes()
        + b"\n$EndNodes\n$Elements\n"
        + struct.pack("<4Q3iQ", 1, f, 1, f, 2, 1, 2, f)
        + b"".join(struct.pack("<4Q", i + 1, *row) for i, row in enumerate(t + 1))
        + b"\n$EndElements\n"
    )
    return files


@pytest.fixture(scope="session")
def all_samples(samples, cell, tmp_path_factory):
    """The samples, and the same surface as this package, trimesh and gzip write it."""
    folder = tmp_path_factory.mktemp("written")
    for suffix in WRITE_SUFFIXES:
        write_mesh(folder / f"written{suffix}", cell, {"reference": 2 * cell.positions})
    mesh = trimesh.Trimesh(cell.positions, cell.triangles, process=False)
    for suffix in (".glb", ".3mf"):
        mesh.export(folder / f"trimesh{suffix}")
    (folder / "packed.ply.gz").write_bytes(gzip.compress(samples["big.ply"], mtime=0))
    return samples | {path.name: path.read_bytes() for path in sorted(folder.iterdir())}


@pytest.fixture
def read(tmp_path, samples):
    """Reads content under a file name. The other half of a .dat pair is the sample's."""

    def read(name, content):
        if name.lower().endswith(".dat"):
            other = "a_triangles.dat" if "nodes" in name.lower() else "a_nodes.dat"
            (tmp_path / other).write_bytes(samples[other])
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_mesh(tmp_path / name)

    return read


@pytest.fixture
def read_faces(read):
    """Reads points and faces with any number of sides, by way of an OFF file."""

    def read_faces(points, faces):
        listed = "".join(f"{len(face)} {' '.join(map(str, face))}\n" for face in faces)
        return read(
            "a.off", f"OFF\n{len(points)} {len(faces)} 0\n{lines(points, '{} {} {}')}{listed}"
        )

    return read_faces
