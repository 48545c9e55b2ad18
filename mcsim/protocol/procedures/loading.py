"""The tasks of an experiment: mount the cell, load it, let it settle, and read it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from energy.hamiltonian.hamiltonian import Hamiltonian, energies
from energy.membrane import Membrane
from energy.surface.topology import Floats, Surface
from energy.terms.loads import Solid
from mcsim.experiments.kinds.catalogue import experiment_from
from mcsim.protocol.bench import Rig
from mcsim.protocol.records import Shape
from mcsim.protocol.setup import roundest
from mcsim.protocol.tasks.base import Instant, System
from mcsim.protocol.tasks.descend import Descend, Round
from mcsim.protocol.tasks.escape import Escape
from mcsim.quench.descent import Descent, Probe
from mcsim.stability.modes import NEUTRAL_UNDER_LOAD

_HARDENING = 6.0  # the most by which a wall is stiffened at once
_STILL = 1e-6  # of the energy, in a round


@dataclass(frozen=True, kw_only=True)
class Mount(Instant):
    """Put the cell into an apparatus. A fit's trial passes over an experiment without data.

    Attributes:
        tasks: How many more belong to the experiment.
    """

    experiment: dict[str, Any]
    tasks: int

    def apply(self, system: System) -> None:
        state, bench = system.state, system.state.bench
        if bench.on_trial and not self.experiment["data"]:
            state.task += self.tasks
            return
        bench.resting = system.shape()
        bench.rig = Rig(table=self.experiment, marks=_mount(system, self.experiment))


def _mount(system: System, table: dict[str, Any]) -> Any:
    """Put the present shape into an experiment's apparatus. Gives the marks."""
    state = system.state
    mounted, marks = experiment_from(table).mount(system.true_membrane())
    state.surface = mounted.surface.moved(mounted.surface.positions / state.scale)
    state.reference = None if mounted.reference is None else mounted.reference / state.scale
    state.verdict = None
    return marks


@dataclass(frozen=True, kw_only=True)
class Unmount(Instant):
    """Go on with the resting cell."""

    def apply(self, system: System) -> None:
        state, bench = system.state, system.state.bench
        assert bench.rig is not None and bench.resting is not None
        if not bench.on_trial:
            rows = bench.rows_of(bench.rows[-1]["experiment"])
            bench.cautions += bench.rig.experiment.warnings(rows)
        state.cell = bench.resting.cell
        state.adopt(bench.resting)
        bench.rig = bench.resting = None


@dataclass(frozen=True, kw_only=True)
class Load(Instant):
    """Set the next value. One that bursts the cell gets its row at once.

    Attributes:
        row: The first columns of its row.
        tasks: How many more belong to that row.
    """

    value: float
    row: dict[str, Any]
    tasks: int

    def apply(self, system: System) -> None:
        state, bench = system.state, system.state.bench
        assert bench.rig is not None and bench.resting is not None
        experiment, cell = bench.rig.experiment, bench.resting.cell
        if experiment.bursts(self.value, cell):
            bench.rows.append(self.row | {"status": "lysed"})
            bench.shapes.append(None)
            state.task += self.tasks
            return
        fullest = roundest(len(state.surface.positions)) * cell.volume / cell.reduced_volume
        state.cell = cell.changed("volume", min(experiment.volume(self.value, cell), fullest))
        bench.rig = replace(bench.rig, value=self.value).softened(cell)
        state.origin, state.verdict = f"at {experiment.control} = {self.value:.6g}", None


@dataclass(frozen=True, kw_only=True)
class Settle(Descend):
    """A quench under load. It stiffens the walls until no vertex is inside one."""

    round_length = 100

    def _prepared(self, system: System, hamiltonian: Hamiltonian) -> Surface:
        surface, grips = super()._prepared(system, hamiltonian), hamiltonian.grips
        if grips is None:
            return surface
        gripped = (grips != 0)[:, None]
        return surface.moved(np.where(gripped, system.state.surface.positions, surface.positions))

    def _verdict(self, system: System, end: Round, force: float) -> tuple[bool, str] | None:
        bench = system.state.bench
        assert bench.rig is not None
        held = bench.rig.holding(system.true_membrane())
        walls = [load for load in held.loads if isinstance(load, Solid)]
        # Vertices that chatter on a stiff wall leave a force, though the shape changes no more.
        still = bool(walls) and end.gain < _STILL * (abs(end.evaluation.objective) + 100)
        verdict = super()._verdict(system, end, 0.0 if still else force)
        x = held.surface.positions.T
        nearest = min((w.clearance(*x).min() / w.skin(held.cell) for w in walls), default=0)
        if nearest >= 0 or (verdict and not verdict[0]):
            return verdict
        if system.state.progress >= self.max_iterations:
            return False, "the membrane still enters a wall; lower the load"
        if end.final:
            growth = min(1.5 * (1 - nearest), _HARDENING)
            bench.rig = replace(bench.rig, stiffness=float(growth * bench.rig.stiffness))
        return None


