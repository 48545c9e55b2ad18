"""STL, as text or binary. It lists each triangle's corners, so equal corners are one vertex."""

import io
from array import array
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from energy.errors import InputError
from energy.surface.geometry import area_vectors, triangle_areas
from energy.surface.topology import Surface
from mcsim.remesh.mending.soup import first_alike
from runs.meshes.polygons import MAX_CORNERS, Polygons, check_size
from runs.meshes.source import CUT_SHORT, Source, shown

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_KEYWORDS = (b"solid", b"facet", b"outer", b"endloop", b"endfacet", b"endsolid", b"end", b"color")


def is_binary(stream: BinaryIO) -> bool:
    """Whether the file is just as long as a binary header says; the word `solid` proves nothing."""
    count = int.from_bytes(stream.read(_HEADER_BYTES)[80:], "little")
    size = stream.seek(0, io.SEEK_END)
    stream.seek(0)
    return size == _HEADER_BYTES + count * _FACET.itemsize


def parse(stream: BinaryIO) -> Polygons:
    start = stream.tell()
    binary = start == 0 and is_binary(stream)
    head = stream.read(_HEADER_BYTES + 4 * _FACET.itemsize)
    stream.seek(start)
    source, ended = Source(stream), True
    if binary:
        count = int.from_bytes(stream.read(_HEADER_BYTES)[80:], "little")
        check_size(faces=count)
        corners = source.block(count, _FACET, "triangles")["corners"].reshape(-1, 3)
    elif b"\0" in head:
        raise InputError(f"This binary STL is not as long as its header claims: {CUT_SHORT}.")
    else:
        corners, ended = _text_corners(source)
    first, triangles = np.unique(first_alike(corners), return_inverse=True)
    mesh = Polygons.of_triangles(corners[first], triangles)
    mesh.ends_abruptly = not ended
    mesh.notes.append(f"Duplicate vertices merged: {len(corners)} STL corners are {len(first)}.")
    return mesh


def _text_corners(source: Source) -> tuple[np.ndarray, bool]:
    """The corners, and whether the file goes on to its `endsolid`."""
    corners, in_facet, keyword = array("d"), 0, b""
    while words := source.next_words():
        keyword = words[0].lower()
        if keyword == b"vertex" and len(words) == 4:
            corners.extend(source.floats(words[1:]))
            in_facet += 1
            if len(corners) > 3 * MAX_CORNERS:
                check_size(faces=len(corners) // 9 + 1)
        elif keyword not in _KEYWORDS:
            raise source.error(f"{shown(b' '.join(words))} is no STL line; export the mesh again")
        elif keyword == b"endloop":
            if in_facet != 3:
                raise source.error(f"a facet has {in_facet} corners; export the mesh as triangles")
            in_facet = 0
    if in_facet:
        raise InputError("The file ends inside a facet: it is cut short; copy or export it again.")
    return np.array(corners).reshape(-1, 3), keyword in (b"endsolid", b"end")


def encode(surface: Surface) -> Iterator[bytes]:
    """Binary, which has single precision only."""
    facets = np.zeros(len(surface.triangles), _FACET)
    facets["normal"] = area_vectors(surface) / triangle_areas(surface)[:, None]
    facets["corners"] = surface.positions[surface.triangles]
    yield b"Binary STL written by echinocyte".ljust(80) + len(facets).to_bytes(4, "little")
    yield facets.tobytes()
