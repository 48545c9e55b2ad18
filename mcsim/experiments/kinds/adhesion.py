"""Adhesion to a flat substrate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import require_number
from energy.membrane import Membrane
from energy.parameters import parameter
from energy.terms.loads import Attraction, Substrate
from energy.terms.term import Term
from mcsim.experiments.experiment import Mounted, Row, coarse_for
from mcsim.experiments.loading import Loading, energy_of
from mcsim.experiments.placing import diameter_from_above, edges_leaving, laid_flat
from mcsim.recipe.records import Shape

_REACH = 0.03  # of the cell's radius; with less, the default mesh would pin the contact line


@dataclass(frozen=True, kw_only=True)
class Adhesion(Loading):
    """Lay the cell on a substrate that attracts it.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=162, sweeps=200)
    >>> glue = ec.Adhesion(strengths=[0.1, 1], reach=0.3)
    >>> weak, strong = ec.simulate(ec.Setup(**small, stages=[glue])).rows
    >>> strong["contact_area_um2"] > weak["contact_area_um2"]
    True
    """

    strengths: Sequence[float] = parameter((), "The energies of adhesion W.", "µJ/m²", least=0)
    reach: float | None = parameter(
        None, "The attraction's range. By default it is 3% of the cell's radius.", "µm", above=0
    )

    listed, control, example = "strengths", "strength_uj_per_m2", "0.1,0.3,1"
    observed = "contact_area_um2", "height_um", "diameter_um"

    def check(self, cell: Cell) -> None:
        require_number("reach", self._reach(cell), above=cell.radius / 1000)
        self._refuse_weak(cell.pascal / cell.radius**2, "µJ/m²")

    def _reach(self, cell: Cell) -> float:
        return _REACH * cell.radius if self.reach is None else self.reach

    def mount(self, membrane: Shape) -> Mounted:
        surface = laid_flat(membrane.surface)
        x = surface.positions - [0, 0, surface.positions[:, 2].min()]
        return Mounted(Membrane(surface.moved(x), membrane.cell, membrane.reference))

    def traction(self, value: float, cell: Cell) -> float:
        return value / cell.pascal

    def softest(self, value: float, cell: Cell) -> float:
        """As stiff as the attraction's own well."""
        return super().softest(value, cell) + 20 * value / cell.pascal / self._reach(cell) ** 2

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        return Substrate(stiffness), Attraction(value, self._reach(cell))

    def read(self, value: float, held: Shape) -> Row:
        contact = abs(energy_of(Attraction(1.0, self._reach(held.cell)), held))
        sizes = float(np.ptp(held.surface.positions[:, 2])), diameter_from_above(held.surface)
        return dict(zip(self.observed, (contact, *sizes), strict=True))

    def too_coarse(self, value: float, held: Shape) -> str | None:
        """The membrane leaves the substrate with a radius of √(κ/2W), and rises through the reach.

        Both must take an edge or more, or the contact line jumps from vertex to vertex.
        """
        stuck = held.surface.positions[:, 2] < self._reach(held.cell)
        bend = math.sqrt(held.cell.pascal / (2 * value)) if value else math.inf
        rise = math.sqrt(2.5 * bend * self._reach(held.cell))
        return coarse_for("the contact line", edges_leaving(held.surface, stuck), min(bend, rise))
