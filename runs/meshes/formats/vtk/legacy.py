"""Legacy .vtk up to version 5.1: POLYDATA or UNSTRUCTURED_GRID, as text or binary."""

from collections.abc import Iterator, Mapping
from typing import BinaryIO

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Surface
from runs.meshes.formats.vtk import cells
from runs.meshes.polygons import Polygons, check_size
from runs.meshes.rows import counted_rows
from runs.meshes.source import CUT_SHORT, Source, shown

_TYPES = {
    **dict(char="i1", signed_char="i1", short="i2", int="i4", long="i8", vtkidtype="i4"),
    **dict(unsigned_char="u1", unsigned_short="u2", unsigned_int="u4", unsigned_long="u8"),
    **dict(float="f4", double="f8", vtktypefloat32="f4", vtktypefloat64="f8"),
    **{f"vtktype{u}int{bits}": f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)},
}
_CELL_TYPES = {
    b"vertices": cells.VERTEX,
    b"lines": cells.LINE,
    b"polygons": cells.POLYGON,
    b"triangle_strips": cells.STRIP,
}
_WIDTHS = {
    **{b"vectors": 3, b"normals": 3, b"tensors": 9, b"tensors6": 6},
    **{b"global_ids": 1, b"pedigree_ids": 1, b"edge_flags": 1},
}


def parse(stream: BinaryIO) -> Polygons:
    source = Source(stream, comment=b"")
    _header(source)
    points, arrays, grid = np.empty(0), {}, None
    groups: list[cells.Cells] = []
    owner, rows = b"", 0
    while words := source.next_words():
        match [words[0].lower(), *words[1:]]:
            case [b"points", count, kind, *rest]:
                check_size(vertices=source.count(count))
                source.put_back(rest)
                points = source.values(3 * source.count(count), _type(source, kind), "POINTS")
            case [keyword, count, size] if keyword in _CELL_TYPES:
                groups.append(cells.from_ends(_CELL_TYPES[keyword], *_cells(source, count, size)))
            case [b"cells", count, size]:
                grid = _cells(source, count, size)
            case [b"cell_types", count] if grid is not None:
                types = source.values(source.count(count), "i4", "CELL_TYPES")
                groups.append(cells.from_ends(types, *grid))
            case [b"point_data" | b"cell_data" as owner, count]:
                rows = source.count(count)
            case _:
                for name, length, kind in _arrays(source, words, rows):
                    if (key := name.decode("latin-1")) in cells.WANTED and owner == b"point_data":
                        arrays[key] = source.values(length, _type(source, kind), f"array {key!r}")
                    else:
                        _skip(source, length, kind)
    if grid is not None and not groups:
        raise InputError(f"The file ends before its CELL_TYPES: {CUT_SHORT}.")
    return cells.polygons(points, groups, arrays)


def _header(source: Source) -> None:
    if b"vtk" not in b"".join(source.words("its header")).lower():
        raise source.error(
            "a legacy VTK file starts with '# vtk DataFile'; check the format and the extension"
        )
    title = source.line().strip().lower()
    encoding = source.words("ASCII or BINARY")[0].lower()
    if not title and encoding not in (b"ascii", b"binary"):
        encoding = source.words("ASCII or BINARY")[0].lower()
    if encoding not in (b"ascii", b"binary"):
        raise source.error("expected ASCII or BINARY after the title; export the mesh again")
    dataset = source.words("the DATASET line", 2)[1]
    if dataset.lower() not in (b"polydata", b"unstructured_grid"):
        raise source.error(f"a {shown(dataset)} is no surface; extract the surface and save that")
    source.byte_order = ">" if encoding == b"binary" else None


def _type(source: Source, name: bytes) -> np.dtype:
    code = _TYPES.get(name.lower().decode("latin-1"))
    if code is None:
        raise source.error(f"{shown(name)} is no VTK number type; export the mesh again")
    return np.dtype(code)


def _cells(source: Source, first: bytes, second: bytes) -> tuple[np.ndarray, np.ndarray]:
    """Where each cell ends, and the points of all."""
    count, size = source.count(first), source.count(second)
    check_size(faces=count - 1, corners=size - count)
    if source.byte_order:
        start = source.stream.tell()
        has_offsets = source.stream.read(7).lower() == b"offsets"
        source.stream.seek(start)
    else:
        source.put_back(words := source.next_words())
        has_offsets = bool(words) and words[0].lower() == b"offsets"
    if has_offsets:
        offsets = source.values(count, _type(source, source.words("OFFSETS", 2)[1]), "OFFSETS")
        kind = _type(source, _after_metadata(source, "CONNECTIVITY", 2)[1])
        return offsets[1:], source.values(size, kind, "CONNECTIVITY")
    numbers = source.values(size, "i4", "cells").astype(np.int64)
    heads = np.arange(count) * 4
    if size != 4 * count or (numbers[heads] != 3).any():
        listed, at = numbers.tolist(), 0
        for k in range(count):
            heads[k] = at
            at += listed[at] + 1 if at < size and listed[at] >= 0 else size + 1
            if at > size:
                break
        if at != size:
            raise source.error(
                "the cells do not fill the size given for them; export the mesh again"
            )
    return np.cumsum(numbers[heads]), np.delete(numbers, heads)


