"""How much membrane a minimum sheds, by the rule of `energy/shedding.py`."""

from dataclasses import dataclass, replace

from energy.cell import Cell
from energy.shedding import after_shedding, damped, fullest_share, next_share
from energy.surface.geometry import area, vertex_curvatures
from mcsim.diagnostics.cells import roundest
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.stages.quench import Quench

_TOLERANCE = 2e-4  # in the share of the area, which is about the default mesh's error
_MOST_TURNS = 12


@dataclass(frozen=True)
class Shed:
    """Change the loss and quench, until C₀ᵉᶠᶠ is the buds' curvature or nothing is lost.

    The shares on the way are trials, so they may fall again.

    Attributes:
        cell: The shape's cell, with only the loss that cannot be taken back.
    """

    cell: Cell
    quench: Quench

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        turn, shape, before = run.recall((0, shape, (0.0, 0.0)))
        while shape.converged or not turn:
            share, better = _share(self.cell, shape), _better_share(self.cell, shape)
            if abs(better - share) < _TOLERANCE:
                if 0 < better == fullest_share(self.cell, _roundest(shape)):
                    return _failed(shape, "it would shed until it is rounder than its mesh can be")
                break
            if turn == _MOST_TURNS:
                return _failed(shape, "the share of the area that it sheds does not settle")
            left = after_shedding(self.cell, damped(before, (share, better)))
            shape = yield from run.do(self.quench, run.changed(shape, left))
            run.remember((turn := turn + 1, shape, before := (share, better)))
        return shape


def ready_to_shed(run: Run, shape: Shape, cell: Cell) -> Shape:
    """The shape with new parameters, less a first guess of what these make it shed."""
    shape = run.changed(shape, cell)
    if not cell.vesicle_diameter:
        return shape
    return run.changed(shape, after_shedding(cell, _better_share(cell, shape)))


def _better_share(cell: Cell, shape: Shape) -> float:
    """The share of its area that a cell would shed, to judge by a shape of what is left of it."""
    delta_a = cell.distance * vertex_curvatures(shape.surface).sum() / area(shape.surface)
    return next_share(cell, _share(cell, shape), float(delta_a), _roundest(shape))


def _share(cell: Cell, shape: Shape) -> float:
    return 1 - shape.cell.area / cell.area


def _roundest(shape: Shape) -> float:
    return roundest(len(shape.surface.positions) // 2)  # a mesh at its very limit cannot move


def _failed(shape: Shape, reason: str) -> Shape:
    return replace(shape, converged=False, reason=reason)
