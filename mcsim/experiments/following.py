"""How an experiment's rows follow the cell's parameters, by one solve at each of its minima."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.hamiltonian.hamiltonian import Hamiltonian
from mcsim.measuring.conjugate import with_cell
from mcsim.operations.saddles import Response, response_of
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled, scale_of


class Follower:
    """Gives what some slightly other cells would read in a `Loading`, to first order.

    A grip keeps the form that it had at rest, so it follows the resting shape.
    """

    def __init__(self, run: Run, experiment: Any, resting: Shape, cells: Sequence[Cell]) -> None:
        self._run, self._experiment, self._cell, self._cells = run, experiment, resting.cell, cells
        self._first, self._marks = experiment.mount(resting)
        self._grips, self._mounted = None if resting.adapted else experiment.grips(self._marks), []
        if self._grips:
            others = [with_cell(resting, cell) for cell in cells]
            self._mounted = [*map(experiment.mount, _followed(run, resting, others) or others)]

    def rows(self, value: float, held: Shape) -> list[dict[str, Any]] | None:
        """Each cell's own columns. None if the shape is no minimum, or is held in place."""
        starts = [
            self._experiment.loaded(self._run, self._remounted(held, k), held.marks, value, cell)
            for k, cell in enumerate(self._cells)
        ]
        if held.hold or (shapes := _followed(self._run, held, starts)) is None:
            return None
        return [self._experiment.read(value, shape) for shape in shapes]

    def _remounted(self, held: Shape, k: int) -> Shape:
        """The shape with the skeleton and the rigid patches of one of the other cells."""
        shape = with_cell(replace(held, cell=self._cell), self._cells[k])
        if not self._grips or held.adapted or not np.array_equal(self._marks, self._mounted[k][1]):
            return shape
        first, second = self._first, self._mounted[k][0]
        shift = (second.surface.positions - first.surface.positions) * ~self._grips.free[:, None]
        surface = held.surface.moved(held.surface.positions + shift)
        return replace(shape, surface=surface, reference=second.reference)


def _followed(run: Run, minimum: Shape, starts: Sequence[Shape]) -> list[Shape] | None:
    """Where each of some slightly other membranes has its minimum, by a step of Newton's."""
    if (response := response_of(Scaled(run.workspace, minimum))) is None:
        return None
    here, others = Hamiltonian(minimum).evaluate(minimum.surface.positions), []
    forces, pushes, growths = here.balance()[1], [], []
    for start in starts:
        others.append(Hamiltonian(start))
        there, cell = others[-1].evaluate(start.surface.positions), start.cell
        pushes.append(-np.tensordot([1, *forces], there.gradients - here.gradients, 1))
        wanted = cell.area - minimum.cell.area, cell.volume - minimum.cell.volume
        growths.append((here.totals - there.totals)[:2] + wanted)
    moves, shapes = _moves(response, here, np.array(pushes), np.array(growths)), []
    for start, other, move in zip(starts, others, moves, strict=True):
        end = other.evaluate(positions := start.surface.positions + move)
        before, after = (scale_of(one.cell) ** np.array([2, 3]) for one in (minimum, start))
        held = (minimum.history.forces / before + end.balance()[1] - forces) * after
        history = replace(start.history, forces=tuple(held))
        surface = start.surface.moved(positions)
        shapes.append(replace(start, surface=surface, energies=end.energies, history=history))
    return shapes


def _moves(response: Response, here: Any, pushes: np.ndarray, growths: np.ndarray) -> np.ndarray:
    """(K, N, 3) those that balance each of the pushes, and add so much area and volume."""
    pulls, both = here.gradients[1:], ([1, 2], [1, 2])
    fields, moves = np.split(response.to(np.concatenate([pulls, pushes])), [2])

    def grown(moves: np.ndarray) -> Any:
        lacking = growths.T - np.tensordot(pulls, moves, both)
        amounts = np.linalg.solve(np.tensordot(pulls, fields, both), lacking)
        return moves + np.tensordot(amounts.T, fields, 1)

    # A second pass takes the damping out again.
    return grown(response.to(pushes + response.damping * here.vertices[:, 1:] * grown(moves)))
