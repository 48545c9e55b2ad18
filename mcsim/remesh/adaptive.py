"""Split, collapse and flip edges until they have the lengths that are wanted, where they do not.

The method is that of Botsch and Kobbelt (2004), with a length for each place. Vertices that lie
among good triangles stay exactly where they are.
"""

import math
from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np

from energy.membrane import Membrane
from energy.surface.geometry import edge_lengths, mean_edges, smooth_normals, triangle_areas
from energy.surface.topology import Floats, Surface
from mcsim.remesh import edits
from mcsim.remesh.carrying import Places, on_anchor, walked
from mcsim.remesh.even import relaxed
from mcsim.remesh.sizing import frame_of

M = TypeVar("M", bound=Membrane)

_SHORT, _LONG = 0.7, 1.4  # of the wanted length; half of a long edge is not short
_POOR = 0.8  # of an equilateral triangle's area, for the same mean square of the sides
_ROUNDS, _PASSES, _SMOOTHINGS = 3, 8, 3


def misfit(surface: Surface, sizes: Floats, marks: Any = None) -> float:
    """How far the worst edge or triangle is from what is wanted; `remeshed` aims for at most 1."""
    free = np.ones(len(sizes), bool) if marks is None else marks == 0
    logs = np.log(_stretches(surface, sizes))[free[surface.topology.edges].any(axis=1)]
    qualities = _qualities(surface)[free[surface.triangles].any(axis=1)]
    return max(np.abs(logs).max() / math.log(_LONG), math.sqrt(math.log(qualities.min(), _POOR)))


def remeshed(
    membrane: M, sizes: Floats, random: np.random.Generator, anchor: Surface | None = None
) -> M:
    """The membrane, with all that it carries, on edges of about these lengths in its frame.

    A pattern goes with the stress-free positions, and a species takes its composition anew.
    """
    editor = _Editor(frame_of(membrane), sizes, membrane.marks, not membrane.fluid)
    for _ in range(_ROUNDS):
        editor.mend(random)
    mesh, reference = editor.mesh, None
    if not membrane.fluid:
        rest = membrane.stress_free()
        reference = on_anchor(mesh, rest, anchor or rest)
        mesh = mesh.moved(editor.places.mapped(rest, membrane.surface))
    return replace(
        membrane,
        surface=mesh,
        reference=reference,
        sizes=mean_edges(mesh),
        marks=None if membrane.marks is None else editor.marks,
        grips=membrane.grips and replace(membrane.grips, sides=editor.marks),
        loads=tuple(_carried(load, editor.sources, len(sizes)) for load in membrane.loads),
    )


class _Editor:
    """A mesh that is being changed, and where its vertices lie on the old one.

    Args:
        solid: Whether a vertex between two marked ones is marked too. A fluid's stays free, or
            the kink that it makes could never relax.

    Attributes:
        sources: (N,) each vertex's old number, or −1 if it is new.
        marks: (N,) not zero where a vertex must stay.
    """

    def __init__(self, surface: Surface, sizes: Floats, marks: Any, solid: bool) -> None:
        self.mesh = self._old = surface
        self._solid = solid
        self._normals, self._wanted = smooth_normals(surface), sizes
        corners = np.unique(surface.triangles, return_index=True)[1]
        self.places = Places(corners // 3, np.eye(3)[corners % 3])
        self.sources = np.arange(len(sizes))
        self.marks = np.zeros(len(sizes), bool) if marks is None else marks
        self._loose = np.zeros(len(sizes), bool)  # whether a vertex is near an edit

    @property
    def _sizes(self) -> Floats:
        return self.places.linear(self._old, self._wanted)

    def mend(self, random: np.random.Generator) -> None:
        for _ in range(_PASSES):
            if not self._split() | self._collapse(random):
                break
            self._flip(edits.widen_angles, random)
        self._loose[self.mesh.triangles[_qualities(self.mesh) < _POOR]] = True
        for _ in range(_SMOOTHINGS):
            self._flip(edits.level_valences, random)
            self._smooth()
        self._flip(edits.widen_angles, random)
        self._smooth()

    def _split(self) -> bool:
        stretches, count = _stretches(self.mesh, self._sizes), len(self.sources)
        if not len(long := np.flatnonzero(stretches > _LONG)):
            return False
        self.mesh, ends = edits.split(self.mesh, long[np.argsort(-stretches[long], kind="stable")])
        alike = self.marks[ends[:, 0]] == self.marks[ends[:, 1]]
        within = alike if self._solid else ends[:, 0] == ends[:, 1]
        self._take(ends[:, 0])
        self.marks, self.sources[count:] = self.marks * within, -1
        self._loose[count:] = self._loose[ends[count:]] = True
        self._settle(self.mesh.positions, np.arange(count, len(ends)))
        return True

    def _collapse(self, random: np.random.Generator) -> bool:
        before, sizes = self.mesh, self._sizes
        limits = _SHORT * sizes, 1.1 * _LONG * sizes
        self.mesh, rows = edits.collapse(before, *limits, random, self.marks != 0)
        gone = np.bincount(rows, minlength=len(sizes)) == 0
        self._loose |= before.topology.adjacency @ gone
        self._take(rows)
        return self.mesh is not before

    def _flip(self, rule: Any, random: np.random.Generator) -> None:
        before = self.mesh
        self.mesh = rule(before, random, (self.marks != 0) | ~self._loose)
        self._loose |= self.mesh.topology.valence != before.topology.valence

    def _smooth(self) -> None:
        density = self._sizes[self.mesh.triangles].mean(axis=1) ** -2
        self._settle(relaxed(self.mesh, density), np.flatnonzero(self._loose & (self.marks == 0)))

    def _settle(self, points: Floats, vertices: np.ndarray) -> None:
        """Move these vertices to the old smooth surface, near to their points."""
        found = walked(self._old, points[vertices], self.places.faces[vertices])
        self.places.faces[vertices], self.places.weights[vertices] = found
        positions = self.mesh.positions.copy()
        positions[vertices] = found.curved(self._old, self._normals)
        self.mesh = self.mesh.moved(positions)

    def _take(self, rows: np.ndarray) -> None:
        self.places = Places(self.places.faces[rows], self.places.weights[rows])
        self.sources, self.marks, self._loose = (
            self.sources[rows],
            self.marks[rows],
            self._loose[rows],
        )


def _stretches(surface: Surface, sizes: Floats) -> Floats:
    return edge_lengths(surface) / sizes[surface.topology.edges].mean(axis=1)


def _qualities(surface: Surface) -> Floats:
    squares = (edge_lengths(surface) ** 2)[surface.topology.face_edges].sum(axis=1)
    return (4 * math.sqrt(3) * triangle_areas(surface) / squares).clip(1e-9, 1)


def _carried(load: Any, sources: np.ndarray, count: int) -> Any:
    """A load whose values at the marked vertices go with them. New vertices get zero."""
    values = {part.name: getattr(load, part.name) for part in fields(load)}
    arrays = {name: v for name, v in values.items() if np.shape(v) == (count,)}
    changes = {name: np.where(sources < 0, 0, v[sources]) for name, v in arrays.items()}
    return replace(load, **changes)
