"""Flicker without sampling: near a minimum, the covariance is kT over the Hessian."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from energy.cell import Cell
from energy.membrane import Membrane
from energy.patterns.local import is_patterned
from energy.surface.geometry import centred, unit, vertex_normals
from energy.surface.topology import Floats, Surface
from mcsim.experiments.experiment import Experiment, Row, Table
from mcsim.experiments.kinds.flicker import Equator, Flicker
from mcsim.experiments.placing import laid_flat
from mcsim.experiments.undulations import ROUND, SLACK, QuasiSphere
from mcsim.quench.elimination import one_thread
from mcsim.recipe.records import Shape
from mcsim.recipe.run import Run
from mcsim.recipe.stage import Work
from mcsim.stability.modes import stationary

_BRIEFER = 10  # a spectrum is first confirmed by so many times fewer sweeps
_SMALL = 1e-4  # a move that stays linear, over the cell's radius
_MESH = 0.05  # the share by which a resolved mode may still be off
_CLOSE = 0.1  # a sampled spectrum that is this near confirms the harmonic one


@dataclass(frozen=True, kw_only=True)
class Harmonic(Flicker, abstract=True):
    """What stands for a flicker in the trials of a fit."""

    noise: ClassVar[float] = 1e-3

    def read_in_turn(
        self, run: Run, cell: Cell, shape: Shape, marks: Any, table: Table
    ) -> Work[Table]:
        """Each mode's variance is kT times its response to a force on the equator.

        That force is only nearly the mode's own gradient, which leaves an error of second order.
        """
        yield from ()
        surface, kt = shape.surface, self.temperature or cell.room_temperature
        equator, rows = Equator(self, surface, True), []
        count, here = len(equator.modes), equator.sample(surface)
        with one_thread():
            variation = stationary(Membrane(surface, cell, shape.reference, sizes=shape.sizes))
            for k, mode in enumerate(equator.modes):
                variance = 0.0
                for forces in _waves(surface, mode):
                    move = variation.response(-forces, np.zeros(2))
                    move *= (size := _SMALL * cell.radius / np.abs(move).max())
                    change = equator.sample(surface.moved(surface.positions + move)) - here
                    variance += (
                        kt * np.sum(change[count + k :: count] ** 2) / np.sum(forces * move) / size
                    )
                rows.append(_row(mode, variance if variance > 0 else math.nan))
        return Table(rows, [None] * count)


def stand_in(experiment: Experiment, cell: Cell, vesicle: QuasiSphere | None) -> Experiment:
    """Any other fluid tumbles and flows, so its flicker has to be sampled."""
    if isinstance(experiment, Flicker) and (vesicle or cell.skeleton != "none"):
        return Harmonic.from_table(experiment.table())
    return experiment


def quasi_sphere(
    experiments: Sequence[Experiment], cell: Cell, vertices: int
) -> QuasiSphere | None:
    """That of a plain vesicle that is nearly round, if its flicker is all that was measured."""
    plain = cell.skeleton == "none" and not (cell.terms or cell.inclusions or is_patterned(cell))
    match [one for one in experiments if one.data]:
        case [Flicker(temperature=temperature)] if plain and cell.reduced_volume >= ROUND:
            return QuasiSphere(vertices, cell.kappa * (temperature or cell.room_temperature))
    return None


def vesicle_table(flicker: Experiment, cell: Cell, vesicle: QuasiSphere) -> Table:
    rows = [*map(_row, flicker.schedule, vesicle.spectrum(cell, flicker.schedule))]
    return Table(rows, [None] * len(rows))


def as_sphere(resting: Shape) -> Shape:
    """At rest a vesicle's spare area is all in the slowest mode, which would long keep it."""
    radius = (3 * resting.cell.volume / (4 * math.pi)) ** (1 / 3)
    return replace(
        resting, surface=resting.surface.moved(radius * unit(centred(resting.surface).positions))
    )


def briefly(flicker: Any) -> Flicker:
    return replace(flicker, sweeps=max(flicker.sweeps // _BRIEFER, min(flicker.sweeps, 2000)))


def compared(rows: Sequence[Row], resting: Surface) -> tuple[float, float, bool]:
    """The mean of the sampled spectrum over the harmonic, its error, and whether that is one."""
    last = Equator(Flicker(), laid_flat(resting), False).resolved
    rows = [row for row in rows if row["mode"] <= last] or rows
    sampled, errors, harmonic = (
        np.array([row[key] for row in rows], float)
        for key in ("mean_square_um2", "error_um2", "harmonic_um2")
    )
    # A slow mode is sampled too low, and so is its error.
    weights = 1 / (np.nan_to_num(errors / sampled, nan=1.0) ** 2 + _MESH**2)
    ratio, error = float(np.average(sampled / harmonic, weights=weights)), weights.sum() ** -0.5
    return ratio, float(error), bool(abs(ratio - 1) < max(_CLOSE, 2.5 * error))


def roughness(rows: Sequence[Row], resting: Shape, vesicle: QuasiSphere) -> float | None:
    """The `rough` with which the vesicle has the tension that these sampled rows show."""
    cell, modes = resting.cell, [row["mode"] for row in rows]

    def rough(log: float) -> float:
        more = vesicle.volume(cell, SLACK + math.exp(log)) / cell.volume - 1
        return vesicle.rough + more * cell.reduced_volume

    def excess(log: float) -> float:
        spectrum = replace(vesicle, rough=rough(log)).spectrum(cell, modes)
        beside = [row | {"harmonic_um2": value} for row, value in zip(rows, spectrum, strict=True)]
        return compared(beside, resting.surface)[0] - 1

    return rough(brentq(excess, -2, 10, xtol=1e-3)) if excess(-2) < 0 < excess(10) else None


def _row(mode: float, variance: float) -> Row:
    return {"mode": mode, "mean_square_um2": float(variance), "status": "done"}


def _waves(surface: Surface, mode: int) -> Floats:
    """(2, N, 3) normal forces along the outer equator, as the cosine and the sine of a mode."""
    x, edges, normals = surface.positions, surface.topology.edges, vertex_normals(surface)
    edges = edges[(x[edges, 2] < 0).sum(axis=1) == 1]
    edges = edges[(x[edges] * normals[edges]).sum(axis=(1, 2)) > 0]
    shares = np.abs(x[edges[:, ::-1], 2]) / np.ptp(x[edges, 2], axis=1, keepdims=True)
    angles = np.arctan2(*(shares[:, :, None] * x[edges]).sum(axis=1).T[1::-1])
    order = np.argsort(angles)
    arcs = (np.roll(angles[order], -1) - np.roll(angles[order], 1)) % (2 * np.pi)
    weights = shares * arcs[np.argsort(order), None]
    waves = (weights * wave(mode * angles)[:, None] for wave in (np.cos, np.sin))
    return np.array(
        [np.bincount(edges.ravel(), w.ravel(), len(x))[:, None] * normals for w in waves]
    )
