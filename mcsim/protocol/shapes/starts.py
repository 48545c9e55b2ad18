"""First shapes, and the stress-free shapes that go with them."""

from dataclasses import replace

import numpy as np

from energy.errors import InputError
from energy.surface.geometry import centred, unit, vertex_areas, volume, with_area
from energy.surface.intersections import self_intersections
from energy.surface.spheres import sphere_mesh
from energy.surface.topology import Floats, Surface
from mcsim.protocol.setup import Setup, parse_reference
from mcsim.protocol.shapes.outlines import band_areas, outline
from mcsim.remesh.mapping import map_reference


def first_shape(setup: Setup, kind: str, vertices: int) -> tuple[Surface, Floats | None]:
    """A start and its vertices' stress-free positions.

    `kind` is `given` (the user's start or reference), `sphere`, `disc`, `cup` or `rod`.
    """
    if (better := setup.workable()).warning:
        setup = replace(setup, start=better.start, reference=better.reference)
    cell, given = setup.cell, setup.given_mesh
    if given is None:
        globe = sphere_mesh(vertices, setup.mesh, setup.seed)
        start = reference = _named_reference(globe, setup.reference)
    else:
        start = _checked(centred(given))
        reference = start if cell.skeleton == "none" else _reference_for(setup, start)
        globe = start if kind == "given" else _globe_of(start)
    if kind not in ("given", "sphere"):
        start = _revolved(globe, *outline(kind, min(max(cell.reduced_volume, 0.3), 0.999)))
    start = centred(with_area(start, cell.area))
    if cell.skeleton == "none":
        return start, None
    return start, with_area(reference, cell.area / cell.gamma).positions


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
    return _revolved(globe, *outline(kind, reduced))


def _reference_for(setup: Setup, start: Surface) -> Surface:
    if setup.start is None:
        return start
    if setup.reference is None and setup.start_reference is not None:
        return start.moved(setup.start_reference)
    return start.moved(stress_free(start, setup.reference or "sphere", 1.0))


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
