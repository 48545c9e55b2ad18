"""When an even mesh gives way to one that follows the shape."""

from dataclasses import replace

from energy.laws.catalogue import HARDENING
from energy.surface.geometry import mean_edges
from mcsim.diagnostics.clumping import clumping_of
from mcsim.operations.minimise import fails_its_mesh
from mcsim.operations.remeshing import has_thin_parts
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run

_COARSE = 0.7  # of the default fineness: half the vertices


def as_adapted(shape: Shape) -> Shape:
    """The same shape, whose mesh the next quench is to adapt."""
    return shape if shape.adapted else replace(shape, sizes=mean_edges(shape.surface))


def may_adapt(run: Run, shape: Shape) -> bool:
    """By default not a skeleton that would collapse on any mesh, or that has a coarse one."""
    if run.starts.adapt is None:
        return shape.fluid or (shape.cell.skeleton in HARDENING and run.starts.fineness > _COARSE)
    return run.starts.adapt


def is_unresolved(run: Run, shape: Shape) -> bool:
    """Whether an adapted mesh would mend it. Clumps have too many minima to be worth that."""
    if shape.adapted or not may_adapt(run, shape):
        return False
    if fails_its_mesh(shape, shape.folds, shape.contacts):
        return not clumping_of(shape)
    return shape.fluid and has_thin_parts(run, shape)


def needs_adapting(run: Run, shape: Shape) -> bool:
    return bool(run.starts.adapt and not shape.adapted) or is_unresolved(run, shape)
