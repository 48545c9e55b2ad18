"""The journal of a run that was stopped in a folder of format 1, 2 or 3.

Those held a plan: a flat list of tasks, and one state that they shared. What that state had found
is kept. The task that worked last becomes the open call of its operation, and the tasks before it
become the results that its recipe will ask for. Such calls and results go by their bare names.
"""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from energy.hamiltonian.energies import Energies
from energy.membrane import Membrane
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Surface
from mcsim.experiments.calibrate import Calibrate
from mcsim.experiments.experiment import Experiment, record_rows
from mcsim.experiments.loading import Loading
from mcsim.operations.minimise import LARGEST_MOVE
from mcsim.recipe.journal import Call, Clock, Journal
from mcsim.recipe.packing import Unpacking
from mcsim.recipe.records import Average, Averages, History, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled, scale_of
from mcsim.recipe.stage import Stage
from mcsim.shapes.choices import choices, even_choices, first_mesh
from mcsim.shapes.starts import Starts
from mcsim.stages.find import Find
from mcsim.stages.ramp import Ramp
from mcsim.stages.search import Search

Task = dict[str, Any]

# The operation that stands for each kind of task that could be stopped in.
_OPERATIONS = {"Heat": "Heat", "Warm": "Heat", "Measure": "Measure", "Watch": "Watch"}
_OPERATIONS |= {"Descend": "Minimise", "DescendEvenly": "MinimiseEvenly", "Settle": "Settle"}
_ESCAPES = "Escape", "EscapeUnderLoad"
_EVEN = (
    "The run began with a release that also started from even spicules, which a coarse mesh "
    "favours. If the result is from those, compare a run with --mesh irregular."
)


def migrated(stored: Unpacking, starts: Starts, stages: Sequence[Stage]) -> Journal:
    """The journal that goes on from a stored state of version 1 to 4."""
    return _Migration(stored, starts, stages).journal


