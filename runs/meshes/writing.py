"""Write a surface in any of the common formats."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from energy.errors import InputError
from energy.membrane import Membrane
from energy.surface.topology import Surface
from runs.files.atomic import replacing
from runs.meshes.formats import obj, off, ply, stl
from runs.meshes.formats.vtk import legacy, xml
from runs.meshes.polygons import MESH_SIZE

_WITH_ARRAYS: dict[str, Callable[..., Iterator[bytes]]] = {
    ".vtp": partial(xml.encode, "PolyData"),
    ".vtu": partial(xml.encode, "UnstructuredGrid"),
    ".vtk": legacy.encode,
    ".ply": ply.encode,
}
_SHAPE_ONLY = {".off": off.encode, ".obj": obj.encode, ".stl": stl.encode}
ARRAY_SUFFIXES = tuple(_WITH_ARRAYS)
WRITE_SUFFIXES = (*_WITH_ARRAYS, *_SHAPE_ONLY)


def output_format(path: Path) -> str:
    """The extension in lower case, if it is one that can be written."""
    if path.suffix.lower() not in WRITE_SUFFIXES:
        raise InputError(
            f"{path}: No mesh is written with this extension; use {', '.join(WRITE_SUFFIXES)}."
        )
    return path.suffix.lower()


def write_mesh(
    path: str | os.PathLike[str],
    surface: Surface,
    point_data: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Replace a file, whole or not at all, in the format that its extension names.

    The same input gives the same bytes. Every format but STL keeps the doubles and the order of
    vertices. `point_data` has a number or a row of numbers for each vertex; OFF, OBJ and STL have
    no place for it and leave it out.
    """
    path = Path(path)
    suffix = output_format(path)
    arrays = {
        name: _point_array(name, np.asarray(values), len(surface.positions))
        for name, values in (point_data or {}).items()
    }
    with replacing(path) as draft, draft.open("wb") as file:
        if suffix in _WITH_ARRAYS:
            file.writelines(_WITH_ARRAYS[suffix](surface, arrays))
        else:
            file.writelines(_SHAPE_ONLY[suffix](surface))


def write_membrane(
    path: Path, membrane: Membrane, fields: Mapping[str, ArrayLike] | None = None
) -> None:
    """Its surface, with the point arrays that reading gives back to it, and any fields."""
    own = {"reference": membrane.reference, MESH_SIZE: membrane.sizes}
    known: dict[str, ArrayLike] = {name: array for name, array in own.items() if array is not None}
    write_mesh(path, membrane.surface, known | dict(fields or {}))


def _point_array(name: str, values: np.ndarray, vertices: int) -> np.ndarray:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_.-]*", name) or name in ("x", "y", "z"):
        raise InputError(
            f"A point array cannot be named {name!r}; use letters, digits and _, and not x, y or z."
        )
    if values.shape[:1] != (vertices,) or not values.size or values.dtype.kind not in "biuf":
        raise InputError(
            f"The point array {name!r} has the shape {values.shape} and type {values.dtype}; "
            f"give numbers for each of the {vertices} vertices."
        )
    return values.reshape(vertices, -1).astype(np.float64 if values.dtype.kind == "f" else np.int64)
