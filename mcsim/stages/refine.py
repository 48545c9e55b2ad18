"""A finer mesh."""

import math
from dataclasses import dataclass, replace

from energy.cell import Cell
from energy.errors import require_count
from energy.surface.topology import MAX_VERTICES
from mcsim.operations.remeshing import followed
from mcsim.recipe.records import History, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled, rounded
from mcsim.recipe.stage import Stage
from mcsim.remesh.refine import refine
from mcsim.shapes.resolution import split_vertices
from mcsim.shapes.starts import Starts
from mcsim.stages.adapting import as_adapted


@dataclass(frozen=True, kw_only=True)
class Refine(Stage):
    """Carry the shape over to a finer mesh. Follow it with a quench.

    Attributes:
        vertices: The new number; None splits every triangle in four. An adapted mesh is made
            finer by as much as the run's even one would be.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Refine(), ec.Quench()]))
    >>> len(result.shape.surface.positions)
    362
    """

    vertices: int | None = None

    keeps_symmetry = True

    def __post_init__(self) -> None:
        if self.vertices is not None:
            require_count("vertices", self.vertices, 12, MAX_VERTICES)

    def run(self, run: Run, shape: Shape) -> Shape:
        scaled, history = Scaled(run.workspace, shape), shape.history
        if shape.minimum:
            history = replace(
                history, coarser=(*history.coarser, replace(shape, history=History()))
            )
        if shape.adapted or run.starts.adapt:
            shape = as_adapted(shape)
            finer = self.vertices and math.sqrt(self.vertices / run.starts.vertices)
            history = replace(history, fineness=finer or 2 * history.fineness)
            return run.shape_of(followed(run, replace(shape, history=history)))
        surface, reference = refine(scaled.surface, scaled.reference, self.vertices)
        reference = None if reference is None else scaled.scale * rounded(reference)
        surface = scaled.at_true_size(surface)
        return run.shape_of(replace(shape, surface=surface, reference=reference, history=history))

    def after(self, cell: Cell, vertices: int, genus: int) -> tuple[Cell, int]:
        finer = self.vertices or split_vertices(vertices, genus)
        require_count("The refined mesh's vertices", finer, vertices + 1, MAX_VERTICES)
        return cell, finer

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        return 0.0
