"""What a run reports."""

from dataclasses import dataclass, field
from typing import Any

from energy.cell import Cell
from energy.hamiltonian.energies import Energies
from energy.membrane import Membrane
from energy.surface.topology import Floats, Surface
from mcsim.measuring.continuum import Continuum


@dataclass(frozen=True, eq=False)
class History:
    """What a shape hands on to the next operation, at the size at which it is computed.

    Attributes:
        forces: The tension and the negative pressure that held its area and volume.
        amounts: After sweeps, a hash of the shape, and each vertex's amount of a mobile species.
        coarser: The minima that were refined into it, with no heat since.
    """

    forces: tuple[float, float] = (0.0, 0.0)
    amounts: tuple[str, Floats] | None = None
    coarser: tuple["Shape", ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Shape(Membrane):
    """A shape that a run reached.

    Attributes:
        cell: The parameters at that point of the run.
        surface: The shape.
        reference: Each vertex's stress-free position; None for a fluid vesicle.
        origin: How it was reached, such as "from a disc".
        energies: Its physical energy.
        minimum: Whether a quench produced it; if not, it is a thermal snapshot.
        converged: Whether that quench reached a minimum free of the mesh's artefacts.
        reason: Why the quench stopped.
        residual: The RMS force per area that is left, κ/µm³.
        folds: Edges at which the guard against folding acts. Only a fluid may have any.
        contacts: Pairs of vertices that self-avoidance holds apart.
        unstable_modes: 0 for a minimum, and more for a saddle; None if it is not stationary.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small))
    >>> result.shape.reason
    'the forces are in balance'
    """

    cell: Cell
    origin: str
    energies: Energies
    minimum: bool
    converged: bool
    reason: str
    residual: float
    folds: int
    contacts: int
    unstable_modes: int | None = None
    history: History = field(default=History(), repr=False)


@dataclass(frozen=True, kw_only=True)
class Average:
    """A thermal average.

    Attributes:
        mean: The average.
        error: Its standard error, correlations included; None with too few samples.
        autocorrelation_sweeps: The integrated autocorrelation time; None likewise.
        reliable: False where the run was too short to show that the error had levelled off.
    """

    mean: float
    error: float | None
    autocorrelation_sweeps: float | None
    reliable: bool


@dataclass(frozen=True, kw_only=True)
class Averages:
    """The averages of one `Sample` stage, at the cell's exact area and volume, by trace column."""

    stage: int
    temperature: float
    sweeps: int
    values: dict[str, Average]


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The outcome of a run.

    Attributes:
        shape: The final shape.
        metastable: The other distinct minima that were found, lowest first.
        path: The shape after each step of each `Ramp`, in order.
        averages: One entry for each `Sample` stage.
        warnings: What the user should know before trusting the numbers.
        continuum: Of a minimum that was refined, its numbers extrapolated, with their errors.
        rows: Those of the experiments, in order.
        row_shapes: Each row's shape; None where it has none.
        fitted: After `Calibrate`, each parameter's `value`, `error`, `determined` and
            `correlations`.
        legs: For each shape of the path, the number of its ramp, from 1, and that ramp's parameter.
        experiments: Those that gave the rows, by the label in their column `experiment`.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small))
    >>> all(other.energies.total > result.shape.energies.total for other in result.metastable)
    True
    """

    shape: Shape
    metastable: tuple[Shape, ...]
    path: tuple[Shape, ...]
    averages: tuple[Averages, ...]
    warnings: tuple[str, ...]
    continuum: Continuum | None = None
    rows: tuple[dict[str, Any], ...] = ()
    row_shapes: tuple[Shape | None, ...] = ()
    fitted: dict[str, dict[str, Any]] = field(default_factory=dict)
    legs: tuple[tuple[int, str], ...] = ()
    experiments: dict[str, Any] = field(default_factory=dict)


TRACE_COLUMNS = (
    "stage",
    "phase",
    "sweep",
    "iteration",
    "da0",
    "temperature",
    "acceptance",
    "step_um",
    "bending",
    "area_difference",
    "skeleton",
    "guards",
    "total",
    "area_um2",
    "volume_um3",
    "delta_a",
    "residual",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """A point at which a run can be watched, stored or stopped.

    Attributes:
        number: Counts from 0 over the whole run, across restarts.
        label: What is going on, such as "annealing from a sphere".
        fraction: An estimate of the share of the run that is done.
        row: The values of `TRACE_COLUMNS`; None where one does not apply. `sweep` and `iteration`
            count over the whole run.
        surface: The current shape. Its triangles change with edge flips and refinement.
        frame: Whether this is one of the evenly spaced steps that make a good movie.
        fields: In a frame, the composition and the moduli of a membrane that is not uniform.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> next(ec.Simulation(ec.Setup(**small)).steps()).label
    'annealing from a disc'
    """

    number: int
    label: str
    fraction: float
    row: dict[str, float | int | str | None]
    surface: Surface
    frame: bool
    fields: dict[str, Floats] = field(default_factory=dict)
