"""Compression between two plates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.parameters import parameter
from energy.terms.loads import Slit
from energy.terms.term import Term
from mcsim.experiments.experiment import Row, coarse_for
from mcsim.experiments.loading import Loading, energy_of
from mcsim.experiments.placing import diameter_from_above, edges_leaving
from mcsim.recipe.records import Shape


@dataclass(frozen=True, kw_only=True)
class Plates(Loading):
    """Press the cell between two plates, which are parallel to its face.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=162, sweeps=200)
    >>> rows = ec.simulate(ec.Setup(**small, stages=[ec.Plates(gaps=[9, 3.2, 1])])).rows
    >>> [row["status"] for row in rows], rows[0]["force_pn"]
    (['done', 'done', 'lysed'], 0.0)
    """

    gaps: Sequence[float] = parameter((), "The distances between the plates.", "µm", above=0)

    listed, control, example = "gaps", "gap_um", "2.6:1.9:-0.1"
    observed = "force_pn", "diameter_um"

    def _descends(self, loads: Sequence[float]) -> bool:
        return True

    def check(self, cell: Cell) -> None:
        least, most = min(self.schedule), max(self.schedule)
        if most < cell.radius / 100 or least > 100 * cell.radius:
            raise InputError(
                f"The gaps are from {least:g} to {most:g} µm, and the cell "
                f"is about {2 * cell.radius:.2g} µm across; give them in µm, or with a unit."
            )

    def bursts(self, value: float, cell: Cell) -> bool:
        """The fullest shape between the plates is nearly a disc with a half circle for its rim."""
        r = min(value / 2, cell.radius)
        a = math.sqrt((math.pi * r / 2) ** 2 + 2 * (cell.radius**2 - r**2)) - math.pi * r / 2
        return cell.volume > math.pi * r * (2 * a**2 + math.pi * a * r + 4 * r**2 / 3)

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        return (Slit(stiffness, value),)

    def read(self, value: float, held: Shape) -> Row:
        slit, step = held.loads[0], 1e-7 * value
        assert isinstance(slit, Slit)
        narrow, wide = (energy_of(replace(slit, gap=value + s), held) for s in (-step, step))
        force = (narrow - wide) / (2 * step)
        return {"force_pn": force, "diameter_um": diameter_from_above(held.surface)}

    def too_coarse(self, value: float, held: Shape) -> str | None:
        touching = np.abs(held.surface.positions[:, 2]) > 0.499 * value
        return coarse_for("the gap", edges_leaving(held.surface, touching), value / 4)
