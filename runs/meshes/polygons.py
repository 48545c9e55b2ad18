"""A mesh as its file gives it, before any check, and the cutting of its faces into triangles."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from energy.errors import InputError
from energy.patterns.pattern import PATTERNED
from energy.surface.topology import MAX_VERTICES, Floats
from mcsim.remesh.mending.flat import FLAT_HEIGHT
from mcsim.remesh.mending.soup import place

# A closed surface has 2(V − 2 + 2·genus) triangles.
MAX_FACES = 5 * MAX_VERTICES // 2
MAX_CORNERS = 3 * MAX_FACES
MESH_SIZE = "mesh_size"
SCALARS = (*PATTERNED, MESH_SIZE)  # the point arrays of one number each that are read


def check_size(vertices: int = 0, faces: int = 0, corners: int = 0) -> None:
    """Refuse a mesh beyond the limits."""
    for count, most, what in (
        (vertices, MAX_VERTICES, "vertices"),
        (faces, MAX_FACES, "faces"),
        (corners, MAX_CORNERS, "corners of faces"),
    ):
        if count > most:
            raise InputError(
                f"The mesh has {count:,} {what} or more, and the limit is {most:,}; coarsen it."
            )


class Faces:
    """Faces gathered one at a time."""

    def __init__(self) -> None:
        self.sizes, self.corners = array("q"), array("q")

    def add(self, corners: "array[int]") -> None:
        self.sizes.append(len(corners))
        self.corners.extend(corners)
        if len(self.sizes) > MAX_FACES or len(self.corners) > MAX_CORNERS:
            check_size(faces=len(self.sizes), corners=len(self.corners))


@dataclass
class Polygons:
    """Points, and faces with any number of sides.

    Attributes:
        points: (N, 3) coordinates.
        sizes: The number of corners of each face.
        corners: The vertices of all faces in a row, by the numbers that the file gives them.
        labels: The file's number for each point, if not 0, 1, 2, ….
        reference: (N, 3) stress-free positions.
        arrays: Those point arrays that have one number for each point, by name.
        box: The sides of the periodic box that the points may be wrapped into.
        ends_abruptly: Whether the file lacks its last line end or its closing word.
        notes: What the parser changed or left out.
    """

    points: Floats
    sizes: np.ndarray
    corners: np.ndarray
    labels: np.ndarray | None = None
    reference: Floats | None = None
    arrays: dict[str, Floats] = field(default_factory=dict)
    box: Floats | None = None
    ends_abruptly: bool = False
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, points: ArrayLike, sizes: ArrayLike, corners: ArrayLike) -> "Polygons":
        """From flat sequences of any number type."""
        return cls(
            np.array(points, np.float64).reshape(-1, 3),
            np.asarray(sizes).astype(np.int64),
            np.asarray(corners).astype(np.int64).ravel(),
        )

    @classmethod
    def of_triangles(cls, points: ArrayLike, corners: ArrayLike) -> "Polygons":
        return cls.of(points, np.full(np.size(corners) // 3, 3), corners)

    def arrays_at(self, positions: Floats, names: Sequence[str] = PATTERNED) -> dict[str, Floats]:
        """The arrays on a mended mesh, whose vertices each take the nearest point's values."""
        if not (arrays := {name: self.arrays[name] for name in names if name in self.arrays}):
            return {}
        for name, values in arrays.items():
            if values.size != len(self.points):
                raise InputError(
                    f"The point array {name!r} has {values.size:,} numbers for "
                    f"{len(self.points):,} vertices; give it one for each."
                )
        nearest = KDTree(self.points).query(positions)[1]
        return {name: values.ravel()[nearest].astype(float) for name, values in arrays.items()}

    def place(self, vertex: int) -> str:
        """A vertex in words: the file's number for it, and where it lies."""
        return place(vertex if self.labels is None else self.labels[vertex], self.points[vertex])


def ranks(sizes: np.ndarray) -> np.ndarray:
    """0, 1, …, size − 1 for each size in turn."""
    return np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)


