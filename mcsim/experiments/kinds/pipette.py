"""Aspiration into a micropipette."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.membrane import Membrane
from energy.parameters import parameter
from energy.surface.geometry import vertex_normals
from energy.surface.topology import Surface
from energy.terms.loads import Centring, Suction, Tube
from energy.terms.term import Term
from mcsim.experiments.experiment import Mounted, Row, coarse_for
from mcsim.experiments.loading import Loading, energy_of
from mcsim.experiments.placing import edges_leaving, laid_flat
from mcsim.recipe.records import Shape
from mcsim.remesh.local import split_around

LIP = 0.5  # its radius, over the pipette's
_DRAWN_ON = 3.3  # radii from the tip, for a tongue that is four radii long
_MOST_SPLITS = 2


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

    listed, control, example, observed = "pressures", "pressure_pa", "0:40:5", ("length_um",)

    @property
    def relative(self) -> tuple[str, ...]:
        return self._columns() if self.from_rest else ()

    def check(self, cell: Cell) -> None:
        if cell.skeleton == "none":
            raise InputError(
                "A fluid's mesh does not survive the flow over a pipette's lip; give the cell a "
                "skeleton, which may be a soft one."
            )
        if not cell.radius / 100 < self.radius < cell.radius:
            raise InputError(
                f"The pipette's radius is {self.radius:g} µm, and the cell's is about "
                f"{cell.radius:.2g} µm; give one such as {0.2 * cell.radius:.1g}."
            )
        self._refuse_weak(cell.pascal / cell.radius**3, "Pa")

    def mount(self, membrane: Shape) -> Mounted:
        """The mesh is made finer where it will be drawn in."""
        surface, reference = laid_flat(membrane.surface), membrane.stress_free().positions
        cell, tip = membrane.cell, _tip(surface, self.radius)
        splits = min(math.ceil(math.log2(0.6 * cell.radius / self.radius)), _MOST_SPLITS)
        for level in range(splits, 0, -1):
            reach = np.linalg.norm(reference - reference[tip], axis=1)
            near = reach < (_DRAWN_ON + level - 1) * self.radius
            surface, reference = split_around(surface, reference, near)
        x = surface.positions - surface.positions[tip] * [1, 1, 0]
        # The cell is lowered until it only touches the lip.
        lip = LIP * self.radius
        across = (lip + Tube(0.0, self.radius, lip).skin(cell)) ** 2 - (
            np.hypot(*x.T[:2]) - self.radius - lip
        ) ** 2
        heights = x[:, 2] - lip + np.sqrt(across.clip(0))
        x[:, 2] -= heights[across > 0].max(initial=x[tip, 2] - self.radius)
        return Mounted(Membrane(surface.moved(x), cell, reference), np.arange(len(x)) == tip)

    def tolerance(self, value: float, cell: Cell) -> float:
        return 0.3 + 1e-3 * value / cell.pascal * cell.radius**3

    def softest(self, value: float, cell: Cell) -> float:
        """Stiff enough that the suction cannot pull the membrane through the lip."""
        return super().softest(value, cell) + 50 * value / cell.pascal / self.radius

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        pipette = self.radius, LIP * self.radius
        spring = 1e3 / cell.radius**2 + value / cell.pascal * self.radius
        return Tube(stiffness, *pipette), Suction(value, *pipette), Centring(spring * marks)

    def read(self, value: float, held: Shape) -> Row:
        x, y, z = held.surface.positions.T
        inside = np.hypot(x, y) < self.radius
        volume = -energy_of(Suction(1.0, self.radius, LIP * self.radius), held)
        if volume > 0.99 * held.cell.volume:
            return {"status": "drawn in"}
        return {"length_um": float(z[inside].max(initial=0)), "aspirated_um3": volume}

    def too_coarse(self, value: float, held: Shape) -> str | None:
        x, y, z = held.surface.positions.T
        within = (np.hypot(x, y) < (1 + LIP) * self.radius) & (z > 0)
        return coarse_for("the pipette", edges_leaving(held.surface, within), 0.35 * self.radius)


def _tip(surface: Surface, radius: float) -> int:
    """The vertex of the upper face that is nearest to the axis."""
    x, y, z = surface.positions.T
    off = np.where(vertex_normals(surface)[:, 2] > 0, np.hypot(x, y), np.inf)
    top = z[off < off.min() + radius / 2].max()
    return int(np.argmin(np.where(z > top - radius, off, np.inf)))
