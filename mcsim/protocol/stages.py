"""The stages of a protocol. Each starts from the last one's shape. Temperatures are kT in κ."""

from dataclasses import dataclass, fields

from energy.cell import Cell
from energy.errors import InputError, require_choice, require_count, require_number
from energy.slips import require_temperature
from energy.surface.topology import MAX_VERTICES
from mcsim.experiments.estimation import Calibrate
from mcsim.experiments.experiment import Experiment
from mcsim.experiments.kinds.catalogue import EXPERIMENTS

RAMP_PARAMETERS = tuple(field.name for field in fields(Cell) if field.type in (float, float | None))


class _ForARedCell(float):
    """The default tolerance: this number for a red cell, and its like for a cell of any size."""


class _AtMost(int):
    """The default number of hops, which a search need not use up."""


def _check_optional(sweeps: int | None, temperature: float | None) -> None:
    if sweeps is not None:
        require_count("sweeps", sweeps, 1)
    require_temperature(temperature)


@dataclass(frozen=True, kw_only=True)
class Find:
    """Anneal and quench each start that suits the cell, and keep the lowest. It comes first.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Find()]))
    >>> result.shape.converged
    True
    """


@dataclass(frozen=True, kw_only=True)
class Anneal:
    """Bring area and volume to the cell's, hold a temperature, then cool linearly towards zero.

    Attributes:
        sweeps: Attempted moves for each vertex; None takes the run's `sweeps`.
        temperature: The temperature held; None takes one that suits the mesh and the cell.
        hold: The share of the sweeps spent before cooling.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Anneal(temperature=0.1)]))
    >>> result.shape.minimum  # no quench followed
    False
    """

    sweeps: int | None = None
    temperature: float | None = None
    hold: float = 0.5

    def __post_init__(self) -> None:
        _check_optional(self.sweeps, self.temperature)
        require_number("hold", self.hold, least=0)
        if self.hold > 1:
            raise InputError(f"hold is {self.hold}; give a share between 0 and 1.")


@dataclass(frozen=True, kw_only=True)
class Sample:
    """Take thermal averages. Nothing adapts while they are measured.

    Attributes:
        sweeps: Sweeps of measurement. With a skeleton, hybrid moves come between them.
        temperature: None is room temperature.
        equilibration: Sweeps before the measurement; None takes a quarter of `sweeps`.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Quench(), ec.Sample(sweeps=800)]))
    >>> round(result.averages[0].values["area_um2"].mean)
    140
    """

    sweeps: int = 50_000
    temperature: float | None = None
    equilibration: int | None = None

    def __post_init__(self) -> None:
        _check_optional(self.sweeps, self.temperature)
        if self.equilibration is not None:
            require_count("equilibration", self.equilibration, 0)


@dataclass(frozen=True, kw_only=True)
class Quench:
    """Descend to the nearest minimum at exact area and volume.

    Attributes:
        tolerance: The RMS residual force per area, in κ/µm³, at which the shape has converged.
            The default is 10⁻⁴ for an area of 140 µm², and falls as the cube of the cell's size.
        max_iterations: The quench gives up after this many, and says so.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Quench(tolerance=1e-6)]))
    >>> result.shape.residual < 1e-6
    True
    """

    tolerance: float = _ForARedCell(1e-4)
    max_iterations: int = 20_000

    def __post_init__(self) -> None:
        require_number("tolerance", self.tolerance, above=0)
        require_count("max_iterations", self.max_iterations, 1)

    @property
    def follows_size(self) -> bool:
        """Whether the tolerance is the default, which follows the size of the cell."""
        return isinstance(self.tolerance, _ForARedCell)


@dataclass(frozen=True, kw_only=True)
class Ramp:
    """Move one parameter of the cell in equal steps, and record the shape after each.

    Attributes:
        parameter: A numeric field of `Cell`, or such as "law.b2" or "wall.height".
        to: Its last value, in that field's unit.
        steps: The number of steps.
        sweeps: Sweeps at each step.
        temperature: That of those sweeps; None is room temperature.
        quench: Whether each step ends in a quench.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> shrink = ec.Ramp(parameter="volume", to=121, steps=2, sweeps=40)
    >>> path = ec.simulate(ec.Setup(**small, stages=[ec.Quench(), shrink])).path
    >>> [shape.cell.volume for shape in path]
    [123.0, 121.0]
    """

    parameter: str
    to: float
    steps: int = 10
    sweeps: int = 2000
    temperature: float | None = None
    quench: bool = True

    def __post_init__(self) -> None:
        if "." not in str(self.parameter):  # a term's own parameters are the cell's to check
            require_choice("parameter", self.parameter, RAMP_PARAMETERS)
        require_number("to", self.to)
        require_count("steps", self.steps, 1, 10_000)
        _check_optional(self.sweeps, self.temperature)


@dataclass(frozen=True, kw_only=True)
class Refine:
    """Carry the shape over to a finer mesh. Follow it with a quench.

    Attributes:
        vertices: The new number; None splits every triangle in four.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small, stages=[ec.Refine(), ec.Quench()]))
    >>> len(result.shape.surface.positions)
    362
    """

    vertices: int | None = None

    def __post_init__(self) -> None:
        if self.vertices is not None:
            require_count("vertices", self.vertices, 12, MAX_VERTICES)


@dataclass(frozen=True, kw_only=True)
class Search:
    """Hop from minimum to minimum, keep the lowest, and list the distinct ones.

    Attributes:
        hops: The number of minima tried.
        sweeps: The length of the annealing after each hop.
        patience: The search ends early after so many hops in a row that find nothing lower. If
            `hops` is given, the default is never to end early; otherwise it is 15.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> search = ec.Search(hops=2, sweeps=40)
    >>> ec.simulate(ec.Setup(**small, stages=[search])).shape.converged
    True
    """

    hops: int = _AtMost(60)
    sweeps: int = 1500
    patience: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.hops, _AtMost):
            patience = 15 if self.patience is None else self.patience
            vars(self).update(hops=int(self.hops), patience=patience)
        if self.patience is not None:
            require_count("patience", self.patience, 1)
        require_count("hops", self.hops, 1, 100_000)
        require_count("sweeps", self.sweeps, 1)


Stage = Find | Anneal | Sample | Quench | Ramp | Refine | Search | Experiment | Calibrate

STAGES: dict[str, type[Stage]] = {
    kind.__name__.lower(): kind for kind in (Find, Anneal, Sample, Quench, Ramp, Refine, Search)
}
STAGES |= {**EXPERIMENTS, "calibrate": Calibrate}
