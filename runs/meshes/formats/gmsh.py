"""Gmsh's .msh, versions 2 and 4.1, as text or binary."""

from collections import Counter
from typing import BinaryIO

import numpy as np

from energy.errors import InputError
from runs.meshes.polygons import Faces, Polygons, check_size
from runs.meshes.source import Source

_NODES_OF_TYPE = {15: 1, 1: 2, 2: 3, 3: 4, 4: 4, 5: 8, 6: 6, 7: 5}
_SURFACE_TYPES = (2, 3)
_SOLID_TYPES = (4, 5, 6, 7)


def parse(stream: BinaryIO) -> Polygons:
    """The triangles and quadrangles; points, lines and solid elements are left out."""
    source = Source(stream)
    version_4, nodes, faces, types = None, None, Faces(), Counter[int]()
    while nodes is None or not types:
        section = source.words("its $Nodes and $Elements")[0].lower()
        if section == b"$meshformat":
            version_4 = _format(source)
        elif not section.startswith(b"$") or (version_4 is None and section != b"$comments"):
            raise source.error("expected a Gmsh section here; save the mesh as version 2.2 or 4.1")
        elif section == b"$nodes":
            nodes = _nodes_4(source) if version_4 else _nodes_2(source)
        elif section == b"$elements":
            (_elements_4 if version_4 else _elements_2)(source, faces, types)
        else:
            while not source.words("the end of a section")[0].lower().startswith(b"$end"):
                pass
            continue
        if not source.words("the end of a section")[0].lower().startswith(b"$end"):
            raise source.error("the section goes on beyond its count; export the mesh again")
    solids = sum(types[kind] for kind in _SOLID_TYPES)
    if solids and not faces.sizes:
        raise InputError("The file has solid elements only; save the surface's triangles too.")
    mesh = Polygons.of(nodes[1], faces.sizes, faces.corners)
    mesh.labels = nodes[0].astype(np.int64)
    if others := types.total() - len(faces.sizes):
        mesh.notes.append(f"Point, line and solid elements left out: {others}.")
    return mesh


def _format(source: Source) -> bool:
    version, binary, size = source.floats(source.words("the version", 3)[:3])
    if not (2 <= version < 3 or version == 4.1) or (binary and size != 8):
        raise source.error(f"Gmsh version {version:g} is not read; save the mesh as 2.2 or 4.1")
    if binary:
        source.byte_order = "<" if source.stream.read(4) == b"\1\0\0\0" else ">"
    return version == 4.1


def _nodes_2(source: Source) -> tuple[np.ndarray, np.ndarray]:
    count = source.count(source.words("the number of nodes")[0])
    check_size(vertices=count)
    if order := source.byte_order:
        node = np.dtype([("label", order + "i4"), ("point", order + "f8", 3)])
        rows = source.block(count, node, "nodes")
        return rows["label"], rows["point"]
    return source.numbered_points(count)


def _nodes_4(source: Source) -> tuple[np.ndarray, np.ndarray]:
    blocks, total, _, _ = source.values(4, "i8", "nodes").tolist()
    check_size(vertices=total)
    labels, points = [np.empty(0, np.int64)], [np.empty((0, 3))]
    for _ in range(blocks):
        dimension, _, parametric = source.values(3, "i4", "nodes").tolist()
        (count,) = source.values(1, "i8", "nodes").tolist()
        total -= count
        if total < 0 or not 0 <= dimension <= 3:
            raise source.error("a block of nodes does not fit its section; export the mesh again")
        width = 3 + dimension * bool(parametric)
        labels.append(source.values(count, "i8", "nodes"))
        points.append(source.values(count * width, "f8", "nodes").reshape(-1, width)[:, :3])
    return np.concatenate(labels), np.vstack(points)


def _corners_of(source: Source, kind: int) -> int:
    if kind not in _NODES_OF_TYPE:
        raise source.error(f"elements of type {kind} are not read; mesh with order 1")
    return _NODES_OF_TYPE[kind]


def _elements_2(source: Source, faces: Faces, types: Counter[int]) -> None:
    count = source.count(source.words("the number of elements")[0])
    if source.byte_order:
        while types.total() < count:
            kind, rows, tags = source.values(3, "i4", "elements").tolist()
            _block(source, faces, types, kind, rows, 1 + max(tags, 0), "i4")
        return
    for words in source.rows(count, "mesh element", 4):
        numbers = source.integers(words)
        kind, corners = numbers[1], numbers[3 + max(numbers[2], 0) :]
        if len(corners) != _corners_of(source, kind):
            raise source.error("the element's nodes do not fit its type; export the mesh again")
        types[kind] += 1
        if kind in _SURFACE_TYPES:
            faces.add(corners)


def _elements_4(source: Source, faces: Faces, types: Counter[int]) -> None:
    for _ in range(int(source.values(4, "i8", "elements")[0])):
        kind = int(source.values(3, "i4", "elements")[2])
        _block(source, faces, types, kind, int(source.values(1, "i8", "elements")[0]), 1, "i8")


def _block(
    source: Source, faces: Faces, types: Counter[int], kind: int, rows: int, lead: int, dtype: str
) -> None:
    """Elements of one type, each with `lead` numbers before its nodes."""
    size = _corners_of(source, kind)
    types[kind] += rows
    if kind not in _SURFACE_TYPES or not rows:
        source.skip(rows * (lead + size), dtype, "elements")
        return
    check_size(faces=len(faces.sizes) + rows)
    table = source.values(rows * (lead + size), dtype, "elements").reshape(rows, -1)
    faces.sizes.extend([size] * rows)
    faces.corners.frombytes(table[:, lead:].astype(np.int64).tobytes())
