"""Transient VTKHDF PolyData, which ParaView and pyvista play.

Each run of frames with the same triangles is one "part", whose triangles are stored once.
A frame's time is its step number, which is also its row in the trace.
"""

import io
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from runs.files.atomic import replacing, sync
from runs.folder.frames.journal import FrameRecord, records
from runs.folder.layout import FORMAT

_CELL_KINDS = ("Vertices", "Lines", "Polygons", "Strips")
_POLYGONS = _CELL_KINDS.index("Polygons")
_BATCH_BYTES = 4_000_000
_LABEL = "S120"

FrameData = tuple[int, str, np.ndarray, np.ndarray, dict[str, np.ndarray]]


class _Forgiving(io.FileIO):
    """A file that keeps a failed write from HDF5, which would crash on it, until it is closed."""

    error: OSError | None = None

    def __init__(self, path: Path, mode: str) -> None:
        super().__init__(path, mode)
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        start, view = self.tell(), memoryview(data)
        try:
            while not self.error and (done := self.tell() - start) < len(view):
                super().write(view[done:])
        except OSError as error:
            self.error = error
        if self.error:
            self._unwritten.append((start, bytes(view)))
        return len(view)

    def readinto(self, buffer: Any) -> int:
        start, view = self.tell(), memoryview(buffer).cast("B")
        count = super().readinto(view) or 0
        view[count:] = bytes(len(view) - count)
        for at, data in self._unwritten:
            low, high = max(at, start), min(at + len(data), start + len(view))
            if low < high:
                view[low - start : high - start] = data[low - at : high - at]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = error
            return 0


