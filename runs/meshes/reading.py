"""Read a closed surface from any supported file."""

import os
import stat
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Floats, Surface
from runs.meshes.formats import espresso, freedts, gmsh, obj, off, ply, stl
from runs.meshes.formats.vtk import legacy, xml
from runs.meshes.mending import mend
from runs.meshes.polygons import Polygons
from runs.meshes.source import as_utf8

MAX_FILE_BYTES = 10**9

_PARSERS: dict[str, Callable[[BinaryIO], Polygons]] = {
    ".off": off.parse,
    ".ply": ply.parse,
    ".stl": stl.parse,
    ".obj": obj.parse,
    ".vtk": legacy.parse,
    ".vtp": xml.parse,
    ".vtu": xml.parse,
    ".msh": gmsh.parse,
    ".tsi": freedts.parse_tsi,
    ".q": freedts.parse_q,
}
READ_SUFFIXES = (*_PARSERS, ".dat")


class MeshFile(NamedTuple):
    """What a mesh file holds.

    Attributes:
        surface: The closed surface, wound outward, in the file's own units.
        reference: (N, 3) stress-free positions, if the file has the point array `reference`.
        notes: A sentence for each thing that was mended or left out.
    """

    surface: Surface
    reference: Floats | None
    notes: tuple[str, ...]


def read_mesh(path: str | os.PathLike[str]) -> MeshFile:
    """Read a mesh in the format that its extension names.

    A clean file keeps the order of its vertices and triangles, and its numbers exactly. A fault
    with one remedy is mended and noted; any other raises `InputError`, which names the place.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    _check_file(path)
    if suffix not in READ_SUFFIXES:
        raise InputError(
            f"{path}: The extension names no mesh format; use one of {', '.join(READ_SUFFIXES)}."
        )
    # Damaged numbers overflow on their way to the checks that refuse them.
    with np.errstate(all="ignore"):
        if suffix == ".dat":
            nodes, triangles = espresso.pair(path)
            mesh = espresso.joined(
                _parsed(nodes, espresso.parse_nodes), _parsed(triangles, espresso.parse_triangles)
            )
        else:
            mesh = _parsed(path, _PARSERS[suffix])
        try:
            surface, reference = mend(mesh)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
    return MeshFile(surface, reference, tuple(mesh.notes))


def _check_file(path: Path) -> None:
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path.") from None
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: This is not a file; give the path of a mesh file.")
    if status.st_size == 0:
        raise InputError(f"{path}: The file is empty; copy or export it again.")
    if status.st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: The file is over 1 GB; coarsen the mesh or save it as binary.")


def _parsed(path: Path, parse: Callable[[BinaryIO], Polygons]) -> Polygons:
    _check_file(path)
    try:
        with path.open("rb") as stream:
            # A binary STL starts with 80 free bytes, which may look like any encoding.
            binary = parse is stl.parse and stl.is_binary(stream)
            return parse(stream if binary else as_utf8(stream))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check that it can be read.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
