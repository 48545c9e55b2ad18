"""All that a run needs to go on."""

from dataclasses import dataclass, field
from typing import Any

from mcsim.recipe.records import Averages, Shape
from mcsim.smooth.report import MeshFree


@dataclass
class Call:
    """A recipe or an operation that is under way. When it ends, only its result is kept.

    Attributes:
        key: Its name, and a hash of its parameters and its input.
        memory: What it last remembered.
        turns: How often it has remembered.
        results: Those of the calls that it has finished since then, by their keys.
        failures: For each that raised an error, whether it was an `InputError`, and its message.
    """

    key: str
    memory: Any = None
    turns: int = 0
    results: dict[str, Any] = field(default_factory=dict)
    failures: dict[str, tuple[bool, str]] = field(default_factory=dict)


@dataclass
class Clock:
    """How far a run has come. An operation's random numbers follow from the seed and from this.

    Attributes:
        steps, sweeps, iterations: Those of the whole run.
        interim: Iterations that were reported since the present operation last remembered. A
            restart repeats them unseen.
        spent: The work of the present stage, in Monte Carlo moves.
        step_scale: The Monte Carlo step over l·√kT, for edges of length l.
        hybrid_scale: The step of a hybrid move, times the fourth root of the number of vertices.
    """

    steps: int = 0
    sweeps: int = 0
    iterations: int = 0
    interim: int = 0
    spent: float = 0.0
    step_scale: float = 0.38
    hybrid_scale: float = 0.8


@dataclass
class Findings:
    """What a run has found beside its shape; see `Result`.

    Attributes:
        path: Each recorded shape, after its stage's index and the parameter that was changed.
        pinched: Whether spicules that clumped and pinched their necks lay below the chosen minimum.
    """

    warnings: list[str] = field(default_factory=list)
    metastable: list[Shape] = field(default_factory=list)
    path: list[tuple[int, str, Shape]] = field(default_factory=list)
    averages: list[Averages] = field(default_factory=list)
    experiments: dict[str, Any] = field(default_factory=dict)
    conclusions: dict[str, dict[str, Any]] = field(default_factory=dict)
    rows: list[dict[str, Any]] = field(default_factory=list)
    row_shapes: list[Shape | None] = field(default_factory=list)
    fitted: dict[str, dict[str, Any]] = field(default_factory=dict)
    mesh_free: MeshFree | None = None
    annealed: Shape | None = None
    pinched: bool = False


@dataclass
class Journal:
    """A run between two steps.

    Attributes:
        calls: Those under way. The first is the whole run, and each has called the next.
    """

    calls: list[Call]
    clock: Clock = field(default_factory=Clock)
    found: Findings = field(default_factory=Findings)