def _after_metadata(source: Source, what: str, least: int) -> list[bytes]:
    while (words := source.words(what))[0].lower() == b"metadata":
        _skip_metadata(source)
    source.put_back(words)
    return source.words(what, least)


def _skip_metadata(source: Source) -> None:
    """Metadata end at an empty line, but a component with no name is an empty line too."""
    while line := source.line().strip():
        if line == b"COMPONENT_NAMES":
            while len(words := source.next_words()) == 1:
                pass
            if words[:1] != [b"INFORMATION"]:
                source.put_back(words)
                return


def _arrays(source: Source, words: list[bytes], rows: int) -> Iterator[tuple[bytes, int, bytes]]:
    """The name, length and type of each array in a section; the caller reads its values."""
    colour = b"unsigned_char" if source.byte_order else b"float"
    match [words[0].lower(), *words[1:]]:
        case [b"metadata"]:
            _skip_metadata(source)
        case [b"field", _, count]:
            for _ in range(source.count(count)):
                words = _after_metadata(source, "the next FIELD array", 1)
                if words != [b"NULL_ARRAY"]:
                    source.put_back(words)
                    name, width, length, kind, *_ = source.words("a FIELD array", 4)
                    yield name, source.count(width) * source.count(length), kind
        case [b"scalars", name, kind, *width]:
            table = source.words("LOOKUP_TABLE")
            if table[0].lower() != b"lookup_table":
                source.put_back(table)
            yield name, rows * source.count(width[0] if width else b"1"), kind
        case [keyword, name, kind] if keyword in _WIDTHS:
            yield name, rows * _WIDTHS[keyword], kind
        case [b"texture_coordinates", name, width, kind]:
            yield name, rows * source.count(width), kind
        case [b"color_scalars", _, width]:
            yield b"", rows * source.count(width), colour
        case [b"lookup_table", _, count]:
            yield b"", 4 * source.count(count), colour
        case _ if not words[0].startswith(b"#"):
            raise source.error(
                f"{shown(b' '.join(words))} starts no VTK section; the count before it may be "
                "wrong, so export the mesh again"
            )


def _skip(source: Source, size: int, kind: bytes) -> None:
    if kind.lower() == b"bit":
        source.skip(-(-size // 8) if source.byte_order else size, "u1", "arrays")
    elif kind.lower() not in (b"string", b"utf8_string"):
        source.skip(size, _type(source, kind), "arrays")
    else:
        source.claim(size, 1, "strings")
        for _ in range(size):
            if source.byte_order:
                # The top two bits say whether the length takes 8, 4, 2 or 1 bytes.
                lead = int(source.values(1, "u1", "strings")[0])
                rest = source.values((8 >> (lead >> 6)) - 1, "u1", "strings").tobytes()
                source.skip(int.from_bytes(bytes([lead & 63]) + rest), "u1", "strings")
            else:
                source.line()


def encode(surface: Surface, point_data: Mapping[str, np.ndarray]) -> Iterator[bytes]:
    """Binary version 3.0, which old programs read too."""
    vertices, faces = len(surface.positions), len(surface.triangles)
    yield b"# vtk DataFile Version 3.0\nWritten by echinocyte\nBINARY\nDATASET POLYDATA\n"
    yield f"POINTS {vertices} double\n".encode() + surface.positions.astype(">f8").tobytes()
    yield f"\nPOLYGONS {faces} {4 * faces}\n".encode()
    yield counted_rows(surface.triangles, ">i4", ">i4") + b"\n"
    if point_data:
        yield f"POINT_DATA {vertices}\nFIELD FieldData {len(point_data)}\n".encode()
    for name, values in point_data.items():
        kind = "double" if values.dtype.kind == "f" else "vtktypeint64"
        yield f"{name} {values.shape[1]} {vertices} {kind}\n".encode()
        yield values.astype(values.dtype.newbyteorder(">")).tobytes() + b"\n"
