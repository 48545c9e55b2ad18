"""XDMF 2 and 3: one grid, with its arrays in the text or in HDF5 or raw files beside it."""

import math
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from energy.errors import InputError
from runs.meshes.files import companion
from runs.meshes.formats.borrowed import blocks
from runs.meshes.formats.libraries import hdf5
from runs.meshes.formats.libraries.failures import reading
from runs.meshes.formats.libraries.markup import element_tree
from runs.meshes.formats.vtk.cells import WANTED
from runs.meshes.polygons import MAX_CORNERS, MAX_FACES, Polygons, check_size
from runs.meshes.source import CUT_SHORT, shown

_POLYGONS = {"3": "Triangle", "4": "Quadrilateral"}
_CORNERS = {"Triangle": 3, "Quadrilateral": 4}
_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def parse(folder: Path, stream: BinaryIO) -> Polygons:
    """meshio is given the grid's cells, points and wanted arrays alone, all ready read."""
    from meshio.xdmf.main import XdmfReader

    root = element_tree(blocks.plain_text(stream).encode())
    grid, steps = _last_grid(root)
    tidy, arrays = Element("Xdmf"), {}
    kept = SubElement(SubElement(tidy, "Domain"), "Grid")

    def keep(tag: str, values: np.ndarray, **attributes: str) -> None:
        arrays[SubElement(SubElement(kept, tag, attributes), "DataItem")] = values

    class Reader(XdmfReader):
        def _read_data_item(self, item: Element) -> np.ndarray:
            return arrays[item]

    with reading("XDMF"):
        geometry, topology = _child(grid, "Geometry"), _child(grid, "Topology")
        if geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper() != "XYZ":
            raise InputError("The Geometry is not of the type XYZ; export the mesh in 3D as that.")
        points = _array(folder, root, geometry)
        if points.ndim == 1:
            points = points.reshape(-1, 3)
        check_size(vertices=len(points))
        keep("Geometry", points, Type="XYZ")
        kind, corners = _cell_type(topology), _array(folder, root, topology)
        if kind != "Mixed":
            corners = corners.reshape(-1, _CORNERS.get(kind) or int(corners.shape[-1]))
            corners = corners - int(topology.get("BaseOffset", "0"))
        keep("Topology", corners.ravel() if kind == "Mixed" else corners, Type=kind)
        for name in WANTED:
            if (found := grid.find(f"Attribute[@Name='{name}']")) is not None:
                values = _array(folder, root, found)
                shape = points.shape if name == "reference" else points.shape[:1]
                if values.size == np.prod(shape) and found.get("Center", "Node") == "Node":
                    keep("Attribute", values.reshape(shape), Name=name, Center="Node")
        try:
            mesh = blocks.polygons(Reader("").read_xdmf3(tidy))
        except KeyError as error:
            raise InputError(
                f"Cells of the type {shown(str(error.args[0]))} are not read; export the surface "
                "as linear triangles."
            ) from None
    if steps > 1:
        mesh.notes.append(f"The file has {steps:,} time steps; the last was read.")
    return mesh


def _last_grid(root: Element) -> tuple[Element, int]:
    """The one grid with points of its own or, in a time series, the last; and their number."""
    grids = [grid for grid in root.iter("Grid") if grid.find("Geometry") is not None]
    if root.tag != "Xdmf" or not grids:
        raise InputError("The file holds no XDMF grid with points; export the surface again.")
    series = root.find(".//Grid[@CollectionType='Temporal']")
    if len(grids) > 1 and (series is None or series.findall("Grid") != grids):
        raise InputError(f"The file has {len(grids):,} grids; save the cell's surface alone.")
    return grids[-1], len(grids)


def _child(parent: Element, tag: str) -> Element:
    found = parent.findall(tag)
    if len(found) != 1:
        raise InputError(
            f"The {parent.tag} has {len(found)} {tag} elements of its own, not one; save the "
            "surface as a single unstructured grid."
        )
    return found[0]


def _cell_type(topology: Element) -> str:
    kind = topology.get("TopologyType", topology.get("Type", "")).strip().capitalize()
    return _POLYGONS.get(topology.get("NodesPerElement", ""), kind) if kind == "Polygon" else kind


def _array(folder: Path, root: Element, parent: Element) -> np.ndarray:
    """The numbers of a DataItem. Text keeps all its digits, whatever precision it states."""
    item = _child(parent, "DataItem")
    if target := item.get("Reference"):
        path = (item.text or "" if target == "XML" else target).strip()
        found = root.find(path.replace("/Xdmf", ".", 1))
        item = item if found is None else found
    if "Reference" in item.attrib or item.get("ItemType", "Uniform") != "Uniform":
        raise InputError(f"The {parent.tag} is derived from other data; save it as a plain array.")
    shape = tuple(int(size) for size in item.attrib["Dimensions"].split())
    if parent.tag != "Topology":
        check_size(vertices=math.prod(shape) // 3)
    elif math.prod(shape) > MAX_CORNERS + MAX_FACES:  # a mixed list gives each face its type
        check_size(corners=math.prod(shape))
    text, layout = (item.text or "").strip(), item.get("Format", "XML").upper()
    if layout == "XML":
        blocks.check_numbers(text, f"the {parent.tag}")
        values = np.fromstring(text, sep=" ")
    elif layout == "HDF":
        name, _, inner = text.rpartition(":")
        with hdf5.opened(companion(folder, name)) as file:
            array = hdf5.dataset(file, inner)
            values = array[()] if array.size == math.prod(shape) else np.empty(0)
    elif layout == "BINARY" and item.get("Compression", "Raw") == "Raw":
        kind = _KINDS[item.get("NumberType", item.get("DataType", "Float")).lower()]
        order = ">" if item.get("Endian") == "Big" else "<"
        dtype = np.dtype(order + kind + item.get("Precision", "4"))
        start = int(item.get("Seek", "0"))
        values = np.fromfile(companion(folder, text), dtype, math.prod(shape), offset=start)
    else:
        raise InputError(f"The {parent.tag} is stored in a way that is not read; use HDF or XML.")
    if values.size != math.prod(shape):
        raise InputError(
            f"The {parent.tag} does not hold the {math.prod(shape):,} numbers that it claims: "
            f"{CUT_SHORT}."
        )
    return values.reshape(shape)
