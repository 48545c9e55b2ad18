"""The experiments whose rows are equilibria under a load."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from energy.cell import Cell
from energy.errors import InputError
from energy.grips import Hold
from energy.hamiltonian.hamiltonian import energies
from energy.parameters import parameter
from energy.terms.loads import Solid
from energy.terms.term import Term
from mcsim.diagnostics.cells import roundest
from mcsim.experiments.experiment import Experiment, Row, Table
from mcsim.experiments.loads import loads_for
from mcsim.operations.constrained import Settle
from mcsim.recipe.records import History, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import QUENCH_SWEEPS, Work
from mcsim.shapes.starts import Starts
from mcsim.stages.adapting import as_adapted
from mcsim.stages.quench import quench

_WEAKEST = 1e-3  # of the load that bends a cell
_NOISE = 0.1  # of the largest measured load: how far below zero an instrument may read
_LOST = "drawn in", "drawn out", "folded"  # a greater load would end so too, and is not run
_ROW_SWEEPS = QUENCH_SWEEPS / 4  # the time of a row, for the progress bar


@dataclass(frozen=True, kw_only=True)
class Loading(Experiment, abstract=True):
    """An experiment whose rows are equilibria, each reached from the one before."""

    back: bool = parameter(False, "Then run the list in reverse, which shows any hysteresis.")

    example: ClassVar[str]
    always_adapts: ClassVar[bool] = False  # or only where an even mesh fails

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.schedule:
            raise InputError(
                f"The {self.kind} experiment needs {self.listed}, such as {self.example}, or data."
            )

    @property
    def schedule(self) -> list[float]:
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
        if 0 < (most := max(self.schedule)) < _WEAKEST * bending:
            raise InputError(
                f"The largest of the {self.listed} is {most:g} {unit}, and it takes about "
                f"{bending:.1g} {unit} to deform this cell; give them in {unit}, or with a unit."
            )

    def read_in_turn(
        self, run: Run, cell: Cell, shape: Shape, marks: Any, table: Table, follower: Any = None
    ) -> Work[Table]:
        """Each row starts from the last that converged, so that a failure leaves no mark."""
        schedule = self.schedule
        for step in range(len(table.rows), len(schedule)):
            row: Row = {self.control: (value := schedule[step]), "experiment": self.kind}
            if self.back:
                row["leg"] = "there" if step <= len(schedule) // 2 else "back"
            free, held, too_coarse = None, None, table.too_coarse
            if self.bursts(value, cell):
                row["status"] = "lysed"
            elif lost := [
                r for r in table.rows if r["status"] in _LOST and r[self.control] <= value
            ]:
                row["status"] = lost[0]["status"]
            else:
                held = yield from self._settled(run, shape, marks, value, cell)
                row |= self.read(value, held)
            if held and "status" not in row:
                free = replace(held, loads=(), grips=None, hold=None, marks=None, history=History())
                free = replace(free, energies=run.shape_of(free).energies)
                stable = None if held.unstable_modes is None else held.unstable_modes == 0
                row |= {"energy_kappa": free.energies.total, "stable": stable}
                row["status"] = "done" if held.converged else "unconverged"
                shape, marks = (held, held.marks) if held.converged else (shape, marks)
                if why := self.too_coarse(value, held):
                    too_coarse = f"At {self.control} = {value:g}: {why}"
            nearby = table.nearby
            if follower:
                nearby = [*nearby, follower.rows(value, held) if row["status"] == "done" else []]
            table = Table([*table.rows, row], [*table.shapes, free], too_coarse, nearby)
            run.remember((shape, marks, table))
        return table

    def loaded(self, run: Run, shape: Shape, marks: Any, value: float, cell: Cell) -> Shape:
        """The shape as it stands, under the loads of a value. `cell` is the resting one."""
        vertices = run.starts.vertices if shape.adapted else len(shape.surface.positions)
        fullest = roundest(vertices) * cell.volume / cell.reduced_volume
        walls = (load.stiffness for load in shape.loads if isinstance(load, Solid))
        return replace(
            shape,
            cell=cell.changed("volume", min(self.volume(value, cell), fullest)),
            loads=self.loads(value, next(walls, 0.0), cell, marks),
            grips=self.grips(marks),
            hold=self.hold(value, cell),
            marks=marks,
            origin=f"at {self.control} = {value:.6g}",
        )

    def _settled(self, run: Run, shape: Shape, marks: Any, value: float, cell: Cell) -> Work[Shape]:
        """The equilibrium at a value, from that at the last."""
        shape = self.loaded(run, shape, marks, value, cell)
        tolerance = self.tolerance(value, cell) / Cell().radius ** 3
        # The way off a saddle is gentle at first, so the descent from there must be stricter.
        settle, stricter = (
            Settle(
                tolerance=max(Settle.tolerance, share * tolerance),
                mesh_stiffness=max(
                    Settle.mesh_stiffness, self.traction(value, cell) * cell.area / 2
                ),
                softest=self.softest(value, cell),
                cost=_ROW_SWEEPS,
            )
            for share in (1, 1 / 4)
        )
        if self._adapts(run, shape):
            shape = as_adapted(shape)
        return quench(run, shape, settle, stricter)

    def _adapts(self, run: Run, shape: Shape) -> bool:
        """Where adapting is barred, a mesh that has to flow is still renewed, but kept even."""
        if run.starts.adapt is False:
            return bool(shape.hold or (self.always_adapts and shape.fluid))
        return bool(run.starts.adapt or shape.hold or self.always_adapts)

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        return len(self.schedule) * _ROW_SWEEPS * vertices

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

    def hold(self, value: float, cell: Cell) -> Hold | None:
        return None

    def read(self, value: float, held: Shape) -> Row:
        """The row's own columns."""
        raise NotImplementedError

    def too_coarse(self, value: float, held: Shape) -> str | None:
        """Why the mesh is too coarse for this row, if it is."""
        return None

    doubt = property(lambda self: self.too_coarse)  # its released name


def energy_of(term: Term, shape: Shape) -> float:
    """One load's energy in pN·µm."""
    return shape.cell.pascal * (energies(replace(shape, loads=(term,))).terms[term.name] or 0.0)