@dataclass(frozen=True, kw_only=True)
class EscapeUnderLoad(Escape, Settle):
    """The way off a saddle, such as a flat sheet that would rather fold."""

    def _pushed(self, system: System) -> bool:
        state, probe = system.state, _probe(system)
        if probe.minimum or probe.way_down is not None:
            state.counted = state.surface.positions, int(not probe.minimum)
        bench, pushed = state.bench, super()._pushed(system)
        if pushed and bench.rig:
            bench.rig = replace(bench.rig, at_saddle=bench.rig.stiffness).softened(
                system.state.cell
            )
        return pushed

    def _way_down(self, system: System) -> Floats:
        way = _probe(system).way_down
        return super()._way_down(system) if way is None else way

    def _better(self, new: Shape, saddle: Shape) -> bool:
        """Any minimum will do, since its walls may be stiffer, which raises its energy."""
        return (new.converged and new.unstable_modes == 0) or super()._better(new, saddle)

    def _take_back(self, system: System, saddle: Shape) -> None:
        super()._take_back(system, saddle)
        if rig := system.state.bench.rig:
            system.state.bench.rig = replace(rig, stiffness=rig.at_saddle)


def _probe(system: System) -> Probe:
    """The quick search for a way down. A fluid's mesh would hide one."""
    state, hamiltonian = system.state, system.hamiltonian()
    if not hamiltonian.loads or state.reference is None:
        return Probe()
    descent = Descent(hamiltonian, state.surface.positions, state.caution)
    return descent.probe(NEUTRAL_UNDER_LOAD / system.cell.radius**4, system.random())


@dataclass(frozen=True, kw_only=True)
class Read(Instant):
    """Add the row of the present shape."""

    row: dict[str, Any]

    def apply(self, system: System) -> None:
        bench = system.state.bench
        assert bench.rig is not None
        experiment, value = bench.rig.experiment, bench.rig.value
        held, shape = bench.rig.holding(system.true_membrane()), unloaded(system.shape(), system)
        row = self.row | experiment.read(value, held)
        if "status" not in row:
            stable = None if shape.unstable_modes is None else shape.unstable_modes == 0
            row |= {"energy_kappa": shape.energies.total, "stable": stable}
            row["status"] = "done" if shape.converged else "unconverged"
            if doubt := experiment.doubt(value, held):
                bench.doubts[row["experiment"]] = f"At {experiment.control} = {value:g}: {doubt}"
        bench.rows.append(row)
        bench.shapes.append(shape if "energy_kappa" in row else None)
        if row["status"] == "done":
            bench.rig = replace(bench.rig, at_last_row=bench.rig.stiffness)
        else:
            _step_back(system, row["experiment"])


def _step_back(system: System, label: str) -> None:
    """Return to the last equilibrium, so that a row which failed leaves no mark on the next."""
    state, bench = system.state, system.state.bench
    assert bench.rig is not None and bench.resting is not None
    pairs = zip(bench.rows, bench.shapes, strict=True)
    sound = [s for r, s in pairs if s and (r["experiment"], r["status"]) == (label, "done")]
    last = sound[-1] if sound else bench.resting
    state.cell, bench.rig = last.cell, replace(bench.rig, stiffness=bench.rig.at_last_row)
    state.adopt(last)
    if not sound:
        _mount(system, bench.rig.table)


def unloaded(shape: Shape, system: System) -> Shape:
    """The shape with the membrane's own energy."""
    return replace(shape, energies=energies(Membrane(shape.surface, system.cell, shape.reference)))
