"""FreeDTS's .tsi and .q: numbered vertices and triangles in a periodic box."""

from array import array
from typing import BinaryIO

import numpy as np

from energy.errors import InputError
from runs.meshes.polygons import Polygons, check_size
from runs.meshes.source import Source, shown


def parse_tsi(stream: BinaryIO) -> Polygons:
    """What follows the triangles (inclusions, vector fields) is no part of the shape."""
    source = Source(stream)
    box, vertices, triangles = None, None, None
    while vertices is None or triangles is None:
        words = source.words("its vertices and triangles", 2)
        match words[0].lower(), words[1:]:
            case b"version", _:
                pass
            case b"box", [_, _, _, *_]:
                box = np.array(source.floats(words[1:4]))
            case b"vertex", [count, *_]:
                vertices = _vertices(source, count)
            case b"triangle", [count, *_]:
                triangles = _triangles(source, count)
            case _:
                raise source.error(
                    f"{shown(b' '.join(words))} stands where 'box', 'vertex' or 'triangle' should; "
                    "check the format and the counts"
                )
    return _assembled(box, *vertices, triangles)


def parse_q(stream: BinaryIO) -> Polygons:
    source = Source(stream)
    box = np.array(source.floats(source.words("the box", 3)[:3]))
    labels, points = _vertices(source, _lone_word(source, "vertices"))
    triangles = _triangles(source, _lone_word(source, "triangles"))
    source.finish()
    return _assembled(box, labels, points, triangles)


def _lone_word(source: Source, what: str) -> bytes:
    words = source.words(f"the number of {what}")
    if len(words) > 1:
        raise source.error(f"the number of {what} should stand here alone; check the counts")
    return words[0]


def _vertices(source: Source, word: bytes) -> tuple[np.ndarray, np.ndarray]:
    count = source.count(word)
    check_size(vertices=count)
    return source.numbered_points(count)


def _triangles(source: Source, word: bytes) -> np.ndarray:
    count = source.count(word)
    check_size(faces=count)
    corners = array("q")
    for words in source.rows(count, "triangle", 4):
        corners.extend(source.integers(words[1:4]))
    return np.array(corners)


def _assembled(
    box: np.ndarray | None, labels: np.ndarray, points: np.ndarray, corners: np.ndarray
) -> Polygons:
    if box is not None and not np.isfinite(box).all():
        raise InputError("A side of the box is not finite; correct the box line.")
    mesh = Polygons.of_triangles(points, corners)
    mesh.labels, mesh.box = labels, box
    return mesh
