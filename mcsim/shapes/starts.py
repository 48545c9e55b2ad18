"""First shapes, and the stress-free shapes that go with them."""

from dataclasses import dataclass

import numpy as np

from energy.cell import Cell
from energy.errors import InputError
from energy.membrane import Membrane
from energy.surface.geometry import centred, unit, vertex_areas, volume, with_area
from energy.surface.intersections import self_intersections
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import MAX_VERTICES, Floats, Surface
from mcsim.remesh.ellipsoid import fit_ellipsoid
from mcsim.remesh.even import even_mesh
from mcsim.remesh.mapping import map_reference
from mcsim.shapes.contours import band_areas, contour, parse_reference
from mcsim.shapes.even import even_places
from mcsim.shapes.given import Given
from mcsim.shapes.regrow import regrow
from mcsim.shapes.resolution import DEFAULT_VERTICES

DEFAULT_SWEEPS = 20_000


@dataclass(frozen=True, eq=False)
class Starts:
    """What a run's first shapes are made from, for the cell that is `scale` times smaller.

    Attributes:
        vertices: The size of the mesh that the run is to have.
        sweeps: The length of an annealing.
        spicules: The number of even ones that a symmetry holds; 0 without one.
        for_experiments: Whether the shape is found in order to experiment on it.
        arrangements: How many of each count are tried without the mesh, at the end of the run.
        adapt, max_vertices: As in `Setup`.
        start_adapted: Whether the given start's mesh is an adapted one.
        fineness: How many times shorter the edges are than they would be by default.
    """

    cell: Cell
    given: Given
    mesh: str = "icosahedral"
    seed: int = 0
    scale: float = 1.0
    vertices: int = DEFAULT_VERTICES
    sweeps: int = DEFAULT_SWEEPS
    spicules: int = 0
    for_experiments: bool = False
    arrangements: int = 0
    adapt: bool | None = None
    max_vertices: int = MAX_VERTICES
    start_adapted: bool = False
    fineness: float = 1.0

    @property
    def given_mesh(self) -> Surface | None:
        """The user's mesh that the run is to use, if any."""
        mesh = self.given.start or self.given.reference
        return mesh if isinstance(mesh, Surface) else None

    def shape(self, kind: str, vertices: int, spicules: int = 0) -> tuple[Surface, Floats | None]:
        """A start and its vertices' stress-free positions.

        `kind` is `given` (the user's start or reference), `sphere`, `disc`, `cup`, `rod` or, for
        a fluid, `pear`. A sphere can be given even spicules.
        """
        cell, given = self.cell, self.given.start or self.given.reference
        if not isinstance(given, Surface):
            globe = sphere_mesh(vertices, self.mesh, self.seed)
            start = reference = _named_reference(globe, given)
        else:
            start = _checked(centred(given))
            reference = start if cell.skeleton == "none" else self._reference_for(start)
            globe = start if kind == "given" else _globe_of(start)
        if kind not in ("given", "sphere"):
            start = _revolved(globe, *contour(kind, min(max(cell.reduced_volume, 0.3), 0.999)))
        if kind == "pear":  # the neck's sheared triangles would pull it open
            start = even_mesh(start).surface
        if spicules:
            start = regrow(globe, even_places(spicules), cell)
        start = centred(with_area(start, cell.area))
        if self.given.start and any(term.site == "vertex" for term in cell.terms):
            place = self.given.start.positions - centred(self.given.start).positions
            start = start.moved(start.positions + place / self.scale)  # it may rest on a wall
        if cell.skeleton == "none":
            return start, None
        return start, with_area(reference, cell.area / cell.gamma).positions

    def _reference_for(self, start: Surface) -> Surface:
        given = self.given
        if given.start is None:
            return start
        if given.reference is None and given.start_reference is not None:
            return start.moved(given.start_reference)
        return start.moved(stress_free(start, given.reference or "sphere", 1.0))


def reference_of(shape: Membrane) -> str | Surface | None:
    """The stress-free shape that a computed shape had, as a setup takes it; None if unknown."""
    if shape.reference is None:
        return None
    if shape.cell and isinstance(named := vars(shape.cell).get("reference"), str):
        return named
    ellipsoid = fit_ellipsoid(rest := shape.surface.moved(shape.reference))
    return "sphere" if ellipsoid and ellipsoid.is_sphere else rest


def origin_of(kind: str, spicules: int = 0) -> str:
    """How a shape is described that began as this start."""
    if spicules:
        return f"from {spicules} even spicules"
    return "from the given shape" if kind == "given" else f"from a {kind}"


def _checked(surface: Surface) -> Surface:
    if volume(surface) <= 0:
        raise InputError("The given mesh is inside out; wind its triangles the other way.")
    crossings = self_intersections(surface)
    if len(crossings):
        raise InputError(
            f"The given mesh passes through itself (triangles {crossings[0, 0]} and "
            f"{crossings[0, 1]}); start from one that does not."
        )
    return surface


def _named_reference(globe: Surface, name: object) -> Surface:
    kind, reduced = parse_reference(name) if isinstance(name, str) else ("sphere", 1.0)
    if reduced == 1:
        return globe
    return _revolved(globe, *contour(kind, reduced))


def stress_free(surface: Surface, reference: str | Surface, area: float) -> Floats:
    """The places of a surface's vertices on a stress-free shape of the given area."""
    if not isinstance(reference, Surface):
        if surface.topology.genus:
            raise InputError(
                f"The shape has {surface.topology.genus} handles, so it cannot be at rest as a "
                f"{reference}; give a reference mesh with the same triangles, or skeleton none."
            )
        # An odd mesh, lest it have the surface's own triangles and be matched vertex by vertex.
        reference = _named_reference(sphere_mesh(4000, "irregular"), reference)
    return with_area(surface.moved(map_reference(surface, reference)), area).positions


def _globe_of(surface: Surface) -> Surface:
    """The mesh spread over the unit sphere, with the shape's thinnest direction along z."""
    points = map_reference(surface, sphere_mesh(2000, "irregular"))
    points = unit(points - points.mean(axis=0))
    weighted = surface.positions * vertex_areas(surface)[:, None]
    thinnest = np.linalg.eigh(weighted.T @ surface.positions)[1][:, 0]
    axes = np.linalg.svd([(weighted @ thinnest) @ points])[2][::-1]
    return surface.moved(points @ (axes * np.linalg.det(axes)).T)


def _revolved(globe: Surface, r: Floats, z: Floats) -> Surface:
    """A mesh of the unit sphere laid on a surface of revolution, equal areas on equal areas."""
    covered = np.concatenate([[0], np.cumsum(band_areas(r, z))])
    x, y, height = globe.positions.T
    # Polar angles, unlike areas, are linear in the distance from a pole.
    angles = np.arccos(np.clip(1 - 2 * covered / covered[-1], -1, 1))
    polar, azimuth = np.arctan2(np.hypot(x, y), height), np.arctan2(y, x)
    r, z = np.interp(polar, angles, r), np.interp(polar, angles, z)
    return globe.moved(np.column_stack([r * np.cos(azimuth), r * np.sin(azimuth), z]))
