"""The operations that make a series, and that take one back to a mesh."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from energy.errors import ComputationError
from energy.smooth.harmonics import degree_of, values_at
from energy.surface.geometry import centred, vertex_areas, with_area
from energy.surface.intersections import self_intersections
from energy.surface.topology import Floats, Surface
from mcsim.diagnostics.clumping import CROWD
from mcsim.measuring.census import census
from mcsim.measuring.spicules.peaks import count_peaks
from mcsim.recipe.records import History, Shape
from mcsim.recipe.run import Run
from mcsim.recipe.scaled import Scaled
from mcsim.shapes.regrow import regrow
from mcsim.smooth.labels import (
    first_series,
    globe_for,
    labelled,
    on_globe,
    reference_series,
    series_of,
    without_ripples,
)
from mcsim.smooth.ladder import first_degree, next_degree
from mcsim.smooth.minimum import Smooth
from mcsim.smooth.obstacles import obstacle

_ROUGH_REFERENCE = 1e-3  # the RMS misfit, over the radius, from which a user is told
_FLAT = 0.9  # a body's thickness over its width
_SQUASH, _SQUASHED_VOLUME = 0.3, 0.88  # a flat start loses this share of its height, and keeps that
_NEAR = 0.05  # the share by which a shape's extents may differ on a mesh


@dataclass(frozen=True)
class ToSeries:
    """Gives a mesh's minimum as a series, or raises the reason why there is none."""

    source: int

    def run(self, run: Run, shape: Shape) -> Smooth:
        scaled = Scaled(run.workspace, shape)
        if not shape.converged:
            raise ComputationError("the mesh has no minimum to start from")
        if shape.unstable_modes and not (shape.fluid or run.starts.spicules):
            raise ComputationError("the mesh has only a saddle, and no sound way down from it")
        if reason := obstacle(scaled.hamiltonian(), scaled.surface.positions):
            raise ComputationError(reason)
        membrane, spicules = scaled.membrane(), census(shape.surface).n_spicules
        reference, misfit = reference_series(membrane, globe := labelled(membrane))
        least = first_degree(spicules, degree_of(reference))
        series = first_series(scaled.surface, globe, least)
        if series is None or not next_degree([degree_of(series)]):
            raise ComputationError("its detail would take too high a degree")
        if shape.fluid:
            series = without_ripples(series, len(globe.positions))
        if misfit > _ROUGH_REFERENCE and not self.source:
            run.warn(
                "Without the mesh, the stress-free shape is smoothed by an RMS of "
                f"{misfit * shape.cell.radius:.2g} µm, which the errors leave out; give it on a "
                "finer mesh, or without sharp edges."
            )
        return Smooth(series=series, reference=reference, spicules=spicules, source=self.source)


@dataclass(frozen=True, eq=False)
class Grow:
    """Gives a body with a spicule at each of these labels: round, or flat along an `axis`."""

    places: Floats
    reference: Floats
    degree: int
    axis: Floats | None = None

    def run(self, run: Run, shape: Shape) -> Smooth:
        cell, globe = Scaled(run.workspace, shape).cell, globe_for(self.degree)
        if self.axis is None:
            grown = regrow(globe, self.places, cell)
        else:
            fuller = min(cell.volume / _SQUASHED_VOLUME, cell.volume / cell.reduced_volume**0.5)
            x = regrow(globe, self.places, cell.changed("volume", fuller)).positions
            grown = with_area(
                globe.moved(x - _SQUASH * np.outer(x @ self.axis, self.axis)), cell.area
            )
        series = series_of(grown.positions, globe, self.degree)
        return Smooth(series=series, reference=self.reference, spicules=len(self.places))


def _extents(surface: Surface) -> Floats:
    """The RMS distances along its principal axes, least first, over the root of its area."""
    x, areas = centred(surface).positions, vertex_areas(surface)
    return np.sqrt(np.linalg.eigvalsh((x.T * areas) @ x)) / areas.sum()


def is_flat(surface: Surface) -> bool:
    least, middle, _ = _extents(surface)
    return bool(least < _FLAT * middle)


def is_near(surface: Surface, smooth: Smooth) -> bool:
    """Whether a mesh's minimum and a series have one overall form."""
    extents = _extents(on_globe(smooth.series, globe_for(smooth.rungs[0].degree)))
    return bool(np.abs(_extents(surface) - extents).max() < _NEAR * extents.max())


def flat_axis(smooth: Smooth) -> Floats | None:
    """The label in the middle of a face, if the body is flat."""
    labels, sizes, _ = np.linalg.svd(smooth.series[[3, 1, 2]])  # of the ellipsoid that fits it
    return labels[:, 2] if sizes[2] < _FLAT * sizes[1] else None


def is_round(smooth: Smooth) -> bool:
    sizes = np.linalg.svd(smooth.series[1:4], compute_uv=False)
    return bool(sizes[2] > _FLAT * sizes[0])


def tip_labels(smooth: Smooth) -> Floats:
    surface = on_globe(smooth.series, globe := globe_for(smooth.rungs[0].degree))
    tips = [spicule.tip for spicule in census(surface).spicules]
    return globe.positions[KDTree(surface.positions).query(tips)[1]]


def recounted(smooth: Smooth) -> Smooth:
    """With the spicules that it now has. The series knows no contact, so a crossing is raised."""
    surface = on_globe(smooth.series, globe_for(smooth.rungs[0].degree))
    if len(self_intersections(surface)):
        raise ComputationError("the surface would pass through itself")
    same = count_peaks(surface) == smooth.spicules >= CROWD
    return smooth if same else replace(smooth, spicules=census(surface).n_spicules)


@dataclass(frozen=True, eq=False)
class ToMesh:
    """Gives a shape's own mesh and skeleton, laid on a series.

    Attributes:
        turn: A rotation vector, by which the spicules are moved over a skeleton that is a sphere.
    """

    smooth: Smooth
    turn: Floats | None = None

    def run(self, run: Run, shape: Shape) -> Shape:
        scaled = Scaled(run.workspace, shape)
        labels = labelled(scaled.membrane()).positions
        turn = Rotation.from_rotvec(np.zeros(3) if self.turn is None else self.turn)
        positions = turn.apply(values_at(self.smooth.series, turn.apply(labels)), inverse=True)
        laid = scaled.shape(scaled.surface.moved(positions))
        origin = f"from {self.smooth.spicules} spicules without the mesh"
        return replace(laid, origin=origin, history=History(forces=shape.history.forces))
