"""Aspiration into a micropipette."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.grips import Hold
from energy.membrane import Membrane
from energy.parameters import parameter
from energy.surface.geometry import vertex_normals
from energy.surface.topology import Surface
from energy.terms.pipette import Centring, Suction, Tube
from energy.terms.term import Term
from mcsim.experiments.data import Rows
from mcsim.experiments.entry import entry_of
from mcsim.experiments.experiment import Conclusion, Mounted, Row, coarse_for
from mcsim.experiments.loading import Loading, energy_of
from mcsim.experiments.placing import edges_leaving, laid_flat
from mcsim.operations.adapt import FOLDED_UP
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import scale_of
from mcsim.recipe.stage import Work

LIP = 0.5  # its radius, over the pipette's
_SLIP = 0.35  # of the pipette's radius; at half of this, a step of the load can dislodge the cell


@dataclass(frozen=True, kw_only=True)
class Pipette(Loading):
    """Suck the middle of the cell's face into a pipette.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=162, sweeps=200)
    >>> pipette = ec.Pipette(pressures=[2, 6], radius=1.5)
    >>> short, long = ec.simulate(ec.Setup(**small, stages=[pipette])).rows
    >>> long["length_um"] > short["length_um"]
    True
    """

    pressures: Sequence[float] = parameter((), "The suctions.", "Pa", least=0)
    radius: float = parameter(0.7, "The pipette's inner radius.", "µm", above=0)
    from_rest: bool = parameter(False, "The data's lengths are changes from the unloaded cell.")
    entry: bool = parameter(
        True, "Also find the suction at which the whole cell enters (the default)."
    )

    listed, control, example, observed = "pressures", "pressure_pa", "0:40:5", ("length_um",)
    always_adapts = True

    @property
    def relative(self) -> tuple[str, ...]:
        return self._columns() if self.from_rest else ()

    def check(self, cell: Cell) -> None:
        if not cell.radius / 100 < self.radius < cell.radius:
            raise InputError(
                f"The pipette's radius is {self.radius:g} µm, and the cell's is about "
                f"{cell.radius:.2g} µm; give one such as {0.2 * cell.radius:.1g}."
            )
        self._refuse_weak(cell.pascal / cell.radius**3, "Pa")

    def tube(self, stiffness: float = 0.0) -> Tube:
        return Tube(stiffness, self.radius, LIP * self.radius)

    def mount(self, membrane: Shape) -> Mounted:
        surface, cell = laid_flat(membrane.surface), membrane.cell
        tip = _tip(surface, self.radius)
        x = surface.positions - surface.positions[tip] * [1, 1, 0]
        # The cell is lowered until it only touches the lip.
        lip = LIP * self.radius
        across = (lip + self.tube().skin(cell)) ** 2 - (np.hypot(*x.T[:2]) - self.radius - lip) ** 2
        heights = x[:, 2] - lip + np.sqrt(across.clip(0))
        x[:, 2] -= heights[across > 0].max(initial=x[tip, 2] - self.radius)
        # A fluid has no material point to keep on the axis.
        marks = None if membrane.fluid else np.arange(len(x)) == tip
        return Mounted(Membrane(surface.moved(x), cell, membrane.reference), marks)

    def _settled(self, run: Run, shape: Shape, marks: Any, value: float, cell: Cell) -> Work[Shape]:
        """A cell that has floated off the lip, as it may without suction, is put back on it."""
        held = yield from super()._settled(run, shape, marks, value, cell)
        x, tube = held.surface.positions.T, self.tube()
        if not held.loads or (tube.clearance(*x).min() > tube.skin(cell) and x[2].mean() < 0):
            mounted, marks = self.mount(held)
            return replace(held, surface=mounted.surface, marks=marks)
        return held

    def tolerance(self, value: float, cell: Cell) -> float:
        return 0.3

    def softest(self, value: float, cell: Cell) -> float:
        """Stiff enough that the suction cannot pull the membrane through the lip."""
        return super().softest(value, cell) + 50 * value / cell.pascal / self.radius

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        if value == 0 and cell.skeleton == "none":  # the lip would only set it adrift
            return ()
        spring = 1e3 / cell.radius**2 + value / cell.pascal * self.radius
        centring = () if marks is None else (Centring(spring * marks, _SLIP * self.radius),)
        return self.tube(stiffness), Suction(value, self.radius, LIP * self.radius), *centring

    def read(self, value: float, held: Shape) -> Row:
        x, y, z = held.surface.positions.T
        inside = np.hypot(x, y) < self.radius
        volume = -energy_of(Suction(1.0, self.radius, LIP * self.radius), held)
        # Once its rear is narrower than the bore, nothing holds a cell back.
        if volume > (0.5 if inside[z < 0].all() else 0.99) * held.cell.volume:
            return {"status": "drawn in"}
        if held.reason == FOLDED_UP:
            return {"status": "folded"}
        row = {"length_um": float(z[inside].max(initial=0)), "aspirated_um3": volume}
        tension = held.history.forces[0] * held.cell.pascal / scale_of(held.cell) ** 2
        return row | ({"tension_un_per_m": tension} if held.fluid else {})

    def too_coarse(self, value: float, held: Shape) -> str | None:
        x, y, z = held.surface.positions.T
        within = (np.hypot(x, y) < (1 + LIP) * self.radius) & (z > 0)
        return coarse_for("the pipette", edges_leaving(held.surface, within), 0.35 * self.radius)

    def conclude(self, run: Run, resting: Shape, rows: Rows) -> Work[Conclusion]:
        return entry_of(run, resting, _Drawing(pressures=[0], radius=self.radius), rows, self.entry)


@dataclass(frozen=True, kw_only=True)
class _Drawing(Pipette, abstract=True):
    """The same pipette with a piston: a value is the aspirated volume, and the suction is found."""

    def hold(self, value: float, cell: Cell) -> Hold:
        return Hold(Suction(1.0, self.radius, LIP * self.radius), -value / cell.pascal)

    def softest(self, value: float, cell: Cell) -> float:
        return super().softest(self._usual(cell), cell)

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        loads = super().loads(self._usual(cell), stiffness, cell, marks)
        return tuple(load for load in loads if not isinstance(load, Suction))

    def _usual(self, cell: Cell) -> float:
        """A suction in Pa that draws a long tongue."""
        shear = 0.0 if cell.skeleton == "none" else cell.shear_modulus
        return 5 * shear / self.radius + 5 * cell.pascal / self.radius**3


def _tip(surface: Surface, radius: float) -> int:
    """The vertex of the upper face that is nearest to the axis."""
    x, y, z = surface.positions.T
    off = np.where(vertex_normals(surface)[:, 2] > 0, np.hypot(x, y), np.inf)
    top = z[off < off.min() + radius / 2].max()
    return int(np.argmin(np.where(z > top - radius, off, np.inf)))
