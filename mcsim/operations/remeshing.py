"""When a run changes a shape's mesh, and to what."""

from dataclasses import replace

import numpy as np

from energy.errors import ComputationError, InputError
from energy.surface.geometry import area_vectors, curvedness, dihedral_angles, mean_edges
from energy.surface.intersections import self_intersections
from energy.surface.necks import CLOSED_NECK
from energy.surface.topology import Floats
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.remesh.adaptive import misfit, remeshed
from mcsim.remesh.sizing import Resolution, frame_of, graded, vertices_needed
from mcsim.remesh.spherical import dot
from mcsim.shapes.resolution import DEFAULT_VERTICES, edge_length

# The normal's turn along an edge, by default and at the most. A fluid's tube has 14 edges around
# it; with fewer, its necks would fold.
_ANGLES, _SKELETON_ANGLES = (0.45, 0.45), (0.675, 1.2)
# An edge's length grows along the surface at this rate, times the angle. Any steeper, and the
# mesh's error would decide the width of a fluid's neck.
_GRADING, _SKELETON_GRADING = 0.33, 0.7
_LEVELLED, _LEVEL_GRADING = 2.5, 0.01  # edges down to 1/2.5 of the longest grow only so gently
_UNRESOLVED = 0.6  # a fluid's edge times its curvature, from which an even mesh gives way
_MOST_LEVELS = 8
_NEAR, _FAR = 1.2, 2.4  # misfits: edges are 1.5 times off, or over twice


class TooManyVertices(ComputationError):
    """The mesh that a shape needs is larger than the run may have."""


class Crumpled(ComputationError):
    """A mesh is far from what its shape needs, and a better one would cross itself."""


def followed(run: Run, shape: Shape, leeway: float = 0.0) -> Shape:
    """The shape on a mesh that follows it, unless its misfit is within the leeway.

    Its energies are left as they were.
    """
    rule, random = resolution_of(run, shape), run.workspace.random()
    if not shape.fluid and shape.history.anchor is None:  # the mesh is still an even one
        shape = replace(shape, history=replace(shape.history, anchor=shape.stress_free()))
        leeway = min(leeway, _NEAR)
    if leeway < _FAR:
        shape = _ironed(shape)
    for level in range(_MOST_LEVELS):
        sizes, frame = rule.sizes(shape), frame_of(shape)
        # Free spicules and pits slide almost without cost, and would chase any change of the mesh.
        if not (shape.fluid or shape.loads):
            level_sizes = graded(frame, sizes.clip(rule.longest / _LEVELLED), _LEVEL_GRADING)
            sizes = np.minimum(sizes, level_sizes)
        if (off := misfit(frame, sizes, shape.marks)) <= (_FAR if level else leeway):
            break
        if (needed := vertices_needed(frame, sizes)) > run.starts.max_vertices:
            raise TooManyVertices(
                f"its mesh would need about {needed:,} vertices, and the limit is "
                f"{run.starts.max_vertices:,}; raise max_vertices, or lower vertices"
            )
        # A mesh knows nothing of detail that is much finer than its edges.
        sizes = np.maximum(sizes, mean_edges(frame) / 2.2)
        new = _if_sound(shape, sizes, random)
        if new is None and off > _FAR and not level:
            raise Crumpled("it is too crumpled to be remeshed; approach it by a ramp")
        if new is None:
            break
        shape = new
    return shape


def resolution_of(run: Run, shape: Shape) -> Resolution:
    """The run's rule. More vertices make every edge shorter, as they do in an even mesh."""
    cell, finer = shape.cell, shape.history.fineness
    if run.starts.adapt is False:
        return Resolution(edge_length(cell, run.starts.vertices) / finer)
    longest = edge_length(cell, DEFAULT_VERTICES) / (fineness := run.starts.fineness * finer)
    usual, widest = _ANGLES if shape.fluid else _SKELETON_ANGLES
    angle, grading = min(usual / fineness, widest), _GRADING if shape.fluid else _SKELETON_GRADING
    return Resolution(
        longest, angle * CLOSED_NECK * cell.radius / 4, angle, grading * angle, usual / angle
    )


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
        shape = _if_sound(shape, np.full(len(shape.surface.positions), edge), random) or shape
        if misfit(shape.surface, np.full(len(shape.surface.positions), edge)) < _FAR:
            break
    if mean_edges(shape.surface).min() < edge / 4 or abs(dihedral_angles(shape.surface)).max() > 2:
        raise ComputationError(
            "A fluid is heated on an even mesh, and this shape has parts that are too thin for "
            "one; leave the heat out, or give --no-adapt."
        )
    return replace(shape, sizes=None)


def _ironed(shape: Shape) -> Shape:
    """Each vertex of a fold is put amid its neighbours, since no edit of the mesh undoes one."""
    surface, topology = shape.surface, shape.surface.topology
    for _ in range(_MOST_LEVELS):
        folded = np.abs(dihedral_angles(surface)) > np.pi / 2
        moves = np.bincount(topology.edges[folded].ravel(), minlength=topology.n_vertices) > 0
        if not (moves := moves if shape.marks is None else moves & (shape.marks == 0)).any():
            break
        amid = topology.adjacency @ surface.positions / topology.valence[:, None]
        surface = surface.moved(np.where(moves[:, None], amid, surface.positions))
    kept = surface is shape.surface or len(self_intersections(surface))
    return shape if kept else replace(shape, surface=surface)


def _if_sound(shape: Shape, sizes: Floats, random: np.random.Generator) -> Shape | None:
    """The remeshed shape, unless it crosses itself or a triangle of its frame has turned over."""
    try:
        with np.errstate(all="ignore"):
            new = remeshed(shape, sizes, random, shape.history.anchor)
    except InputError:  # a crumpled place had no normal
        return None
    rest = None if new.fluid else new.stress_free()
    if rest and (dot(*area_vectors(rest)[rest.topology.edge_faces.T]) <= 0).any():
        return None
    return None if len(self_intersections(new.surface)) else new
