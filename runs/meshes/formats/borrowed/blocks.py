"""What the formats that meshio reads have in common: their text, and its blocks of cells."""

import re
from typing import Any, BinaryIO

import numpy as np

from energy.errors import InputError
from runs.meshes.formats.vtk import cells
from runs.meshes.polygons import Polygons, check_size
from runs.meshes.source import shown

_VTK_TYPES = {
    "vertex": cells.VERTEX,
    "line": cells.LINE,
    "triangle": cells.TRIANGLE,
    "quad": cells.QUAD,
    **dict.fromkeys(("tetra", "hexahedron", "wedge", "pyramid"), cells.SOLID),
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"


def plain_text(stream: BinaryIO) -> str:
    """The text with plain line ends, spaces and minus signs, and Fortran's exponents as e."""
    text = stream.read().decode(errors="replace").rstrip("\x1a")
    text = text.replace("\r", "").replace("\u00a0", " ").replace("−", "-")
    return re.sub(r"(?<=[\d.])[dD](?=[-+]\d)", "e", text)


def check_numbers(data: str, where: str, separators: str = r"\s") -> None:
    """Refuse the first word that is no number, where a library would stop or misread."""
    start, end = f"(?<![^{separators}])", f"(?![^{separators}])"
    if odd := re.search(f"{start}(?!(?>{_NUMBER}){end})[^{separators}]+", data, re.ASCII):
        remedy = "mend it or export the mesh again"
        if "," in odd[0] or ";" in odd[0]:
            remedy = "write numbers with a decimal point"
        raise InputError(f"{shown(odd[0])} in {where} is not a number; {remedy}.")


def polygons(mesh: Any) -> Polygons:
    """The surface among the cells of a `meshio.Mesh`."""
    points = np.asarray(mesh.points)
    if points.size and points.shape[1:] != (3,):
        raise InputError("The vertices do not have three coordinates each; export the mesh in 3D.")
    check_size(len(points), sum(len(block.data) for block in mesh.cells))
    groups = []
    for block in mesh.cells:
        if block.type not in _VTK_TYPES:
            raise InputError(
                f"Cells of the type {block.type} are not read; export the surface as linear "
                "triangles."
            )
        if len(block.data):
            corners = np.asarray(block.data).reshape(len(block.data), -1)
            ends = corners.shape[1] * np.arange(1, len(corners) + 1)
            groups.append(cells.from_ends(_VTK_TYPES[block.type], ends, corners.ravel()))
    return cells.polygons(points, groups, mesh.point_data)
