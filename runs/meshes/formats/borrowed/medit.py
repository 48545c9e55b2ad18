"""Medit's text format (.mesh), as Gmsh, MMG, TetGen and CGAL write it."""

import re
import tempfile
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from energy.errors import InputError
from runs.meshes.formats.borrowed import blocks
from runs.meshes.formats.libraries.failures import reading
from runs.meshes.polygons import Polygons, check_size
from runs.meshes.source import CUT_SHORT, shown

# The numbers on each line of a section, of which the last is a label.
_COLUMNS = {"Vertices": 4, "Triangles": 4, "Quadrilaterals": 5}
_OTHER_CELLS = ("Edges", "Tetrahedra", "Prisms", "Pyramids", "Hexahedra", "Hexaedra")
_KEYWORD = re.compile(r"(?<!\S)([A-Za-z]{3}\w*)(?<!nan)(?<!inf)(?!\S)", re.IGNORECASE)


def parse(stream: BinaryIO) -> Polygons:
    """meshio is given the surface's sections alone, laid out as it expects, in double precision."""
    from meshio.medit._medit import read_ascii_buffer

    sections = list(_sections(re.sub(r"#.*", "", blocks.plain_text(stream))))
    names = [name for name, _ in sections]
    if names[:1] != ["Meshversionformatted"]:
        raise InputError(
            "A Medit file starts with 'MeshVersionFormatted', and this one does not; check that "
            "it is one, and is saved as text."
        )
    if any(name == "Dimension" and body.split() != ["3"] for name, body in sections):
        raise InputError("The file's Dimension is not 3; export the mesh in 3D.")
    if any(re.fullmatch(r"(Triangles|Quadrilaterals)[pq]\d", name) for name in names):
        raise InputError("Second-order cells are not read; export the surface as linear triangles.")
    if names.count("Vertices") != 1:
        raise InputError(f"The file does not have one list of Vertices: {CUT_SHORT}.")
    others = [name for name in _OTHER_CELLS if name in names]
    if set(others) - {"Edges"} and not {"Triangles", "Quadrilaterals"} & set(names):
        raise InputError("The file has solid cells only; extract their surface and save that.")
    with reading("Medit"), tempfile.TemporaryFile("w+", encoding="ascii") as tidy:
        tidy.write("MeshVersionFormatted 2\nDimension 3\n")
        tidy.writelines(_tidied(name, body) for name, body in sections if name in _COLUMNS)
        tidy.seek(0)
        mesh = blocks.polygons(read_ascii_buffer(tidy))
    mesh.labels, mesh.corners = np.arange(1, len(mesh.points) + 1), mesh.corners + 1
    mesh.ends_abruptly = "End" not in names
    if others:
        mesh.notes.append(f"Sections left out: {', '.join(others)}.")
    return mesh


def _sections(text: str) -> Iterator[tuple[str, str]]:
    """Each keyword, with the text up to the next."""
    parts = _KEYWORD.split(text)
    return zip(map(str.capitalize, parts[1::2]), parts[2::2], strict=True)


def _tidied(name: str, body: str) -> str:
    word, data = [*body.split(maxsplit=1), "", ""][:2]
    if not re.fullmatch(r"[0-9]{1,18}", word):
        raise InputError(f"The count of {name} is {shown(word)}; export the mesh again.")
    count = int(word)
    if name == "Vertices":
        check_size(vertices=count)
    else:
        check_size(faces=count)
    blocks.check_numbers(data, f"the {name}")
    found = sum(1 for _ in re.finditer(r"\S+", data))
    if found != count * _COLUMNS[name]:
        raise InputError(
            f"The file claims {count:,} {name} of {_COLUMNS[name]} numbers each, and holds "
            f"{found:,} numbers: {CUT_SHORT}."
        )
    return f"{name}\n{count}\n{data}\n"
