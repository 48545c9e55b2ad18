"""Abaqus input files (.inp): the shell, membrane and surface elements of one part."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from energy.errors import InputError
from runs.meshes.files import check_unpacked, companion
from runs.meshes.formats.borrowed import blocks
from runs.meshes.formats.libraries.failures import reading
from runs.meshes.polygons import Polygons, check_size
from runs.meshes.source import CUT_SHORT, as_utf8, shown

_MOST_FILES = 100
# The family of a linear surface element, and its number of corners.
_FACE = re.compile(r"(?:S|DS|STRI|M3D|R3D|SFM3D|F3D|CPS|CPE|DC2D)([34])(?:[A-Z]\w*)?")
_SOLID = re.compile(r"[A-Z]*C3D\w+|SC[68]\w*")
_LINE_OR_POINT = re.compile(r"(?:T[23]D|B[23]|R2D|RB[23]D|CONN|SPRING|DASHPOT|MASS|ROTARYI)\w*")
# These make or move nodes and elements, and meshio would pass over them.
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")


class _Block(NamedTuple):
    keyword: str
    options: dict[str, str]
    data: str


def parse(folder: Path, stream: BinaryIO) -> Polygons:
    """meshio is given all nodes as one block, and the faces as the two types that it knows."""
    from meshio.abaqus._abaqus import read_buffer

    files = _Files(folder)
    text = files.expanded(stream)
    deck = list(_blocks(text, files))
    _check_plain(deck)
    nodes = "".join(block.data for block in deck if block.keyword == "NODE")
    if deck[-1].keyword == "NODE" and not text.endswith("\n"):
        raise InputError(
            "The file stops in a node with no line end, so digits may be lost; copy it again "
            "or, if it is whole, add a line end."
        )
    check_size(vertices=nodes.count("\n"))
    blocks.check_numbers(nodes, "the nodes", r"\s,")
    faces, others = _faces([block for block in deck if block.keyword == "ELEMENT"])
    with reading("Abaqus"):
        labels = _labels(nodes)
        try:
            found = read_buffer(io.StringIO(f"*NODE\n{nodes}{faces}"))
        except KeyError as error:
            raise InputError(
                f"An element uses node {error.args[0]}, which the file does not list; export the "
                "mesh again."
            ) from None
        found.points = _without_normals(found.points)
        mesh = blocks.polygons(found)
    mesh.labels, mesh.corners = labels, labels[mesh.corners]
    if others:
        mesh.notes.append(f"Elements that are no faces, left out: {', '.join(others)}.")
    if any(block.keyword == "INSTANCE" and block.data for block in deck):
        mesh.notes.append("The part was read where it is defined, not where its instance lies.")
    return mesh


class _Files:
    """The files of one model, which count towards one limit."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._count, self._size = folder, 0, 0

    def expanded(self, stream: BinaryIO) -> str:
        """The text without comments, and with each included file in its place."""
        text = blocks.plain_text(stream)
        self._size += len(text)
        check_unpacked(self._size)
        text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text)
        include = r"(?im)^[ \t]*\*include\b(.*)"
        return re.sub(include, lambda line: self.named(_options(line[1]).get("INPUT", "")), text)

    def named(self, name: str) -> str:
        self._count += 1
        if self._count > _MOST_FILES:
            raise InputError(
                f"The file includes itself, or over {_MOST_FILES} others; save the mesh as one."
            )
        with companion(self._folder, name).open("rb") as stream:
            return self.expanded(as_utf8(stream))


def _options(line: str) -> dict[str, str]:
    pairs = (option.partition("=") for option in line.split(","))
    return {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}


def _blocks(text: str, files: _Files) -> Iterator[_Block]:
    """Each keyword with its data, as lines with no comma at their ends."""
    parts = re.split(r"(?m)^[ \t]*\*(.*(?:\n[ \t]*[A-Za-z]+[ \t]*=.*)*)", text)
    for line, data in zip(parts[1::2], parts[2::2], strict=True):
        keyword, _, rest = line.partition(",")
        keyword, options = keyword.strip().upper(), _options(rest)
        if keyword in ("NODE", "ELEMENT") and "INPUT" in options:
            data = files.named(options["INPUT"])
        rows = (row.rstrip(" \t,") for row in data.split("\n"))
        yield _Block(keyword, options, "".join(f"{row}\n" for row in rows if row))


def _check_plain(deck: list[_Block]) -> None:
    keywords = [block.keyword for block in deck]
    if "NODE" not in keywords:
        raise InputError("The file has no *NODE block; check that it is an Abaqus input file.")
    if max(keywords.count("PART"), keywords.count("INSTANCE")) > 1:
        raise InputError("The file has several parts or instances; export the cell alone.")
    for keyword, options, data in deck:
        curved = keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R"
        if curved or (keyword in _GENERATORS and (data or keyword != "SYSTEM")):
            raise InputError(
                f"*{keyword} generates the mesh or places it in other coordinates, which is not "
                "read; export it with every node listed as x, y, z."
            )


def _faces(elements: list[_Block]) -> tuple[str, list[str]]:
    """The blocks of faces as meshio takes them, and the types that are left out."""
    faces, others, count = [], [], 0
    for _, options, data in elements:
        kind = options.get("TYPE", "").upper()
        if face := _FACE.fullmatch(kind):
            check_size(faces=(count := count + data.count("\n")))
            blocks.check_numbers(data, "the elements", r"\s,")
            if (data.count(",") + data.count("\n")) % (int(face[1]) + 1):
                raise InputError(f"An element of type {kind} lacks a node: {CUT_SHORT}.")
            faces.append(f"*ELEMENT,TYPE=S{face[1]}\n{data}" if data else "")
        elif _SOLID.fullmatch(kind) or _LINE_OR_POINT.fullmatch(kind):
            others.append(kind[:20])
        else:
            raise InputError(
                f"Elements of the type {shown(kind)} are not read; export the surface as linear "
                "triangles, such as S3."
            )
    if not count and any(map(_SOLID.fullmatch, others)):
        raise InputError("The file has solid cells only; extract their surface and save that.")
    return "".join(faces), sorted(set(others))


def _labels(nodes: str) -> np.ndarray:
    """The nodes' numbers, once their lines are known to be alike."""
    lines = nodes.splitlines()
    for line in lines:
        if line.count(",") != lines[0].count(",") or line.count(",") < 3:
            raise InputError(
                f"The node {shown(line)} is unlike the first, or has no x, y and z; give a number "
                "and three coordinates with commas between."
            )
    return np.array([int(line.partition(",")[0]) for line in lines], np.int64)


def _without_normals(points: np.ndarray) -> np.ndarray:
    """A node may have a normal. Decimal commas also make six numbers, but no unit vector."""
    if points.shape[1:] in ((), (3,)):
        return points
    if points.shape[1] != 6 or np.abs(np.linalg.norm(points[:, 3:], axis=1) - 1).max() > 0.01:
        raise InputError(
            f"The nodes have {points.shape[1]} values each; give x, y and z with decimal points."
        )
    return points[:, :3]
