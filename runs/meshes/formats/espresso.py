"""ESPResSo's object-in-fluid meshes: a table of nodes and a table of triangles, in two files."""

import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from energy.errors import InputError
from energy.surface.topology import MAX_VERTICES
from runs.meshes.polygons import Faces, Polygons, check_size
from runs.meshes.source import Source, shown

_SPREADSHEET_MARKS = bytes.maketrans(b',;"', b"   ")


def pair(path: Path) -> tuple[Path, Path]:
    """The nodes file and the triangles file, given either."""
    found = re.fullmatch(r"(.*)(nodes|triangles)(.*)", path.name, re.IGNORECASE | re.DOTALL)
    if not found:
        raise InputError(
            f"{path}: A .dat mesh is a pair of files; name them NAME_nodes.dat and "
            "NAME_triangles.dat."
        )
    before, word, after = found.groups()
    is_nodes = word.lower() == "nodes"
    other = "triangles" if is_nodes else "nodes"
    partner = path.with_name(before + other + after)
    if not partner.exists():
        alike = [p for p in path.parent.glob("*") if p.name.lower() == partner.name.lower()]
        if len(alike) != 1:
            raise InputError(f"{path}: Its other half is missing; put {partner.name} beside it.")
        (partner,) = alike
    return (path, partner) if is_nodes else (partner, path)


def parse_nodes(stream: BinaryIO) -> Polygons:
    source, points = Source(stream), array("d")
    for words in _triples(source):
        points.extend(source.floats(words))
        if len(points) > 3 * MAX_VERTICES:
            check_size(vertices=len(points) // 3)
    return Polygons.of(points, [], [])


def parse_triangles(stream: BinaryIO) -> Polygons:
    source, faces = Source(stream), Faces()
    for words in _triples(source):
        faces.add(source.integers(words))
    return Polygons.of([], faces.sizes, faces.corners)


def joined(nodes: Polygons, triangles: Polygons) -> Polygons:
    """The two halves as one mesh. Nodes count from 0, unless the triangles use just 1 to N."""
    mesh = Polygons(nodes.points, triangles.sizes, triangles.corners)
    mesh.ends_abruptly = triangles.ends_abruptly
    if len(mesh.corners) and (mesh.corners.min(), mesh.corners.max()) == (1, len(mesh.points)):
        mesh.labels = np.arange(1, len(mesh.points) + 1)
        mesh.notes.append("The triangles count the nodes from 1, not from 0.")
    return mesh


def _triples(source: Source) -> Iterator[list[bytes]]:
    while words := source.next_words():
        line = b" ".join(words)
        numbers = line.translate(_SPREADSHEET_MARKS).split()
        if len(numbers) != 3:
            raise source.error(
                f"{shown(line)} is not three numbers; give three to a line, with decimal points "
                "and no heading"
            )
        yield numbers
