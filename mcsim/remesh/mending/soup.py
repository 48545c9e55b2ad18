"""Triangles that need not form a surface yet, and the questions that every step asks of them."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from energy.surface.topology import Floats


@dataclass
class Soup:
    """Points and triangles, which the steps of the mending change in place.

    Points are only ever added, so each keeps its row, and unused ones are dropped at the end.

    Attributes:
        points: (N, 3) coordinates.
        triangles: (F, 3) rows of `points`.
        labels: The number by which a message names each point.
        reference: (N, 3) stress-free positions, if there are any.
        notes: A sentence for each change.
    """

    points: Floats
    triangles: np.ndarray
    labels: np.ndarray
    reference: Floats | None = None
    notes: list[str] = field(default_factory=list)

    def place(self, vertex: int) -> str:
        """A vertex in words."""
        return place(self.labels[vertex], self.points[vertex])

    def part(self, faces: np.ndarray) -> "Soup":
        """Some of the triangles as a soup of their own, with no notes."""
        return replace(self, triangles=self.triangles[faces], notes=[])

    def alone(self) -> "Soup":
        """The same triangles with only their own points, which keep their labels."""
        rows, triangles = np.unique(self.triangles, return_inverse=True)
        reference = None if self.reference is None else self.reference[rows]
        points, labels = self.points[rows], self.labels[rows]
        return Soup(points, triangles.reshape(-1, 3), labels, reference, self.notes)

    def add_between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Add a point midway between each pair of points, and give the new rows."""

        def extended(values: Floats) -> Floats:
            return np.vstack([values, (values[first] + values[second]) / 2])

        rows = len(self.points) + np.arange(len(first))
        self.points = extended(self.points)
        self.reference = None if self.reference is None else extended(self.reference)
        self.labels = np.concatenate([self.labels, self.labels[first]])
        return rows

    def area_vectors(self) -> Floats:
        a, b, c = self.points[self.triangles.T]
        return 0.5 * np.cross(b - a, c - a)

    def areas(self) -> Floats:
        return np.linalg.norm(self.area_vectors(), axis=1)

    def sides(self) -> Floats:
        """(F, 3) the length of the side from corner k to corner k + 1."""
        corners = self.points[self.triangles]
        return np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)

    def typical_edge(self) -> float:
        """The median length of the edges, leaving out those that have next to none."""
        sides = self.sides()
        return float(np.median(sides[sides >= 1e-4 * sides.mean()]))


def place(label: int, point: Floats) -> str:
    """A vertex in words: the file's number for it, and where it lies."""
    return "vertex {} ({:.6g}, {:.6g}, {:.6g})".format(label, *point)


class HalfEdges(NamedTuple):
    """Half-edge 3f + k runs from corner k of triangle f to its corner k + 1.

    Attributes:
        edge: A number that is the same for all half-edges between two vertices.
        sharing: The number of triangles on each half-edge's edge.
    """

    tails: np.ndarray
    heads: np.ndarray
    edge: np.ndarray
    sharing: np.ndarray

    @classmethod
    def of(cls, triangles: np.ndarray) -> "HalfEdges":
        tails = triangles.ravel().astype(np.int64)
        heads = np.roll(triangles, -1, axis=1).ravel().astype(np.int64)
        keys = (np.minimum(tails, heads) << 32) + np.maximum(tails, heads)
        _, edge, counts = np.unique(keys, return_inverse=True, return_counts=True)
        return cls(tails, heads, edge, counts[edge])

    def pairs(self) -> np.ndarray:
        """(2, K) the two half-edges of each edge that has just two."""
        paired = np.flatnonzero(self.sharing == 2)
        return paired[np.argsort(self.edge[paired], kind="stable")].reshape(-1, 2).T

    def named(self, soup: Soup, chosen: np.ndarray) -> str:
        """The first of the chosen half-edges in words, with the number of edges among them."""
        at = np.argmax(chosen)
        return (
            f"the edge from {soup.place(self.tails[at])} to {soup.place(self.heads[at])} "
            f"({len(np.unique(self.edge[chosen]))} in all)"
        )


def groups(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """A label for each of `size` things, the same for all that a chain of pairs joins."""
    links = sparse.csr_array((np.ones(len(first), bool), (first, second)), (size, size))
    return connected_components(links, directed=False)[1]


def first_alike(rows: np.ndarray) -> np.ndarray:
    """For each row, the first row that equals it."""
    order = np.lexsort(rows.T)
    ordered = rows[order]
    new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])[: len(rows)]
    first = np.empty(len(rows), np.int64)
    first[order] = order[new][np.cumsum(new) - 1]
    return first


def first_joined(first: np.ndarray, second: np.ndarray, size: int) -> np.ndarray:
    """For each of `size` things, the first of those that a chain of pairs joins it to."""
    return first_alike(groups(first, second, size)[:, None])
