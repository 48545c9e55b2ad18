"""The frames of an unfinished run, in a file that only grows.

An HDF5 file whose writer was killed cannot be trusted, so the trajectory is built from this.
A record is a header, a label, float32 positions and, where they changed, int32 triangles. In the
second kind of record the label ends in a line that names fields, whose float32 values come last.
"""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

_MAGIC, _WITH_FIELDS = b"EFR1", b"EFR2"
_HEADER = struct.Struct("<4sqIII")  # magic, step, label bytes, vertices, triangles or 0


@dataclass(frozen=True)
class FrameRecord:
    """Where one frame lies in the journal."""

    step: int
    label: str
    positions_at: int
    n_vertices: int
    triangles_at: int
    n_triangles: int
    end: int
    names: tuple[str, ...] = ()

    def fields(self, path: Path) -> dict[str, np.ndarray]:
        """(N,) the values of each field."""
        count = len(self.names) * self.n_vertices
        values = np.fromfile(path, "<f4", count, offset=self.end - 4 * count)
        return dict(zip(self.names, values.reshape(-1, self.n_vertices), strict=True))

    def positions(self, path: Path) -> np.ndarray:
        """(N, 3) in µm."""
        count = 3 * self.n_vertices
        return np.fromfile(path, "<f4", count, offset=self.positions_at).reshape(-1, 3)

    def triangles(self, path: Path) -> np.ndarray:
        """(F, 3) vertices."""
        count = 3 * self.n_triangles
        return np.fromfile(path, "<i4", count, offset=self.triangles_at).reshape(-1, 3)


def encode_frame(
    step: int,
    label: str,
    positions: np.ndarray,
    triangles: np.ndarray | None,
    fields: Mapping[str, np.ndarray] | None = None,
) -> bytes:
    """One record. With no triangles, it has those of the record before."""
    text = (f"{label}\n{' '.join(fields)}" if fields else label).encode()
    faces = b"" if triangles is None else triangles.astype("<i4").tobytes()
    magic = _WITH_FIELDS if fields else _MAGIC
    header = _HEADER.pack(magic, step, len(text), len(positions), len(faces) // 12)
    values = np.array([*(fields or {}).values()], "<f4").tobytes()
    return header + text + positions.astype("<f4").tobytes() + faces + values


def records(path: Path, after: FrameRecord | None = None) -> Iterator[FrameRecord]:
    """The complete records, from the start or after a known one."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while True:
            file.seek(after.end if after else 0)
            header = file.read(_HEADER.size)
            if len(header) < _HEADER.size or not header.startswith((_MAGIC, _WITH_FIELDS)):
                return
            magic, step, label_bytes, n_vertices, n_triangles = _HEADER.unpack(header)
            positions_at = file.tell() + label_bytes
            triangles_at = positions_at + 12 * n_vertices
            end = triangles_at + 12 * n_triangles
            if end > size:
                return
            label, names = file.read(label_bytes).decode(errors="replace"), tuple[str, ...]()
            if magic == _WITH_FIELDS:
                label, _, line = label.rpartition("\n")
                names = tuple(line.split())
                if (end := end + 4 * n_vertices * len(names)) > size:
                    return
            if not n_triangles and after:
                triangles_at, n_triangles = after.triangles_at, after.n_triangles
            after = FrameRecord(
                step, label, positions_at, n_vertices, triangles_at, n_triangles, end, names
            )
            yield after