class _Migration:
    def __init__(self, stored: Unpacking, starts: Starts, stages: Sequence[Stage]) -> None:
        self._stored, self._stages = stored, stages
        self._old = old = stored.json["state"]
        self._plan, self._bench, self._scale = (
            old["plan"],
            old.get("bench") or {},
            old.get("scale", 1),
        )
        clock = Clock(old["steps"], old["sweeps"], old["iterations"], step_scale=old["step_scale"])
        clock.hybrid_scale = old.get("flight_scale", clock.hybrid_scale)
        self.journal = Journal([Call("run")], clock)
        self._run = Run(self.journal, starts, stages, None)
        self._shape = self._present()
        self._experiments = {k: s for k, s in enumerate(stages) if isinstance(s, Experiment)}

        # A stop came at a step: within a task, or at the end of the one before.
        at = old["task"] - (not (old["progress"] or old["interim"] or old.get("saddle")))
        at = min(at, len(self._plan) - 1)
        while self._plan[at]["kind"] in _ESCAPES:
            at -= 1
        self._at, self._ended = at, at < old["task"]
        task, finished = self._plan[at], old["task"] == len(self._plan)
        index, stage = task["stage"], stages[task["stage"]]
        if finished:
            self._go_on_with(len(stages), self._shape)
        elif isinstance(stage, Experiment | Calibrate):
            self._experiment(index, stage)
        elif task["kind"] == "Measure" and self._ended:
            self._go_on_with(index + 1, self._shape)
        else:
            self._stage(index, stage)
        self._keep_findings(len(stages) if finished else index * (not self._bench.get("base")))

    def _present(self) -> Shape:
        """The present shape; amid an escape, the saddle that it was leaving."""
        old = self._old
        coarser = tuple(self._shapes("coarser"))
        history = History(self._at_this_size(old["forces"]), None, coarser)
        if old.get("saddle"):
            return replace(self._read(old["saddle"]), history=history)
        shape = self._run.shape_of(self._membrane(old), old["origin"])
        if old["verdict"]:
            converged, reason, force = old["verdict"]
            verdict = {"converged": converged, "reason": reason, "residual": force / self._scale**3}
            shape = replace(shape, minimum=True, **verdict)
        return replace(shape, history=history)

    def _keep_findings(self, finished: int) -> None:
        """Those of all stages, and the rows of the first so many."""
        old, found = self._old, self.journal.found
        found.warnings += old.get("rejected", [])
        found.metastable = self._shapes("metastable")
        ramps = [(k, s) for k, s in enumerate(self._stages) if isinstance(s, Ramp)]
        places = [(k, ramp.parameter) for k, ramp in ramps for _ in range(ramp.steps)]
        found.path = [
            (*place, one) for place, one in zip(places, self._shapes("path"), strict=False)
        ]
        found.averages = [
            Averages(**entry | {"values": {k: Average(**v) for k, v in entry["values"].items()}})
            for entry in old["averages"]
        ]
        for index, experiment in self._experiments.items():
            if index < finished:
                record_rows(self._run, experiment, *self._table(index))
        if finished and (outcome := self._bench.get("outcome")):
            found.fitted = outcome["fitted"]
            found.warnings += outcome["warnings"]

    def _stage(self, index: int, stage: Stage) -> None:
        self._go_on_with(index, self._shape)
        call, tasks = self._open(type(stage).__name__), self._tasks_of(index)
        if isinstance(stage, Find):
            self._find(call, tasks)
        elif isinstance(stage, Search):
            self._search(call, tasks, stage)
        elif isinstance(stage, Ramp):
            values = [t["value"] for t in self._plan if (t["kind"], t["stage"]) == ("Alter", index)]
            call.memory = values[_count(tasks, "Record") :], self._shape
            self._work(_since(tasks, "Alter"), quench_is_a_call=True)
        else:
            self._work(tasks)

    def _find(self, call: Call, tasks: list[Task]) -> None:
        """Each attempt that has ended gives the lowest minimum so far, which is kept but once."""
        starts, minima = self._run.starts, self._shapes("pool")
        tried = [*choices(starts), *even_choices(starts)]
        if _count(tasks, "Choose"):  # it is being refined, so only the size of the minimum matters
            coarse = Membrane(sphere_mesh(first_mesh(starts), "irregular"), self._shape.cell)
            call.results["Attempt"] = [self._run.shape_of(coarse)] * len(tried)
            call.results["Refine"] = [self._shape] * _count(tasks, "Subdivide")
            call.results["Quench"] = call.results["Refine"][1:]
            self._work(_since(tasks, "Subdivide"), quench_is_a_call=True)
            return
        call.memory = minima
        whole = self._tasks_of(0, len(self._plan))
        first = [k for k, task in enumerate(whole) if task["kind"] == "SkipIfAhead"]
        if first and len(tasks) <= first[0]:  # a brief annealing against even spicules, all rough
            call.memory = [self._shape] * (self._shape.minimum and not tasks[-1].get("rough"))
            self._open("Attempt").results["Start"] = [*self._shapes("queue"), self._shape][:1]
        if any("even" in shape.origin for shape in call.memory) and first:
            self.journal.found.warnings.append(_EVEN)
        if self.journal.calls[-1] is not call:
            return
        begun = _count(tasks[first[0] if first else 0 :], "Begin", "Grow")
        if _count(tasks, "SkipIfSpiculated"):
            begun = len(choices(starts)) + _count(_since(tasks, "SkipIfSpiculated"), "Grow")
        call.results["Attempt"] = [(minima or [self._shape])[0]] * (min(begun, len(tried)) - 1)
        self._open("Attempt").results["Start"] = [self._shape]
        self._work(_since(tasks, "Begin", "Grow"), quench_is_a_call=True)

    def _search(self, call: Call, tasks: list[Task], search: Search) -> None:
        minima = self._shapes("pool")
        if _count(tasks, "Shortlist"):  # a shape that was only pushed is quenched like the others
            waiting = [] if _count(tasks, "Nudge") else self._shapes("queue")
            call.results["Hopping"] = [[*minima, *waiting, self._shape]]
            return
        lowest, fruitless = self._old.get("fruitless") or (np.inf, 0)
        hopping = self._open("Hopping")
        hopping.memory = minima, _count(tasks, "Hop"), lowest, fruitless
        hopping.results["Hop"] = [self._shape]
        self._work(_since(tasks, "Hop"))

    def _experiment(self, index: int, stage: Stage) -> None:
        bench, fit = self._bench, self._stages[-1]
        resting = self._read(bench["resting"]) if bench["resting"] else self._shape
        if isinstance(fit, Calibrate):
            self._go_on_with(len(self._stages) - 1, self._read(bench["base"]))
            trials, call = bench["trials"], self._open("Calibrate")
            call.memory = trials, (x := None if bench["outcome"] else trials.pop()["x"])
            if stage is fit:
                return self._work(_since(self._tasks_of(index), "Propose"), quench_is_a_call=True)
            earlier = [
                k for k, one in self._experiments.items() if k < index and (one.data or not x)
            ]
            call.results = {"Quench": [resting], "Readings": [*map(self._table, earlier)]}
        else:
            self._go_on_with(index, resting)
            self._open(type(stage).__name__)
        rig, marks = bench["rig"], self._array(bench["rig"]["marks"])
        if isinstance(stage, Loading):
            stiffness = rig["at_saddle"] if self._old.get("saddle") else rig["stiffness"]
            loads = stage.loads(rig["value"], stiffness, self._shape.cell, marks)
            self._shape = replace(self._shape, loads=loads, grips=stage.grips(marks))
        self._open("Readings").memory = self._shape, marks, self._table(index)
        if not (self._ended and self._plan[self._at]["kind"] == "Watch"):
            self._work(_since(self._tasks_of(index), "Load", "Mount"))

    def _table(self, index: int) -> Any:
        """What the experiment of a stage has read so far."""
        bench, kind = self._bench, self._stages[index].kind
        number = sum(stage.kind == kind for stage in self._stages[: index + 1])
        label = f"{kind} {number}".removesuffix(" 1")
        own = [k for k, row in enumerate(bench["rows"]) if row["experiment"] == label]
        shapes = [bench["shapes"][k] and self._read(bench["shapes"][k]) for k in own]
        return [bench["rows"][k] for k in own], shapes, bench["doubts"].get(label)

    def _work(self, tasks: list[Task], quench_is_a_call: bool = False) -> None:
        """The open call for the last of these tasks, and results for those before it."""
        *before, last = (task for task in tasks if task["kind"] in _OPERATIONS)
        # A full quench is the descents after the last heat, unless more heat was to follow.
        later = (task["kind"] for task in self._plan[self._at + 1 : self._at + 2])
        if quench_is_a_call and last["kind"] != "Heat" and "Heat" not in later:
            heats = [k for k, task in enumerate(before, 1) if task["kind"] == "Heat"]
            self._finished(before[: max(heats, default=0)])
            self._open("Quench")
            before = before[max(heats, default=0) :]
            if last.get("rough"):  # it served only to end an attempt early
                return
            before = [task for task in before if not task.get("rough")]
        self._finished(before)
        name = _OPERATIONS[last["kind"]]
        self._open(name).memory = self._state_of(name, last)

    def _state_of(self, operation: str, task: Task) -> tuple[Any, ...]:
        old, shape = self._old, self._shape
        scaled = Scaled(self._run.workspace, shape)
        if operation in ("Heat", "Measure", "Watch"):
            done, amounts = task["sweeps"] if self._ended else old["progress"], old.get("amounts")
            amounts = amounts and self._array(amounts[1]) * (self._scale / scaled.scale) ** 2
            return scaled.surface, done, shape.history.forces, amounts, self._array(old["table"])
        force = shape.residual * scaled.scale**3
        verdict = (shape.converged, shape.reason, force) if self._ended and shape.minimum else None
        iterations = 0 if self._ended else old["progress"]
        largest_move = LARGEST_MOVE if self._ended else old["caution"]
        return scaled.surface, shape.history.forces, shape.loads, iterations, largest_move, verdict

    def _finished(self, tasks: list[Task]) -> None:
        for task in tasks:
            name = _OPERATIONS[task["kind"]]
            self.journal.calls[-1].results.setdefault(name, []).append(self._shape)

    def _go_on_with(self, index: int, shape: Shape) -> None:
        self.journal.calls[0].memory = index, shape

    def _open(self, name: str) -> Call:
        self.journal.calls.append(Call(name))
        return self.journal.calls[-1]

    def _tasks_of(self, index: int, end: int | None = None) -> list[Task]:
        """Those of a stage, up to the one that worked last."""
        return [task for task in self._plan[: end or self._at + 1] if task["stage"] == index]

    def _shapes(self, name: str) -> list[Shape]:
        return [self._read(values) for values in self._old.get(name, ())]

    def _read(self, values: dict[str, Any]) -> Shape:
        parts: Any = (
            values | vars(self._membrane(values)) | {"energies": Energies.of(values["energies"])}
        )
        return Shape(**parts | {"residual": values["residual"] / self._scale**3})

    def _membrane(self, values: dict[str, Any]) -> Membrane:
        """At the cell's own size. The state had that of the first cell's red-cell twin."""
        positions, triangles = map(self._array, values["surface"].values())
        surface: Surface = self._stored.surface(self._scale * positions, triangles)
        reference = values["reference"] and self._scale * self._array(values["reference"])
        return Membrane(surface, self._stored.cell(json.dumps(values["cell"])), reference)

    def _array(self, stored: Any) -> Any:
        return stored and self._stored.arrays[stored["array"]]

    def _at_this_size(self, forces: list[float]) -> tuple[float, float]:
        growth = scale_of(self._stored.cell(json.dumps(self._old["cell"]))) / self._scale
        return forces[0] * growth**2, forces[1] * growth**3


def _count(tasks: list[Task], *kinds: str) -> int:
    return sum(task["kind"] in kinds for task in tasks)


def _since(tasks: list[Task], *kinds: str) -> list[Task]:
    """The tasks from the last of these kinds on; all if there is none."""
    return tasks[max((k for k, task in enumerate(tasks) if task["kind"] in kinds), default=0) :]
