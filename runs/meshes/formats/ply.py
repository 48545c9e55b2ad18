"""Stanford PLY, as text or binary of either byte order, with elements of any kind in any order."""

from array import array
from collections.abc import Iterator, Mapping
from typing import BinaryIO, NamedTuple

import numpy as np

from energy.errors import InputError
from energy.surface.topology import Surface
from runs.meshes.formats.vtk.cells import unroll_strips
from runs.meshes.polygons import MAX_CORNERS, SCALARS, Polygons, check_size
from runs.meshes.rows import counted_rows
from runs.meshes.source import ByteOrder, Source, shown

_TYPES = {
    **dict(char="i1", uchar="u1", short="i2", ushort="u2", int="i4", uint="u4"),
    **dict(float="f4", double="f8"),
    **{name: name for name in ("float16", "float32", "float64")},
    **{f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)},
}
_BYTE_ORDERS: dict[bytes, ByteOrder | None] = {
    b"ascii": None,
    b"binary_little_endian": "<",
    b"binary_big_endian": ">",
}
_AXES = (b"x", b"y", b"z")
_REFERENCE = tuple(b"reference_" + axis for axis in _AXES)
_CORNERS = (b"vertex_indices", b"vertex_index")
_ARRAYS = tuple(name.encode() for name in SCALARS)
_WANTED = {b"vertex": _AXES + _REFERENCE + _ARRAYS, b"face": _CORNERS, b"tristrips": _CORNERS}


class _Property(NamedTuple):
    name: bytes
    dtype: np.dtype
    length_type: np.dtype | None  # None for a single number


class _Element(NamedTuple):
    name: bytes
    rows: int
    properties: list[_Property]


_Columns = dict[bytes, tuple[np.ndarray, np.ndarray]]  # each row's length, and all items in a row


def parse(stream: BinaryIO) -> Polygons:
    source = Source(stream, comment=b"")
    found: dict[bytes, _Columns] = {}
    for element in _header(source):
        if element.properties:
            source.claim(element.rows, len(element.properties), f"{shown(element.name)} elements")
            found[element.name] = _uniform(source, element) or _row_by_row(source, element)
    source.finish()
    vertex = found.get(b"vertex", {})
    if not all(axis in vertex for axis in _AXES):
        raise InputError(
            "The header lists no vertex element with x, y and z; export the mesh again."
        )
    notes: list[str] = []
    sizes, corners = _corners(found.get(b"face", {}))
    if b"tristrips" in found and not len(sizes):
        lengths, items = _corners(found[b"tristrips"])
        strip = np.repeat(np.arange(len(lengths)), lengths) + np.cumsum(items == -1)
        corners = unroll_strips(np.bincount(strip[items != -1]), items[items != -1], notes)
        sizes = np.full(len(corners), 3)
    mesh = Polygons.of(np.column_stack([vertex[axis][1] for axis in _AXES]), sizes, corners)
    mesh.notes = notes
    mesh.arrays = {name.decode(): vertex[name][1] for name in _ARRAYS if name in vertex}
    if all(name in vertex for name in _REFERENCE):
        mesh.reference = np.column_stack([vertex[name][1] for name in _REFERENCE]).astype(float)
    return mesh


def _corners(columns: _Columns) -> tuple[np.ndarray, np.ndarray]:
    nothing = np.empty(0, np.int64)
    sizes, corners = next(iter(columns.values()), (nothing, nothing))
    if (corners != np.rint(corners)).any():
        raise InputError("A face's vertex index is not a whole number; export the mesh again.")
    return sizes, corners


def _header(source: Source) -> list[_Element]:
    if source.words("its header")[0].lower() != b"ply":
        raise source.error("a PLY file starts with 'ply'; check the format and the extension")
    elements: list[_Element] = []
    byte_order, names = None, set()
    while (words := [word.lower() for word in source.words("'end_header'")]) != [b"end_header"]:
        match words:
            case [b"format", name, _] if name in _BYTE_ORDERS:
                byte_order = _BYTE_ORDERS[name]
            case [b"element", name, count] if name not in names:
                names.add(name)
                elements.append(_Element(name, source.count(count), []))
                rows = elements[-1].rows
                check_size(rows * (name == b"vertex"), rows * (name == b"face"))
            case [b"property", b"list", length, kind, name] if (
                elements and name not in _WANTED[b"vertex"] and _type(source, length).kind != "f"
            ):
                item = _Property(name, _type(source, kind), _type(source, length))
                elements[-1].properties.append(item)
            case [b"property", kind, name] if elements:
                elements[-1].properties.append(_Property(name, _type(source, kind), None))
            case [b"comment" | b"obj_info", *_]:
                pass
            case _:
                raise source.error(
                    f"{shown(b' '.join(words))} does not fit a PLY header; export the mesh again"
                )
    source.byte_order = byte_order
    return elements


