"""Geomview's Object File Format, as text."""

import re
from array import array
from collections.abc import Iterator
from typing import BinaryIO

from energy.surface.topology import Surface
from runs.meshes.polygons import Faces, Polygons, check_size
from runs.meshes.rows import text_rows
from runs.meshes.source import Source


def parse(stream: BinaryIO) -> Polygons:
    """Normals, colours and texture coordinates after a vertex or a face are passed over."""
    source = Source(stream)
    words = source.words("its header")
    keyword = re.fullmatch(rb"((?:ST)?C?N?)OFF(\d*)", words[0].upper())
    if not keyword or b"BINARY" in map(bytes.upper, words):
        raise source.error("a text OFF file starts with 'OFF'; check the format and the extension")
    source.put_back([word for word in (keyword[2], *words[1:]) if word])
    vertices, count = map(source.count, source.words("the counts of vertices and faces", 2)[:2])
    check_size(vertices, count)
    points, faces = array("d"), Faces()
    for words in source.rows(vertices, "vertex", 3):
        points.extend(source.point(words))
    for words in source.rows(count, "face", 4):
        size = source.count(words[0])
        if len(words) <= size:
            raise source.error(f"a face of {size} corners lists fewer; export the mesh again")
        faces.add(source.integers(words[1 : size + 1]))
    source.finish()
    return Polygons.of(points, faces.sizes, faces.corners)


def encode(surface: Surface) -> Iterator[bytes]:
    topology = surface.topology
    yield f"OFF\n{topology.n_vertices} {len(topology.triangles)} {len(topology.edges)}\n".encode()
    yield from text_rows("", surface.positions)
    yield from text_rows("3 ", surface.triangles)
