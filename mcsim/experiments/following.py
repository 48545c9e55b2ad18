"""How an experiment's rows follow the cell's parameters, by one solve at each of its minima."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from energy.cell import Cell
from energy.hamiltonian.hamiltonian import Hamiltonian
from mcsim.experiments.experiment import Row, Table
from mcsim.measuring.conjugate import with_cell
from mcsim.quench.curvature import Curvature
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import scale_of
from mcsim.stability.modes import NEUTRAL_UNDER_LOAD


def nearby_rows(
    run: Run, experiment: Any, resting: Shape, table: Table, cells: Sequence[Cell]
) -> list[list[Row]] | None:
    """The rows that each of some slightly other cells would give, to first order.

    None for a fluid, whose mesh would resist the change, and if a row is no minimum.
    """
    if resting.fluid or len(table.held) != len(table.rows):
        return None
    remounted = _remounted(experiment, resting, cells)
    found: list[list[Row]] = [[] for _ in cells]
    for row, held in zip(table.rows, table.held, strict=True):
        value, others = row[experiment.control], [Row()] * len(cells)
        if row["status"] == "done":
            starts = [
                experiment.loaded(run, remount(held), held.marks, value, cell)
                for cell, remount in zip(cells, remounted, strict=True)
            ]
            if held.hold or (shapes := _followed(held, starts)) is None:
                return None
            others = [experiment.read(value, shape) for shape in shapes]
        for rows, other in zip(found, others, strict=True):
            rows.append(row | other)
    return found


def _remounted(experiment: Any, resting: Shape, cells: Sequence[Cell]) -> list[Any]:
    """For each cell, a function that gives a held shape its skeleton and its rigid patches.

    A grip keeps the form that it had at rest, so it follows the resting shape.
    """
    first, marks = experiment.mount(resting)
    others = [with_cell(resting, cell) for cell in cells]
    if grips := None if resting.adapted else experiment.grips(marks):
        others = _followed(resting, others) or others

    def remount(other: Shape) -> Any:
        second, new = experiment.mount(other) if grips else (first, marks)

        def changed(held: Shape) -> Shape:
            shape = with_cell(replace(held, cell=resting.cell), other.cell)
            if not grips or held.adapted or not np.array_equal(marks, new):
                return shape
            shift = (second.surface.positions - first.surface.positions) * ~grips.free[:, None]
            surface = held.surface.moved(held.surface.positions + shift)
            return replace(shape, surface=surface, reference=second.reference)

        return changed

    return [*map(remount, others)]


def _followed(minimum: Shape, starts: Sequence[Shape]) -> list[Shape] | None:
    """Where each of some slightly other membranes has its minimum, by a step of Newton's."""
    hamiltonian = Hamiltonian(minimum)
    here = hamiltonian.evaluate(minimum.surface.positions)
    forces, pulls, areas = here.balance()[1], here.gradients[1:], here.vertices[:, 1:]
    damping = NEUTRAL_UNDER_LOAD / minimum.cell.radius**4
    respond = Curvature(hamiltonian, minimum.surface.positions, forces, pulls).damped(damping)
    if respond is None:
        return None
    fields, shapes = np.array([respond(pull) for pull in pulls]), []
    for start in starts:
        there = (other := Hamiltonian(start)).evaluate(start.surface.positions)
        push = -np.tensordot([1, *forces], there.gradients - here.gradients, 1)
        growth = (here.totals - there.totals)[:2]
        growth += start.cell.area - minimum.cell.area, start.cell.volume - minimum.cell.volume
        move = 0 * push
        for _ in range(2):  # the second pass takes the damping out again
            move = respond(push + damping * areas * move)
            lacking = growth - np.tensordot(pulls, move, 2)
            amounts = np.linalg.solve(np.tensordot(pulls, fields, ([1, 2], [1, 2])), lacking)
            move += np.tensordot(amounts, fields, 1)
        end = other.evaluate(positions := start.surface.positions + move)
        before, after = (scale_of(one.cell) ** np.array([2, 3]) for one in (minimum, start))
        held = (minimum.history.forces / before + end.balance()[1] - forces) * after
        history, surface = (
            replace(start.history, forces=tuple(held)),
            start.surface.moved(positions),
        )
        shapes.append(replace(start, surface=surface, energies=end.energies, history=history))
    return shapes
