"""A parameter that changes in steps while the shape is a series, so that no mesh pins it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from energy.cell import Cell
from energy.errors import ComputationError, InputError, require_count
from energy.smooth.grid import TANGENTS, Grid
from energy.smooth.harmonics import at_degree, degree_of, degrees, values_at
from energy.surface.geometry import unit
from energy.surface.topology import Floats
from mcsim.diagnostics.cells import check_cell
from mcsim.operations.relax import Relax
from mcsim.operations.smoothing import ToMesh, ToSeries, recounted
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.recipe.stage import Stage, Work
from mcsim.shapes.resolution import COARSEST, SPICULATED, coarseness, spiculation, vertices_for
from mcsim.smooth.ladder import DEGREES, first_degree, next_degree
from mcsim.smooth.minimum import Smooth
from mcsim.stages.quench import Quench
from mcsim.stages.ramp import Ramp
from mcsim.stages.ranking import RAISING_WINDOW, past_saddles

_TOLERANCE = 2e-3  # κ, a tenth of kT in a room: the fall of the energy at which a descent ends
_LEFT = 10 * _TOLERANCE  # how far above its minimum such a descent may end
_VERTICES_A_SPICULE = 100  # of `vertices_for`, about
_MESH_ERROR = 0.01  # of the bending energy, about; a series that errs more is no better than a mesh


@dataclass(frozen=True, kw_only=True)
class SmoothRamp(Stage):
    """Move one parameter in equal steps without the mesh, and record the minimum after each.

    Each minimum is laid on the run's mesh, but keeps the series' energy and stability. The stage
    leaves the last one there unquenched; follow it with a quench for the run's `mesh_free`.

    Attributes:
        parameter: As for a ramp.
        to: Its value at the end of the first leg.
        steps: The number of steps in a leg.
        legs: With 2 it goes there and back, with 3 there again, and so on.
        shakes: Each step has so many equal parts, each with thermal ripples and then a descent.
        temperature: That of the ripples; None is room temperature.
        degree: That of the series, rounded up to 21, 32, 42, 53, …; None suits the spicules.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=162)
    >>> loop = ec.SmoothRamp(parameter="volume", to=121, steps=2, legs=2)
    >>> path = ec.simulate(ec.Setup(**small, stages=[ec.Quench(), loop])).path
    >>> [shape.cell.volume for shape in path]
    [123.0, 121.0, 123.0, 125.0]
    """

    parameter: str
    to: float
    steps: int = 10
    legs: int = 1
    shakes: int = 1
    temperature: float | None = None
    degree: int | None = None

    def __post_init__(self) -> None:
        Ramp(parameter=self.parameter, to=self.to, steps=self.steps, temperature=self.temperature)
        require_count("legs", self.legs, 1, 10_000)
        require_count("shakes", self.shakes, 1, 10_000)
        if self.degree is not None:
            require_count("degree", self.degree, 1, DEGREES[-1])

    def run(self, run: Run, shape: Shape) -> Work[Shape]:
        done, smooth = run.recall((0, None))
        values = np.linspace(shape.cell.value_of(self.parameter), self.to, self.steps + 1).tolist()
        try:
            smooth = smooth or (yield from self._first_series(run, shape))
            while done < self.legs * self.steps:
                leg, step = divmod(done, self.steps)
                start, end = (values[::-1] if leg % 2 else values)[step : step + 2]
                smooth, laid = yield from self._step(run, shape, smooth, start, end)
                # `run.record` would give it the mesh's energy, and all the legs one number.
                label: Any = run.workspace.stage, leg
                run.found.path.append((label, self.parameter, laid))
                run.remember((done := done + 1, smooth))
        except ComputationError as error:
            raise ComputationError(
                f"The smooth ramp cannot take its step {done + 1}, since {error}; use a ramp."
            ) from None
        last = shape.cell.changed(self.parameter, self.to) if self.legs % 2 else shape.cell
        return (yield from run.do(ToMesh(smooth), run.changed(shape, last)))

    def after(self, cell: Cell, vertices: int, genus: int) -> tuple[Cell, int]:
        if genus:
            raise InputError("A series on the sphere cannot have a handle; use a ramp.")
        check_cell(farthest := cell.changed(self.parameter, self.to), vertices)
        return farthest if self.legs % 2 else cell, vertices

    def _first_series(self, run: Run, shape: Shape) -> Work[Smooth]:
        """One degree serves the whole ramp, so that spicules are resolved as they nucleate."""
        start = shape if shape.minimum else (yield from run.do(Quench(), shape))
        smooth = yield from run.do(ToSeries(0), start)
        ends = shape.cell, shape.cell.changed(self.parameter, self.to)
        vertices = max(vertices_for(cell) * (spiculation(cell) >= SPICULATED) for cell in ends)
        usual = first_degree(vertices // _VERTICES_A_SPICULE, degree_of(smooth.series))
        degree = first_degree(0, max(self.degree or usual, degree_of(smooth.reference)))
        if degree not in DEGREES or not next_degree([degree]):
            raise ComputationError("it would take too high a degree")
        return replace(smooth, series=at_degree(smooth.series, degree))

    def _step(
        self, run: Run, shape: Shape, smooth: Smooth, start: float, end: float
    ) -> Work[tuple[Smooth, Shape]]:
        """The grid has an axis, which could pin a little. So it lies another way in each step."""
        random, degree = run.random(), degree_of(smooth.series)
        turn = Rotation.from_quat(random.standard_normal(4)).as_matrix()
        now = replace(
            smooth, series=turned(smooth.series, turn), reference=turned(smooth.reference, turn)
        )
        for value in np.linspace(start, end, self.shakes + 1)[1:].tolist():
            there = run.changed(shape, shape.cell.changed(self.parameter, value))
            kt = self.temperature or there.cell.room_temperature
            rippled = shaken(now.series, Scaled(run.workspace, there).cell, kt, random)
            now = yield from run.do(Relax(replace(now, series=rippled), degree, _TOLERANCE), there)
        now = yield from _settled(run, there, now)
        now = replace(now, series=turned(now.series, turn.T), reference=smooth.reference)
        laid = yield from _laid(
            run, there, now, f"at {self.parameter} = {end:.6g} without the mesh"
        )
        return replace(smooth, series=at_degree(now.series, degree), spicules=now.spicules), laid


def turned(series: Floats, turn: Floats) -> Floats:
    """The same surface in the same place, with its labels turned by a rotation matrix."""
    grid = Grid(degree_of(series))
    return grid.analysis(values_at(series, grid.directions @ turn))


def shaken(series: Floats, cell: Cell, kt: float, random: np.random.Generator) -> Floats:
    """With ripples along its normal. Each has kT over its stiffness on a sphere as its variance.

    That is one draw from about the thermal spectrum. It stands for no span of time, so it decides
    which way an unstable shape falls, but hardly ever crosses a barrier.
    """
    grid = Grid(degree_of(series))
    ls = degrees(grid.degree)[4:]  # those of degree 0 and 1 would only swell or shift a sphere
    stiffness = (ls - 1) * ls * (ls + 1) * (ls + 2) / cell.radius**2
    if cell.skeleton != "none":
        stiffness += 4 * cell.stretch * cell.shear / (cell.stretch + cell.shear)
    heights = np.zeros_like(series)
    heights[4:] = (np.sqrt(kt / stiffness) * random.standard_normal(len(ls)))[:, None]
    _, *tangents = grid.values(series, TANGENTS)
    return series + grid.analysis(grid.values(heights)[0] * unit(np.cross(*tangents)))


def _settled(run: Run, shape: Shape, smooth: Smooth) -> Work[Smooth]:
    """A minimum past any saddles, at the next degree."""
    higher = next_degree([degree_of(smooth.series)])
    assert higher
    finer = yield from run.do(Relax(smooth, higher, _TOLERANCE, RAISING_WINDOW), shape)
    truncation = abs(smooth.energy - finer.energy)
    lower = yield from past_saddles(run, shape, smooth, truncation, _TOLERANCE)
    if lower.energy < smooth.energy:
        finer = yield from run.do(Relax(lower, higher, _TOLERANCE, RAISING_WINDOW), shape)
    return replace(recounted(finer), stable=lower.stable)


def _laid(run: Run, shape: Shape, smooth: Smooth, origin: str) -> Work[Shape]:
    """The minimum on the shape's mesh, with its own energy and verdict."""
    first, last = smooth.rungs
    change = abs(first.energies.total - last.energies.total)
    if first_degree(smooth.spicules) > first.degree or change > _MESH_ERROR * last.energies.bending:
        run.warn(f"Degree {first.degree} is too low for the shape {origin}; give a higher degree.")
    if smooth.spicules and coarseness(shape.cell, len(shape.surface.positions)) > COARSEST:
        run.warn("The mesh is too coarse to measure the smooth ramp's spicules; use more vertices.")
    converged = last.remainder < _LEFT
    reason = f"going from degree {first.degree} to {last.degree} changed F by {change:.2g} κ"
    return replace(
        (yield from run.do(ToMesh(smooth), shape)),
        origin=origin,
        energies=last.energies,
        minimum=True,
        converged=converged,
        reason=reason if converged else "the series was still descending",
        unstable_modes=int(not smooth.stable) if converged else None,
    )