def _type(source: Source, name: bytes) -> np.dtype:
    code = _TYPES.get(name.decode("latin-1"))
    if code is None:
        raise source.error(f"{shown(name)} is no PLY number type; export the mesh again")
    return np.dtype(code)


def _uniform(source: Source, element: _Element) -> _Columns | None:
    """A binary element in one read, if all its rows are as long as the first."""
    if not source.byte_order or not element.rows:
        return None
    start = source.stream.tell()
    fields: list[tuple] = []
    lengths = []
    for k, (_, dtype, length_type) in enumerate(element.properties):
        length = 1
        if length_type is not None:
            length = _length(source, length_type)
            fields.append((f"length{k}", length_type))
        source.skip(length, dtype, "elements")
        fields.append((f"items{k}", dtype, (length,)))
        lengths.append(length)
    source.stream.seek(start)
    record = np.dtype(fields).newbyteorder(source.byte_order)
    if record.itemsize * element.rows > source.remaining and len(fields) > len(lengths):
        return None
    rows = source.block(element.rows, record, f"{shown(element.name)} elements")
    columns: _Columns = {}
    for k, (item, length) in enumerate(zip(element.properties, lengths, strict=True)):
        if item.length_type is not None and (rows[f"length{k}"] != length).any():
            source.stream.seek(start)
            return None
        if item.name in _WANTED.get(element.name, ()):
            columns[item.name] = np.full(element.rows, length), rows[f"items{k}"].ravel()
    return columns or {b"": (np.empty(0, np.int64), np.empty(0, np.int64))}


def _length(source: Source, dtype: np.dtype) -> int:
    length = int(source.values(1, dtype, "elements")[0])
    check_size(corners=length)
    return length


def _row_by_row(source: Source, element: _Element) -> _Columns:
    wanted = _WANTED.get(element.name, ())
    columns = {p.name: (array("q"), array("d")) for p in element.properties if p.name in wanted}
    read = _binary_row if source.byte_order else _text_row
    for _ in range(element.rows):
        for name, items in read(source, element):
            lengths, values = columns[name]
            lengths.append(len(items))
            values.extend(items)
            if len(values) > MAX_CORNERS:
                check_size(corners=len(values))
    if any(len(lengths) != element.rows for lengths, _ in columns.values()):
        raise InputError("The header lists one property twice; export the mesh again.")
    return {name: (np.array(sizes), np.array(values)) for name, (sizes, values) in columns.items()}


def _binary_row(source: Source, element: _Element) -> Iterator[tuple[bytes, list[float]]]:
    for name, dtype, length_type in element.properties:
        length = 1 if length_type is None else _length(source, length_type)
        items = source.values(length, dtype, "elements")
        if name in _WANTED.get(element.name, ()):
            yield name, items.tolist()


def _text_row(source: Source, element: _Element) -> Iterator[tuple[bytes, list[float]]]:
    words, at = source.words("its last element"), 0
    for name, _, length_type in element.properties:
        length = 1
        if length_type is not None and at < len(words):
            length, at = source.count(words[at]), at + 1
        items, at = words[at : at + length], at + length
        if at <= len(words) and name in _WANTED.get(element.name, ()):
            convert = source.integers if name in _CORNERS else source.floats
            yield name, list(convert(items))
    if at != len(words):
        raise source.error(
            f"a {shown(element.name)} has {len(words)} values where the header calls for {at}; "
            "export the mesh again"
        )


def encode(surface: Surface, point_data: Mapping[str, np.ndarray]) -> Iterator[bytes]:
    """Binary doubles; a vector `name` becomes the properties `name_x`, `name_y` and `name_z`."""
    names = ["x", "y", "z"]
    for name, values in point_data.items():
        width = values.shape[1]
        endings = "xyz" if width == 3 else range(width)
        names += [name] if width == 1 else [f"{name}_{ending}" for ending in endings]
    header = [
        "ply\nformat binary_little_endian 1.0",
        f"element vertex {len(surface.positions)}",
        *(f"property double {name}" for name in names),
        f"element face {len(surface.triangles)}",
        "property list uchar int vertex_indices\nend_header\n",
    ]
    yield "\n".join(header).encode()
    yield np.hstack([surface.positions, *point_data.values()]).astype("<f8").tobytes()
    yield counted_rows(surface.triangles, "u1", "<i4")
