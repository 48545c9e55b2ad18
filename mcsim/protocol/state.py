"""All that a run needs to go on, and its form as plain arrays."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from energy.cell import BelievedCell, Cell
from energy.errors import InputError
from energy.hamiltonian.energies import Energies
from energy.patterns.pattern import Pattern
from energy.surface.topology import Floats, Surface
from energy.terms.own import with_code
from mcsim.protocol.bench import Bench, Rig
from mcsim.protocol.records import Average, Averages, Shape

STATE_VERSION = 4


@dataclass(eq=False, kw_only=True)
class State:
    """A run between two units of work. Random numbers follow from the seed and the counters.

    Attributes:
        plan: The tasks, as plain data. It is stored, so that a run keeps the recipe it began with.
        cell: The parameters as the user gave them, or as a ramp has changed them.
        scale: Every length in the state and the plan is this many times smaller than the cell's
            own; see `mcsim.protocol.similarity`.
        task: The index of the current task.
        progress: The sweeps or iterations that it has done.
        interim: Steps reported since this state; they are replayed unseen after a restart.
        steps: Steps reported in all.
        sweeps: Sweeps done in all.
        iterations: Quench iterations done in all.
        step_scale: The Monte Carlo step over l·√kT, for edges of length l.
        flight_scale: The step of a hybrid move, times the fourth root of the number of vertices.
        forces: The forces of the restraint on area and volume.
        caution: The largest move in a quench, as a share of a vertex's size.
        verdict: (converged, reason, residual) if the shape is the end of a quench.
        counted: The positions whose unstable modes were last counted, and that count.
        amounts: The positions at the last sweep, and each vertex's amount of a mobile species then.
        saddle: The shape that an escape is leaving.
        pushes: How many saddles that escape has met, and how many pushes it has tried on this one.
        table: The blocking table of the current `Sample` stage.
        pool: The distinct minima found so far among which one is to be chosen, lowest first.
        queue: Roughly quenched minima that wait for a full quench.
        fruitless: The lowest energy of a search, and how many hops in a row have not lowered it.
        coarser: The minima that were refined into the current shape, with no heat since.
        rejected: Warnings for the result: a remeshed start, and each attempt that ended lower than
            the chosen one, but unsound.
        bench: What belongs to the experiments.
    """

    plan: list[dict[str, Any]]
    cell: Cell
    surface: Surface
    reference: Floats | None
    scale: float = 1.0
    origin: str = ""
    task: int = 0
    progress: int = 0
    interim: int = 0
    steps: int = 0
    sweeps: int = 0
    iterations: int = 0
    step_scale: float = 0.38
    flight_scale: float = 0.8
    forces: tuple[float, float] = (0.0, 0.0)
    caution: float = 0.3
    verdict: tuple[bool, str, float] | None = None
    counted: tuple[Floats, int | None] | None = None
    amounts: tuple[Floats, Floats] | None = None
    saddle: Shape | None = None
    pushes: tuple[int, int] = (0, 0)
    table: Floats | None = None
    pool: list[Shape] = field(default_factory=list)
    queue: list[Shape] = field(default_factory=list)
    fruitless: tuple[float, int] | None = None
    metastable: list[Shape] = field(default_factory=list)
    coarser: list[Shape] = field(default_factory=list)
    rejected: list[str] = field(default_factory=list)
    path: list[Shape] = field(default_factory=list)
    averages: list[Averages] = field(default_factory=list)
    bench: Bench = field(default_factory=Bench)

    def adopt(self, shape: Shape) -> None:
        """Go on from a minimum found earlier."""
        self.surface, self.reference, self.origin = shape.surface, shape.reference, shape.origin
        self.verdict = shape.converged, shape.reason, shape.residual
        self.counted = shape.surface.positions, shape.unstable_modes

    @property
    def unstable_modes(self) -> int | None:
        """Those of the current shape, if it is the end of a quench and they have been counted."""
        converged = self.verdict and self.verdict[0]
        if converged and self.counted and self.counted[0] is self.surface.positions:
            return self.counted[1]
        return None


def pack(state: State) -> dict[str, np.ndarray]:
    """The state as arrays: `state` holds JSON that names the others. Shared arrays go in once."""
    arrays: dict[str, np.ndarray] = {}
    names: dict[int, str] = {}

    def encode(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            name = names.setdefault(id(value), f"array_{len(names)}")
            arrays[name] = value.copy() if value is state.table else value
            return {"array": name}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Surface):
            return {"positions": value.positions, "triangles": value.triangles}
        if isinstance(value, Cell | Energies):
            return value.as_dict()
        if isinstance(value, State | Shape | Bench | Rig):
            return {part.name: getattr(value, part.name) for part in fields(value)}
        return asdict(value)

    text = json.dumps({"version": STATE_VERSION, "state": state}, default=encode)
    return {"state": np.frombuffer(text.encode(), np.uint8), **arrays}


def unpack(
    arrays: dict[str, np.ndarray], terms: Sequence[Any] = (), pattern: Pattern | None = None
) -> State:
    """The state that `pack` was given, with the code of the cell's terms and its pattern."""
    topologies: dict[int, Any] = {}

    def decode(value: dict[str, Any]) -> Any:
        if value.keys() == {"array"}:
            return arrays[value["array"]]
        if value.keys() == {"positions", "triangles"}:
            if id(value["triangles"]) not in topologies:
                topologies[id(value["triangles"])] = Surface.from_triangles(**value).topology
            return Surface(value["positions"], topologies[id(value["triangles"])])
        return value

    def cell(values: dict[str, Any]) -> Cell:
        if values.get("pattern") != (pattern and repr(pattern)):
            raise InputError("The run began with another pattern; give it the one that it had.")
        values["pattern"] = pattern
        bare = BelievedCell(**values)
        return replace(bare, terms=with_code(bare.terms, terms))

    def shape(values: dict[str, Any]) -> Shape:
        values |= {"cell": cell(values["cell"]), "energies": Energies.of(values["energies"])}
        return Shape(**values)

    arrays = {name: np.array(array) for name, array in arrays.items()}
    stored = json.loads(arrays["state"].tobytes(), object_hook=decode)
    if stored["version"] > STATE_VERSION:
        raise InputError("This run was stored by a later release; upgrade echinocyte to go on.")
    parts = stored["state"]
    parts["cell"], parts["forces"] = cell(parts["cell"]), tuple(parts["forces"])
    for name in parts.keys() & {"verdict", "counted", "pushes", "amounts", "fruitless"}:
        parts[name] = parts[name] and tuple(parts[name])
    parts["saddle"] = parts.get("saddle") and shape(parts["saddle"])
    for name in ("pool", "queue", "metastable", "coarser", "path"):
        parts[name] = [shape(values) for values in parts.get(name, ())]
    parts["averages"] = [
        Averages(**entry | {"values": {k: Average(**v) for k, v in entry["values"].items()}})
        for entry in parts["averages"]
    ]
    if bench := parts.get("bench"):
        bench |= {name: bench[name] and shape(bench[name]) for name in ("resting", "base")}
        bench["shapes"] = [values and shape(values) for values in bench["shapes"]]
        parts["bench"] = Bench(**bench | {"rig": bench["rig"] and Rig(**bench["rig"])})
    return State(**parts)
