"""How a run's last minimum is freed of its mesh."""

from dataclasses import dataclass

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from mcsim.diagnostics.clumping import clumping_of
from mcsim.operations.smoothing import ToMesh, ToSeries
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import scale_of
from mcsim.recipe.stage import Work
from mcsim.shapes.resolution import SPICULATED, spiculation
from mcsim.smooth.minimum import Smooth
from mcsim.smooth.report import mesh_free
from mcsim.stages.minima import census_of
from mcsim.stages.quench import Quench
from mcsim.stages.ranking import Rank, roughly
from mcsim.stages.refine import Refine
from mcsim.stages.walk import FEWEST, Walk

_SPICULATED_MOVES = 4e7  # the time of the paper's cell's walk, for the progress bar
_MESH_ERROR = 0.01  # of the bending energy, about; a mesh cannot rank two minima closer than that


@dataclass(frozen=True)
class WithoutMesh:
    """Relax a minimum as a series of harmonics, and perhaps look for a lower one.

    Attributes:
        arrangements: How many of each count are grown. With none, the shape stays as it is.
    """

    arrangements: int = 0

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        starts = [shape, *(_rivals(run, shape) if self.arrangements else ())]
        try:
            if not shape.converged:
                raise ComputationError("the mesh has no minimum to start from")

            # Relax the mesh's minimum, and those that the mesh could not tell from it.
            minima = yield from _relaxed(run, starts)

            # Grow the other numbers of spicules.
            if self.arrangements and minima[0].spicules >= FEWEST and not clumping_of(shape):
                minima += yield from run.do(Walk(minima[0], self.arrangements), shape)

            # Raise the degree until the lowest is known.
            lowest, *others = yield from run.do(Rank(minima), shape)
        except (ComputationError, InputError) as error:
            run.warn(_no_series(error, shape))
            return shape

        # The run's shape is the lowest, on the run's own mesh.
        found = yield from _on_the_mesh(run, starts, lowest)
        report = mesh_free([lowest, *others], shape.cell, scale_of(shape.cell))
        if (count := census_of(found).n_spicules) != report.n_spicules:
            run.warn(
                f"The shape has {count} spicules on this mesh, but {report.n_spicules} without it; "
                "quote the latter, or use more vertices."
            )
        if not lowest.stable:
            run.warn("Without the mesh, the shape is a saddle that the run did not get off.")
        results = run.found
        results.mesh_free, results.annealed = report, None if found is shape else shape
        if lowest.source:
            results.metastable = [
                shape if one is starts[lowest.source] else one for one in results.metastable
            ]
        return found

    def cost(self, cell: Cell) -> float:
        """About how long it takes, in Monte Carlo moves."""
        spiculated = spiculation(cell) >= SPICULATED
        return _SPICULATED_MOVES * (0.2 + self.arrangements) * spiculated


def _rivals(run: Run, shape: Shape) -> list[Shape]:
    """The other minima that may be the lower ones without the mesh, but for those that a walk grows."""
    reach = shape.energies.total + 2 * _MESH_ERROR * shape.energies.bending
    return [
        one for one in run.found.metastable if one.cell == shape.cell and one.energies.total < reach
    ]


def _relaxed(run: Run, starts: list[Shape]) -> Work[list[Smooth]]:
    minima = []
    for source, start in enumerate(starts):
        try:
            smooth = yield from run.do(ToSeries(source), start)
            minima.append((yield from roughly(run, starts[0], smooth)))
        except (ComputationError, InputError) as error:
            if not source:
                raise
            run.warn(f"The minimum {start.origin} was not ranked without the mesh, since {error}.")
    return minima


def _on_the_mesh(run: Run, starts: list[Shape], lowest: Smooth) -> Work[Shape]:
    shape, vertices = starts[0], len(starts[0].surface.positions)
    if lowest.source == 0:
        return shape
    if lowest.source is None:
        start = yield from run.do(ToMesh(lowest), shape)
    elif len((start := starts[lowest.source]).surface.positions) < vertices:
        start = yield from run.do(Refine(vertices=vertices), start)
    return (yield from run.do(Quench(), start))


def _no_series(error: Exception, shape: Shape) -> str:
    reason = str(error).rstrip(".")
    return (
        f"There is no answer without the mesh, since {reason[:1].lower()}{reason[1:]}. The numbers are "
        f"those of {len(shape.surface.positions):,} vertices; for their error bars, add --protocol refine."
    )
