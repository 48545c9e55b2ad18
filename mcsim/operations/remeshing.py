"""The operation that makes a mesh follow its shape."""

import math
from dataclasses import dataclass, replace

import numpy as np

from energy.cell import Cell
from energy.errors import ComputationError
from energy.surface.geometry import area_vectors, curvedness, dihedral_angles, mean_edges
from energy.surface.intersections import self_intersections
from energy.surface.necks import CLOSED_NECK
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import scale_of
from mcsim.remesh.adaptive import misfit, remeshed
from mcsim.remesh.sizing import Resolution, vertices_needed
from mcsim.remesh.spherical import dot
from mcsim.shapes.resolution import DEFAULT_VERTICES, edge_length

_ANGLE, _WIDEST_ANGLE = 0.45, 0.8  # a tube has 14 edges around it, and at least 8
_MOST_LEVELS = 8
_UNRESOLVED = 0.6  # a fluid's edge times its curvature, from which its energy is off by 1%
_FAR = 2.4  # a misfit at which edges are over twice as long or as short as they should be


class TooManyVertices(ComputationError):
    """The mesh that a shape needs is larger than the run may have."""


@dataclass(frozen=True)
class Remesh:
    """Gives a shape on a mesh that follows it. Its energy is left as it was.

    Attributes:
        leeway: The misfit up to which the mesh is kept.
    """

    leeway: float = 0.0

    def run(self, run: Run, shape: Shape) -> Shape:
        rule, random = resolution_of(run, shape), run.workspace.random()
        if not shape.fluid and shape.history.anchor is None:
            shape = replace(shape, history=replace(shape.history, anchor=shape.stress_free()))
        for level in range(_MOST_LEVELS):
            sizes = rule.sizes(shape)
            if misfit(shape.surface, sizes, shape.marks) <= (_FAR if level else self.leeway):
                break
            if (needed := vertices_needed(shape.surface, sizes)) > run.starts.max_vertices:
                raise TooManyVertices(
                    f"its mesh would need about {needed:,} vertices, and the limit is "
                    f"{run.starts.max_vertices:,}; raise max_vertices, or lower vertices"
                )
            # A mesh knows nothing of detail that is much finer than its edges.
            sizes = np.maximum(sizes, mean_edges(shape.surface) / 2.2)
            if not _is_sound(new := remeshed(shape, sizes, random, shape.history.anchor)):
                break
            shape = new
        return shape


def resolution_of(run: Run, shape: Shape) -> Resolution:
    """The run's rule. More vertices make every edge shorter, as they do in an even mesh."""
    fineness = run.starts.fineness * shape.history.fineness
    if run.starts.adapt is False:
        return Resolution(
            math.inf, edge_length(shape.cell, run.starts.vertices) / shape.history.fineness
        )
    angle, size = min(_ANGLE / fineness, _WIDEST_ANGLE), scale_of(shape.cell)
    longest = size * edge_length(Cell(), DEFAULT_VERTICES) / fineness
    return Resolution(angle, longest, angle * CLOSED_NECK * shape.cell.radius / 4, _ANGLE / angle)


def has_thin_parts(run: Run, shape: Shape) -> bool:
    """Whether a fluid curves too tightly for the run's even mesh, and for the default one too."""
    edge = edge_length(shape.cell, max(run.starts.vertices, DEFAULT_VERTICES))
    return bool(curvedness(shape.surface).max() * edge > _UNRESOLVED)


def made_even(run: Run, shape: Shape) -> Shape:
    """An adapted fluid on the run's even mesh, which Monte Carlo moves need."""
    edge, random = edge_length(shape.cell, run.starts.vertices), np.random.default_rng(0)
    if has_thin_parts(run, shape):
        run.warn(
            "A fluid is heated on an even mesh, which does not resolve this shape's thin parts; "
            "use more vertices."
        )
    for _ in range(_MOST_LEVELS):
        shape = remeshed(shape, np.full(len(shape.surface.positions), edge), random)
        if misfit(shape.surface, np.full(len(shape.surface.positions), edge)) < _FAR:
            break
    if not _is_sound(shape) or np.abs(dihedral_angles(shape.surface)).max() > 2:
        raise ComputationError(
            "A fluid is heated on an even mesh, and this shape has parts that are too thin for "
            "one; leave the heat out, or give --no-adapt."
        )
    return replace(shape, sizes=None)


def _is_sound(shape: Shape) -> bool:
    """Whether it does not cross itself, and no triangle lies face down on the stress-free shape."""
    if not shape.fluid:
        rest = shape.stress_free()
        if (dot(*area_vectors(rest)[rest.topology.edge_faces.T]) <= 0).any():
            return False
    return not len(self_intersections(shape.surface))
