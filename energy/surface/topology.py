"""The connectivity of a closed surface, and a surface as connectivity with positions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from energy.compiled.jit import formula
from energy.errors import InputError

Floats = NDArray[np.float64]
Indices = NDArray[np.int32]

MAX_VERTICES = 1_000_000


@formula
def next_half(half: Any) -> Any:
    """The half-edge that follows in the same triangle; for one number or an array of them."""
    return half - half % 3 + (half + 1) % 3


class Topology:
    """The connectivity of one closed, consistently wound manifold of any genus. Immutable.

    Half-edge 3f + k runs from corner k of triangle f to its corner k + 1.

    Attributes:
        n_vertices: The number of vertices.
        triangles: (F, 3) vertices, anticlockwise as seen from outside.
        twins: (3F,) each half-edge's opposite.
        edges: (E, 2) the vertices i < j of each edge.
        edge_faces: (E, 2) the triangle in which the edge runs i → j, then the other.
        face_edges: (F, 3) the edge from corner k to corner k + 1.
    """

    def __init__(self, triangles: ArrayLike) -> None:
        self.triangles = _checked_triangles(np.asarray(triangles))
        self.n_vertices = int(self.triangles.max()) + 1
        tails = self.triangles.ravel()
        heads = np.roll(self.triangles, -1, axis=1).ravel()
        forward, backward = _pair_half_edges(tails, heads, self.n_vertices)
        self.twins = np.empty(len(tails), np.int32)
        self.twins[forward], self.twins[backward] = backward, forward
        self._list_edges(forward)
        self._check_one_manifold()

    @classmethod
    def of_flipped(cls, triangles: Indices, twins: Indices) -> "Topology":
        """That of a sound mesh after edge flips, which need no checks. It keeps the two arrays."""
        topology = cls.__new__(cls)
        topology.triangles, topology.twins, tails = triangles, twins, triangles.ravel()
        topology.n_vertices = int(tails.max()) + 1
        forward = np.flatnonzero(tails < tails[twins])
        keys = tails[forward].astype(np.int64) * topology.n_vertices + tails[twins[forward]]
        topology._list_edges(forward[np.argsort(keys)].astype(np.int32))
        return topology

    @classmethod
    def of_edited(cls, triangles: ArrayLike) -> "Topology":
        """That of a sound mesh after other edits that keep it sound."""
        corners = np.array(triangles, np.int32, order="C")
        tails, heads = corners.ravel().astype(np.int64), np.roll(corners, -1, axis=1).ravel()
        order = np.argsort(np.minimum(tails, heads) << 32 | np.maximum(tails, heads))
        twins = np.empty(len(tails), np.int32)
        twins[order[0::2]], twins[order[1::2]] = order[1::2], order[0::2]
        return cls.of_flipped(corners, twins)

    def _list_edges(self, forward: Indices) -> None:
        halves = np.column_stack([forward, self.twins[forward]])
        self.edges = self.triangles.ravel()[halves]
        self.edge_faces = halves // 3
        self.face_edges = np.empty(self.triangles.shape, np.int32)
        for side in halves.T:
            self.face_edges.ravel()[side] = np.arange(len(halves), dtype=np.int32)
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    @cached_property
    def wings(self) -> Indices:
        """(E, 2) the third vertex of each of an edge's triangles."""
        corners = self.triangles.sum(axis=1, dtype=np.int32)[self.edge_faces]
        wings = corners - self.edges.sum(axis=1, dtype=np.int32, keepdims=True)
        wings.flags.writeable = False
        return wings

    @cached_property
    def valence(self) -> Indices:
        """The number of edges at each vertex."""
        return np.bincount(self.triangles.ravel()).astype(np.int32)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """The symmetric matrix that is true for each pair of vertices with an edge."""
        rows, columns = self.edges.ravel(), self.edges[:, ::-1].ravel()
        return sparse.csr_array((np.ones(len(rows), bool), (rows, columns)))

    @property
    def genus(self) -> int:
        """The number of handles: 0 for a sphere."""
        return 1 - (self.n_vertices - len(self.edges) + len(self.triangles)) // 2

    def _check_one_manifold(self) -> None:
        if not self.valence.all():
            unused = int(np.argmin(self.valence))
            raise InputError(f"Vertex {unused} belongs to no triangle; remove it from the mesh.")
        count = len(self.twins)
        turn = next_half(self.twins)
        links = sparse.csr_array((np.ones(count, bool), (np.arange(count), turn)), (count, count))
        fans, fan = connected_components(links, directed=False)
        if fans > self.n_vertices:
            centres = self.triangles.ravel()[np.unique(fan, return_index=True)[1]]
            raise InputError(
                f"The mesh is non-manifold at vertex {np.argmax(np.bincount(centres))}, "
                "where two sheets touch in a point; separate them."
            )
        bodies, body = connected_components(self.adjacency, directed=False)
        if bodies > 1:
            raise InputError(
                f"The mesh has {bodies} separate bodies (vertex {np.argmax(body != body[0])} "
                "is not joined to vertex 0); keep one of them."
            )


