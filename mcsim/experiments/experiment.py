"""What an experiment is. Its methods see the cell at its true size."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from energy.cell import Cell
from energy.errors import InputError, require_count, require_kind, require_number
from energy.hamiltonian.hamiltonian import energies
from energy.membrane import Membrane
from energy.terms.loads import HeldMembrane
from energy.terms.term import Term
from mcsim.experiments.data import checked_data
from mcsim.experiments.placing import laid_flat

Row = dict[str, Any]

MOST_ROWS = 999
_WEAKEST = 1e-3  # of the load that bends a cell


class Mounted(NamedTuple):
    """A cell in its place in the apparatus, with whatever the experiment notes about it."""

    membrane: Membrane
    marks: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A stage that measures the resting cell, and leaves it as it was.

    Attributes:
        data: Measured rows with the experiment's own column names. Their values are run too.
    """

    data: Sequence[Mapping[str, float]] = ()

    listed: ClassVar[str]  # the field with the values that are run
    control: ClassVar[str]  # their column
    observed: ClassVar[tuple[str, ...]]  # the columns that a laboratory can measure
    # The relative error of the computation, and whether a datum's own error grows with its size.
    noise: ClassVar[float] = 4e-4
    proportional: ClassVar[bool] = False

    def __post_init__(self) -> None:
        given = getattr(self, self.listed)
        require_kind(self.listed, given, Sequence | np.ndarray, "a list of numbers")
        data = checked_data(self.data, self.control, self.observed)
        for value in (*given, *(row[self.control] for row in data)):
            self._check_value(value)
        vars(self).update({self.listed: tuple(np.asarray(given).tolist()), "data": data})
        require_count(f"The number of {self.listed}", len(self.course), 0, MOST_ROWS)

    def _check_value(self, value: float) -> None:
        require_number(f"One of the {self.listed}", value, least=0)

    @property
    def kind(self) -> str:
        return type(self).__name__.lower()

    @property
    def course(self) -> list[float]:
        """The values in the order in which they are run."""
        given = list(getattr(self, self.listed))
        measured = [row[self.control] for row in self.data]
        if not given:
            return [value for value, _ in itertools.groupby(measured)]
        if set(measured) <= set(given):
            return given
        return sorted({*given, *measured}, reverse=given[0] > given[-1])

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
        there = [float(value) for value in super().course]
        return there + there[-2::-1] if self.back else there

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
