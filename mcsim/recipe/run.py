"""What a recipe is handed: the means to have work done once, and to keep what it finds."""

import inspect
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.errors import ComputationError, InputError, require_kind
from energy.membrane import Membrane
from mcsim.measuring.conjugate import with_cell
from mcsim.recipe.journal import Call, Findings, Journal
from mcsim.recipe.packing import digest, plain
from mcsim.recipe.records import History, Shape
from mcsim.recipe.scaled import Scaled, Workspace
from mcsim.recipe.stage import Stage, T, Work
from mcsim.shapes.starts import Starts


class Run:
    """Carries out recipes. One that was stopped is replayed, with the results from its journal.

    Attributes:
        starts: What the first shapes are made from.
        stages: Those of the setup.
        workspace: What operations compute with.
    """

    def __init__(
        self, journal: Journal, starts: Starts, stages: Sequence[Stage], threads: int | None
    ) -> None:
        self._journal, self.starts, self.stages = journal, starts, stages
        self.workspace = Workspace(journal.clock, starts.seed, threads)
        self._asked = [Counter[str]()]  # for each call that has been entered, its keys so far
        self._replaying = len(journal.calls) > 1

    def do(self, work: Any, shape: Membrane) -> Work[Any]:
        """The result of a stage or an operation on a shape. Call it with `yield from`."""
        require_kind("The shape", shape, Membrane, "what `yield from run.do(…)` gave")
        calls, caller, name = self._journal.calls, self._call, type(work).__name__
        key = self._numbered(f"{name} {digest(work, shape)}")
        if key not in caller.results and caller.results.get(name):  # from a migrated run
            caller.results[key] = caller.results[name].pop(0)
        if key in caller.failures:
            refused, message = caller.failures[key]
            raise (InputError if refused else ComputationError)(message)
        if key in caller.results:
            return plain(caller.results[key])
        depth = len(self._asked)
        if depth == len(calls) or calls[depth].key not in (key, name):
            calls[depth:], self._replaying = [Call(key)], False
        calls[depth].key = key
        self._asked.append(Counter())
        try:
            result = work.run(self, shape if isinstance(shape, Shape) else self.shape_of(shape))
            if inspect.isgenerator(result):  # quick work has no steps to yield
                result = yield from result
        except (InputError, ComputationError) as error:  # the caller may go on without it
            caller.failures[key] = isinstance(error, InputError), str(error)
            self._return_to(depth)
            raise
        caller.results[key] = plain(result)
        self._return_to(depth)
        return plain(result)

    def recall(self, otherwise: Any = None) -> Any:
        """What this recipe last remembered. A recipe that remembers must call this first."""
        return otherwise if self._call.memory is None else plain(self._call.memory)

    def remember(self, value: T) -> T:
        """Keep all that this recipe needs to go on, in place of the results that it has had."""
        call = self._call
        call.memory, call.turns, call.results, call.failures = plain(value), call.turns + 1, {}, {}
        self._return_to(len(self._asked))
        self._asked[-1].clear()
        return value

    def random(self) -> np.random.Generator:
        """Random numbers, which are the same when the recipe is replayed."""
        self._numbered("random")
        entered = zip(self._journal.calls, self._asked, strict=False)
        place = [n for call, asked in entered for n in (call.turns, asked.total())]
        return np.random.default_rng([self.starts.seed, len(place), *place])

    @property
    def found(self) -> Findings:
        """What goes into the result. A replay adds to a copy, since its findings are there."""
        found = self._journal.found
        return Findings(**plain(vars(found))) if self._replaying else found

    def record(self, shape: Shape, parameter: str = "da0") -> None:
        """Add a shape to the result's path, to be listed against this parameter of its cell."""
        shape = self.checked(shape)
        shape.cell.parameter(parameter)
        self.found.path.append((self.workspace.stage, parameter, shape))

    def warn(self, message: str) -> None:
        """Add to the result's warnings."""
        self.found.warnings.append(str(message))

    def changed(self, shape: Shape, cell: Cell) -> Shape:
        """The shape with other parameters. The skeleton's stress-free area stays A/γ."""
        return self.shape_of(with_cell(shape, cell))

    def shape_of(self, membrane: Membrane, origin: str | None = None) -> Shape:
        """A membrane with its energy, as a shape that has not been quenched."""
        shape = Scaled(self.workspace, membrane).shape()
        return shape if origin is None else replace(shape, origin=origin)

    def checked(self, shape: Membrane) -> Shape:
        """The shape as it is, unless a recipe has altered it since its energy was found."""
        require_kind("A stage's result", shape, Membrane, "a shape, with `return`")
        fresh = self.shape_of(shape)
        same = isinstance(shape, Shape) and np.isclose(
            shape.energies.total, fresh.energies.total, rtol=1e-9
        )
        return shape if isinstance(shape, Shape) and same else replace(fresh, history=History())

    @property
    def _call(self) -> Call:
        return self._journal.calls[len(self._asked) - 1]

    def _numbered(self, key: str) -> str:
        """The same work can be asked for twice, and then takes other random numbers."""
        self._asked[-1][key] += 1
        return f"{key} {self._asked[-1][key]}"

    def _return_to(self, depth: int) -> None:
        del self._journal.calls[depth:], self._asked[depth:]
        self._replaying, self._journal.clock.interim = False, 0
