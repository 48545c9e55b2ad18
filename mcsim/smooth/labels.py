"""Between a mesh and a series. Each vertex has a *label*, its place on the unit sphere."""

import functools
import math

import numpy as np
from scipy import sparse

from energy.membrane import Membrane
from energy.smooth.grid import Grid
from energy.smooth.harmonics import at_degree, degree_of, linear, values_at
from energy.surface.geometry import area, vertex_normals
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats, Surface
from mcsim.remesh.ellipsoid import fit_ellipsoid
from mcsim.remesh.sphere_map import sphere_map
from mcsim.remesh.spherical import dot, interpolate, locate
from mcsim.smooth.ladder import DEGREES, first_degree

# RMS distances over the cell's radius: that which a first series may leave out of a shape, and that
# by which a series should miss a stress-free mesh.
_START_MISFIT, _REST_MISFIT = 3e-3, 3e-5
_RESOLVED = 0.7  # the degree that N vertices determine, over √N

globe_of = functools.lru_cache(maxsize=4)(sphere_mesh)


def globe_for(degree: int, fineness: int = 1) -> Surface:
    """A sphere mesh on which a shape that starts at this degree can be measured."""
    return globe_of(10 * (fineness * max(16, round(degree * 3 / 8))) ** 2 + 2)


def on_globe(series: Floats, globe: Surface) -> Surface:
    """The mesh whose vertices have these labels."""
    return globe.moved(values_at(series, globe.positions))


def labelled(membrane: Membrane) -> Surface:
    """The mesh with each vertex at its label, which goes by its stress-free place if any."""
    if membrane.fluid:
        return membrane.surface.moved(sphere_map(membrane.surface, "shape"))
    rest = membrane.stress_free()
    if ellipsoid := fit_ellipsoid(rest):
        return rest.moved(ellipsoid.directions(rest.positions))
    return rest.moved(sphere_map(rest, "stress-free shape"))


def reference_series(membrane: Membrane, globe: Surface) -> tuple[Floats, float]:
    """That of the stress-free shape, and its RMS distance from the mesh over the radius."""
    if membrane.fluid:
        return linear(np.zeros(3), np.eye(3)), 0.0
    if ellipsoid := fit_ellipsoid(rest := membrane.stress_free()):
        return linear(*ellipsoid), 0.0
    resolved = _RESOLVED * math.sqrt(len(rest.positions))
    grid, radius = Grid(int(min(resolved, DEGREES[4]))), math.sqrt(area(rest) / (4 * math.pi))
    whole, normals = (
        grid.analysis(interpolate(globe, rest.positions, grid.directions)),
        vertex_normals(rest),
    )
    for degree in (*(degree for degree in DEGREES if degree < grid.degree), grid.degree):
        series = at_degree(whole, degree)
        misses = dot(values_at(series, globe.positions) - rest.positions, normals)
        if (misfit := math.sqrt(np.mean(misses**2)) / radius) < _REST_MISFIT:
            break
    return series, misfit


def series_of(positions: Floats, globe: Surface, degree: int) -> Floats:
    """The series that is nearest to the flat triangles."""
    return Grid(degree).analysis(_onto_grid(globe, degree) @ positions)


def without_ripples(series: Floats, vertices: int) -> Floats:
    """A fluid's start. Nothing would smooth its labels where they follow the triangles."""
    degree = degree_of(series)
    return at_degree(
        at_degree(series, min(2 * degree // 3, int(_RESOLVED * vertices**0.5))), degree
    )


def first_series(surface: Surface, globe: Surface, least: int) -> Floats | None:
    """The series at the lowest degree, from `least` on, that leaves out little; None if none."""
    radius = math.sqrt(area(surface) / (4 * math.pi))
    degree = first_degree(0, least)
    while degree < DEGREES[-1]:
        finer = series_of(surface.positions, globe, 3 * degree // 2)
        if (
            math.sqrt(np.sum(finer[(degree + 1) ** 2 :] ** 2) / (4 * math.pi))
            < _START_MISFIT * radius
        ):
            return at_degree(finer, degree)
        degree = first_degree(0, degree + 1)
    return None


@functools.lru_cache(maxsize=1)  # a walk grows every count on one globe
def _onto_grid(globe: Surface, degree: int) -> sparse.csr_array:
    faces, weights = locate(globe, Grid(degree).directions)
    rows = np.arange(0, weights.size + 1, 3)
    shape = len(faces), len(globe.positions)
    return sparse.csr_array((weights.ravel(), globe.triangles[faces].ravel(), rows), shape)
