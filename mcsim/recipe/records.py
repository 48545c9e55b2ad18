"""What a run reports."""

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from energy.cell import Cell
from energy.hamiltonian.energies import Energies
from energy.membrane import Membrane
from energy.shedding import before_shedding, loss_of, next_share, shed_summary
from energy.surface.topology import Floats, Surface
from mcsim.measuring.conjugate import forces_on_terms
from mcsim.measuring.continuum import Continuum
from mcsim.measuring.measurement import Measurement, measure
from mcsim.smooth.report import MeshFree


@dataclass(frozen=True, eq=False)
class History:
    """What a shape hands on to the next operation, at the size at which it is computed.

    Attributes:
        forces: The tension and the negative pressure that held its area and volume.
        amounts: After sweeps, a hash of the shape, and each vertex's amount of a mobile species.
        coarser: The minima that were refined into it, with no heat since.
        anchor: The stress-free shape on the mesh that it had before it was first adapted.
        fineness: How many times shorter `Refine` has made the edges of an adapted mesh.
    """

    forces: tuple[float, float] = (0.0, 0.0)
    amounts: tuple[str, Floats] | None = None
    coarser: tuple["Shape", ...] = ()
    anchor: Surface | None = None
    fineness: float = 1.0


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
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
    history: History = History()

    def __repr__(self) -> str:
        state = "converged" if self.converged else f"not converged: {self.reason}"
        size = f"{len(self.surface.positions):,} vertices"
        return f"<Shape {self.origin}, {size}, F = {self.energies.total:.2f} κ, {state}>"

    def summary(self, measured: Measurement | None = None) -> dict[str, Any]:
        """Its measurements, and how its quench ended."""
        ending = "converged", "minimum", "reason", "origin", "residual", "folds", "contacts"
        forces = forces_on_terms(self) if self.converged else {}
        return (measured or measure(self)).summary() | {
            # Off its area, as in a thermal snapshot, it still has the energy of the run's cell.
            "energy_kappa": self.energies.as_dict(),
            "shed": shed_summary(self.cell),
            **{name: getattr(self, name) for name in (*ending, "unstable_modes")},
            **({"conjugate_forces": forces} if forces else {}),
        }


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


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """The outcome of a run.

    Each key of its `summary` is an attribute too, as are those of its shape and its `measurement`.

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
        setup: What was run.
        mesh_free: The final minimum without the mesh; None if there is none.
        annealed: The minimum that the stages had left, where a lower one without the mesh has
            taken its place; else None.
        conclusions: What each experiment finds beyond its rows, such as `entry_pressure_pa`.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=92, sweeps=200)
    >>> result = ec.simulate(ec.Setup(**small))
    >>> all(other.energies.total > result.shape.energies.total for other in result.metastable)
    True
    >>> result.n_spicules, round(result.volume_um3)
    (0, 125)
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
    setup: Any = None
    mesh_free: MeshFree | None = None
    annealed: Shape | None = None
    conclusions: dict[str, dict[str, Any]] = field(default_factory=dict)

    @cached_property
    def measurement(self) -> Measurement:
        """That of the final shape."""
        return measure(self.shape)

    def summary(self) -> dict[str, Any]:
        """The numbers as plain values, with the keys of a run folder's `summary.json`."""
        summary: dict[str, Any] = self.shape.summary(self.measurement) | {
            "seed": self.setup and self.setup.seed,
            "cell": self.shape.cell.as_dict(),
            "averages": [asdict(averages) for averages in self.averages],
            "continuum": self.continuum and asdict(self.continuum),
            "mesh_free": self.mesh_free and self.mesh_free.summary(),
            "warnings": list(self.warnings),
        }
        if summary["shed"]:
            summary["shed"]["area_shift_um2"] = self._area_shift()
        rms: dict[str, Any] = {}
        for label, experiment in self.experiments.items():
            rows = [row for row in self.rows if row["experiment"] == label]
            prefix = f"{label}." if len(self.experiments) > 1 else ""
            rms |= {prefix + key: found["rms"] for key, found in experiment.agreement(rows).items()}
            summary = summary | self.conclusions.get(label, {}) | summary  # the first one's stay
        extras = {"rows": [*map(dict, self.rows)], "rms_um": rms, "fitted": self.fitted}
        return summary | {key: value for key, value in extras.items() if value}

    def _area_shift(self) -> float | None:
        """How much more the cell would shed with the Δa that it has without the mesh.

        After a ramp the loss depends on the way, so the last shape cannot tell.
        """
        if not self.mesh_free or self.path:
            return None
        whole, area = before_shedding(self.shape.cell), self.shape.cell.area
        return area - whole.area * (
            1 - next_share(whole, 1 - area / whole.area, self.mesh_free.delta_a)
        )

    @cached_property
    def _summary(self) -> dict[str, Any]:
        return self.summary()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in ("shape", "measurement"):  # as while it is unpickled
            raise AttributeError(name)
        for part in (self.shape, self.measurement):
            if hasattr(part, name):
                return getattr(part, name)
        if name in self._summary:
            return self._summary[name]
        hint = "; echinocyte.save(result, path) saves one" * (name == "save")
        raise AttributeError(f"A Result has no {name}{hint}", name=name, obj=self)

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *vars(self.shape), *self._summary})

    def __repr__(self) -> str:
        shape, seen = self.shape, self.measurement
        state = "converged" if shape.converged else f"NOT converged: {shape.reason}"
        parts = "metastable", "path", "averages", "rows", "fitted"
        held = [f"{name}: {count}" for name in parts if (count := len(getattr(self, name)))]
        lines = [
            f"Result: {seen.shape_class}, {state if shape.minimum else 'a thermal snapshot'}",
            f"{seen.n_spicules} spicules, R₀ = {seen.body_radius:.4g} µm, "
            f"F = {shape.energies.total:.2f} κ, {len(shape.surface.positions):,} vertices",
            *([f"has shed {loss.area:.4g} µm²"] if (loss := loss_of(shape.cell)) else []),
            *filter(
                None,
                [f"without the mesh: {self.mesh_free}" * bool(self.mesh_free), ", ".join(held)],
            ),
            *(f"warning: {warning}" for warning in self.warnings),
        ]
        return "\n  ".join(lines)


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
