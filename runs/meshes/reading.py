"""Read a closed surface from any supported file."""

import io
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from energy.errors import InputError
from runs.meshes.files import check_file, opened
from runs.meshes.formats import espresso, freedts, gmsh, obj, off, ply, stl
from runs.meshes.formats.borrowed import abaqus, glb, medit, threemf, xdmf
from runs.meshes.formats.vtk import hdf, legacy, xml
from runs.meshes.mending import MeshFile, mend, several_cells
from runs.meshes.polygons import Polygons
from runs.meshes.source import as_utf8

_Parser = Callable[[BinaryIO], Polygons]

_PARSERS: dict[str, _Parser] = {
    ".off": off.parse,
    ".ply": ply.parse,
    ".stl": stl.parse,
    ".obj": obj.parse,
    ".vtk": legacy.parse,
    ".vtp": xml.parse,
    ".vtu": xml.parse,
    ".vtkhdf": hdf.parse,
    ".msh": gmsh.parse,
    ".mesh": medit.parse,
    ".glb": glb.parse,
    ".3mf": threemf.parse,
    ".tsi": freedts.parse_tsi,
    ".q": freedts.parse_q,
}
# These may point to other files, so they are told their folder.
_POINTING_PARSERS: dict[str, Callable[[Path, BinaryIO], Polygons]] = {
    ".xdmf": xdmf.parse,
    ".xmf": xdmf.parse,
    ".inp": abaqus.parse,
}
_NEVER_TEXT = (hdf.parse, glb.parse, threemf.parse)
_FORMATS = (*_PARSERS, *_POINTING_PARSERS, ".dat")
READ_SUFFIXES = (*_FORMATS, ".gz")


def read_mesh(path: str | os.PathLike[str]) -> MeshFile:
    """Read a mesh in the format that its extension names.

    A clean file keeps the order of its vertices and triangles, and its numbers exactly. A fault
    with one remedy is mended and noted; any other raises `InputError`, which names the place.
    """
    return _mended(Path(path), partial(mend, read_polygons(Path(path))))


def read_bodies(path: Path, mesh: Polygons) -> list[Callable[[], MeshFile]]:
    """For each cell of a mesh file, the largest first, a function that mends and gives it."""
    try:
        one = _mended(path, partial(mend, mesh))
    except InputError:
        if not (cells := several_cells(mesh)):
            raise
        return [partial(_mended, path, cell) for cell in cells]
    return [lambda: one]


@np.errstate(all="ignore")  # damaged numbers overflow on their way to the checks that refuse them
def _mended(path: Path, mending: Callable[[], MeshFile]) -> MeshFile:
    try:
        return mending()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@np.errstate(all="ignore")
def read_polygons(path: Path) -> Polygons:
    """The points and faces of a file, before any mending."""
    check_file(path)
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _FORMATS:
        raise InputError(
            f"{path}: The extension names no mesh format; use one of {', '.join(_FORMATS)}, "
            "which .gz may follow. An image stack ends in .tif, .czi, .npy or the like."
        )
    if suffix == ".dat":
        nodes, triangles = espresso.pair(path)
        return espresso.joined(
            _parsed(nodes, espresso.parse_nodes), _parsed(triangles, espresso.parse_triangles)
        )
    return _parsed(path, _PARSERS.get(suffix) or partial(_POINTING_PARSERS[suffix], path.parent))


def _parsed(path: Path, parse: _Parser) -> Polygons:
    check_file(path)
    try:
        with opened(path) as stream:
            # A binary STL starts with 80 free bytes, which may look like any encoding.
            if parse in _NEVER_TEXT or (parse is stl.parse and stl.is_binary(stream)):
                return parse(stream)
            text = as_utf8(stream)
            mesh = parse(text)
            mesh.ends_abruptly |= _stops_on_a_number(text)
            return mesh
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check that it can be read.") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _stops_on_a_number(stream: BinaryIO) -> bool:
    stream.seek(max(0, stream.seek(0, io.SEEK_END) - 8))
    return re.fullmatch(rb"[\s -~]*[\d/]", stream.read()) is not None
