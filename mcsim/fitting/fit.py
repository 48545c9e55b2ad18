"""A fit as a generator of steps, which can be taken up again after any trial."""

import contextlib
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from energy.cell import Cell
from energy.errors import InputError, require_count, require_kind
from energy.membrane import Membrane, shape_in
from energy.surface.intersections import self_intersections
from energy.surface.topology import Surface
from mcsim.fitting import calibration
from mcsim.fitting.overlay import laid_over, rms_distance
from mcsim.fitting.trials import Trial, trial_of
from mcsim.measuring.form.classes import main_class
from mcsim.measuring.measurement import measure
from mcsim.recipe.records import Shape
from mcsim.recipe.stage import Stage
from mcsim.remesh.refine import refine
from mcsim.shapes.resolution import resolving_vertices
from mcsim.shapes.starts import reference_of
from mcsim.simulation.setup import Setup
from mcsim.simulation.simulation import Simulation
from mcsim.stages.anneal import Anneal
from mcsim.stages.quench import Quench

TRIALS = 8
OBLATE = "oblate:0.95"  # on a stress-free sphere, a red cell is never a flat disc
# The RMS distance of a fitted shape from the observed one, over R, without spicules and with.
# Spicules slide almost freely, so they end up as much as their own width from where they were seen.
FARTHEST = 0.1, 0.2
_CLOSE = 0.05  # µm
_SPICULATED = 15
_QUICK = Anneal(), Quench(tolerance=0.02, max_iterations=3000)  # Δa has settled by then
_FIRST_GUESSES = [-1, -0.5, 0, 0.3, 0.8, 1], [-0.01, -0.004, 0.002, 0.015, 0.016, 0.018]


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The outcome of `fit_da0`.

    Attributes:
        da0: The estimate; None if no Δa₀ fits.
        interval: Its 95% interval; an end is None where it is open.
        reason: Why no Δa₀ fits; otherwise None.
        shape: The model's minimum nearest to the observed shape, at the estimate, laid over it.
        distance: The RMS distance between the two, µm.
        reference: The stress-free shape that the model had.
        trials: The simulated cells that the estimate rests on.
        target: What they were compared with.
    """

    da0: float | None = None
    interval: tuple[float | None, float | None] = (None, None)
    reason: str | None = None
    shape: Shape | None = None
    distance: float | None = None
    reference: str | Surface
    trials: tuple[Trial, ...] = ()
    target: calibration.Target | None = None


def require_model(cell: Cell, reference: str | Surface | None) -> None:
    """Refuse a cell whose shapes cannot tell of Δa₀."""
    require_kind("cell", cell, Cell, "a Cell")
    if cell.skeleton == "none" or not cell.alpha:
        raise InputError("A fit needs a skeleton, and a kappa_bar above 0; give the cell both.")
    if cell.vesicle_diameter:
        raise InputError("A fit takes the cell as it is now; set vesicle_diameter to 0.")
    Setup(cell=cell, reference=reference)


class Fitting:
    """One fit. The arguments are those of `fit_da0`, and the trials that are already done."""

    def __init__(
        self,
        observed: Membrane,
        cell: Cell,
        reference: str | Surface | None,
        seed: int,
        trials: Iterable[Trial] = (),
        threads: int | None = None,
    ) -> None:
        require_model(cell, reference)
        require_count("seed", seed, 0, 2**32)
        self.observed, self.seed, self.threads = observed, seed, threads
        self.seen, self.trials = measure(observed, cell), list(trials)
        self.cell = replace(cell, check_units=False)
        flat = main_class(self.seen.shape_class) in ("discocyte", "echinocyte I")
        self.reference = reference or (OBLATE if flat else "sphere")
        self._fit = Fit(reference=self.reference, reason=self._refusal())

    def steps(self) -> Iterator[tuple[float, str]]:
        """Do the work that is left, and give its share that is done and what is going on."""
        if self._fit.reason:
            return
        while len(self.trials) < TRIALS:
            if (da0 := calibration.next_da0(self.trials, self._target())) is None:
                break
            seed = self.seed * (TRIALS + 1) + len(self.trials)
            stages: tuple[Stage, ...] = _QUICK if self._target().spiculated else ()
            setup = Setup(
                cell=self._at(da0), reference=self.reference, seed=seed, stages=stages, adapt=False
            )
            shape = yield from self._run(setup, f"trial {len(self.trials) + 1}, at Δa₀ = {da0:.4f}")
            self.trials.append(trial_of(shape, self.observed.observation, seed))
        fit = replace(self._fit, trials=tuple(self.trials), target=self._target())
        reading = calibration.read(self.trials, self._target())
        if reading is None or (reason := self._mismatch(reading.da0)):
            self._fit = replace(fit, reason=self._no_agreement() if reading is None else reason)
            return
        shapes = []
        for setup in self._last_runs(reading.da0):
            shape = yield from self._run(setup, "finding the nearest minimum")
            surface = laid_over(shape.surface, self.observed.surface)
            distance = rms_distance(surface, self.observed.surface)
            shapes.append((distance, replace(shape, surface=surface)))
            if shape.converged and (self._target().spiculated or distance < _CLOSE):
                break
        distance, shape = min(shapes, key=lambda pair: (not pair[1].converged, pair[0]))
        fit = replace(fit, shape=shape, distance=distance)
        if distance <= FARTHEST[self._target().spiculated] * shape.cell.radius:
            self._fit = replace(fit, da0=reading.da0, interval=(reading.low, reading.high))
        else:
            reason = (
                f"Its area difference is the model's at Δa₀ = {reading.da0:g}, but the model's "
                f"nearest shape there lies {distance:.2g} µm from it."
            )
            self._fit = replace(fit, reason=reason)

    def result(self) -> Fit:
        """The outcome, once `steps` has run out."""
        return self._fit

    def _run(self, setup: Setup, label: str) -> Generator[tuple[float, str], None, Shape]:
        # A real cell rests in a minimum such as annealing finds, and seldom in the lowest.
        run = Simulation(replace(setup, mesh_free=False), threads=self.threads)
        for step in run.steps():
            yield (len(self.trials) + step.fraction) / (TRIALS + 1), label
        return run.result().shape

    def _refusal(self) -> str | None:
        name = self.seen.shape_class
        if self.seen.sde_score is None:
            return (
                f"Its class is {name}, which is not on the sequence from stomatocyte to "
                "echinocyte that Δa₀ drives."
            )
        if not 0.2 < self.seen.area / self.cell.area < 4:
            return f"Its area is {self.seen.area:.3g} µm², so its lengths are probably not in µm."
        return None

    def _target(self) -> calibration.Target:
        seen, like = self.seen, self.observed.observation
        delta_a, error = seen.delta_a, calibration.MESH_ERROR
        if like and like.voxel is None:
            error = calibration.ROUGH_ERROR
        elif like and like.misfit and (known := [t.misfit for t in self.trials if t.misfit]):
            error = calibration.delta_a_error(like.misfit, float(np.median(known)))
        spiculated, score = seen.n_spicules >= _SPICULATED, seen.sde_score or 0.0
        guess = float(np.interp(score, *_FIRST_GUESSES))
        if spiculated:
            guess = 0.018 * (seen.n_spicules / 30 * 140 / seen.area) ** 0.4
        shift = self.cell.da0 - self.cell.effective_da0  # what C₀ stands in for
        highest = calibration.HIGHEST if spiculated else 0.018
        limits = calibration.LOWEST + shift, highest + shift
        guess = round(float(np.clip(guess + shift, *limits)), 5)
        return calibration.Target(delta_a, float(error * delta_a), score, spiculated, guess, limits)

    def _at(self, da0: float) -> Cell:
        """The cell whose image would have the observed area and volume."""
        area, volume, delta_a = self.seen.area, self.seen.volume, self._target().delta_a
        if done := [trial for trial in self.trials if trial.delta_a is not None]:
            near = min(done, key=lambda trial: abs((trial.delta_a or 0) - delta_a))
            area *= near.cell_area_um2 / (near.area_um2 or area)
            volume *= near.cell_volume_um3 / (near.volume_um3 or volume)
        fullest = 0.999 * area**1.5 / (6 * np.sqrt(np.pi))
        return replace(self.cell, da0=da0, area=float(area), volume=float(min(volume, fullest)))

    def _last_runs(self, da0: float) -> Iterator[Setup]:
        """A quench of the observed shape; then, as its skeleton's place is a guess, a new run."""
        cell = self._at(da0)
        with contextlib.suppress(InputError):  # a shape that cannot be remeshed, or crosses itself
            start = refine(self.observed.surface, None, resolving_vertices(cell))[0]
            if not len(self_intersections(start)):
                yield Setup(
                    cell=cell,
                    start=start,
                    reference=self.reference,
                    stages=(Quench(),),
                    adapt=False,
                )
        yield Setup(cell=cell, reference=self.reference, seed=self.seed, adapt=False)

    def _mismatch(self, da0: float) -> str | None:
        """The count is not fitted, so it is a check."""
        done = [trial for trial in self.trials if trial.n_spicules is not None]
        near = sorted(done, key=lambda trial: abs(trial.da0 - da0))[:4]
        counts, count = [trial.n_spicules or 0 for trial in near], self.seen.n_spicules
        slack = max(4, count / 4)
        if min(counts) - slack <= count <= max(counts) + slack:
            return None
        return (
            f"Its area difference is the model's at Δa₀ = {da0:g}, but there the model has "
            f"{min(counts)} to {max(counts)} spicules, not {count}."
        )

    def _no_agreement(self) -> str:
        if failed := sum(trial.delta_a is None for trial in self.trials):
            return f"{failed} of {len(self.trials)} trials did not converge; try another law."
        low, high = self._target().limits
        return (
            f"No Δa₀ from {low:.3g} to {high:.3g} gives both its area difference and its kind of "
            "shape; another law or stress-free shape may."
        )


def fit_da0(
    observed: Surface | Membrane,
    cell: Cell | None = None,
    reference: str | Surface | None = None,
    seed: int = 0,
) -> Fit:
    """Find the Δa₀ at which the model, with the observed area and volume, has the observed shape.

    Args:
        observed: A surface in µm, or what `segment` or `load_shape` gives, which brings its optics.
        cell: The moduli and the skeleton's law. None takes a run's shape's own, or the paper's.
        reference: The stress-free shape. None takes a run's shape's own, or else a sphere, or
            `oblate:0.95` for a flat cell.
        seed: Decides the trials' random numbers.

    >>> import echinocyte as ec
    >>> ec.fit_da0(ec.sphere_mesh()).reason
    'Its class is sphere, which is not on the sequence ...'
    """
    observed = shape_in(observed)
    require_kind("observed", observed, Surface | Membrane, "a Surface, or what segment gives")
    membrane = observed if isinstance(observed, Membrane) else Membrane(observed)
    cell, reference = cell or membrane.cell or Cell(), reference or reference_of(membrane)
    fitting = Fitting(membrane, cell, reference, seed)
    for _ in fitting.steps():
        pass
    return fitting.result()