def triangulate(mesh: Polygons) -> np.ndarray:
    """(F, 3) rows of `mesh.points`, in the order of the faces."""
    sizes, corners = mesh.sizes, _rows_of_corners(mesh)
    if sizes.min() < 3:
        raise InputError(
            f"Face {np.argmin(sizes)} (counting from 0) has only {sizes.min()} corners; remove it."
        )
    if sizes.max() == 3:
        return corners.reshape(-1, 3)
    check_size(faces=int((sizes - 2).sum()))
    starts, slots = np.cumsum(sizes) - sizes, np.cumsum(sizes - 2) - (sizes - 2)
    triangles = np.empty(((sizes - 2).sum(), 3), np.int64)
    for size in np.unique(sizes):
        alike = np.flatnonzero(sizes == size)
        rings = corners[starts[alike, None] + np.arange(size)]
        triangles[slots[alike, None] + np.arange(size - 2)] = _best_fans(mesh, rings)
    mesh.notes.append(f"Faces with more than three sides, cut into triangles: {(sizes > 3).sum()}.")
    return triangles


def _rows_of_corners(mesh: Polygons) -> np.ndarray:
    labels = np.arange(len(mesh.points)) if mesh.labels is None else mesh.labels
    order = np.argsort(labels, kind="stable")
    ordered = labels[order]
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(twice):
        raise InputError(f"Two vertices have the number {twice[0]}; number each vertex once.")
    rows = order[np.minimum(np.searchsorted(ordered, mesh.corners), len(order) - 1)]
    missing = labels[rows] != mesh.corners
    if missing.any():
        corner = np.argmax(missing)
        face = np.searchsorted(np.cumsum(mesh.sizes), corner, side="right")
        raise InputError(
            f"Face {face} (counting from 0) uses vertex {mesh.corners[corner]}, which is not among "
            f"the vertices {ordered[0]} to {ordered[-1]}; export the mesh again."
        )
    return rows


def _best_fans(mesh: Polygons, rings: np.ndarray, no_height: float | None = None) -> np.ndarray:
    """Each polygon as the fan with the shortest diagonals among those that do not fold over.

    Where every fan seems to fold, a second try lets triangles lower than `no_height` face any way.
    """
    count, size = rings.shape
    if size == 3:
        return rings[:, None]
    best, least = np.empty((count, size - 2, 3), np.int64), np.full(count, np.inf)
    steps = np.arange(1, size - 1)
    pattern = np.column_stack([0 * steps, steps, steps + 1])
    for apex in range(0, 2 if size == 4 else size, -(-size // 8)):
        fans = rings[:, (pattern + apex) % size]
        a, b, c = (mesh.points[fans[..., k]] for k in range(3))
        normals = np.cross(b - a, c - a)
        total = normals.sum(axis=1, keepdims=True)
        facing = (normals * total).sum(axis=2) > 1e-12 * (total**2).sum(axis=2)
        collapsed = (b == a).all(axis=2) | (c == b).all(axis=2) | (c == a).all(axis=2)
        if no_height is not None:
            longest = np.linalg.norm([b - a, c - b, a - c], axis=3).max(axis=0)
            collapsed |= np.linalg.norm(normals, axis=2) <= no_height * longest
        cost = ((b - a)[:, 1:] ** 2).sum(axis=(1, 2))
        better = (facing | collapsed).all(axis=1) & (cost < least * (1 - 1e-9))
        best[better], least[better] = fans[better], cost[better]
    crooked = np.isinf(least)
    if crooked.any() and no_height is None:
        spans = np.ptp(mesh.points[_rows_of_corners(mesh)], axis=0)
        spacing = float(np.linalg.norm(spans)) / np.sqrt(len(mesh.sizes))
        best[crooked] = _best_fans(mesh, rings[crooked], FLAT_HEIGHT * spacing)
    elif crooked.any():
        raise InputError(
            f"The face with {size} sides at {mesh.place(rings[np.argmax(least), 0])} is too "
            "crooked to cut in one clear way; export the mesh as triangles."
        )
    return best
