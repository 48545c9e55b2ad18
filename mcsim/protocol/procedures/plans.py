"""The tasks that carry out an experiment, and the loop that fits a cell to several."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from energy.cell import Cell
from energy.slips import ROOM_KT_JOULE
from mcsim.experiments.estimation import Calibrate
from mcsim.experiments.experiment import Experiment, Loading
from mcsim.experiments.kinds.catalogue import experiment_table
from mcsim.experiments.kinds.flicker import Flicker
from mcsim.protocol.procedures.calibrating import Compare, Propose
from mcsim.protocol.procedures.flickering import Warm, Watch
from mcsim.protocol.procedures.loading import EscapeUnderLoad, Load, Mount, Read, Settle, Unmount
from mcsim.protocol.stages import Stage
from mcsim.protocol.tasks.base import Task
from mcsim.protocol.tasks.descend import Descend
from mcsim.protocol.tasks.escape import Escape


def labelled(stages: Sequence[Stage]) -> dict[int, tuple[str, Experiment]]:
    """The experiments by the index of their stage, each with its kind, or as "pipette 2"."""
    found: dict[int, tuple[str, Experiment]] = {}
    for index, stage in enumerate(stages):
        if isinstance(stage, Experiment):
            number = 1 + sum(other.kind == stage.kind for _, other in found.values())
            found[index] = f"{stage.kind} {number}".removesuffix(" 1"), stage
    return found


def experiment_tasks(
    stages: Sequence[Stage], index: int, cell: Cell, quench: list[Descend], vertices: int
) -> list[Task]:
    """Those of the experiment at an index. `quench` is what the free cell would be given."""
    label, experiment = labelled(stages)[index]
    tasks: list[Task] = []
    if isinstance(experiment, Flicker):
        sweeps, heat = experiment.sweeps, experiment.temperature
        joules = ROOM_KT_JOULE if heat is None else heat * cell.kappa
        both: dict[str, Any] = {"joules": joules, "flights": (100, 30)}
        tasks.append(Warm(sweeps=sweeps // 10, cost=sweeps // 10 * vertices, **both))
        tasks.append(Watch(sweeps=sweeps, label=label, cost=sweeps * vertices, **both))
    elif isinstance(experiment, Loading):
        for step, value in enumerate(course := experiment.course):
            tolerance = experiment.tolerance(value, cell) / Cell().radius ** 3
            mesh = experiment.traction(value, cell) * cell.area / (2 * vertices)
            settle = [_under_load(task, tolerance, mesh) for task in quench]
            row = {experiment.control: value, "experiment": label}
            if experiment.back:
                row["leg"] = "there" if step <= len(course) // 2 else "back"
            tasks += [Load(value=value, row=row, tasks=len(settle) + 1), *settle, Read(row=row)]
    mount = Mount(experiment=experiment_table(experiment), tasks=len(tasks) + 1)
    return [replace(task, stage=index) for task in (mount, *tasks, Unmount())]


def _under_load(task: Descend, tolerance: float, mesh_stiffness: float) -> Descend:
    """The way off a saddle is gentle at first, so its quench must be stricter."""
    kind, tolerance = (
        (EscapeUnderLoad, tolerance / 4) if isinstance(task, Escape) else (Settle, tolerance)
    )
    return replace(
        kind(**vars(task)),
        tolerance=max(task.tolerance, tolerance),
        mesh_stiffness=task.mesh_stiffness and max(task.mesh_stiffness, mesh_stiffness),
        cost=task.cost / 4,
    )


def fit_loop(
    tasks: list[Task], fit: Calibrate, stages: Sequence[Stage], quench: list[Descend]
) -> list[Task]:
    """The plan so far, with its experiments inside the loop of a fit."""
    first = next(k for k, task in enumerate(tasks) if isinstance(task, Mount))
    tables = {name: experiment_table(one) for name, one in labelled(stages).values() if one.data}
    propose = Propose(parameters=list(fit.parameters), experiments=tables)
    loop = [*(replace(task, stage=len(stages) - 1) for task in (propose, *quench)), *tasks[first:]]
    return [*tasks[:first], *loop, Compare(**vars(propose), tasks=len(loop))]
