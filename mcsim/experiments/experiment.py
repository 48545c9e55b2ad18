"""What an experiment is. Its methods see the cell at its true size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from energy.cell import Cell
from energy.errors import require_count, require_kind
from energy.membrane import Membrane
from energy.parameters import declared, document
from energy.surface.geometry import mean_edges
from mcsim.diagnostics.demixing import demixed
from mcsim.experiments.data import (
    Datum,
    Rows,
    agreement,
    checked_data,
    computed,
    data_points,
    packed,
    unpacked,
)
from mcsim.experiments.following import Follower
from mcsim.experiments.loads import loads_for
from mcsim.experiments.mismatches import impossible, mismatches
from mcsim.experiments.placing import laid_flat
from mcsim.operations.adapt import FOLDED_UP
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Stage, Work

Row = dict[str, Any]

MOST_ROWS = 999


class Mounted(NamedTuple):
    """A cell in its place in the apparatus, with whatever the experiment notes about it."""

    membrane: Membrane
    marks: np.ndarray | None = None


class Table(NamedTuple):
    """An experiment's rows, each one's shape or None, and the last sign of too coarse a mesh.

    For a fit, `nearby` has for each row what some slightly other cells would read, or None.
    """

    rows: list[Row]
    shapes: list[Shape | None]
    too_coarse: str | None = None
    nearby: Sequence[Any] = ()


class Conclusion(NamedTuple):
    """An experiment's own keys of the summary, and what to know about them."""

    values: dict[str, Any]
    warning: str | None = None


_NO_CONCLUSION = Conclusion({})


@dataclass(frozen=True, kw_only=True)
class Experiment(Stage, abstract=True):
    """A stage that measures the resting cell, and leaves it as it was.

    Each field that is declared by `parameter` is a flag and a key of the config too.

    Attributes:
        data: Measured rows with the experiment's own column names. Their loads are run too,
            each once, or a few of them if they are dense.
        data_warnings: What was doubtful when the data were read. They join the run's warnings.
    """

    data: Sequence[Mapping[str, float]] = ()
    data_warnings: Sequence[str] = field(default=(), init=False)

    listed: ClassVar[str]  # the field with the values that are run
    control: ClassVar[str]  # their column
    observed: ClassVar[tuple[str, ...]]  # the columns that a laboratory can measure
    # The relative error of the computation, and whether a datum's own error grows with its size.
    noise: ClassVar[float] = 4e-4
    proportional: ClassVar[bool] = False
    trial_share: ClassVar[float] = 1.0  # of its time that a fit's trial takes, for the progress bar

    leaves_minimum = True

    def __init_subclass__(cls, abstract: bool = False) -> None:
        super().__init_subclass__(abstract)
        document(cls)
        if not abstract:
            EXPERIMENTS[cls.__name__.lower()] = cls

    def __post_init__(self) -> None:
        for name, parameter in declared(type(self)).items():
            if not parameter.is_list:
                parameter.check(name, getattr(self, name))
        given = getattr(self, self.listed)
        require_kind(self.listed, given, Sequence | np.ndarray, "a list of numbers")
        rows, warnings = unpacked(self.data)
        rows = checked_data(rows, self.control, self.observed)
        vars(self).update(data=rows, data_warnings=warnings)
        for value in (*given, *set(self._measured())):
            self._check_value(value)
        vars(self)[self.listed] = tuple(np.asarray(given).tolist())
        require_count(f"The number of {self.listed}", len(self.schedule), 0, MOST_ROWS)

    def _check_value(self, value: float) -> None:
        declared(type(self))[self.listed].check(f"One of the {self.listed}", value)

    @property
    def schedule(self) -> list[float]:
        """The values in the order in which they are run."""
        return loads_for(getattr(self, self.listed), self._measured(), False, math.inf)

    course = property(lambda self: self.schedule, doc="An earlier name of `schedule`.")

    def _measured(self) -> list[float]:
        return [row[self.control] for row in self.data]

    @property
    def relative(self) -> tuple[str, ...]:
        """The data's columns that are counted from their value at rest."""
        return ()

    def points(self, rows: Rows | None = None) -> list[Datum]:
        """Every measured number, with its place among the rows that were run, or will be."""
        schedule = self.schedule if rows is None else [row[self.control] for row in rows]
        return data_points(self.data, schedule, self.control, self.observed, self.relative)

    def model(self, rows: Rows) -> list[float]:
        """The value that these rows give for each of the `points`."""
        return computed(self.points(rows), rows)

    def agreement(self, rows: Rows) -> dict[str, Any]:
        """How well these rows meet each column of the data."""
        return agreement(self.points(rows), rows)

    def warnings(self, rows: Rows) -> list[str]:
        """What to know of the data, beside these rows."""
        points = self.points(rows)
        model = computed(points, rows)
        found = [mismatch.message for mismatch in mismatches(points, model)]
        return [*self.data_warnings, *(found or impossible(points, model))]

    def mount(self, membrane: Shape) -> Mounted:
        return Mounted(Membrane(laid_flat(membrane.surface), membrane.cell, membrane.reference))

    def mounted(self, run: Run, resting: Shape) -> tuple[Shape, Any]:
        """What `mount` gives, as a shape of the run."""
        membrane, marks = self.mount(resting)
        membrane = replace(
            membrane, sizes=mean_edges(membrane.surface) if resting.adapted else None
        )
        return replace(run.shape_of(membrane, resting.origin), history=resting.history), marks

    def run(self, run: Run, resting: Shape) -> Work[Shape]:
        table = Table(*(yield from run.do(Readings(self), resting)))
        record_rows(run, self, *table[:3], (yield from self.conclude(run, resting, table.rows)))
        return resting

    def conclude(self, run: Run, resting: Shape, rows: Rows) -> Work[Conclusion]:
        """What it finds beyond its rows. A fit asks for this only of its last cell."""
        yield from ()
        return _NO_CONCLUSION

    def read_in_turn(
        self, run: Run, cell: Cell, shape: Shape, marks: Any, table: Table
    ) -> Work[Table]:
        """Its own recipe for a resting cell: go on from a mounted shape and the rows so far."""
        raise NotImplementedError

    def at_modulus(self, factor: float) -> "Experiment":
        """The same experiment, for a cell whose κ is so many times larger."""
        return self

    def table(self) -> dict[str, Any]:
        table = super().table()
        return table | {"data": packed(self.data, table.pop("data_warnings"))}

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Any:
        return cls(
            **{
                part.name: table[part.name]
                for part in fields(cls)
                if part.init and part.name in table
            }
        )


