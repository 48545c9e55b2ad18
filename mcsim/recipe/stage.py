"""What a stage is."""

import dataclasses
from collections.abc import Generator, Mapping
from typing import Any, ClassVar, TypeVar

from energy.cell import Cell
from energy.errors import InputError
from mcsim.recipe.records import Shape, Step
from mcsim.shapes.starts import Starts

T = TypeVar("T")
Work = Generator[Step, None, T]  # yields its steps, and returns its result

QUENCH_SWEEPS = 8000  # the time that a quench takes, for the progress bar


class Stage:
    """A part of a run: its parameters, and a recipe that leads from one shape to the next.

    Make a frozen dataclass of it, and write `run` in plain Python. Have each piece of work done by
    `yield from run.do(stage, shape)`. After a stop `run` is called again, and the work that was
    finished returns at once. So take random numbers from `run.random()` alone.

    >>> import echinocyte as ec
    >>> class Reheat(ec.Stage):
    ...     def run(self, run, shape):
    ...         warm = yield from run.do(ec.Anneal(sweeps=100), shape)
    ...         return (yield from run.do(ec.Quench(), warm))
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92)
    >>> ec.simulate(ec.Setup(**small, stages=[Reheat()])).shape.converged
    True
    """

    kinds: ClassVar[dict[str, type["Stage"]]] = {}  # every stage, by its name in a config

    def __init_subclass__(cls, abstract: bool = False) -> None:
        old = Stage.kinds.get(name := cls.__name__.lower())
        if old and old.__module__.startswith("mcsim.") and old.__module__ != cls.__module__:
            raise InputError(f"Two stages are called {name}; give the class another name.")
        if not abstract:
            Stage.kinds[name] = cls

    def run(self, run: Any, shape: Shape) -> Work[Shape] | Shape:
        """The recipe. It returns the shape that the next stage starts from."""
        raise InputError(f"The stage {self.kind} has no method `run`.")

    def after(self, cell: Cell, vertices: int, genus: int) -> tuple[Cell, int]:
        """The cell and the number of vertices that it leaves, so that they are checked first."""
        return cell, vertices

    def check(self, cell: Cell) -> None:
        """Refuse a cell that the stage does not suit."""

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float | None:
        """About how long it takes, in Monte Carlo moves; None if there is no telling."""
        return None

    @property
    def kind(self) -> str:
        return type(self).__name__.lower()

    @property
    def leaves_minimum(self) -> bool:
        """If not, an experiment that follows gets a quench first."""
        return False

    @property
    def arrangements(self) -> int:
        """If it comes last, so many of each count of spicules are then tried without the mesh."""
        return 0

    @property
    def keeps_symmetry(self) -> bool:
        """If not, it is refused where a symmetry is imposed."""
        return False

    def table(self) -> dict[str, Any]:
        """The stage as plain data."""
        fields: Any = dataclasses.fields(self) if dataclasses.is_dataclass(self) else ()
        return {"kind": self.kind} | {part.name: getattr(self, part.name) for part in fields}

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> Any:
        """The stage of this class that gave the table."""
        return cls(**{key: value for key, value in table.items() if key != "kind"})
