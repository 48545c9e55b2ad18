"""VTKHDF: PolyData or UnstructuredGrid, in one partition or several, at the last time step."""

from typing import Any, BinaryIO

import numpy as np

from energy.errors import InputError
from runs.meshes.formats.libraries import hdf5
from runs.meshes.formats.vtk import cells
from runs.meshes.polygons import Polygons, check_size

_MOST_PARTITIONS = 10_000
# In the order of the columns of the steps' offsets.
_POLYDATA = {
    "Vertices/": cells.VERTEX,
    "Lines/": cells.LINE,
    "Polygons/": cells.POLYGON,
    "Strips/": cells.STRIP,
}


def parse(stream: BinaryIO) -> Polygons:
    """The partitions are put together; their seams close as duplicate vertices."""
    with hdf5.opened(stream) as root:
        if "VTKHDF/Points" not in root:
            raise InputError(
                "The file holds no single PolyData or UnstructuredGrid; save the surface as one."
            )
        step = _LastStep(root)
        counts = step.counts("NumberOfPoints")
        check_size(vertices=sum(counts))
        points = step.rows("Points", step.offset("PointOffsets"), sum(counts))
        if points.shape[1:] != (3,):
            raise InputError("The points do not have three coordinates; export the mesh again.")
        kinds = {"": None} if "VTKHDF/Types" in root else _POLYDATA
        groups = [
            group
            for column, (prefix, kind) in enumerate(kinds.items())
            if f"VTKHDF/{prefix}Offsets" in root
            for group in _cells(step, prefix, kind, column, counts)
        ]
        arrays = {
            name: step.rows(
                f"PointData/{name}", step.offset(f"PointDataOffsets/{name}"), sum(counts)
            )
            for name in cells.WANTED
            if f"VTKHDF/PointData/{name}" in root
        }
    mesh = cells.polygons(points, groups, arrays)
    if step.steps > 1:
        mesh.notes.append(f"The file has {step.steps:,} time steps; the last was read.")
    return mesh


class _LastStep:
    """Where the arrays of the last time step begin. A file with no steps has one, at 0."""

    def __init__(self, root: Any) -> None:
        self._root, self.steps = root, 0
        if "VTKHDF/Steps" in root:
            self.steps = len(hdf5.dataset(root, "VTKHDF/Steps/Values"))
        self.first_part = self.offset("PartOffsets")
        listed = len(hdf5.dataset(root, "VTKHDF/NumberOfPoints"))
        self._parts = self.offset("NumberOfParts") or listed - self.first_part
        if self._parts > _MOST_PARTITIONS:
            raise InputError("The file has more partitions than any mesh needs; merge them.")

    def rows(self, name: str, first: int, count: int) -> np.ndarray:
        return hdf5.rows(self._root, f"VTKHDF/{name}", first, count)

    def offset(self, name: str, column: int = 0) -> int:
        if not self.steps or f"VTKHDF/Steps/{name}" not in self._root:
            return 0
        return int(self.rows(f"Steps/{name}", self.steps - 1, 1).ravel()[column])

    def counts(self, name: str) -> list[int]:
        """A count for each partition."""
        return [int(count) for count in self.rows(name, self.first_part, self._parts).ravel()]


def _cells(
    step: _LastStep, prefix: str, kind: int | None, column: int, points: list[int]
) -> list[cells.Cells]:
    sizes = step.counts(f"{prefix}NumberOfCells")
    lengths = step.counts(f"{prefix}NumberOfConnectivityIds")
    check_size(faces=sum(map(abs, sizes)), corners=sum(map(abs, lengths)))
    cell, corner = step.offset("CellOffsets", column), step.offset("ConnectivityIdOffsets", column)
    groups, first_point = [], 0
    for part, (size, length, count) in enumerate(zip(sizes, lengths, points, strict=True)):
        if size:
            # Each partition's offsets begin with a 0 of their own.
            ends = step.rows(f"{prefix}Offsets", cell + step.first_part + part + 1, size)
            corners = step.rows(f"{prefix}Connectivity", corner, length)
            types = step.rows("Types", cell, size) if kind is None else kind
            group = cells.from_ends(types, ends, corners)
            groups.append(group._replace(corners=group.corners + first_point))
        cell, corner, first_point = cell + size, corner + length, first_point + count
    return groups
