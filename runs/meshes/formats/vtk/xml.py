"""VTK's XML formats: PolyData (.vtp) and UnstructuredGrid (.vtu)."""

import re
from collections.abc import Iterator, Mapping
from typing import BinaryIO
from xml.etree.ElementTree import Element

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Surface
from runs.meshes.formats.libraries.markup import element_tree
from runs.meshes.formats.vtk import cells
from runs.meshes.formats.vtk.arrays import ArrayReader, array_element, whole_number
from runs.meshes.polygons import Polygons, check_size

_GROUPS = {
    "Verts": cells.VERTEX,
    "Lines": cells.LINE,
    "Polys": cells.POLYGON,
    "Strips": cells.STRIP,
    "Cells": None,
}


def parse(stream: BinaryIO) -> Polygons:
    """The pieces of a file are put together; their seams close as duplicate vertices."""
    root, appended = _document(stream)
    pieces = root.findall("PolyData/Piece") + root.findall("UnstructuredGrid/Piece")
    if root.tag != "VTKFile" or not pieces:
        raise InputError(
            "The file holds no piece of PolyData or UnstructuredGrid; save the surface as .vtp."
        )
    counts = [whole_number(piece, "NumberOfPoints") for piece in pieces]
    check_size(
        sum(counts), sum(whole_number(p, f"NumberOf{tag}") for p in pieces for tag in _GROUPS)
    )
    reader = ArrayReader(root, appended)
    points, groups, arrays = [np.empty(0)], [], dict[str, list[np.ndarray]]()
    first = listed = 0
    for piece, count in zip(pieces, counts, strict=True):
        if not count:
            continue
        points.append(reader.read(_find(piece, "Points"), 3 * count))
        for name in cells.WANTED:
            if (array := piece.find(f"PointData/DataArray[@Name='{name}']")) is not None:
                width = 3 if name == "reference" else 1
                fits = (whole_number(array, "NumberOfComponents") or 1) == width
                values = reader.read(array, width * count) if fits else np.empty(0)
                arrays.setdefault(name, []).append(values)
        for tag, kind in _GROUPS.items():
            if size := whole_number(piece, f"NumberOf{tag}"):
                ends = reader.read(_find(piece, tag, "offsets"), size)
                length = int(np.clip(np.nan_to_num(ends[-1]), 0, None))
                check_size(corners=(listed := listed + length))
                corners = reader.read(_find(piece, tag, "connectivity"), length)
                types = reader.read(_find(piece, tag, "types"), size) if kind is None else kind
                group = cells.from_ends(types, ends, corners)
                groups.append(group._replace(corners=group.corners + first))
        first += count
    whole = {name: np.concatenate(parts) for name, parts in arrays.items()}
    return cells.polygons(np.concatenate(points), groups, whole)


def _document(stream: BinaryIO) -> tuple[Element, bytes]:
    """The XML tree, and the appended data, which may be raw bytes that are not XML."""
    head = stream.read(65536)
    if claimed := re.search(rb"NumberOfPoints\s*=\s*[\"']\s*(\d{1,18})", head):
        check_size(vertices=int(claimed[1]))
    text, marker, appended = (head + stream.read()).partition(b"<AppendedData")
    if marker:
        attributes, _, appended = appended.partition(b">")
        text += marker + attributes.rstrip(b"/") + b"/></VTKFile>"
        appended = appended.partition(b"_")[2]
    # Names and numbers are ASCII, so the declared encoding makes no difference to them.
    return element_tree(text, "iso-8859-1"), appended


def _find(piece: Element, tag: str, name: str = "") -> Element:
    element = piece.find(f"{tag}/DataArray" + (f"[@Name='{name}']" if name else ""))
    if element is None:
        raise InputError(
            f"The piece's {tag} have no {name or 'data'} array; export the mesh again."
        )
    return element


def encode(dataset: str, surface: Surface, point_data: Mapping[str, np.ndarray]) -> Iterator[bytes]:
    group = "Polys" if dataset == "PolyData" else "Cells"
    faces = len(surface.triangles)
    yield (
        f'<?xml version="1.0"?>\n<VTKFile type="{dataset}" version="1.0" byte_order="LittleEndian" '
        f'header_type="UInt64" compressor="vtkZLibDataCompressor">\n<{dataset}>\n'
        f'<Piece NumberOfPoints="{len(surface.positions)}" NumberOf{group}="{faces}">\n'
        "<PointData>\n"
    ).encode()
    for name, values in point_data.items():
        yield array_element(name, values)
    yield b"</PointData>\n<Points>\n" + array_element("Points", surface.positions)
    yield f"</Points>\n<{group}>\n".encode()
    yield array_element("connectivity", surface.triangles.reshape(-1, 1))
    yield array_element("offsets", 3 * np.arange(1, faces + 1, dtype=np.int32)[:, None])
    if group == "Cells":
        yield array_element("types", np.full((faces, 1), cells.TRIANGLE, np.uint8))
    yield f"</{group}>\n</Piece>\n</{dataset}>\n</VTKFile>\n".encode()
