"""What an experiment is. Its methods see the cell at its true size."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from energy.cell import Cell
from energy.errors import InputError, require_count, require_kind, require_number
from energy.hamiltonian.hamiltonian import energies
from energy.membrane import Membrane
from energy.terms.loads import HeldMembrane
from energy.terms.term import Term
from mcsim.experiments.data import Datum, Rows, checked_data, computed, data_points, unpacked
from mcsim.experiments.loads import loads_for
from mcsim.experiments.mismatches import impossible, mismatches
from mcsim.experiments.placing import laid_flat

Row = dict[str, Any]

MOST_ROWS = 999
_WEAKEST = 1e-3  # of the load that bends a cell
_NOISE = 0.1  # of the largest measured load: how far below zero an instrument may read


class Mounted(NamedTuple):
    """A cell in its place in the apparatus, with whatever the experiment notes about it."""

    membrane: Membrane
    marks: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A stage that measures the resting cell, and leaves it as it was.

    Attributes:
        data: Measured rows with the experiment's own column names. Their loads are run too,
            each once, or a few of them if they are dense.
        cautions: What was doubtful when the data were read. They join the run's warnings.
    """

    data: Sequence[Mapping[str, float]] = ()
    cautions: Sequence[str] = field(default=(), init=False)

    listed: ClassVar[str]  # the field with the values that are run
    control: ClassVar[str]  # their column
    observed: ClassVar[tuple[str, ...]]  # the columns that a laboratory can measure
    # The relative error of the computation, and whether a datum's own error grows with its size.
    noise: ClassVar[float] = 4e-4
    proportional: ClassVar[bool] = False

    def __post_init__(self) -> None:
        given = getattr(self, self.listed)
        require_kind(self.listed, given, Sequence | np.ndarray, "a list of numbers")
        rows, cautions = unpacked(self.data)
        vars(self).update(data=checked_data(rows, self.control, self.observed), cautions=cautions)
        for value in (*given, *set(self._measured())):
            self._check_value(value)
        vars(self)[self.listed] = tuple(np.asarray(given).tolist())
        require_count(f"The number of {self.listed}", len(self.course), 0, MOST_ROWS)

    def _check_value(self, value: float) -> None:
        require_number(f"One of the {self.listed}", value, least=0)

    @property
    def kind(self) -> str:
        return type(self).__name__.lower()

    @property
    def course(self) -> list[float]:
        """The values in the order in which they are run."""
        return loads_for(getattr(self, self.listed), self._measured(), False, math.inf)

    def _measured(self) -> list[float]:
        return [row[self.control] for row in self.data]

    @property
    def relative(self) -> tuple[str, ...]:
        """The data's columns that are counted from their value at rest."""
        return ()

    def points(self, rows: Rows | None = None) -> list[Datum]:
        """Every measured number, with its place among the rows that were run, or will be."""
        course = self.course if rows is None else [row[self.control] for row in rows]
        return data_points(self.data, course, self.control, self.observed, self.relative)

    def model(self, rows: Rows) -> list[float]:
        """The value that these rows give for each of the `points`."""
        return computed(self.points(rows), rows)

    def warnings(self, rows: Rows) -> list[str]:
        """What to know of the data, beside these rows."""
        points = self.points(rows)
        model = computed(points, rows)
        found = [mismatch.message for mismatch in mismatches(points, model)]
        return [*self.cautions, *(found or impossible(points, model))]

    def check(self, cell: Cell) -> None:
        """Refuse a cell that the experiment does not suit."""

    def mount(self, membrane: Membrane) -> Mounted:
        return Mounted(replace(membrane, surface=laid_flat(membrane.surface)))


@dataclass(frozen=True, kw_only=True)
class Loading(Experiment):
    """An experiment whose rows are equilibria, each reached from the one before.

    Attributes:
        back: Whether the values are then run in reverse, which shows any hysteresis.
    """

    back: bool = False

    example: ClassVar[str]

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.course:
            raise InputError(
                f"The {self.kind} experiment needs {self.listed}, such as {self.example}, or data."
            )

    @property
    def course(self) -> list[float]:
        given, measured = getattr(self, self.listed), self._measured()
        if self.relative:
            measured = measured if 0 in measured else [0.0, *measured]
        loads = loads_for(given, measured, self._descends(measured))
        there = [float(value) for value in loads]
        return there + there[-2::-1] if self.back else there

    def _measured(self) -> list[float]:
        """Loads that noise has put below zero are run as zero."""
        loads = super()._measured()
        least = -_NOISE * max(loads, default=0)
        return [0.0 if least <= load < 0 else load for load in loads]

    def _descends(self, loads: Sequence[float]) -> bool:
        """Whether the largest of these loads disturbs the cell least, and so is run first."""
        return False

    def _columns(self) -> tuple[str, ...]:
        return tuple(name for name in self.observed if any(name in row for row in self.data))

    def _refuse_weak(self, bending: float, unit: str) -> None:
        if 0 < (most := max(self.course)) < _WEAKEST * bending:
            raise InputError(
                f"The largest of the {self.listed} is {most:g} {unit}, and it takes about "
                f"{bending:.1g} {unit} to deform this cell; give them in {unit}, or with a unit."
            )

    def bursts(self, value: float, cell: Cell) -> bool:
        """Whether no shape with the cell's area exists at this value."""
        return False

    def volume(self, value: float, cell: Cell) -> float:
        return cell.volume

    def tolerance(self, value: float, cell: Cell) -> float:
        """That of the quench, in κ/R³ for the cell's radius R."""
        return 0.07

    def traction(self, value: float, cell: Cell) -> float:
        """The energy for each area, in κ/µm², that a fluid's triangles could gain by distorting."""
        return 0.0

    def softest(self, value: float, cell: Cell) -> float:
        """The stiffness in κ/µm⁴ at which the walls begin."""
        return 3e4 / cell.radius**4

    def loads(self, value: float, stiffness: float, cell: Cell, marks: Any) -> tuple[Term, ...]:
        return ()

    def grips(self, marks: Any) -> Any:
        return None

    def read(self, value: float, held: HeldMembrane) -> Row:
        """The row's own columns."""
        raise NotImplementedError

    def doubt(self, value: float, held: HeldMembrane) -> str | None:
        """Why the mesh is too coarse for this row, if it is."""
        return None


def energy_of(term: Term, membrane: Membrane) -> float:
    """One load's energy in pN·µm."""
    assert membrane.cell is not None
    alone = HeldMembrane(membrane.surface, membrane.cell, membrane.reference, loads=(term,))
    return membrane.cell.pascal * (energies(alone).terms[term.name] or 0.0)


def too_coarse(what: str, edge: float, wanted: float) -> str | None:
    """The warning about edges that are longer than wanted."""
    if edge <= 1.05 * wanted:
        return None
    times = 2 ** int(np.ceil(2 * np.log2(edge / wanted)))
    return (
        f"The mesh is too coarse for {what}: its edges there are {edge:.2g} µm long, and should "
        f"be under {wanted:.2g} µm. Use about {times} times as many vertices."
    )
