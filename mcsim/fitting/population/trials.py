"""The simulated cells that a sample shares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from energy.cell import Cell
from energy.errors import ComputationError, InputError
from energy.surface.topology import Surface
from mcsim.fitting.population.sightings import Optics, Sighting, seen_through
from mcsim.measuring.measurement import measure
from mcsim.simulation.setup import Setup
from mcsim.simulation.simulation import simulate


@dataclass(frozen=True, eq=False)
class Model:
    """All that decides a trial, but for its Δa₀, area and volume."""

    cell: Cell
    reference: str | Surface


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedTrial:
    """The model's cell at one Δa₀ and size.

    Attributes:
        shape_class: None before it is simulated, and `failed` if it did not converge.
        sde_score: Of the surface itself, and not of an image.
        views: What each kind of optics showed of it.
    """

    number: int
    seed: int
    da0: float
    area: float
    volume: float
    shape_class: str | None = None
    sde_score: float | None = None
    n_spicules: int | None = None
    surface: Surface | None = None
    views: Mapping[Optics, Sequence[Sighting]] = field(default_factory=dict)

    def lacks(self, optics: Sequence[Optics]) -> bool:
        """Whether `completed` has work to do."""
        return self.shape_class is None or any(one not in self.views for one in optics)


def completed(
    trial: SharedTrial, model: Model, optics: Sequence[Optics], threads: int | None = None
) -> SharedTrial:
    """The trial, simulated and seen through each of the optics."""
    if trial.shape_class is None:
        trial = _simulated(trial, model, threads)
    views = {
        one: seen_through(one, trial.surface, trial.seed) if trial.surface else ()
        for one in optics
        if one not in trial.views
    }
    return replace(trial, views={**trial.views, **views})


def _simulated(trial: SharedTrial, model: Model, threads: int | None) -> SharedTrial:
    """A real cell rests in a minimum such as annealing finds, and seldom in the lowest."""
    try:
        cell = replace(model.cell, da0=trial.da0, area=trial.area, volume=trial.volume)
        setup = Setup(
            cell=cell, reference=model.reference, seed=trial.seed, adapt=False, mesh_free=False
        )
        shape = simulate(setup, threads=threads).shape
    except (ComputationError, InputError):  # the model has no such cell
        shape = None
    if shape is None or not shape.converged:
        return replace(trial, shape_class="failed")
    found = measure(shape)
    return replace(
        trial,
        shape_class=found.shape_class,
        sde_score=found.sde_score,
        n_spicules=found.n_spicules,
        surface=shape.surface,
    )