@dataclass(frozen=True, eq=False)
class Surface:
    """A closed triangulated surface: (N, 3) positions in µm beside their connectivity.

    >>> import echinocyte as ec
    >>> corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
    >>> triangles = [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
    >>> ec.Surface.from_triangles(corners, triangles).topology.genus
    0
    """

    positions: Floats
    topology: Topology

    def __post_init__(self) -> None:
        positions = np.ascontiguousarray(self.positions, dtype=np.float64)
        if positions.shape != (self.topology.n_vertices, 3):
            raise InputError(
                f"The triangles use {self.topology.n_vertices} vertices, but the positions "
                f"have the shape {positions.shape}; give one x, y, z for each vertex."
            )
        if not np.isfinite(positions).all():
            vertex = int(np.argmin(np.isfinite(positions).all(axis=1)))
            raise InputError(f"Vertex {vertex} has a coordinate that is not finite; mend the mesh.")
        object.__setattr__(self, "positions", positions)

    @classmethod
    def from_triangles(cls, positions: ArrayLike, triangles: ArrayLike) -> "Surface":
        """A surface from plain arrays."""
        return cls(np.asarray(positions, dtype=np.float64), Topology(triangles))

    @property
    def triangles(self) -> Indices:
        """(F, 3) vertices, anticlockwise as seen from outside."""
        return self.topology.triangles

    def moved(self, positions: Floats) -> "Surface":
        """The same triangles at other positions."""
        return Surface(positions, self.topology)


def _checked_triangles(triangles: np.ndarray) -> Indices:
    if triangles.ndim != 2 or triangles.shape[1] != 3 or triangles.dtype.kind not in "iu":
        raise InputError("The triangles must be an array of whole numbers with three columns.")
    if len(triangles) < 4:
        raise InputError(f"The mesh is open: {len(triangles)} triangles cannot enclose a volume.")
    if triangles.min() < 0 or triangles.max() >= MAX_VERTICES:
        raise InputError(f"Vertex numbers must lie between 0 and {MAX_VERTICES - 1:,}.")
    repeated = (triangles == np.roll(triangles, 1, axis=1)).any(axis=1)
    if repeated.any():
        raise InputError(f"Triangle {np.argmax(repeated)} uses one vertex twice; remove it.")
    return np.array(triangles, dtype=np.int32, order="C")


def _pair_half_edges(tails: Indices, heads: Indices, n: int) -> tuple[Indices, Indices]:
    """For each edge, the half-edge that runs to its higher vertex and the one that runs back."""
    keys = np.minimum(tails, heads).astype(np.int64) * n + np.maximum(tails, heads)
    distinct, counts = np.unique(keys, return_counts=True)
    for wrong, fault, remedy in (
        (counts > 2, "non-manifold: more than two triangles share", "remove the extra triangles"),
        (counts == 1, "open: only one triangle has", "close the hole"),
    ):
        if wrong.any():
            i, j = divmod(int(distinct[wrong][0]), n)
            raise InputError(
                f"The mesh is {fault} the edge between vertices {i} and {j} "
                f"({wrong.sum()} such edges); {remedy}."
            )
    order = np.argsort(2 * keys + (tails > heads)).astype(np.int32)
    forward, backward = order[0::2], order[1::2]
    clash = tails[forward] != heads[backward]
    if clash.any():
        raise InputError(
            f"Triangles {forward[clash][0] // 3} and {backward[clash][0] // 3} are wound in "
            "opposite senses; wind all triangles anticlockwise as seen from outside."
        )
    return forward, backward
