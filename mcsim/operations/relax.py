"""The operations on a shape without a mesh. Each is given the mesh's shape too, for its cell."""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from energy.errors import ComputationError
from energy.hamiltonian.evaluation import Evaluation
from energy.smooth.grid import Grid
from energy.smooth.hamiltonian import SmoothHamiltonian
from energy.smooth.harmonics import at_degree, degree_of
from energy.surface.topology import Floats
from mcsim.quench.descent import Descent
from mcsim.recipe.records import Shape, Step
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.recipe.stage import Work
from mcsim.smooth.minimum import Rung, Smooth
from mcsim.smooth.problem import SeriesProblem
from mcsim.smooth.symmetry import symmetric_part

_ROUND = 100  # iterations between two steps of the run
_CREEP = 10  # spicules slide along curved valleys, so up to this many times the last fall is left
_SLOW = 0.01  # κ; a faster fall is no creep, and may lead anywhere
_GAUGE = 0.05  # κ/R²; it is slack at the start of each round, so it only slows a fluid's flow
_FLUID_RINGS = (
    2.5  # a degree; on fewer, its labels would flow to where the grid errs in their favour
)
_CRUSHED = 0.01  # of the mean area of a label; the grid cannot follow a surface beyond that
_PROBES = 400  # an echinocyte's softest unstable modes show within about 300
# κ/R⁴. The grid makes a turn of the whole cell cost about the truncation's error, so a mode is
# unstable only below this share of that, or below the second number.
_SLACK_A_KAPPA, _LEAST_SLACK = 5.0, 0.05
_MOVES_A_POINT = 4.0  # the time of an iteration, over the degree's square, for the progress bar


@dataclass(frozen=True, eq=False)
class Relax:
    """A descent at one degree, which takes the place of those from that degree on.

    It ends when `window` iterations have lowered the energy by less than `tolerance`, in κ, or when
    they show that it will stay above the `ceiling`.
    """

    smooth: Smooth
    degree: int
    tolerance: float
    window: int = 20
    max_iterations: int = 4000
    ceiling: float = math.inf

    def run(self, run: Run, shape: Shape) -> Work[Smooth]:
        scaled, smooth = Scaled(run.workspace, shape), self.smooth
        series, rounds, rung = run.recall((at_degree(smooth.series, self.degree), 0, None))
        while rung is None:
            descent = _descent(run, scaled, replace(smooth, series=series))
            fall, settled = self._round(descent)
            series, state, rounds = descent.point.unknowns, descent.point.state, rounds + 1
            if (
                settled and state.guards < self.tolerance
            ) or rounds * _ROUND >= self.max_iterations:
                (tension, suction), left = (
                    descent.multipliers.tolist(),
                    _CREEP * (fall + state.guards),
                )
                rung = Rung(self.degree, state.energies, tension, -suction, state.curvature, left)
            run.workspace.clock.spent += _MOVES_A_POINT * _ROUND * self.degree**2
            run.remember((series, rounds, rung))
            yield _step(scaled, shape.residual, smooth, self.degree)
        lower = tuple(one for one in smooth.rungs if one.degree < self.degree)
        return replace(smooth, series=series, rungs=(*lower, rung))

    def _round(self, descent: Descent[Evaluation]) -> tuple[float, bool]:
        """By how much the last iterations lowered the energy, and whether that is little enough."""
        energies, fall = [descent.point.state.objective], 0.0
        for point in islice(descent.steps(), _ROUND):
            energies.append(now := point.state.objective)
            if len(energies) > self.window:
                fall = max(energies[-1 - self.window] - now, 0.0)
                if fall < self.tolerance or (fall < _SLOW and now - _CREEP * fall > self.ceiling):
                    return fall, True
        return (fall, False) if len(energies) > _ROUND else (0.0, True)  # no step lowers it


@dataclass(frozen=True, eq=False)
class WayDown:
    """Gives a displacement of RMS one along which a minimum's energy curves down, if one is found.

    `truncation` is the error of its energy at its present degree.
    """

    smooth: Smooth
    truncation: float

    def run(self, run: Run, shape: Shape) -> Floats | None:
        scaled = Scaled(run.workspace, shape)
        radius, series = scaled.cell.radius, self.smooth.series
        slack = max(_LEAST_SLACK, _SLACK_A_KAPPA * self.truncation) / radius**4
        masses, random = np.full((len(series), 1), radius**2), np.random.default_rng(0)
        way = _descent(run, scaled, self.smooth).probe(slack, masses, random, _PROBES).way_down
        return None if way is None else way * math.sqrt(4 * math.pi / len(series))


def _descent(run: Run, scaled: Scaled, smooth: Smooth) -> Descent[Evaluation]:
    """One that stands at the cell's area and volume."""
    cell, series, symmetric = scaled.cell, smooth.series, bool(run.starts.spicules)
    if scaled.true.fluid:
        grid = Grid(degree_of(series), _FLUID_RINGS)
        hamiltonian = SmoothHamiltonian(cell, grid, series, _GAUGE / cell.radius**2)
    else:
        hamiltonian = _hamiltonian(scaled, smooth)
    descent = Descent(
        SeriesProblem(hamiltonian, symmetric), symmetric_part(series) if symmetric else series
    )
    finite = np.isfinite(descent.point.state.objective + descent.point.state.gradients.sum())
    if not (finite and descent.reach(np.array([cell.area, cell.volume]))):
        raise ComputationError("the series cannot take on the cell's area and volume")
    if not hamiltonian.least_density > _CRUSHED:
        raise ComputationError("a neck closes, or another part shrinks to nothing")
    return descent


def _hamiltonian(scaled: Scaled, smooth: Smooth) -> SmoothHamiltonian:
    """The last few serve again, as a walk goes from count to count."""
    known, degree = scaled.workspace.smooth_hamiltonians, degree_of(smooth.series)
    key = scaled.true_cell, smooth.reference.tobytes(), degree
    for other in [other for other in known if other[:2] != key[:2] or 64 < other[2] != degree]:
        del known[other]
    if key not in known:
        known[key] = SmoothHamiltonian(scaled.cell, Grid(degree), smooth.reference)
    return known[key]


def _step(scaled: Scaled, residual: float, smooth: Smooth, degree: int) -> Step:
    """Its surface and its row are the mesh's, so that a trace has one kind of energy."""
    found = scaled.hamiltonian().evaluate(scaled.surface.positions, gradient=False)
    step = scaled.step(scaled.surface, found, frame=False, phase="relax", residual=residual)
    what = f"{smooth.spicules} spicules" if smooth.spicules else "the shape"
    return replace(step, label=f"relaxing {what} without the mesh, at degree {degree}")