EXPERIMENTS: dict[str, type[Experiment]] = {}  # each kind, by its name


@dataclass(frozen=True)
class Readings:
    """Mount a resting cell, and give an experiment's table. A `Loading` may follow `cells`."""

    experiment: Any
    cells: tuple[Cell, ...] | None = None

    def run(self, run: Run, resting: Shape) -> Work[Table]:
        if (memory := run.recall()) is None:
            memory = run.remember((*self.experiment.mounted(run, resting), Table([], [])))
        shape, marks, table = memory
        follower = [Follower(run, self.experiment, resting, self.cells)] if self.cells else []
        return self.experiment.read_in_turn(
            run, resting.cell, shape, marks, Table(*table), *follower
        )


def record_rows(
    run: Run,
    experiment: Experiment,
    rows: list[Row],
    shapes: list[Any],
    too_coarse: str | None,
    conclusion: Conclusion = _NO_CONCLUSION,
) -> None:
    """Add an experiment's table to the run's result, as "pipette" or "pipette 2"."""
    found = run.found
    number = 1 + sum(other.kind == experiment.kind for other in found.experiments.values())
    label = f"{experiment.kind} {number}".removesuffix(" 1")
    found.experiments[label], found.conclusions[label] = experiment, conclusion.values
    found.rows += [row | {"experiment": label} for row in rows]
    found.row_shapes += shapes
    faults: dict[str, list[str]] = {}
    for row, shape in zip(rows, shapes, strict=True):
        if fault := _fault(row, shape):
            faults.setdefault(fault, []).append(f"{row[experiment.control]:g}")
    found.warnings += [
        f"In the {label} experiment at {experiment.control} = {', '.join(values)}, {fault}."
        for fault, values in faults.items()
    ]
    found.warnings += [*filter(None, [too_coarse, conclusion.warning]), *experiment.warnings(rows)]


def _fault(row: Row, shape: Shape | None) -> str | None:
    if row["status"] == "lysed":
        return "the cell lyses, since no shape of its area holds its volume"
    if row["status"] == "drawn in":
        return "the whole cell is drawn into the pipette"
    if row["status"] == "drawn out":
        return "the beads draw a long tube out of the vesicle, which the tether experiment follows"
    if row["status"] == "folded":
        return f"{FOLDED_UP}, so there is no length to trust; swell the cell or lower the suction"
    if row.get("reliable") is False:
        return "the sampling was too short for trustworthy error bars; sample for longer"
    if shape and demixed(shape):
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


def coarse_for(what: str, edge: float, wanted: float) -> str | None:
    """The warning about edges that are longer than wanted."""
    if edge <= 1.05 * wanted:
        return None
    times = 2 ** int(np.ceil(2 * np.log2(edge / wanted)))
    return (
        f"The mesh is too coarse for {what}: its edges there are {edge:.2g} µm long, and should "
        f"be under {wanted:.2g} µm. Use about {times} times as many vertices."
    )
