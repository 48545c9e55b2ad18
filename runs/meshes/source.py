"""A cursor over a mesh file that hands out lines and numbers, never more than the file holds."""

import codecs
import io
from array import array
from collections.abc import Iterator, Sequence
from typing import BinaryIO, Literal

import numpy as np
from numpy.typing import DTypeLike

from energy.errors import InputError

ByteOrder = Literal["<", ">"]

MAX_LINE_BYTES = 128 * 2**20
CUT_SHORT = "it is cut short or its header is wrong; copy or export it again"


def shown(word: bytes | str) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = word[:200].decode(errors="replace") if isinstance(word, bytes) else word
    return repr(text if len(text) <= 40 else text[:37] + "...")


def as_utf8(stream: BinaryIO) -> BinaryIO:
    """The stream without a byte-order mark, with UTF-16, UTF-32 and bare CR line ends converted."""
    head = stream.read(4096)
    encoding = _wide_encoding(head)
    stream.seek(len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0)
    if encoding is None and (b"\n" in head or b"\r" not in head or b"\0" in head):
        return stream
    data = stream.read()
    if encoding is not None:
        data = data.decode(encoding, errors="replace").lstrip("\ufeff").encode()
    return io.BytesIO(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n"))


def _wide_encoding(head: bytes) -> str | None:
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        start = head[:16].decode(encoding, errors="replace")
        if start.startswith("\ufeff") or (len(head) > 16 and start.isascii() and "\0" not in start):
            return encoding
    return None


class Source:
    """Text lines and binary blocks, in any mixture. Errors name the line.

    Attributes:
        byte_order: "<" or ">" where `values` reads binary data, None where it reads text.
    """

    def __init__(self, stream: BinaryIO, comment: bytes = b"#") -> None:
        self.stream = stream
        self.byte_order: ByteOrder | None = None
        self._comment = comment
        start = stream.tell()
        self._size = stream.seek(0, io.SEEK_END)
        stream.seek(start)
        self._line_number = 0
        self._pending: list[bytes] = []
        self._open_ended = b""
        self._vertex_columns = 0
        self._decimals: set[int] = set()

    @property
    def remaining(self) -> int:
        """The number of bytes not yet read."""
        return self._size - self.stream.tell()

    def error(self, message: str) -> InputError:
        """An error at the current place."""
        place = f"Byte {self.stream.tell():,}" if self.byte_order else f"Line {self._line_number}"
        return InputError(f"{place}: {message}.")

    def line(self) -> bytes:
        """The next line as it stands; empty at the end of the file."""
        line = self.stream.readline(MAX_LINE_BYTES)
        self._line_number += bool(line)
        if len(line) == MAX_LINE_BYTES:
            raise self.error("the line does not end; check that this is a mesh file")
        return line

    def next_words(self) -> list[bytes]:
        """The words of the next line that has any; none at the end of the file."""
        words, self._pending = self._pending, []
        while not words and (line := self.line()):
            if not line.isascii():
                line = line.replace("\u00a0".encode(), b" ").replace("−".encode(), b"-")
            text = line.partition(self._comment)[0] if self._comment else line
            words = text.rstrip(b"\x1a").split()
            if words and len(text) == len(line) and not line[-1:].isspace():
                self._open_ended = words[-1]
        return words

    def put_back(self, words: list[bytes]) -> None:
        """Have `next_words` give these words next."""
        self._pending = words

    def words(self, what: str, least: int = 1) -> list[bytes]:
        """The next line's words, which must be there."""
        words = self.next_words()
        if not words:
            raise InputError(f"The file ends before {what}: {CUT_SHORT}.")
        if len(words) < least:
            raise self.error(
                f"{shown(b' '.join(words))} is too short for {what}, which takes {least} values "
                "with spaces between; mend the line or export the mesh again"
            )
        return words

    def rows(self, count: int, what: str, least: int) -> Iterator[list[bytes]]:
        """The words of each of `count` lines."""
        self.claim(count, 2 * least, f"{what} lines")
        for _ in range(count):
            yield self.words(f"a {what}", least)

    def finish(self) -> None:
        """Refuse anything that follows the data that the header announced."""
        if words := self.next_words():
            raise self.error(
                f"{shown(b' '.join(words))} follows the last item that the header counts; "
                "correct the counts or remove the rest"
            )

    def claim(self, count: int, least_bytes: int, what: str) -> None:
        """Refuse a count that the rest of the file is too small for."""
        if count < 0 or (count - len(self._pending)) * least_bytes > self.remaining + 1:
            raise InputError(f"The file claims {count:,} {what}, more than it holds: {CUT_SHORT}.")

    def count(self, word: bytes) -> int:
        """A word that says how many of something there are."""
        (value,) = self.integers([word])
        if value < 0:
            raise self.error(f"the count {value} is negative; export the mesh again")
        return value

    def integers(self, words: Sequence[bytes]) -> "array[int]":
        """Words as whole numbers, which may be written as 12.0 or 1.2e+01."""
        try:
            if b"_" not in b"".join(words):
                return array("q", map(int, words))
        except (ValueError, OverflowError):
            pass
        values = [self._number(word) for word in words]
        for word, value in zip(words, values, strict=True):
            if not value.is_integer() or abs(value) > 2**53:
                raise self.error(f"{shown(word)} is no index or count; give a whole number")
        return array("q", map(int, values))

    def floats(self, words: Sequence[bytes]) -> "array[float]":
        """Words as numbers."""
        self._check_whole(words[-1])
        try:
            if b"_" not in b"".join(words):
                return array("d", map(float, words))
        except ValueError:
            pass
        return array("d", map(self._number, words))

    def point(self, words: Sequence[bytes], first: int = 0) -> "array[float]":
        """x, y and z from a vertex's line. A stray space shows as a line unlike the others."""
        self._vertex_columns = self._vertex_columns or len(words)
        if len(words) != self._vertex_columns:
            raise self.error(
                f"this vertex has {len(words)} values and the first had {self._vertex_columns}; "
                "check both lines, and the number of vertices"
            )
        return self.floats(words[first : first + 3])

    def numbered_points(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and coordinates on `count` lines that start: number x y z."""
        labels, points = array("q"), array("d")
        for words in self.rows(count, "vertex", 4):
            labels.extend(self.integers(words[:1]))
            points.extend(self.point(words, 1))
        return np.array(labels), np.array(points)

    def values(self, count: int, dtype: DTypeLike, what: str) -> np.ndarray:
        """The next `count` numbers, binary or text; text keeps all its digits, whatever `dtype`."""
        kind = np.dtype(dtype)
        if self.byte_order:
            return self.block(count, kind.newbyteorder(self.byte_order), what)
        convert = self.floats if kind.kind == "f" else self.integers
        values: array = array("d" if kind.kind == "f" else "q")
        for words in self._flow(count, what):
            values.extend(convert(words))
        return np.array(values)

    def skip(self, count: int, dtype: DTypeLike, what: str) -> None:
        """Pass over `count` numbers."""
        if self.byte_order:
            self.block(count, np.dtype(dtype), what)
        else:
            for _ in self._flow(count, what):
                pass

    def block(self, count: int, dtype: np.dtype, what: str) -> np.ndarray:
        """The next `count` binary records."""
        if count < 0 or count * dtype.itemsize > self.remaining:
            raise InputError(f"The file ends inside its {what}: {CUT_SHORT}.")
        return np.frombuffer(self.stream.read(count * dtype.itemsize), dtype)

    def _flow(self, count: int, what: str) -> Iterator[list[bytes]]:
        self.claim(count, 2, f"numbers in its {what}")
        while count:
            words = self.words(f"the end of its {what}")
            if len(words) > count:
                words, self._pending = words[:count], words[count:]
            count -= len(words)
            yield words

    def _number(self, word: bytes) -> float:
        try:
            if b"_" not in word:
                return float(word.lower().replace(b"d", b"e"))  # Fortran writes 1.5D+00.
        except ValueError:
            pass
        remedy = "mend the line or export the mesh again"
        if b"," in word or b";" in word:
            remedy = "write numbers with a decimal point, and spaces between them"
        raise self.error(f"{shown(word)} is not a number; {remedy}")

    def _check_whole(self, word: bytes) -> None:
        """A file that stops dead on a coordinate may have lost digits, unless all are as long."""
        is_last = self._open_ended.endswith(word)
        if len(self._decimals) > 1 and not is_last:
            return
        decimals = len(word.partition(b".")[2])
        if is_last and not (decimals and self._decimals == {decimals}):
            raise self.error(
                f"the file stops at {shown(word)} with no line end, so digits may be lost; "
                "copy it again or, if it is whole, add a line end"
            )
        self._decimals.add(decimals)
