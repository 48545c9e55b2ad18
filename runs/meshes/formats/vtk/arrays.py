"""The DataArray of VTK's XML formats: text, base64 or appended, plain or compressed."""

import base64
import binascii
import io
import itertools
import lzma
import re
import zlib
from xml.etree.ElementTree import Element

import numpy as np

from energy.errors import InputError
from runs.meshes.source import CUT_SHORT, ByteOrder, Source, shown

_TYPES = {
    f"{kind}{bits}": np.dtype(f"{kind}{bits}".lower())
    for kind, sizes in (("Int", (8, 16, 32, 64)), ("UInt", (8, 16, 32, 64)), ("Float", (32, 64)))
    for bits in sizes
}
_TYPE_NAMES = {dtype: name for name, dtype in _TYPES.items()}


def whole_number(element: Element, attribute: str) -> int:
    """An attribute that counts something; 0 if it is absent."""
    text = element.get(attribute, "0").strip()
    if not re.fullmatch(r"[0-9]{1,18}", text):
        raise InputError(f"{attribute} is {shown(text)}, which is no count; export the mesh again.")
    return int(text)


def _from_zlib(packed: bytes, most: int, _: int) -> bytes | None:
    inflater = zlib.decompressobj()
    block = inflater.decompress(packed, most)
    return block if inflater.eof else None


def _from_lzma(packed: bytes, most: int, _: int) -> bytes | None:
    inflater = lzma.LZMADecompressor(memlimit=2**28)
    block = inflater.decompress(packed, most)
    return block if inflater.eof else None


def _from_lz4(packed: bytes, most: int, block_size: int) -> bytes | None:
    import lz4.block

    try:
        return lz4.block.decompress(packed, uncompressed_size=min(most, block_size))
    except lz4.block.LZ4BlockError:
        return None


# Each gives a block of at most so many bytes, or None if the block does not end there.
_UNPACKERS = {
    "vtkZLibDataCompressor": _from_zlib,
    "vtkLZMADataCompressor": _from_lzma,
    "vtkLZ4DataCompressor": _from_lz4,
}


class ArrayReader:
    """Decodes the arrays of one file, each to a length that is known and checked beforehand."""

    def __init__(self, root: Element, appended: bytes) -> None:
        self._order: ByteOrder = ">" if root.get("byte_order") == "BigEndian" else "<"
        self._word = np.dtype(self._order + ("u8" if root.get("header_type") == "UInt64" else "u4"))
        self._compressor = root.get("compressor", "")
        self._appended = appended
        self._raw = root.find("AppendedData[@encoding='raw']") is not None
        starts = {whole_number(e, "offset") for e in root.iter() if "offset" in e.attrib}
        self._ends = dict(itertools.pairwise([*sorted(starts), len(appended)]))

    def read(self, element: Element, count: int) -> np.ndarray:
        """The array's `count` numbers, in a row."""
        try:
            return self._values(element, count)
        except (binascii.Error, zlib.error, lzma.LZMAError):
            problem = "The data are damaged; copy or export the file again."
        except InputError as error:
            problem = str(error)
        raise InputError(f"In the array {shown(element.get('Name', 'Points'))}: {problem}")

    def _values(self, element: Element, count: int) -> np.ndarray:
        dtype = _TYPES.get(element.get("type", "").strip())
        if dtype is None:
            raise InputError("Its type is no type of number; export the mesh again.")
        layout = element.get("format", element.get("Format", "ascii")).strip().lower()
        data = " ".join([element.text or "", *(child.tail or "" for child in element)]).encode()
        if layout == "ascii":
            source = Source(io.BytesIO(data + b"\n"), comment=b"")
            values = source.values(count, dtype, "data")
            source.finish()
            return values
        if layout == "appended":
            start = whole_number(element, "offset")
            data = self._appended[start : self._ends.pop(start, start)]  # none is read twice
        if layout != "appended" or not self._raw:
            # A header and its data may each be padded, and a decoder stops at the first padding.
            parts = re.findall(rb"[^=]+=*", b"".join(data.partition(b"<")[0].split()))
            data = b"".join(base64.b64decode(part, validate=True) for part in parts)
        source = Source(io.BytesIO(data))
        size = count * dtype.itemsize
        if self._compressor:
            return np.frombuffer(self._inflated(source, size), dtype.newbyteorder(self._order))
        if source.block(1, self._word, "data")[0] != size:
            raise InputError(f"It does not hold {count:,} numbers: {CUT_SHORT}.")
        return source.block(count, dtype.newbyteorder(self._order), "data")

    def _inflated(self, source: Source, size: int) -> bytes:
        unpack = _UNPACKERS.get(self._compressor)
        if unpack is None:
            raise InputError(
                f"{shown(self._compressor)} is not read; save with zlib, LZ4, LZMA or no "
                "compression."
            )
        blocks, block_size, _ = source.block(3, self._word, "data").tolist()
        data = bytearray()
        for length in source.block(blocks, self._word, "data").tolist():
            packed = source.block(length, np.dtype("u1"), "data").tobytes()
            block = unpack(packed, size + 1 - len(data), block_size)
            if block is None or len(data) + len(block) > size:
                break
            data += block
        else:
            if len(data) == size:
                return bytes(data)
        raise InputError(f"It does not unpack to {size:,} bytes: {CUT_SHORT}.")


def array_element(name: str, values: np.ndarray) -> bytes:
    """An (N, components) array as one zlib block, whose checksum shows any later damage."""
    data = values.astype(values.dtype.newbyteorder("<")).tobytes()
    packed = zlib.compress(data, 1)
    header = np.array([1, len(data), len(data), len(packed)], "<u8").tobytes()
    opening = (
        f'<DataArray type="{_TYPE_NAMES[values.dtype]}" Name="{name}" '
        f'NumberOfComponents="{values.shape[1]}" format="binary">\n'
    )
    encoded = base64.b64encode(header) + base64.b64encode(packed)
    return opening.encode() + encoded + b"\n</DataArray>\n"
