"""Annealing."""

import math
from dataclasses import dataclass

from energy.cell import Cell
from energy.errors import (
    InputError,
    require_count,
    require_number,
)
from energy.units.temperature import require_temperature
from mcsim.operations.thermal import Heat
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Stage, Work
from mcsim.shapes.resolution import SPICULATED, natural_vertices, spiculation
from mcsim.shapes.starts import Starts

# kT in κ. The first only shakes a smooth cell; the second makes and unmakes spicules.
_MILD, _HOT = 0.05, 0.5


@dataclass(frozen=True, kw_only=True)
class Anneal(Stage):
    """Bring area and volume to the cell's, hold a temperature, then cool linearly towards zero.

    Attributes:
        sweeps: Attempted moves for each vertex; None takes the run's `sweeps`.
        temperature: The temperature held; None takes one that suits the mesh and the cell.
        hold: The share of the sweeps spent before cooling.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Anneal(temperature=0.1)]))
    >>> result.shape.minimum  # no quench followed
    False
    """

    sweeps: int | None = None
    temperature: float | None = None
    hold: float = 0.5

    def __post_init__(self) -> None:
        if self.sweeps is not None:
            require_count("sweeps", self.sweeps, 1)
        require_temperature(self.temperature)
        require_number("hold", self.hold, least=0)
        if self.hold > 1:
            raise InputError(f"hold is {self.hold}; give a share between 0 and 1.")

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        hot = self.temperature or annealing_temperature(shape.cell, len(shape.surface.positions))
        heat = Heat(sweeps=self.sweeps or run.starts.sweeps, temperature=hot, hold=self.hold)
        return run.do(heat, shape)

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        return (self.sweeps or starts.sweeps) * vertices


def annealing_temperature(cell: Cell, vertices: int) -> float:
    """A finer mesh has less skeleton to each vertex, so it takes less heat to strain it."""
    if spiculation(cell) < SPICULATED:
        return _MILD
    return _HOT * min(1.0, math.sqrt(natural_vertices(cell) / vertices))
