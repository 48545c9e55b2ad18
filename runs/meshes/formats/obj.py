"""Wavefront OBJ."""

from array import array
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from energy.surface.topology import MAX_VERTICES, Surface
from runs.meshes.polygons import Faces, Polygons, check_size
from runs.meshes.rows import text_rows
from runs.meshes.source import Source


def parse(stream: BinaryIO) -> Polygons:
    """Only `v` and `f` lines count. A negative index counts back from the latest vertex."""
    source = Source(stream)
    points, faces = array("d"), Faces()
    while words := source.next_words():
        while words[-1] == b"\\":
            words[-1:] = source.words("the rest of a continued line")
        keyword = words[0].lower()
        if keyword == b"v":
            source.put_back(words[1:] or words)
            points.extend(source.point(source.words("a vertex", 3)))
            if len(points) > 3 * MAX_VERTICES:
                check_size(vertices=len(points) // 3)
        elif keyword == b"f":
            corners = source.integers([word.partition(b"/")[0] for word in words[1:]])
            if min(corners, default=0) < 0:
                after = len(points) // 3 + 1
                corners = array("q", [c + after if c < 0 else c for c in corners])
            faces.add(corners)
    mesh = Polygons.of(points, faces.sizes, faces.corners)
    mesh.labels = np.arange(1, len(mesh.points) + 1)
    return mesh


def encode(surface: Surface) -> Iterator[bytes]:
    yield from text_rows("v ", surface.positions)
    yield from text_rows("f ", surface.triangles + 1)
