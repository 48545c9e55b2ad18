"""The thermal flicker of the cell's outline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from energy.cell import Cell
from energy.errors import require_count, require_number
from energy.parameters import parameter
from energy.surface.geometry import centred, edge_lengths, vertex_normals
from energy.surface.topology import Floats, Surface
from energy.units.temperature import require_temperature
from mcsim.experiments.experiment import Experiment, Mounted, Row, Table, coarse_for
from mcsim.experiments.placing import levelled, moments_of
from mcsim.operations.chain import Chain, HybridMoves, cost_of
from mcsim.operations.thermal import Heat, Measure
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.remesh.local import along_edges
from mcsim.sampling.blocking import error_of, means_of
from mcsim.sampling.sampler import Outcome
from mcsim.shapes.starts import Starts

_ANGLES = 256
_RESOLVED = 0.75  # a wave's number times the edge; the mesh softens shorter waves
_FLAT = 0.5  # the least second moment over the next
_SPACING = 100  # sweeps between samples
_MOVES = HybridMoves(_SPACING, 30)


@dataclass(frozen=True, kw_only=True)
class Flicker(Experiment):
    """Sample the cell at a temperature, and take the spectrum of its equator.

    The equator's radius is Σ c_q·exp(iqφ), and the row of mode q holds the variance of c_q.

    Attributes:
        temperature: kT in κ; None is room temperature.
        sweeps: Of measurement. A tenth as many go before.

    >>> import echinocyte as ec
    >>> small = dict(cell=ec.Cell(da0=0.002, volume=125), vertices=162, sweeps=200)
    >>> flicker = ec.Flicker(modes=[2, 6], sweeps=20_000)
    >>> long, short = ec.simulate(ec.Setup(**small, stages=[flicker])).rows
    >>> long["mean_square_um2"] > short["mean_square_um2"]
    True
    """

    modes: Sequence[int] = parameter(
        (),
        "The q, by default from 2 to the last that the mesh resolves. It also takes "
        "--temperature, and --sample for its sweeps (default 200000).",
    )
    temperature: float | None = None
    sweeps: int = 200_000

    listed, control, observed = "modes", "mode", ("mean_square_um2",)
    noise, proportional, trial_share = 0.08, True, 0.05

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("sweeps", self.sweeps, 100)
        require_temperature(self.temperature)

    def _check_value(self, value: float) -> None:
        require_number("A mode", value)
        require_count("A mode", int(value) if value == int(value) else value, 2, _ANGLES // 4)

    def mount(self, membrane: Shape) -> Mounted:
        flat = super().mount(membrane).membrane
        return Mounted(flat, flat.surface.positions)

    def read_in_turn(
        self, run: Run, cell: Cell, shape: Shape, marks: Any, table: Table
    ) -> Work[Table]:
        if table.rows:
            return table
        kt = self.temperature or cell.room_temperature
        equator = Equator(self, shape.surface.moved(marks), cell.skeleton != "none")
        warm = Heat(sweeps=self.sweeps // 10, temperature=kt, film=False, hybrid=_MOVES)
        watch = Watch(sweeps=self.sweeps, temperature=kt, hybrid=_MOVES, equator=equator)
        shape = yield from run.do(warm, shape)
        shape, samples = yield from run.do(watch, replace(shape, origin="the equator"))
        rows = equator.rows(samples, watch.spacing(len(marks)))
        rows = [row | {"experiment": self.kind, "status": "done"} for row in rows]
        return Table(rows, [shape, *[None] * (len(rows) - 1)], equator.too_coarse())

    def at_modulus(self, factor: float) -> "Flicker":
        return replace(self, temperature=self.temperature / factor) if self.temperature else self

    def cost(self, cell: Cell, vertices: int, starts: Starts) -> float:
        return cost_of(_MOVES) * (self.sweeps + self.sweeps // 10) * vertices


@dataclass(frozen=True, kw_only=True)
class Watch(Measure):
    """Take samples of the equator."""

    equator: "Equator"

    def spacing(self, vertices: int) -> int:
        return min(_SPACING, self.sweeps // 100)

    def sample(self, chain: Chain, outcome: Outcome) -> Floats:
        return self.equator.sample(chain.scaled.at_true_size(chain.surface))

    def _unit(self, vertices: int) -> int:
        return 10 * self.spacing(vertices)


class Equator:
    """That of a cell which wanders and turns as it flickers, in the frame of its resting shape."""

    def __init__(self, flicker: Flicker, resting: Surface, has_skeleton: bool) -> None:
        self._resting, self._has_skeleton = resting.positions, has_skeleton
        thin, middle, _ = moments_of(resting)[0]
        self._flat = thin < _FLAT * middle
        self._edge, self._radius = float(edge_lengths(resting).mean()), radii(resting).mean()
        self.resolved = last = int(np.clip(_RESOLVED * self._radius / self._edge, 2, 20))
        self.modes = [int(mode) for mode in flicker.schedule] or list(range(2, last + 1))

    def sample(self, surface: Surface) -> Floats:
        """|c_q|² for each mode, then the real parts of c_q, then the imaginary."""
        surface = centred(surface)
        if self._has_skeleton:
            turn = Rotation.align_vectors(self._resting, surface.positions)[0]
            surface = surface.moved(turn.apply(surface.positions))
        waves = (
            np.fft.rfft(radii(levelled(surface) if self._flat else surface))[self.modes] / _ANGLES
        )
        return np.concatenate([np.abs(waves) ** 2, waves.real, waves.imag])

    def rows(self, table: Floats, spacing: int) -> list[Row]:
        """The spectrum, from the blocking table of samples that were so many sweeps apart."""
        rows, means, count = [], means_of(table), len(self.modes)
        for k, mode in enumerate(self.modes):
            square, real, imaginary = means[k::count]
            slopes = np.zeros(len(means))
            slopes[k::count] = 1, -2 * real, -2 * imaginary
            error, _, reliable = error_of(table, slopes)
            # A mean that is itself uncertain takes that much away from the variance about it.
            parts = [error_of(table, np.eye(len(means))[k + j * count]) for j in (1, 2)]
            variance = square - real**2 - imaginary**2 + sum((part[0] or 0) ** 2 for part in parts)
            times = [time * spacing for _, time, _ in parts if time]
            rows.append(
                {
                    "mode": mode,
                    "mean_square_um2": float(variance),
                    "error_um2": error,
                    "autocorrelation_sweeps": float(np.mean(times)) if times else None,
                    "reliable": reliable and all(part[2] for part in parts),
                }
            )
        return rows

    def too_coarse(self) -> str | None:
        longest = _RESOLVED * self._radius / max(self.modes)
        return coarse_for(f"mode {max(self.modes)}", self._edge, longest)


def radii(surface: Surface) -> Floats:
    """The distances from the z axis of the outer contour at z = 0, at even angles."""
    edges, normals = surface.topology.edges, vertex_normals(surface)
    low, high = surface.positions[edges, 2].T
    cut = (low < 0) != (high < 0)
    points = along_edges(
        surface.positions, normals, edges[cut], (low / np.where(cut, low - high, 1))[cut]
    )
    x, y, _ = points[(points * normals[edges[cut]].sum(axis=1)).sum(axis=1) > 0].T
    angles = np.linspace(-np.pi, np.pi, _ANGLES, endpoint=False)
    return np.interp(angles, np.arctan2(y, x), np.hypot(x, y), period=2 * np.pi)
