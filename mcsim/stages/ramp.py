"""A parameter that changes in steps."""

from dataclasses import dataclass, fields, replace

import numpy as np

from energy.cell import Cell
from energy.errors import require_choice, require_count, require_number
from energy.shedding import before_shedding, changed_whole, likely_left
from energy.units.temperature import require_temperature
from mcsim.operations.thermal import Heat
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import QUENCH_SWEEPS, Stage, Work
from mcsim.shapes.starts import Starts
from mcsim.stages.quench import Quench
from mcsim.stages.shed import Shed, ready_to_shed

RAMP_PARAMETERS = tuple(
    field.name
    for field in fields(Cell)
    if field.type in (float, float | None) and field.name != "vesicle_diameter"
)


@dataclass(frozen=True, kw_only=True)
class Ramp(Stage):
    """Move one parameter of the cell in equal steps, and record the shape after each.

    If the cell sheds vesicles, the values are those of the cell with all that it has lost.

    Attributes:
        parameter: A numeric field of `Cell`, or such as "law.b2" or "wall.height".
        to: Its last value, in that field's unit.
        steps: The number of steps.
        sweeps: Sweeps at each step.
        temperature: That of those sweeps; None is room temperature.
        quench: Whether each step ends in a quench.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> shrink = ec.Ramp(parameter="volume", to=121, steps=2, sweeps=40)
    >>> path = ec.simulate(ec.Setup(**small, stages=[ec.Quench(), shrink])).path
    >>> [shape.cell.volume for shape in path]
    [123.0, 121.0]
    """

    parameter: str
    to: float
    steps: int = 10
    sweeps: int = 2000
    temperature: float | None = None
    quench: bool = True

    def __post_init__(self) -> None:
        if "." not in str(self.parameter):  # a term's own parameters are the cell's to check
            require_choice("parameter", self.parameter, RAMP_PARAMETERS)
        require_number("to", self.to)
        require_count("steps", self.steps, 1, 10_000)
        require_count("sweeps", self.sweeps, 1)
        require_temperature(self.temperature)

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        first = before_shedding(shape.cell).value_of(self.parameter)
        values = np.linspace(first, self.to, self.steps + 1)
        left, shape = run.recall((values[1:].tolist(), shape))
        while left:
            cell = changed_whole(shape.cell, self.parameter, value := left.pop(0))
            shape = ready_to_shed(run, shape, cell)
            shape = replace(shape, origin=f"at {self.parameter} = {value:.6g}")
            # Heat would break an imposed symmetry, and melt an adapted mesh's thin structures.
            if not run.starts.spicules and not (self.quench and shape.adapted):
                kt = self.temperature or shape.cell.room_temperature
                heat = Heat(sweeps=self.sweeps, temperature=kt, film=not self.quench)
                shape = yield from run.do(heat, shape)
            if self.quench:
                shape = yield from run.do(Quench(), shape)
            if cell.vesicle_diameter:
                shape = yield from run.do(Shed(cell, Quench()), shape)
            run.record(shape, self.parameter)
            run.remember((left, shape))
        return shape

    def after(self, cell: Cell, vertices: int, genus: int) -> tuple[Cell, int]:
        return likely_left(changed_whole(cell, self.parameter, self.to)), vertices

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        return self.steps * (self.sweeps + self.quench * QUENCH_SWEEPS) * vertices

    @property
    def leaves_minimum(self) -> bool:
        return self.quench

    @property
    def keeps_symmetry(self) -> bool:
        return self.quench and not self.temperature