class TrajectoryWriter:
    """Keeps a VTKHDF file up with a journal. The first update builds it afresh."""

    def __init__(self, journal: Path, path: Path) -> None:
        self._journal, self._path = journal, path
        self._last: FrameRecord | None = None

    def update(self, durable: bool = False) -> None:
        """Add the frames that are new. After a failure, the next update builds the file again."""
        last, self._last = self._last, None
        first = next(records(self._journal, last), None)
        if first and last:
            last = self._write(self._path, last)
        elif first:
            with replacing(self._path) as partial:
                last = self._write(partial, None)
        if last and durable:
            sync(self._path)
        self._last = last

    def _write(self, path: Path, last: FrameRecord | None) -> FrameRecord | None:
        import h5py

        batches = itertools.groupby(
            records(self._journal, last), lambda r: (r.triangles_at, r.end // _BATCH_BYTES)
        )
        with (
            _Forgiving(path, "r+" if last else "w+") as raw,
            h5py.File(raw, "r+" if last else "w") as file,
        ):
            if last is None:
                _create(file)
            for _, group in itertools.takewhile(lambda _: not raw.error, batches):
                batch = list(group)
                triangles = batch[0].triangles(self._journal)
                if last is None or not np.array_equal(triangles, last.triangles(self._journal)):
                    _add_part(file["VTKHDF"], batch[0].n_vertices, triangles)
                _add_frames(file, batch, [record.positions(self._journal) for record in batch])
                _add_fields(file["VTKHDF"], batch, [r.fields(self._journal) for r in batch])
                last = batch[-1]
        if raw.error:
            raise raw.error
        return last


def read_frame(file: Any, index: int) -> FrameData:
    """The step number, label, positions, triangles and fields of one frame."""
    root, steps = file["VTKHDF"], file["VTKHDF/Steps"]
    part, point = steps["PartOffsets"][index], steps["PointOffsets"][index]
    corner = steps["ConnectivityIdOffsets"][index, _POLYGONS]
    corners = root["Polygons/NumberOfConnectivityIds"][part]
    rows = slice(point, point + root["NumberOfPoints"][part])
    fields = {name: values[rows] for name, values in root.get("PointData", {}).items()}
    return (
        int(steps["Values"][index]),
        file["echinocyte/labels"][index].decode(errors="ignore"),
        root["Points"][rows],
        root["Polygons/Connectivity"][corner : corner + corners].reshape(-1, 3),
        {name: values for name, values in fields.items() if np.isfinite(values).all()},
    )


def _create(file: Any) -> None:
    def growing(name: str, dtype: str = "i8", row: tuple[int, ...] = (), chunk: int = 128) -> None:
        file.create_dataset(name, (0, *row), dtype, maxshape=(None, *row), chunks=(chunk, *row))

    root = file.create_group("VTKHDF")
    root.attrs["Version"] = (2, 0)
    root.attrs["Type"] = np.bytes_("PolyData")
    growing("VTKHDF/NumberOfPoints")
    growing("VTKHDF/Points", "f4", (3,), 2048)
    for kind in _CELL_KINDS:
        growing(f"VTKHDF/{kind}/NumberOfCells")
        growing(f"VTKHDF/{kind}/NumberOfConnectivityIds")
        for name in ("Offsets", "Connectivity"):
            growing(f"VTKHDF/{kind}/{name}", "i4", chunk=4096 if kind == "Polygons" else 128)
    growing("VTKHDF/Steps/Values", "f8")
    for name in ("PartOffsets", "NumberOfParts", "PointOffsets"):
        growing(f"VTKHDF/Steps/{name}")
    for name in ("CellOffsets", "ConnectivityIdOffsets"):
        growing(f"VTKHDF/Steps/{name}", row=(len(_CELL_KINDS),))
    growing("echinocyte/labels", _LABEL, chunk=32)
    file["echinocyte"].attrs["format"] = FORMAT


def _append(dataset: Any, values: Any) -> None:
    start = len(dataset)
    dataset.resize(start + len(values), axis=0)
    dataset[start:] = values


def _add_part(root: Any, n_vertices: int, triangles: np.ndarray) -> None:
    _append(root["NumberOfPoints"], [n_vertices])
    for kind in _CELL_KINDS:
        count = len(triangles) if kind == "Polygons" else 0
        _append(root[f"{kind}/NumberOfCells"], [count])
        _append(root[f"{kind}/NumberOfConnectivityIds"], [3 * count])
        _append(root[f"{kind}/Offsets"], 3 * np.arange(count + 1))
    _append(root["Polygons/Connectivity"], triangles.ravel())


def _add_frames(file: Any, batch: list[FrameRecord], positions: list[np.ndarray]) -> None:
    root, steps, count = file["VTKHDF"], file["VTKHDF/Steps"], len(batch)
    corners = np.zeros((count, len(_CELL_KINDS)), np.int64)
    corners[:, _POLYGONS] = len(root["Polygons/Connectivity"]) - 3 * batch[0].n_triangles
    _append(steps["PointOffsets"], len(root["Points"]) + batch[0].n_vertices * np.arange(count))
    _append(root["Points"], np.concatenate(positions))
    _append(steps["PartOffsets"], [len(root["NumberOfPoints"]) - 1] * count)
    _append(steps["NumberOfParts"], [1] * count)
    _append(steps["CellOffsets"], corners // 3)
    _append(steps["ConnectivityIdOffsets"], corners)
    _append(file["echinocyte/labels"], np.array([r.label.encode() for r in batch], _LABEL))
    _append(steps["Values"], [record.step for record in batch])
    steps.attrs["NSteps"] = len(steps["Values"])


def _add_fields(root: Any, batch: list[FrameRecord], fields: list[dict[str, np.ndarray]]) -> None:
    """Give the last frames their point arrays. A frame that lacks one has NaN in it."""
    starts = root["Steps/PointOffsets"]
    for name in sorted({*root.get("PointData", ()), *itertools.chain(*fields)}):
        if f"PointData/{name}" not in root:
            growing: dict[str, Any] = {"shape": (0,), "maxshape": (None,)}
            root.create_dataset(
                f"PointData/{name}", dtype="f4", chunks=(4096,), fillvalue=np.nan, **growing
            )
            root.create_dataset(
                f"Steps/PointDataOffsets/{name}", dtype="i8", chunks=(128,), **growing
            )
        values, offsets = root[f"PointData/{name}"], root[f"Steps/PointDataOffsets/{name}"]
        _append(offsets, starts[len(offsets) :])
        values.resize(starts[-len(batch)], axis=0)
        lacking = np.full(batch[0].n_vertices, np.nan)
        _append(values, np.concatenate([own.get(name, lacking) for own in fields]))
