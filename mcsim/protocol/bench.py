"""The part of a run's state that belongs to its experiments."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.membrane import Membrane
from energy.terms.loads import HeldMembrane
from mcsim.experiments.kinds.catalogue import experiment_from
from mcsim.protocol.doubts.demixing import demixed
from mcsim.protocol.records import Shape
from mcsim.protocol.similarity import at_true_size

_SOFTENING = 30.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Rig:
    """The apparatus that holds the cell.

    Attributes:
        table: The experiment, as plain data.
        marks: What it noted when it mounted the cell, such as the gripped vertices.
        value: The present force, gap or the like; None before the first, and for flicker.
        stiffness: That of its walls, in κ/µm⁴ at the cell's true size.
        at_saddle: That stiffness when the cell was on the saddle that it is now leaving.
        at_last_row: That stiffness at the last row that converged.
    """

    table: dict[str, Any]
    marks: np.ndarray | None
    value: float | None = None
    stiffness: float = 0.0
    at_saddle: float = 0.0
    at_last_row: float = 0.0

    @cached_property
    def experiment(self) -> Any:
        return experiment_from(self.table)

    def softened(self, cell: Cell) -> "Rig":
        """With walls that give way for a while, so that the contacts can move."""
        least = self.experiment.softest(self.value, cell)
        return replace(self, stiffness=max(least, self.stiffness / _SOFTENING))

    def holding(self, membrane: Membrane) -> HeldMembrane:
        """A membrane of the true size, with the present loads on it."""
        loads = self.experiment.loads(self.value, self.stiffness, membrane.cell, self.marks)
        assert membrane.cell is not None
        parts = membrane.surface, membrane.cell, membrane.reference
        return HeldMembrane(*parts, loads=loads, grips=self.experiment.grips(self.marks))


@dataclass(eq=False, kw_only=True)
class Bench:
    """What the experiments have done so far.

    Attributes:
        rig: The present apparatus.
        resting: The shape that it took, and that the run goes on with afterwards.
        rows: One for each value that has been run.
        shapes: Each row's shape, if it has one.
        doubts: For each experiment, the last reason why its mesh is too coarse.
        cautions: What is doubtful about the data of the finished experiments.
        base: In a fit, the shape from which every trial starts.
        trials: Its trials. The last is under way if it has no `model`.
        outcome: Its result, once only the run with the fitted cell is left.
    """

    rig: Rig | None = None
    resting: Shape | None = None
    rows: list[dict[str, Any]] = field(default_factory=list)
    shapes: list[Shape | None] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    base: Shape | None = None
    trials: list[dict[str, Any]] = field(default_factory=list)
    outcome: dict[str, Any] | None = None

    @property
    def on_trial(self) -> bool:
        """Whether the present rows serve only the fit."""
        return bool(self.trials) and self.outcome is None

    def rows_of(self, label: str) -> list[dict[str, Any]]:
        return [row for row in self.rows if row["experiment"] == label]

    def warnings(self, scale: float) -> Iterator[str]:
        """What to know before quoting the rows."""
        for label in dict.fromkeys(row["experiment"] for row in self.rows):
            pairs = zip(self.rows, self.shapes, strict=True)
            faults: dict[str, list[dict[str, Any]]] = {}
            for row, shape in (pair for pair in pairs if pair[0]["experiment"] == label):
                if fault := _fault(row, shape, scale):
                    faults.setdefault(fault, []).append(row)
            for fault, rows in faults.items():
                control = next(iter(rows[0]))
                values = ", ".join(f"{row[control]:g}" for row in rows)
                yield f"In the {label} experiment at {control} = {values}, {fault}."
            if label in self.doubts:
                yield self.doubts[label]
        yield from self.cautions
        yield from self.outcome["warnings"] if self.outcome else ()


def _fault(row: dict[str, Any], shape: Shape | None, scale: float) -> str | None:
    if row["status"] == "lysed":
        return "the cell lyses, since no shape of its area holds its volume"
    if row["status"] == "drawn in":
        return "the whole cell is drawn into the pipette"
    if row.get("reliable") is False:
        return "the sampling was too short for trustworthy error bars; sample for longer"
    if shape and demixed(at_true_size(shape, scale)):
        return "the inclusions demix at the scale of the mesh, so the numbers depend on it"
    if shape is None or not shape.minimum:
        return None
    if not shape.converged:
        return (
            f"the shape did not converge: {shape.reason}. Any later row starts from the last shape "
            "that did"
        )
    if shape.unstable_modes:
        return "the shape is a saddle that the run did not get off"
    if shape.contacts or shape.folds:
        return "the membrane touches itself, at a distance that the mesh sets"
    return None
